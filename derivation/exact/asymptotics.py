"""Limits at infinity, from expansions that carry their own remainder.

`sympy.limit` returns x + 1 for the limit of F_β(x; 1), where the truth is max(x − 1, 0).
So limits are taken here by arithmetic on exp(growth)·(Σ c·v^p + O(v^error)). The region gives
every sign that is needed, and a limit is reported only if the remainder cannot affect it.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp
from sympy import Expr, S, Symbol, oo

from derivation.exact import Undecided
from derivation.exact.regions import Region
from derivation.special import Mills

DEPTHS = (1, 2, 4, 6)


class Expansion(NamedTuple):
    """exp(growth)·(Σ terms[p]·v^p + O(v^error)), where growth has positive powers of v only."""

    terms: dict[Expr, Expr]
    error: Expr = -oo
    growth: Expr = S.Zero

    @property
    def size(self) -> Expr:
        return max([self.error, *self.terms])


class TooShallow(Undecided):
    """Every known term cancelled."""


def limit_at_infinity(expr: Expr, v: Symbol, region: Region) -> Expr:
    """The limit of a smooth expression as v → ∞, valid throughout the region.

    >>> from derivation.symbols import beta
    >>> limit_at_infinity(beta**2 * (1 - beta * Mills(beta)), beta, Region())
    1
    """
    for depth in DEPTHS:
        try:
            return _Expander(v, region, depth).limit(expr)
        except TooShallow:
            continue
    raise Undecided("a limit in which too many terms cancel")


class _Expander:
    """Keeps `depth` powers of v below each leading term."""

    def __init__(self, v: Symbol, region: Region, depth: int) -> None:
        # log v goes into the coefficients: it is large, but smaller than any power of v.
        self.log = sp.Dummy("log", positive=True)
        self.v, self.outer, self.depth = v, region, depth
        self.region = region.within(self.log, oo, oo)

    def limit(self, expr: Expr) -> Expr:
        series = self.expand(expr)
        growth = self.growth_sign(series.growth)
        if growth < 0 or series.size == -oo:
            return S.Zero
        for power in sorted(series.terms, reverse=True):
            if (growth or power > 0) and (sign := self.region.sign(series.terms[power])):
                return sign * oo
        if growth or series.error >= 0:
            raise TooShallow
        constant = series.terms.get(S.Zero, S.Zero)
        return (
            limit_at_infinity(constant, self.log, self.outer)
            if constant.has(self.log)
            else constant
        )

    def expand(self, expr: Expr) -> Expansion:
        if not expr.has(self.v):
            return self.tidy({S.Zero: expr}, -oo)
        if expr == self.v:
            return Expansion({S.One: S.One})
        if expr.is_Add or expr.is_Mul:
            return reduce(self.add if expr.is_Add else self.multiply, map(self.expand, expr.args))
        if expr.is_Pow and expr.exp.is_Rational:
            return self.power(self.expand(expr.base), expr.exp)
        if expr.is_Pow:
            return self.exponential(expr.exp * sp.log(expr.base, evaluate=False))
        if isinstance(expr, sp.exp):
            return self.exponential(expr.exp)
        if isinstance(expr, sp.log):
            return self.logarithm(self.expand(expr.args[0]))
        if isinstance(expr, sp.sin | sp.cos | sp.atan):
            return self.analytic(expr.func, *self.parts(self.expand(expr.args[0])))
        if isinstance(expr, Mills):
            return self.mills(expr)
        raise Undecided(f"the expansion of {expr}")

    def tidy(self, terms: dict[Expr, Expr], error: Expr, growth: Expr = S.Zero) -> Expansion:
        kept = {p: c for p, raw in terms.items() if p > error and (c := _factored(raw)) != 0}
        return Expansion(kept, error, growth)

    def add(self, first: Expansion, second: Expansion) -> Expansion:
        if -oo in (first.size, second.size):
            return second if first.size == -oo else first
        if order := self.growth_sign(first.growth - second.growth):
            larger = first if order > 0 else second
            # The other is smaller than any power of v.
            return self.tidy(
                larger.terms, max(larger.error, larger.size - self.depth), larger.growth
            )
        powers = {*first.terms, *second.terms}
        terms = {p: first.terms.get(p, 0) + second.terms.get(p, 0) for p in powers}
        return self.tidy(terms, max(first.error, second.error), first.growth)

    def multiply(self, first: Expansion, second: Expansion) -> Expansion:
        terms: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
        for p, c in first.terms.items():
            for q, d in second.terms.items():
                terms[p + q] += c * d
        error = max(first.size + second.error, second.size + first.error)
        return self.tidy(terms, error, first.growth + second.growth)

    def power(self, base: Expansion, exponent: Expr) -> Expansion:
        if exponent.is_Integer and exponent > 0:
            return reduce(self.multiply, [base] * int(exponent))
        lead, c = self.leading(base)
        if not exponent.is_Integer and self.region.sign(c) < 0:
            raise Undecided("a root of a negative number")
        rest = {p - lead: d / c for p, d in base.terms.items() if p < lead}
        binomial = self.compose(
            lambda k: sp.binomial(exponent, k), Expansion(rest, base.error - lead)
        )
        front = Expansion({lead * exponent: c**exponent}, growth=base.growth * exponent)
        return self.multiply(front, binomial)

    def exponential(self, argument: Expr) -> Expansion:
        growth, constant, small = self.parts(self.expand(argument))
        constant, rest = sp.expand(constant).as_independent(self.log, as_Add=True)
        if not (power := rest / self.log).is_Rational:
            raise Undecided("a power of the variable that is not a number")
        front = Expansion({power: sp.exp(constant)}, growth=growth)
        return self.multiply(front, self.compose(lambda k: 1 / sp.factorial(k), small))

    def mills(self, ratio: Mills) -> Expansion:
        t = self.expand(ratio.args[0])
        growth, constant, small = self.parts(t)
        direction = self.growth_sign(growth)
        if direction < 0:
            return self.expand(ratio.reflected())
        if direction > 0:
            # R(t) = 1/t − 1/t³ + 3/t⁵ − …, and for t > 0 each remainder is smaller than the
            # first term left out (DLMF 7.12.1).
            return self.compose(_mills_coefficient, self.power(t, -S.One))
        return self.analytic(Mills, S.Zero, constant, small)

    def analytic(self, function: type, growth: Expr, constant: Expr, small: Expansion) -> Expansion:
        """Taylor's series about the argument's finite limit."""
        if self.growth_sign(growth) or constant.has(self.log):
            raise Undecided(f"{function.__name__} at infinity")
        u = sp.Dummy(real=True)
        return self.compose(
            lambda k: function(u).diff(u, k).subs(u, constant) / sp.factorial(k), small
        )

    def logarithm(self, argument: Expansion) -> Expansion:
        lead, c = self.leading(argument)
        if c.has(self.log) or self.region.sign(c) < 0:
            raise Undecided("the logarithm of a logarithm, or of a negative number")
        rest = {p - lead: d / c for p, d in argument.terms.items() if p < lead}
        series = self.compose(
            lambda k: -(S(-1) ** k) / k if k else S.Zero, Expansion(rest, argument.error - lead)
        )
        return self.add(self.expand(argument.growth + lead * self.log + sp.log(c)), series)

    def compose(self, coefficient: Callable[[int], Expr], small: Expansion) -> Expansion:
        """Σ coefficient(k)·small^k, for a series whose remainder is like its next term."""
        if small.size == -oo:
            return self.tidy({S.Zero: coefficient(0)}, -oo)
        if self.growth_sign(small.growth):
            raise Undecided("a series in an exponential")
        count = int(sp.ceiling(self.depth / -small.size)) + 1
        total = Expansion({}, count * small.size)
        power = Expansion({S.Zero: S.One}, total.error)
        for k in range(count):
            total = self.add(total, self.multiply(power, self.tidy({S.Zero: coefficient(k)}, -oo)))
            power = self.multiply(power, small)
        return total

    def parts(self, series: Expansion) -> tuple[Expr, Expr, Expansion]:
        """The growing powers, the constant, and what tends to zero."""
        if growth := self.growth_sign(series.growth):
            if growth > 0:
                raise Undecided("an argument that grows exponentially")
            return S.Zero, S.Zero, Expansion({}, -S(self.depth))
        if series.error >= 0:
            raise TooShallow
        growing = sp.Add(*(c * self.v**p for p, c in series.terms.items() if p > 0))
        small = Expansion({p: c for p, c in series.terms.items() if p < 0}, series.error)
        return growing, series.terms.get(S.Zero, S.Zero), small

    def leading(self, series: Expansion) -> tuple[Expr, Expr]:
        for power in sorted(series.terms, reverse=True):
            if self.region.sign(series.terms[power]):
                return power, series.terms[power]
        raise TooShallow

    def growth_sign(self, growth: Expr) -> int:
        terms = self.expand(growth).terms
        signs = (self.region.sign(terms[power]) for power in sorted(terms, reverse=True))
        return next((sign for sign in signs if sign), 0)


@lru_cache(maxsize=20_000)
def _factored(coefficient: Expr) -> Expr:
    """Factoring is the slow step, and only a sum can hide a zero."""
    return sp.factor(coefficient) if sp.S(coefficient).is_Add else sp.S(coefficient)


def _mills_coefficient(k: int) -> Expr:
    return (-1) ** (k // 2) * sp.factorial2(k - 2) if k % 2 else S.Zero
