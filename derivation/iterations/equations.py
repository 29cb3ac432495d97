"""Solving the assumed equations for the variables that they settle."""

from collections.abc import Collection
from itertools import permutations

import sympy as sp
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.exact.linear import solve_linear
from derivation.iterations.system import System
from derivation.terms.arrays import Array, Entry
from derivation.terms.building import power
from derivation.terms.functions import Assigned
from derivation.terms.operators.products import Transposed


def solve_equations(
    system: System, given: Collection[Symbol], random: Collection[Symbol], counters: set[Symbol]
) -> tuple[dict[Symbol, Assigned], list[Boolean]]:
    """Return the equation that settles each variable, and the conditions left to be checked.

    A given value takes the place of its equation. But sizes must keep to theirs, since n = δN
    also says what δ means.
    """
    known = {*given, *random, *(index for index, *_ in system.ranges)}
    waiting = [c for c in system.conditions if not _is_replaced(c, given, system.sizes)]
    settings: dict[Symbol, Assigned] = {}
    while found := [
        (len(condition.free_symbols), k, name, setting)
        for k, condition in enumerate(waiting)
        if isinstance(condition, sp.Eq) and len(unknowns := condition.free_symbols - known) == 1
        for name in unknowns - counters
        if (setting := _solved_for(condition, name))
    ]:
        _, k, name, setting = min(found, key=lambda option: option[:2])
        settings[name] = setting
        known.add(name)
        del waiting[k]
    return settings, [c for c in waiting if c.free_symbols <= known]


def said_to_be_symmetric(condition: Boolean) -> Expr | None:
    """Return the A of a condition A = Aᵀ or A_ij = A_ji, and otherwise None."""
    if not isinstance(condition, sp.Eq):
        return None
    for side, other in permutations(condition.args):
        is_general = isinstance(side, Entry) and sum(i.is_Symbol for i in {*side.indices}) == 2
        is_mirrored = is_general and other == Entry(side.array, *reversed(side.indices))
        if is_mirrored or (isinstance(other, Transposed) and other.operand == side):
            return _variable_of(side)
    return None


def _variable_of(side: Expr) -> Expr:
    """Return the variable of which a side is an entry or a rational power, or else the side."""
    if side.is_Pow and side.exp.is_Rational:
        return _variable_of(side.base)
    if isinstance(side, Entry):
        return _variable_of(side.array)
    return side.symbol if isinstance(side, Array) else side


def _is_replaced(condition: Boolean, given: Collection[Symbol], sizes: Collection[Symbol]) -> bool:
    name = _variable_of(condition.lhs) if isinstance(condition, sp.Eq) else None
    return name in given and name not in sizes and not condition.rhs.has(name)


def _solved_for(equation: sp.Eq, name: Symbol) -> Assigned | None:
    for side, other in permutations(equation.args):
        if _variable_of(side) == name and name not in other.free_symbols:
            return assigned(side, other)
    value = None if equation.has(Array) else solve_linear(equation, name)
    return None if value is None else Assigned(name, value)


def assigned(left: Expr, right: Expr) -> Assigned:
    """Read an equation as an assignment. σ² = 0.04 gives σ the root that is not negative."""
    if left.is_Pow and left.exp.is_Rational:
        return Assigned(left.base, power(right, 1 / left.exp))
    return Assigned(left, right)
