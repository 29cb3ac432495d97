"""The change of variable with which every quadrature in floats begins.

It leaves three ranges, and each arithmetic supplies only its rule for each of them.
"""

from enum import Enum, auto
from typing import Generic, NamedTuple

import sympy as sp
from sympy import S, Symbol

from checks.evaluation.walk import Compiler, Program, V
from derivation.terms.building import build, minus, times
from numerics.precise.balls import NoEnclosure


class StandardRange(Enum):
    """The ranges (0, 1), (0, ∞) and (−∞, ∞)."""

    UNIT_INTERVAL = auto()
    HALF_LINE = auto()
    LINE = auto()


class StandardIntegral(NamedTuple, Generic[V]):
    """The integral factor·∫ integrand(origin + scale·u) du, with u over a standard range."""

    variable: Symbol
    range: StandardRange
    integrand: Program[V]
    origin: Program[V]
    scale: Program[V]
    factor: Program[V]


def standardise(node: sp.Integral, compiled: Compiler[V]) -> StandardIntegral[V]:
    """Move an integral to a standard range. From −∞ to b, it becomes ∫₀^∞ f(b − u) du."""
    (variable, lower, upper), *outer = node.limits
    if outer:
        raise NoEnclosure("a multiple integral cannot be done in floats")
    down, up = build(sp.sign, lower), build(sp.sign, upper)
    if lower.is_infinite and upper.is_infinite:
        kind, change = StandardRange.LINE, (S.Zero, S.One, times(S.Half, minus(up, down)))
    elif upper.is_infinite:
        kind, change = StandardRange.HALF_LINE, (lower, up, up)
    elif lower.is_infinite:
        kind, change = StandardRange.HALF_LINE, (upper, down, times(S.NegativeOne, down))
    else:
        width = minus(upper, lower)
        kind, change = StandardRange.UNIT_INTERVAL, (lower, width, width)
    return StandardIntegral(variable, kind, compiled(node.function), *map(compiled, change))
