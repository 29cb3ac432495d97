"""Reducing integrals, limits and derivatives, given the function that reduces parts."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy import Dummy, Expr, Symbol, oo

from derivation.exact import Divergent, Undecided, Undefined
from derivation.exact.asymptotics.limits import FarOut, divergence, limit_at_infinity
from derivation.exact.euler import euler_integral
from derivation.exact.integrals import NotGaussian, antiderivative, integrate_smooth
from derivation.exact.regions import Region, Split, UnknownSign
from derivation.exact.zero import are_equal, is_identically_zero
from derivation.scalars.functions import STEPS
from derivation.scalars.limits import Area, Between, LowerLimit, Summatory, UpperLimit
from derivation.scalars.special import SWITCHES, Defined, unfolded
from derivation.scalars.substitution import evaluated_at, outermost
from derivation.terms.binders import DerivativeAt, substitute
from derivation.terms.building import build, function_of

T = TypeVar("T")
SIDES = {Symbol("+"): (1,), Symbol("-"): (-1,), Symbol("+-"): (1, -1)}
Reduce = Callable[[Expr, Region], Expr]


class Stretch(NamedTuple):
    lower: Expr
    upper: Expr


@cache
def bound_variable(depth: int, *, positive: bool = False) -> Symbol:
    """Return this depth's own variable, so that none is captured and equal work looks equal."""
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
    variable, integrand, ends = outermost(integral)
    if len(ends) != 2:
        raise Undecided("an indefinite integral")
    lower, upper = (reduced(end, region) for end in ends)
    s = bound_variable(len(region.ranges))
    integrand = substitute(integrand, {variable: s})
    if not (direction := region.compare(upper, lower)):
        return sp.S.Zero
    parts, (start, stop) = [], (lower, upper) if direction > 0 else (upper, lower)
    for ends, smooth in stretches(lambda r: reduced(integrand, r), s, start, stop, region):
        if smooth.has(oo, -oo):
            raise Undecided("an infinite integrand")
        try:
            parts.append(integrate_smooth(smooth, s, *ends, region))
        except NotGaussian:
            parts.append(_any_integral(smooth, s, ends, region, reduced))
    return direction * added(parts, "an integral")


def added(parts: list[Expr], what: str) -> Expr:
    infinite = {part for part in parts if part in (oo, -oo)}
    if len(infinite) > 1:
        raise Divergent(f"{what} that diverges in both directions")
    return infinite.pop() if infinite else sp.Add(*parts)


def _any_integral(f: Expr, s: Symbol, ends: Stretch, region: Region, reduced: Reduce) -> Expr:
    """Integrate a closed form that is smooth between the ends, so it can diverge only there."""
    # An expansion at an end is slow, or fails, where a power is not a plain number.
    has_free_power = any(p.base.has(s) and p.exp.free_symbols for p in f.atoms(sp.Pow))
    if has_free_power and (value := euler_integral(f, s, *ends, region)) is not None:
        return value
    v, tails = far_variable(region), []
    for end, side in ((ends.lower, 1), (ends.upper, -1)):
        beside = near_end(f, s, end, side, region, reduced)
        tails.append(divergence(beside * abs(approaching(end, side, v).diff(v)), v, region))
    if any(tails):
        return added([sign * oo for sign in tails if sign], "an integral")
    if primitive := primitive_on(f, s, ends, region, reduced):
        upper = one_sided(primitive, s, ends.upper, -1, region, reduced)
        return upper - one_sided(primitive, s, ends.lower, 1, region, reduced)
    if not has_free_power and (value := euler_integral(f, s, *ends, region)) is not None:
        return value
    return Area.of(s, f, *ends)


def primitive_on(f: Expr, s: Symbol, ends: Stretch, region: Region, reduced: Reduce) -> Expr | None:
    """Return a smooth antiderivative, which SymPy guesses and differentiation checks."""
    try:
        (_, primitive), *others = stretches(
            partial(reduced, antiderivative(f, s)), s, *ends, region
        )
    except Undecided as undecided:
        if isinstance(undecided, UnknownSign) and not undecided.factor.has(s):
            raise
        return None
    return None if others or not is_identically_zero(primitive.diff(s) - f) else primitive


def approaching(target: Expr, side: int, v: Symbol) -> Expr:
    return -side * v if target.is_infinite else target + side / v


def far_variable(region: Region) -> Symbol:
    """Return the variable that tends to ∞ in an expansion on this region."""
    return bound_variable(len(region.ranges), positive=True)


