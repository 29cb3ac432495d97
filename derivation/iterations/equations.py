"""Which assumed equation gives each name its value."""

from collections.abc import Collection

import sympy as sp
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.iterations.system import System
from derivation.terms.arrays import Array, Entry
from derivation.terms.building import power
from derivation.terms.operators.products import Transposed

Setting = tuple[Expr, Expr]
"""A name or its general entry, and the value."""


def solved(
    system: System, given: Collection[Symbol], random: Collection[Symbol], counters: set[Symbol]
) -> tuple[dict[Symbol, Setting], list[Boolean]]:
    """The settings, and the conditions that are left to be checked.

    A given value takes the place of its equation. But sizes must keep to theirs, since n = δN
    also says what δ means.
    """
    known = {*given, *random, *(index for index, *_ in system.ranges)}
    waiting = [c for c in system.conditions if not _is_replaced(c, given, system.sizes)]
    settings: dict[Symbol, Setting] = {}
    while found := [
        (len(condition.free_symbols), k, name, setting)
        for k, condition in enumerate(waiting)
        for name in _only(condition.free_symbols - known) - counters
        if isinstance(condition, sp.Eq) and (setting := _setting(condition, name))
    ]:
        _, k, name, setting = min(found, key=lambda option: option[:2])
        settings[name] = setting
        known.add(name)
        del waiting[k]
    return settings, [c for c in waiting if c.free_symbols <= known]


def said_to_be_symmetric(condition: Boolean) -> Expr | None:
    """The A in A = Aᵀ or A_ij = A_ji."""
    if not isinstance(condition, sp.Eq):
        return None
    for side, other in (condition.args, condition.args[::-1]):
        is_general = isinstance(side, Entry) and sum(i.is_Symbol for i in {*side.indices}) == 2
        is_mirrored = is_general and other == Entry(side.array, *reversed(side.indices))
        if is_mirrored or (isinstance(other, Transposed) and other.operand == side):
            return _name_of(side)
    return None


def _only(names: set[Symbol]) -> set[Symbol]:
    return names if len(names) == 1 else set()


def _name_of(side: Expr) -> Expr:
    while isinstance(side, Entry | Array) or (side.is_Pow and side.exp.is_Rational):
        side = side.args[0]
    return side


def _is_replaced(condition: Boolean, given: Collection[Symbol], sizes: Collection[Symbol]) -> bool:
    name = _name_of(condition.lhs) if isinstance(condition, sp.Eq) else None
    return name in given and name not in sizes and not condition.rhs.has(name)


def _setting(equation: sp.Eq, name: Symbol) -> Setting | None:
    for side, other in (equation.args, equation.args[::-1]):
        if _name_of(side) == name and name not in other.free_symbols:
            # σ² = 0.04 gives the root that is not negative.
            return (side.base, power(other, 1 / side.exp)) if side.is_Pow else (side, other)
    if equation.has(Array) or not all(side.is_rational_function(name) for side in equation.args):
        return None
    gap = sp.together((equation.lhs - equation.rhs).doit()).as_numer_denom()[0].as_poly(name)
    return (name, -gap.TC() / gap.LC()) if gap is not None and gap.degree() == 1 else None
