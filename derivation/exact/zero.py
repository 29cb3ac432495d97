"""Recognising zero among rational functions of exponentials and Mills ratios."""

from collections import defaultdict
from functools import lru_cache

import sympy as sp
from sympy import Expr

from derivation.exact.linear import linear_form
from derivation.exact.rational_functions import cancels
from derivation.scalars.special import Mills, argument_of

MOST_LINEAR_TERMS = 8
HIGHEST_DEGREE, LONGEST_NUMBER = 40, 10**40


def is_identically_zero(expr: Expr) -> bool:
    """True only if `expr` vanishes wherever it is defined. False means "not shown".

    >>> from derivation.symbols import x
    >>> is_identically_zero(Mills(x) + Mills(-x) - sp.sqrt(2 * sp.pi) * sp.exp(x**2 / 2))
    True
    """
    if expr.has(sp.oo, -sp.oo, sp.nan, sp.zoo):
        return False
    expr = expr.rewrite((sp.sin, sp.cos), sp.exp)
    # SymPy is slow, but knows more relations, such as 2^(n + 1) = 2·2^n.
    return cancels(_standardised(expr)) or all(
        map(_vanishes, _over_one_denominator(expr)[0].values())
    )


def are_equal(first: Expr, second: Expr) -> bool:
    """Return whether two closed forms, which may be infinite, are shown to be equal."""
    return bool(first == second) or is_identically_zero(first - second)


def _vanishes(part: Expr) -> bool:
    # `cancel` does not know that √(b + 1) squares to b + 1, and `expand` does.
    numerator = sp.cancel(part).as_numer_denom()[0]
    return bool(numerator == 0 or sp.expand(numerator) == 0)


@lru_cache(maxsize=4096)
def factored(expr: Expr) -> Expr:
    """Long numbers are set aside, and so is exp(10⁹x), which SymPy takes for a power of exp(x)."""
    if len(expr.args) > MOST_LINEAR_TERMS and linear_form(expr) is not None:
        return sp.factor_terms(expr)  # it has no other factors, and SymPy is slow to find that out
    steep = (p for p in expr.atoms(sp.exp, sp.Pow) if _height(p.exp) > HIGHEST_DEGREE)
    long = (r for r in expr.atoms(sp.Rational) if _height(r) > LONGEST_NUMBER)
    names = {part: sp.Dummy(positive=part.is_positive) for part in (*steep, *long)}
    return sp.factor(expr.xreplace(names)).xreplace({name: part for part, name in names.items()})


def _height(expr: Expr) -> int:
    return max((max(abs(r.p), r.q) for r in expr.atoms(sp.Rational)), default=0)


def cancelled(expr: Expr, *, mirrored: bool = False) -> Expr:
    """Return an equal expression in which like terms have cancelled.

    It is written in R(t), which suits t > 0, or if `mirrored` in R(−t).
    """
    groups, denominator, atoms = _over_one_denominator(expr, mirrored)
    numerator = sp.Add(*(sp.cancel(part) * sp.exp(exponent) for exponent, part in groups.items()))
    return (numerator / denominator).xreplace({dummy: atom for atom, dummy in atoms.items()})


def _over_one_denominator(
    expr: Expr, mirrored: bool = False
) -> tuple[dict[Expr, Expr], Expr, dict[Expr, Expr]]:
    expr = _standardised(expr, mirrored)
    atoms = {atom: sp.Dummy(positive=True) for atom in expr.atoms(Mills)}
    numerator, denominator = sp.together(expr.xreplace(atoms)).as_numer_denom()
    return by_exponent(numerator), denominator, atoms


def by_exponent(expr: Expr) -> dict[Expr, Expr]:
    """Write `expr` as Σ coefficient·exp(exponent), and map each exponent to its coefficient."""
    exponentials = {e: sp.Dummy(positive=True) for e in expr.atoms(sp.exp)}
    exponents = {dummy: e.exp for e, dummy in exponentials.items()}
    restore = {dummy: e for e, dummy in exponentials.items()}
    groups: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(expr.xreplace(exponentials), power_exp=False)):
        exponent, coefficient = sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if base in exponents:
                exponent += power.xreplace(restore) * exponents[base]
            else:
                coefficient *= factor.xreplace(restore)
        groups[sp.factor(exponent)] += coefficient
    return dict(groups)


def _standardised(expr: Expr, mirrored: bool = False) -> Expr:
    """Give one spelling to functions that are equal, or simply related."""
    expr = expr.xreplace({r: _standard_mills(argument_of(r), mirrored) for r in expr.atoms(Mills)})
    expr = expr.replace(sp.gamma, lambda u: sp.expand_func(sp.gamma(u), deep=False))
    expr = expr.replace(sp.polygamma, lambda n, u: _standard_polygamma(n, sp.expand(u)))
    if expr.has(sp.log):
        expr = expr.replace(sp.log, lambda u: sp.expand_log(sp.log(factored(u))))
    return expr


def _standard_polygamma(order: Expr, u: Expr) -> Expr:
    """Take the whole steps out of the argument, by ψ(u + 1) = ψ(u) + 1/u."""
    shift, _ = u.as_coeff_Add()
    if not (order.is_Integer and shift.is_Rational and 1 <= shift <= HIGHEST_DEGREE) or u == 1:
        return sp.polygamma(order, u)
    step = (-1) ** order * sp.factorial(order) / (u - 1) ** (order + 1)
    return _standard_polygamma(order, u - 1) + step


def _standard_mills(t: Expr, mirrored: bool) -> Expr:
    ratio = Mills(sp.expand(factored(t)))
    if isinstance(ratio, Mills) and argument_of(ratio).could_extract_minus_sign() != mirrored:
        return ratio.reflected()
    return ratio
