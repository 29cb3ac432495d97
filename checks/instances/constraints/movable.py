"""An array that steps may move, and how an assumption can speak of each of its entries."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.arrays.entries import Entries
from derivation.arrays.formulas import Indices, constant, tabulated, uncounted
from derivation.arrays.nodes import Array, Entry, Shape, shape_of
from derivation.scalars.unevaluated import build


class Step(NamedTuple):
    name: Symbol
    value: Expr
    meets: Sequence[Boolean]
    extras: Sequence[Symbol] = ()
    """Further raw numbers that it uses."""


class Movable:
    def __init__(self, name: Symbol, shape: Shape, indices: Collection[Symbol]) -> None:
        self.name, self.shape, self.indices = name, shape, indices
        self.whole = Array(name, *shape) if shape else name

    def at(self, place: Indices) -> Expr:
        return Entries().at(self.whole, place)

    def step(self, formula: Callable[[Indices], Expr], *meets: Boolean) -> Step:
        return Step(self.name, tabulated(formula, self.shape), meets)

    def becomes(self, term: Expr, *meets: Boolean) -> Step:
        return self.step(partial(Entries().at, term), *meets)

    def seen_from(self, use: Expr, other: Expr, place: Indices) -> Expr:
        """`other` where the use, which is the whole or its general entry, is at this place."""
        return self.entries(use, place).at(other, place[len(self.shape) - len(shape_of(use)) :])

    def entries(self, use: Expr, place: Indices) -> Entries:
        entries, indices = Entries(), use.args[1:] if isinstance(use, Entry) else ()
        for index, counted, axis in zip(indices, place, self.shape, strict=False):
            if index in self.indices:
                entries = entries.meaning(index, constant(uncounted(counted, axis)))
        return entries

    def is_general(self, use: Expr, other: Expr) -> bool:
        """Whether it stands for each entry, and the other side is known at each."""
        own = use.args[1:] if isinstance(use, Entry) and use.args[0] == self.whole else ()
        is_each = use == self.whole or (own and len(set(own) & set(self.indices)) == len(own))
        stray = other.free_symbols & set(self.indices) - set(own)
        return bool(is_each) and not stray and not other.has(self.name)


def positive(raw: Expr) -> Expr:
    return build(sp.Piecewise, (S.One, build(sp.Eq, raw, S.Zero)), (build(sp.Abs, raw), sp.true))


def equations(conditions: Sequence[Boolean]) -> Iterator[tuple[Boolean, Expr, Expr]]:
    """Each in both directions."""
    return ((c, *c.args[::way]) for c in conditions if isinstance(c, sp.Eq) for way in (1, -1))
