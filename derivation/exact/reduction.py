"""Reducing an expression, on a region, to a smooth closed form."""

from functools import cache, lru_cache, partial

import sympy as sp
from sympy import Dummy, Expr, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation.exact import Undecided, Undefined
from derivation.exact.asymptotics import limit_at_infinity
from derivation.exact.integrals import integrate_smooth
from derivation.exact.regions import Region, Split
from derivation.special import Defined, Mills, erfc_by_mills, unfolded

SWITCHES = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise)
"""The functions with kinks or jumps."""

SMOOTH_EVERYWHERE = (sp.Add, sp.Mul, sp.exp, Mills)


@lru_cache(maxsize=20_000)
def reduced(expr: Expr, region: Region) -> Expr:
    """An equal expression with no cases, integrals, limits or derivatives left in it.

    It is defined throughout the region, or it is ±∞. Call this under `Region.cases`.

    >>> from derivation.symbols import s, x
    >>> area = sp.Integral(sp.Abs(s - x), (s, 0, 1))
    >>> [sp.expand(e) for _, e in Region.of([x]).cases(partial(reduced, area))]
    [x - 1/2, 1/2, x**2 - x + 1/2, 1/2, 1/2 - x]
    """
    if expr in (sp.nan, sp.zoo):
        raise Undefined("an undefined value")
    if expr.is_Atom:
        return region.pin(expr)
    if isinstance(expr, Defined):
        return reduced(expr.unfold(), region)
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            if holds(condition, region):
                return reduced(value, region)
        raise Undefined("no case applies")
    if isinstance(expr, sp.Integral):
        value = _integral(expr, region)
    elif isinstance(expr, sp.Limit):
        value = _limit(expr, region)
    elif isinstance(expr, sp.Derivative):
        value = _derivative(expr, region)
    else:
        arguments = [reduced(argument, region) for argument in expr.args]
        if any(argument.has(oo, -oo) for argument in arguments):
            raise Undecided("arithmetic on an infinite value")
        value = _apply(expr.func, arguments, region)
    # SymPy writes the root of a square as an absolute value.
    return value.replace(sp.Abs, lambda e: region.sign(e) * e) if value.has(sp.Abs) else value


def holds(condition: Boolean, region: Region) -> bool:
    return region.holds(condition, partial(reduced, region=region))


def _apply(function: type, arguments: list[Expr], region: Region) -> Expr:
    first = arguments[0]
    if function in SMOOTH_EVERYWHERE:
        return function(*arguments)
    if function is sp.Pow:
        return _power(first, arguments[1], region)
    if function is sp.Abs:
        return region.sign(first) * first
    if function is sp.sign:
        return sp.Integer(region.sign(first))
    if function in (sp.Max, sp.Min):
        better = 1 if function is sp.Max else -1
        for other in arguments[1:]:
            first = other if region.compare(other, first) == better else first
        return first
    if function is sp.erfc:
        return erfc_by_mills(first)
    if function is sp.erf:
        return 1 - erfc_by_mills(first)
    raise Undecided(f"the function {function.__name__}")


def _power(base: Expr, exponent: Expr, region: Region) -> Expr:
    if exponent.is_Integer and exponent >= 0:
        return base**exponent
    sign = region.sign(base)
    if sign == 0 and region.sign(exponent) > 0:
        return sp.S.Zero
    if sign > 0 or (sign < 0 and exponent.is_Integer):
        return base**exponent
    raise Undefined("a division by zero" if sign == 0 else "a root of a negative number")


@cache
def _bound_variable(depth: int, *, positive: bool) -> Symbol:
    """One variable for each depth of nesting: none is captured, and equal work looks equal."""
    return Dummy("v", positive=True) if positive else Dummy("s", real=True)


def _integral(integral: sp.Integral, region: Region) -> Expr:
    *inner, (variable, lower, upper) = integral.limits
    integrand = sp.Integral(integral.function, *inner) if inner else integral.function
    lower, upper = reduced(lower, region), reduced(upper, region)
    s = _bound_variable(len(region.ranges), positive=False)
    integrand = integrand.subs(variable, s)
    direction = region.compare(upper, lower)
    if direction < 0:
        lower, upper = upper, lower
    return direction * _between(integrand, s, lower, upper, region) if direction else sp.S.Zero


def _between(integrand: Expr, s: Symbol, lower: Expr, upper: Expr, region: Region) -> Expr:
    try:
        smooth = reduced(integrand, region.within(s, lower, upper))
    except Split as split:
        if split.symbol != s:
            raise
        left = _between(integrand, s, lower, split.at, region)
        right = _between(integrand, s, split.at, upper, region)
        infinite = {part for part in (left, right) if part in (oo, -oo)}
        if len(infinite) > 1:
            raise Undefined("an integral that diverges in both directions") from None
        return infinite.pop() if infinite else left + right
    if smooth.has(oo, -oo):
        raise Undecided("an infinite integrand")
    return integrate_smooth(smooth, s, lower, upper, region)


def _limit(limit: sp.Limit, region: Region) -> Expr:
    expr, variable, target, _ = limit.args
    if target != oo:
        raise Undecided("a limit at a finite point")
    v = _bound_variable(len(region.ranges), positive=True)
    smooth = reduced(expr.subs(variable, v), region.within(v, oo, oo))
    return limit_at_infinity(smooth, v, region)


def _derivative(derivative: sp.Derivative, region: Region) -> Expr:
    expr = unfolded(derivative.expr)
    if expr.has(*SWITCHES, sp.Integral, sp.Limit):
        raise Undecided("a derivative that may meet a kink")
    reduced(expr, region)  # it must exist before it can be differentiated
    return reduced(expr.diff(*derivative.variable_count), region)
