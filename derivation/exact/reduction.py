"""Reducing an expression, on a region, to a smooth closed form."""

from functools import lru_cache, partial, reduce
from typing import NamedTuple

import sympy as sp
from sympy import Expr, oo
from sympy.logic.boolalg import Boolean

from derivation.exact import Undecided, Undefined, operators, sums
from derivation.exact.extrema import extremum
from derivation.exact.regions import Region
from derivation.scalars.conditions import logic_of_signs
from derivation.scalars.functions import BY_NODE, STEPS
from derivation.scalars.limits import Between, Convergent, Summatory
from derivation.scalars.oscillation import keeps_integers
from derivation.scalars.special import Defined, Mills
from derivation.terms.binders import DerivativeAt, Extremum

SMOOTH_EVERYWHERE = (sp.Add, sp.Mul, Mills)
OPERATORS = {
    sp.Integral: operators.integral,
    sp.Limit: operators.limit,
    sp.Derivative: operators.derivative,
    DerivativeAt: operators.derivative_at,
    sp.Sum: sums.series,
    sp.Product: sums.series,
    Extremum: extremum,
}
# Exact arithmetic beyond these would outlast any deadline, in code that no signal interrupts.
LARGEST_EXPONENT, LARGEST_FACTORIAL = 5000, 1000


class Reduction(NamedTuple):
    """Both sides of a relation in closed form, and whether the relation between them is shown."""

    left: Expr
    right: Expr
    proved: bool


@lru_cache(maxsize=20_000)
def reduced(expr: Expr, region: Region) -> Expr:
    """Return an equal expression with no cases, limits or derivatives left in it.

    An integral stays only if it is known to converge, and a kink only if it cannot be located.
    It is defined throughout the region, or it is ±∞. Call this under `Region.cases`.

    >>> from derivation.symbols import s, x
    >>> area = sp.Integral(sp.Abs(s - x), (s, 0, 1))
    >>> [sp.expand(e) for _, e in Region.of([x]).cases(partial(reduced, area))]
    [x - 1/2, 1/2, x**2 - x + 1/2, 1/2, 1/2 - x]
    """
    if expr in (sp.nan, sp.zoo):
        raise Undefined("an undefined value")
    if expr.is_Atom:
        if expr.is_extended_real is False:
            raise Undecided("a complex number")
        return region.pin(expr)
    if isinstance(expr, Convergent):
        return reduced(expr.written, region)
    if isinstance(expr, Summatory):
        return sums.at_fixed_end(expr, region)
    if isinstance(expr, Between):
        return expr
    if isinstance(expr, Defined):
        return _unfolded(expr, region)
    if isinstance(expr, sp.Piecewise):
        return reduced(_case_that_applies(expr, region), region)
    for kind, operator in OPERATORS.items():
        if isinstance(expr, kind):
            return region.without_abs(operator(expr, region, reduced))
    return _of_reduced_arguments(expr, region)


def holds(condition: Boolean, region: Region) -> bool:
    """Return whether a condition is true throughout the region, or else false throughout."""
    return _LOGIC.compiled(condition)(region)


def sign_of(expr: Expr, region: Region) -> int:
    return region.sign(reduced(expr, region))


_LOGIC = logic_of_signs(
    lambda relation, region: region.compare(*(reduced(side, region) for side in relation.args)),
    Undecided,
)


def _case_that_applies(cases: sp.Piecewise, region: Region) -> Expr:
    for value, condition in cases.args:
        if holds(condition, region):
            return value
    raise Undefined("no case applies")


def _unfolded(function: Defined, region: Region) -> Expr:
    for argument in function.positive_arguments():
        if sign_of(argument, region) <= 0:
            raise Undefined(f"{function.label} needs positive parameters")
    if not function.is_smooth:
        return reduced(function.unfold(), region)
    arguments = [a if isinstance(a, sp.Lambda) else reduced(a, region) for a in function.args]
    if sp.Tuple(*(a for a in arguments if not isinstance(a, sp.Lambda))).has(oo, -oo):
        raise Undecided("arithmetic on an infinite value")
    form = function.func(*arguments).unfold()
    if isinstance(form, sp.Piecewise):
        form = _case_that_applies(form, region)
    return region.without_abs(region.pin(form.doit()))