def near_end(
    expr: Expr, variable: Symbol, target: Expr, side: int, region: Region, reduced: Reduce
) -> Expr:
    """Return the closed form that holds on one side of the target, in the `far_variable`."""
    v = far_variable(region)
    near = substitute(expr, {variable: approaching(target, side, v)})
    return reduced(near, FarOut.of_variable(v, region))


def sides_of(target: Expr, sides: Symbol) -> tuple[int, ...]:
    """Return 1 for an approach from above, and −1 for one from below."""
    if target.is_infinite:
        return (1 if target == -oo else -1,)
    return SIDES[sides]


def limit(limit: sp.Limit, region: Region, reduced: Reduce) -> Expr:
    expr, variable, target, sides = limit.args
    target, found = reduced(target, region), []
    signs = sides_of(target, sides)
    may_swing = isinstance(limit, UpperLimit | LowerLimit)
    for side in signs:
        try:
            found.append(one_sided(expr, variable, target, side, region, reduced, may_swing))
        except Undefined:  # then the limit is taken where the expression has a value
            if len(signs) == 1 or (side == signs[-1] and not found):
                raise
    if may_swing:
        extreme = sp.Max if isinstance(limit, UpperLimit) else sp.Min
        return _extreme_of(extreme, found, region, reduced)
    return _agreed(found, region, "the limits from the two sides differ")


def _extreme_of(extreme: type, values: list[Expr], region: Region, reduced: Reduce) -> Expr:
    infinite = oo if extreme is sp.Max else -oo
    finite = list(dict.fromkeys(value for value in values if not value.is_infinite))
    if infinite in values or not finite:
        return infinite if infinite in values else -infinite
    if not finite[1:]:
        return finite[0]
    both = build(extreme, *finite)
    return both if both.has(Between) else reduced(both, region)


def one_sided(
    expr: Expr,
    variable: Symbol,
    target: Expr,
    side: int,
    region: Region,
    reduced: Reduce,
    may_swing: bool = False,
) -> Expr:
    """Return the limit from above if `side` is 1, and from below if it is −1."""
    if (smooth := near_end(expr, variable, target, side, region, reduced)) in (oo, -oo):
        return smooth
    value = limit_at_infinity(smooth, far_variable(region), region, may_swing=may_swing)
    return value.xreplace({total: reduced(total, region) for total in value.atoms(Summatory)})


def derivative(derivative: sp.Derivative, region: Region, reduced: Reduce) -> Expr:
    *earlier, variable = derivative.variables
    expr = build(sp.Derivative, derivative.expr, *earlier) if earlier else derivative.expr
    return derivative_at(DerivativeAt(function_of(variable, expr), variable), region, reduced)


def derivative_at(slope: DerivativeAt, region: Region, reduced: Reduce) -> Expr:
    """Differentiate the closed forms that hold just beside the point, and see that they join."""
    variable, expr, point = slope.variable, slope.body, reduced(slope.point, region)
    value, u = reduced(substitute(expr, {variable: point}), region), Dummy(real=True)
    if value.has(Area) and not value.has(*SWITCHES) and point == variable in region.symbols:
        # The region is open in this variable, so the closed form holds on both sides.
        with suppress(Undefined):
            if not (slope := reduced(value.diff(variable), region)).is_infinite:
                return slope
    if (
        isinstance(expr, Defined)
        and expr.is_smooth
        and all(a.is_Atom or isinstance(a, sp.Lambda) for a in expr.args)
    ):
        form = substitute(expr, {variable: u}).unfold().doit()
        if isinstance(form, sp.Piecewise):  # all its cases are equal
            (form, _), *_ = form.args
        return region.pin(evaluated_at(form.diff(u), {u: point}))
    if not unfolded(expr).has(
        *SWITCHES, *STEPS, sp.Integral, sp.Limit, sp.Derivative, sp.Lambda, sp.Sum
    ):
        formula = substitute(unfolded(expr), {variable: u}).doit()
        if not formula.has(sp.Abs):
            return reduced(substitute(formula.diff(u), {u: point}), region)
    v, slopes = far_variable(region), []
    for side in (1, -1):
        beside = near_end(expr, variable, point, side, region, reduced)
        if beside.has(oo, -oo) or value.has(oo, -oo):
            raise Undefined("a derivative of an infinite value")
        rise = limit_at_infinity(side * v * (beside - value), v, region)
        if rise in (oo, -oo):
            raise Undefined("a derivative at a jump")
        slopes.append(rise)
    return _agreed(slopes, region, "a derivative at a kink")


def _agreed(values: list[Expr], region: Region, otherwise: str) -> Expr:
    first, last = values[0], values[-1]
    if are_equal(first, last) or not region.compare(first, last):
        return first
    raise Undefined(otherwise)
