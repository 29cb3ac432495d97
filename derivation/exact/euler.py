"""Euler's gamma and beta integrals, and the exponential and binomial series, in closed form.

They give the moments, entropies and generating functions of the named laws. Every factor is written
as an exponential of logarithms. A power of a logarithm is then a derivative in an exponent.
"""

from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from sympy import Dummy, Expr, S, Symbol, oo

from derivation.exact import Undecided
from derivation.exact.regions import Region, UnknownSign
from derivation.exact.zero import by_exponent, factored
from derivation.scalars.special import argument_of
from derivation.scalars.substitution import evaluated_at

HIGHEST_ORDER = 12
_LOG, _LOG_OF_BINOMIAL = Dummy(real=True), Dummy(real=True)
_WEIGHT = Dummy(positive=True)
"""It stands for 1/k! or C(n, k) in the term of a series."""
_p, _q, _r = (Dummy(real=True) for _ in range(3))


class NotEuler(Undecided):
    """The integrand or the term is of another kind, or a part of it diverges."""


class _Logarithms:
    """Writes a function of u in terms of log u, and of log(1 + c·u^m) for one c and m."""

    def __init__(self, u: Symbol, region: Region) -> None:
        self.u, self.region = u, region
        self.binomial: tuple[Expr, int] | None = None

    def of_size(self, e: Expr) -> Expr:
        """Return log |e|, as a sum over the factors of e."""
        e = factored(e) if e.is_Add else e
        if e.is_Mul:
            return sp.Add(*map(self.of_size, e.args))
        if isinstance(e, sp.exp):
            return self.rewritten(e.exp)
        if e.is_Pow:
            return self.rewritten(e.exp) * self.of_size(e.base)
        if not e.has(self.u):
            if not (sign := self.region.sign(e)):
                raise NotEuler
            return sp.log(sign * e)
        if e == self.u:
            return _LOG
        if (line := e.as_poly(self.u)) is None or line.length() != 2 or line.TC() == 0:
            raise NotEuler
        found = factored(line.LC() / line.TC()), line.degree()
        if self.binomial not in (None, found):
            raise NotEuler
        self.binomial = found
        return self.of_size(line.TC()) + _LOG_OF_BINOMIAL

    def rewritten(self, f: Expr) -> Expr:
        if not f.has(self.u) or f == self.u:
            return f
        if isinstance(f, sp.log):
            return self.of_size(argument_of(f))
        if f.is_Pow and not (f.exp.is_Integer and f.exp > 0):
            sign = self.region.sign(f.base)
            if sign <= 0 and not (sign and f.exp.is_Integer):
                raise NotEuler
            return sign**f.exp * sp.exp(self.of_size(f), evaluate=False)
        if not (f.is_Add or f.is_Mul or f.is_Pow or isinstance(f, sp.exp)):
            raise NotEuler
        return f.func(*map(self.rewritten, f.args))


def _monomials(
    f: Expr, variables: Sequence[Symbol]
) -> Iterator[tuple[Expr, Expr, tuple[int, ...], list[Expr]]]:
    """Write f as Σ c·exp(d)·Π vᵏ·exp(rate·v), and yield each c and d, the powers and the rates."""
    for exponent, coefficient in by_exponent(f).items():
        line, weight = sp.expand(exponent).as_poly(*variables), coefficient.as_poly(*variables)
        if line is None or weight is None or line.total_degree() > 1:
            raise NotEuler
        if weight.total_degree() > HIGHEST_ORDER:
            raise NotEuler
        rates = [line.coeff_monomial(v) for v in variables]
        for powers, c in weight.terms():
            if c != 0:
                yield c, line.coeff_monomial(1), powers, rates


def _exponential(exponent: Expr) -> Expr:
    """Return exp(exponent), with each exp(a·log b) as a power."""
    rest, powers = sp.expand(exponent, log=False, power_exp=False), []
    for logarithm in sp.ordered(rest.atoms(sp.log)):
        if not (a := rest.coeff(logarithm)).has(sp.log):
            rest = sp.expand(rest - a * logarithm, log=False, power_exp=False)
            powers.append(argument_of(logarithm) ** a)
    return sp.Mul(*powers) * sp.exp(rest)


def euler_integral(f: Expr, s: Symbol, lower: Expr, upper: Expr, region: Region) -> Expr | None:
    """Integrate a closed form that is smooth between the ends, or return None.

    >>> from derivation.symbols import s
    >>> euler_integral(sp.log(s) * sp.exp(-s), s, S.Zero, oo, Region())
    -EulerGamma
    """
    if lower == -oo and upper == oo:
        halves = [(S.Zero, S.NegativeOne), (S.Zero, S.One)]
    elif lower == -oo:
        halves = [(upper, S.NegativeOne)]
    else:
        halves = [(lower, S.One if upper == oo else upper - lower)]
    is_finite = lower != -oo and upper != oo
    try:
        parts = [
            _from_zero(evaluated_at(f, {s: start + step * s}), s, is_finite, region)
            for start, step in halves
        ]
    except Undecided as undecided:
        if isinstance(undecided, UnknownSign) and not undecided.factor.has(s):
            raise
        return None
    return sp.Add(*parts) * (upper - lower if is_finite else 1)


