"""What must hold for a formula to have a value."""

from collections.abc import Iterator

import sympy as sp
from sympy import Basic, S
from sympy.core.relational import Relational

from derivation.scalars.functions import BY_NODE
from derivation.scalars.special import argument_of
from derivation.terms.binders import bound_variables
from derivation.terms.building import build


def requirements(expr: Basic) -> list[Relational]:
    """Conditions on its free symbols, inner first. What stands within cases has none, since it
    may never be reached.

    >>> from derivation.symbols import x
    >>> requirements(sp.log(x + 1) / x)
    [Ne(x, 0), x + 1 > 0]
    """
    return [needed for needed in dict.fromkeys(_within(expr)) if needed.free_symbols]


def _within(expr: Basic) -> Iterator[Relational]:
    if isinstance(expr, sp.Piecewise):
        return
    bound = set(bound_variables(expr))
    for argument in expr.args:
        yield from (needed for needed in _within(argument) if not needed.free_symbols & bound)
    if isinstance(expr, sp.Pow) and expr.exp.is_negative:
        yield from (build(sp.Ne, zero, S.Zero) for zero in _vanishing_factors(expr.base))
    if isinstance(expr, sp.Pow) and expr.exp.is_number and not expr.exp.is_integer:
        yield build(sp.Ge, expr.base, S.Zero)
    if isinstance(expr, sp.factorial):
        yield build(sp.Gt, argument_of(expr), S.NegativeOne)
    if row := BY_NODE.get(expr.func):
        yield from row.conditions_on(argument_of(expr))


def _vanishing_factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    if expr.is_Mul or isinstance(expr, sp.Abs):
        yield from (factor for part in expr.args for factor in _vanishing_factors(part))
    elif expr.is_Pow and expr.exp.is_number:
        yield from _vanishing_factors(expr.base) if expr.exp.is_positive else ()
    elif not isinstance(expr, sp.exp | sp.cosh | sp.factorial | sp.gamma):
        yield expr