def _of_reduced_arguments(call: Expr, region: Region) -> Expr:
    if not isinstance(call, sp.Function | sp.Add | sp.Mul | sp.Pow | sp.Max | sp.Min):
        raise Undecided(f"the operator {call.func.__name__}")
    arguments = [reduced(argument, region) for argument in call.args]
    if any(argument.has(oo, -oo) for argument in arguments):
        return _with_infinity(call.func, arguments, region)
    return region.without_abs(_apply(call.func, arguments, region))


def _with_infinity(function: type, arguments: list[Expr], region: Region) -> Expr:
    infinite = [argument for argument in arguments if argument in (oo, -oo)]
    if function is sp.Add and infinite:
        return operators.added(infinite, "a sum")
    if function is sp.Abs and infinite:
        return oo
    if function is sp.Mul and (sign := sp.Mul(*map(region.sign, arguments))):
        return sign * oo
    raise Undecided("arithmetic on an infinite value")


def _apply(function: type, arguments: list[Expr], region: Region) -> Expr:
    first = arguments[0]
    if function is sp.exp and first.has(sp.log):
        _require_moderate(*first.atoms(sp.Rational))
    if function in SMOOTH_EVERYWHERE:
        return function(*arguments)
    if (row := BY_NODE.get(function)) and not arguments[1:]:
        if not all(holds(needed, region) for needed in row.conditions_on(first)):
            raise Undefined(row.outside_domain)
        if row.exact:
            return row.exact(first)
    if function in STEPS and (
        region.runs_off(first) or (first.is_number and function(first).is_Integer)
    ):
        return function(first)
    if function is sp.Pow:
        return _power(first, arguments[1], region)
    if function is sp.Abs:
        return region.absolute(first)
    if function is sp.sign:
        return sp.Integer(region.sign(first))
    if function in (sp.Max, sp.Min):
        return reduce(partial(region.extreme, function), arguments)
    return _special_function(function, arguments, region)


def _special_function(function: type, arguments: list[Expr], region: Region) -> Expr:
    """Apply ζ or a relative of the gamma function, but only away from its poles."""
    first = arguments[0]
    if function is sp.zeta and region.sign(first - 1):
        return function(first)
    if function is sp.polygamma and region.sign(arguments[1]) > 0:
        return function(*arguments)
    if function in (sp.gamma, sp.factorial):
        return _gamma(first + int(function is sp.factorial), region)
    if function is sp.binomial:
        top, *bottom = (_gamma(u + 1, region) for u in (*arguments, first - arguments[1]))
        return top / sp.Mul(*bottom)
    raise Undecided(f"the function {function.__name__}")


def _gamma(u: Expr, region: Region) -> Expr:
    if region.sign(u) <= 0 or (u.is_Rational and u > LARGEST_FACTORIAL):
        raise Undecided("the gamma function among its poles, or of a huge number")
    return sp.gamma(u)


def _power(base: Expr, exponent: Expr, region: Region) -> Expr:
    _require_moderate(exponent)
    if exponent.is_Integer and exponent >= 0:
        return base**exponent
    sign = region.sign(base)
    if sign == 0 and (direction := region.sign(exponent)) >= 0:
        return sp.Integer(1 - direction)
    if sign > 0 or (sign < 0 and exponent.is_Integer):
        return base**exponent
    v = region.runs_off(exponent)
    if sign < 0 and v and keeps_integers(exponent, v):
        # It has a value at integers only, and there this has the same.
        return sp.cos(sp.pi * exponent) * (-base) ** exponent
    if sign < 0 and not exponent.is_number:  # it may be an integer
        raise Undecided("a power of a negative number")
    raise Undefined("a division by zero" if sign == 0 else "a root of a negative number")


def _require_moderate(*exponents: Expr) -> None:
    if any(e.is_Rational and abs(e) > LARGEST_EXPONENT for e in exponents):
        raise Undecided("a huge power")