def _from_zero(f: Expr, u: Symbol, is_finite: bool, region: Region) -> Expr:
    """Integrate from 0 to 1 or to ∞."""
    logarithms = _Logarithms(u, region.within(u, S.Zero, S.One if is_finite else oo))
    terms, parts = _monomials(logarithms.rewritten(f), (u, _LOG, _LOG_OF_BINOMIAL)), []
    for c, constant, (degree, j, k), (rate, p, q) in terms:
        binomial = logarithms.binomial if k or q != 0 else None
        form, positives = _closed_form(binomial, is_finite, rate)
        values = {_p: p + degree + 1, _q: q, _r: -rate}
        if any(region.sign(sp.expand(e.xreplace(values))) <= 0 for e in positives):
            raise NotEuler
        ratio = sp.expand(form.diff(_p, j, _q, k) / form)
        value = (form * ratio).xreplace(values).replace(sp.gamma, lambda a: sp.gamma(sp.expand(a)))
        parts.append(c * _exponential(constant) * value)
    return sp.Add(*parts)


def _closed_form(
    binomial: tuple[Expr, int] | None, is_finite: bool, rate: Expr
) -> tuple[Expr, list[Expr]]:
    """Return ∫ u^(p − 1)·(1 + c·u^m)^q·exp(−ru) du, and what must be positive for it to converge.
    These are DLMF 5.9.1, 5.12.1 and 5.12.3."""
    if not binomial and not is_finite:
        return sp.gamma(_p) * _r**-_p, [_p, _r]
    if rate != 0:
        raise NotEuler
    if not binomial:
        return 1 / _p, [_p]
    c, m = binomial
    if is_finite and c != -1:
        raise NotEuler
    a, b, size = (_p / m, _q + 1, S.One) if is_finite else (_p / m, -_q - _p / m, c)
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b) / (m * size**a), [a, b, size]


def euler_series(
    term: Expr, k: Symbol, upper: Expr, region: Region, reduced: Callable[[Expr, Region], Expr]
) -> Expr | None:
    """Sum polynomial × rᵏ/k! from 0 to ∞, or polynomial × rᵏ·C(n, k) from 0 to n, or give None."""
    if not any(part.has(k) for part in term.atoms(sp.factorial, sp.binomial)):
        return None
    logarithms, r, parts = _Logarithms(k, region), Dummy(positive=True), []
    try:
        f = _plain(term, k, upper, lambda e: reduced(e, region)) / _WEIGHT
        if f.has(_WEIGHT, oo, -oo) or (upper != oo and region.sign(upper) <= 0):
            return None
        for zero, place in ((S.Zero**k, S.Zero), (S.Zero ** (upper - k), upper)):
            if zero in sp.Mul.make_args(f):  # only one term is left, and its weight is 1
                return reduced(evaluated_at(f, {k: place}), region)
        for c, constant, (degree,), (rate,) in _monomials(logarithms.rewritten(f), (k,)):
            total = sp.exp(r) if upper == oo else (1 + r) ** upper
            ratio, base = S.One, _exponential(rate)
            for _ in range(degree):  # each factor k is r·d/dr
                ratio = sp.cancel(r * (ratio.diff(r) + ratio * sp.powsimp(total.diff(r) / total)))
            size = base if upper == oo else upper * logarithms.of_size(1 + base)
            parts.append(c * _exponential(constant + size) * factored(ratio.xreplace({r: base})))
    except NotEuler:
        return None
    return sp.Add(*parts)


def _plain(e: Expr, k: Symbol, upper: Expr, reduced: Callable[[Expr], Expr]) -> Expr:
    """Reduce what is constant in the term of a series, and name its weight."""
    if not e.has(k):
        return reduced(e)
    if upper == oo and e.is_Pow and e.args == (sp.factorial(k), -1):
        return _WEIGHT
    if isinstance(e, sp.binomial):
        top, bottom = e.args
        if bottom == k and not top.has(k) and reduced(top) == upper:
            return _WEIGHT
    # SymPy would cancel k/k, which has no value at 0.
    is_entire = e.is_Pow and (not e.base.has(k) or (e.exp.is_Integer and e.exp > 0))
    if not (e == k or e.is_Add or e.is_Mul or is_entire or isinstance(e, sp.exp)):
        raise NotEuler
    return e.func(*(_plain(part, k, upper, reduced) for part in e.args)) if e.args else e
