"""Reducing integrals, limits, derivatives and sums, given the function that reduces parts."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy import Dummy, Expr, Symbol, oo

from derivation.exact import Undecided, Undefined
from derivation.exact.asymptotics import limit_at_infinity
from derivation.exact.integrals import integrate_smooth
from derivation.exact.regions import Region, Split
from derivation.exact.zero import is_identically_zero
from derivation.functions import STEPS
from derivation.special import SWITCHES, Defined, unfolded
from derivation.unevaluated import DerivativeAt, build, function_of, substitute

T = TypeVar("T")
Reduce = Callable[[Expr, Region], Expr]

MOST_TERMS = 200


class Stretch(NamedTuple):
    lower: Expr
    upper: Expr


@cache
def bound_variable(depth: int, *, positive: bool = False) -> Symbol:
    """One variable for each depth of nesting: none is captured, and equal work looks equal."""
    return Dummy("v", positive=True) if positive else Dummy("s", real=True)


def stretches(
    work: Callable[[Region], T], s: Symbol, lower: Expr, upper: Expr, region: Region
) -> Iterator[tuple[Stretch, T]]:
    """Cut (lower, upper) wherever `work` meets a change of sign in s, from left to right."""
    try:
        outcome = work(region.within(s, lower, upper))
    except Split as split:
        if split.symbol != s:
            raise
        yield from stretches(work, s, lower, split.at, region)
        yield from stretches(work, s, split.at, upper, region)
    else:
        yield Stretch(lower, upper), outcome


def integral(integral: sp.Integral, region: Region, reduced: Reduce) -> Expr:
    *inner, (variable, *ends) = integral.limits
    if len(ends) != 2:
        raise Undecided("an indefinite integral")
    lower, upper = (reduced(end, region) for end in ends)
    s = bound_variable(len(region.ranges))
    integrand = integral.func(integral.function, *inner) if inner else integral.function
    integrand = substitute(integrand, {variable: s})
    if not (direction := region.compare(upper, lower)):
        return sp.S.Zero
    parts, (start, stop) = [], (lower, upper) if direction > 0 else (upper, lower)
    for ends, smooth in stretches(lambda r: reduced(integrand, r), s, start, stop, region):
        if smooth.has(oo, -oo):
            raise Undecided("an infinite integrand")
        parts.append(integrate_smooth(smooth, s, *ends, region))
    infinite = {part for part in parts if part in (oo, -oo)}
    if len(infinite) > 1:
        raise Undefined("an integral that diverges in both directions")
    return direction * (infinite.pop() if infinite else sp.Add(*parts))


def limit(limit: sp.Limit, region: Region, reduced: Reduce) -> Expr:
    expr, variable, target, sides = limit.args
    target, found = reduced(target, region), []
    signs = (
        [1 if target == -oo else -1] if target.is_infinite else [int(f"{c}1") for c in str(sides)]
    )
    for side in signs:
        try:
            found.append(one_sided(expr, variable, target, side, region, reduced))
        except Undefined:  # then the limit is taken where the expression has a value
            if len(signs) == 1 or (side == signs[-1] and not found):
                raise
    return _agreed(found, region, "the limits from the two sides differ")


def one_sided(
    expr: Expr, variable: Symbol, target: Expr, side: int, region: Region, reduced: Reduce
) -> Expr:
    """The limit from above if `side` is 1, and from below if it is −1."""
    v = bound_variable(len(region.ranges), positive=True)
    near = -side * v if target.is_infinite else target + side / v
    smooth = reduced(substitute(expr, {variable: near}), region.within(v, oo, oo))
    return smooth if smooth in (oo, -oo) else limit_at_infinity(smooth, v, region)


def derivative(derivative: sp.Derivative, region: Region, reduced: Reduce) -> Expr:
    *earlier, variable = derivative.variables
    expr = build(sp.Derivative, derivative.expr, *earlier) if earlier else derivative.expr
    return derivative_at(DerivativeAt(function_of(variable, expr), variable), region, reduced)


def derivative_at(slope: DerivativeAt, region: Region, reduced: Reduce) -> Expr:
    """Differentiate the closed forms that hold just beside the point, and see that they join."""
    ((variable,), expr), point = slope.args[0].args, reduced(slope.args[1], region)
    value, u = reduced(substitute(expr, {variable: point}), region), Dummy(real=True)
    if isinstance(expr, Defined) and expr.is_smooth and all(a.is_Atom for a in expr.args[:-1]):
        form = substitute(expr, {variable: u}).unfold().doit()
        form = form.args[0].expr if isinstance(form, sp.Piecewise) else form  # all cases are equal
        return region.pin(form.diff(u).xreplace({u: point}))
    if not unfolded(expr).has(
        *SWITCHES, *STEPS, sp.Integral, sp.Limit, sp.Derivative, sp.Lambda, sp.Sum
    ):
        formula = substitute(unfolded(expr), {variable: u}).doit()
        if not formula.has(sp.Abs):
            return reduced(substitute(formula.diff(u), {u: point}), region)
    v, slopes = bound_variable(len(region.ranges), positive=True), []
    for side in (1, -1):
        beside = reduced(substitute(expr, {variable: point + side / v}), region.within(v, oo, oo))
        if beside.has(oo, -oo) or value.has(oo, -oo):
            raise Undefined("a derivative of an infinite value")
        rise = limit_at_infinity(side * v * (beside - value), v, region)
        if rise in (oo, -oo):
            raise Undefined("a derivative at a jump")
        slopes.append(rise)
    return _agreed(slopes, region, "a derivative at a kink")


def series(series: sp.Sum, region: Region, reduced: Reduce) -> Expr:
    *inner, (index, *ends) = series.limits
    term = sp.Sum(series.function, *inner) if inner else series.function
    lower, upper = (reduced(end, region) for end in ends)
    if lower.is_Integer and upper.is_Integer and upper - lower < MOST_TERMS:
        terms = (substitute(term, {index: sp.Integer(k)}) for k in range(lower, upper + 1))
        return reduced(build(sp.Add, *terms), region)
    raise Undecided("a sum of many terms")


def _agreed(values: list[Expr], region: Region, otherwise: str) -> Expr:
    first, last = values[0], values[-1]
    if first == last or is_identically_zero(first - last) or not region.compare(first, last):
        return first
    raise Undefined(otherwise)
