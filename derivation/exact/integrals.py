"""Integrals of polynomial × exp(quadratic) in closed form, and guesses at other antiderivatives."""

from functools import cache, lru_cache

import sympy as sp
from sympy import Expr, Symbol, exp, oo

from derivation.exact import Undecided
from derivation.exact.regions import Region
from derivation.exact.zero import by_exponent
from derivation.scalars.special import Mills
from derivation.scalars.substitution import evaluated_at

_u = sp.Dummy("u", real=True)


class NotGaussian(Undecided):
    """The integrand is of another kind."""


def antiderivative(f: Expr, s: Symbol) -> Expr:
    """Integrate by SymPy's quick rules for powers, ratios, logarithms and sines, unchecked."""
    is_plain = f.is_rational_function(s) and sp.degree(sp.denom(sp.together(f)), s) <= 2
    if f.is_rational_function(s) and not is_plain:  # its roots would fill pages
        raise NotGaussian("the integral of {}", f)
    u, logarithm = sp.Dummy(positive=True), sp.log(s)
    if f.has(logarithm) and not (inner := (f * s).subs(logarithm, u)).has(s):
        return antiderivative(inner, u).subs(u, logarithm)
    by_parts = f.has(sp.log) and sp.count_ops(f) < 5
    guess = sp.integrate(
        f, s, meijerg=False, heurisch=False, risch=None if by_parts else False, manual=False
    )
    if guess.has(sp.Integral, sp.I):
        raise NotGaussian("the integral of {}", f)
    return guess.replace(sp.log, lambda inside: sp.log(sp.Abs(inside, evaluate=False)))


def integrate_smooth(integrand: Expr, s: Symbol, lower: Expr, upper: Expr, region: Region) -> Expr:
    """∫ integrand ds over (lower, upper), where lower < upper. The result may be ±∞.

    >>> from derivation.symbols import s
    >>> integrate_smooth(s**2 * exp(-(s**2) / 2), s, -oo, oo, Region())
    sqrt(2)*sqrt(pi)
    """
    parts = []
    for exponent, coefficient in by_exponent(integrand).items():
        weight, curve = coefficient.as_poly(s), sp.expand(exponent).as_poly(s)
        if weight is None or curve is None or curve.degree() > 2:
            raise NotGaussian("the integral of {}", coefficient * exp(exponent))
        if not weight.is_zero:
            parts.append(_integrate_term(weight, curve, lower, upper, region))
    # Two divergent terms could cancel.
    if sum(part.has(oo, -oo) for part in parts) > 1 or sp.nan in parts:
        raise NotGaussian("terms that diverge")
    return next((part for part in parts if part in (oo, -oo)), sp.Add(*parts))


def _integrate_term(
    weight: sp.Poly, curve: sp.Poly, lower: Expr, upper: Expr, region: Region
) -> Expr:
    curvature = region.sign(curve.nth(2))
    if curvature < 0:
        return _gaussian(weight, curve, lower, upper)
    slope = 0 if curvature else region.sign(curve.nth(1))
    divergent = [
        side for side, end in ((-1, lower), (1, upper)) if end == side * oo and side * slope >= 0
    ]
    if divergent:
        leading = region.sign(weight.LC())
        if not leading:
            raise Undecided("the leading term of a divergent integral")
        return sp.Add(*(leading * side ** weight.degree() * oo for side in divergent))
    if curvature:
        raise NotGaussian("the integral of a growing Gaussian")
    if not slope:
        area = weight.integrate().as_expr()
        bottom, top = (evaluated_at(area, {weight.gen: end}) for end in (lower, upper))
        return exp(curve.nth(0)) * (top - bottom)
    return _exponential(weight, curve, upper) - _exponential(weight, curve, lower)


def _exponential(weight: sp.Poly, line: sp.Poly, end: Expr) -> Expr:
    """Return the antiderivative of weight·exp(line) at `end`, by repeated integration by parts."""
    if end in (oo, -oo):
        return sp.S.Zero
    s, rate = weight.gen, line.nth(1)
    series = sum(
        (-1) ** k * weight.as_expr().diff(s, k) / rate ** (k + 1)
        for k in range(weight.degree() + 1)
    )
    return evaluated_at(series * exp(rate * s + line.nth(0)), {s: end})


def mean_and_variance(curve: sp.Poly) -> tuple[Expr, Expr]:
    """Return the mean and the variance of the Gaussian exp(curve)."""
    return sp.factor(-curve.nth(1) / (2 * curve.nth(2))), sp.factor(-1 / (2 * curve.nth(2)))


@lru_cache(maxsize=256)
def _gaussian(weight: sp.Poly, curve: sp.Poly, lower: Expr, upper: Expr) -> Expr:
    s, (centre, variance) = weight.gen, mean_and_variance(curve)
    width = sp.sqrt(variance)

    def beyond(start: Expr, side: int) -> Expr:
        """Return the integral from `start` to side·∞, taken positively."""
        t = sp.factor(side * (start - centre) / width)
        standard = sp.Poly(evaluated_at(weight.as_expr(), {s: centre + side * width * _u}), _u)
        tails = sum(c * _scaled_tail(k).subs(_u, t) for (k,), c in standard.terms())
        return width * exp(sp.factor(evaluated_at(curve.as_expr(), {s: start}))) * tails

    if lower == -oo:
        return beyond(centre, -1) + beyond(centre, 1) if upper == oo else beyond(upper, -1)
    return beyond(lower, 1) - (0 if upper == oo else beyond(upper, 1))


@cache
def _scaled_tail(k: int) -> Expr:
    """exp(u²/2)·∫_u^∞ v^k exp(−v²/2) dv, by parts. For k = 0 it is the Mills ratio's definition."""
    if k < 2:
        return sp.S.One if k else Mills(_u)
    return sp.expand(_u ** (k - 1) + (k - 1) * _scaled_tail(k - 2))
