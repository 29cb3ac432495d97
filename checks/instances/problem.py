"""A statement about arrays, in the form that the arithmetics evaluate."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.instances.constraints.transforms import transforms_for
from checks.instances.constraints.unknown import Transform
from derivation.scalars.substitution import evaluated_at
from derivation.terms.arrays import Array, Filled, Identity, Table, new_indices
from derivation.terms.lowering import Entries
from derivation.terms.measures import Counting, Integrated
from derivation.terms.sorts import Shape, count_of, shape_of
from numerics.validation import Array as Floats

Sizes = Mapping[Symbol, int]
Raw = Mapping[Symbol, Floats]
"""Values for the arrays and numbers, before they are transformed to meet the assumptions."""


class Indexed(NamedTuple):
    """A relation or a condition on numbers, for each value of some indices."""

    term: Boolean
    ranges: tuple[sp.Tuple, ...]


class Instance(NamedTuple):
    sizes: Sizes
    raw: Raw


class Problem:
    """A relation between arrays and its assumptions, both written entry by entry."""

    def __init__(
        self,
        relation: Relational,
        assume: Sequence[Boolean],
        ranges: Sequence[sp.Tuple],
        integers: frozenset[Symbol],
    ) -> None:
        self.relation, self.ranges = relation, ranges
        everything = sp.Tuple(relation, *assume, *ranges)
        self.sizes: list[Symbol] = list(sp.ordered(integers & everything.free_symbols))
        indices = {index: ends for index, *ends in ranges}
        arrays = {array.symbol: array.shape for array in everything.atoms(Array)}
        names = sp.ordered(everything.free_symbols - integers - indices.keys())
        self.shapes: dict[Symbol, Shape] = {v: arrays.get(v, ()) for v in names}
        shapes = [node.shape for node in everything.atoms(Array, Identity, Filled, Table)]
        shapes += [node.lengths for node in everything.atoms(Integrated)]
        self.lengths = [count_of(n) for shape in shapes for n in shape]
        self.lengths += [last - first + 1 for _, first, last in ranges]
        self.on_sizes = [c for c in assume if c.free_symbols <= integers]
        free = {index for index in indices if not index.is_Dummy}
        filters = [c for c in assume if c.free_symbols & free]
        self.filter = Entries().at(sp.And(*filters))
        """The condition on the free indices."""
        self.claim = self.indexed(relation, filters)
        self.assumed = [c for c in assume if c not in (*filters, *self.on_sizes)]
        self.conditions = [self.indexed(c) for c in self.assumed]
        self.transforms: list[Transform] = transforms_for(self.assumed, self.shapes, indices)
        self.shapes |= {extra: () for transform in self.transforms for extra in transform.extras}
        self.satisfied = [c for transform in self.transforms for c in transform.satisfies]

    def indexed(
        self, condition: Boolean, others: Sequence[Basic] = (), *, as_sums: bool = False
    ) -> Indexed:
        shape = shape_of(condition)
        places, used = new_indices(len(shape)), sp.Tuple(condition, *others).free_symbols
        own = (sp.Tuple(i, S.One, count_of(n)) for i, n in zip(places, shape, strict=True))
        ranges = (*(r for r in self.ranges if r[0] in used), *own)
        return Indexed(Entries(as_sums=as_sums).at(condition, places), ranges)

    def violation(self, left: Floats, right: Floats) -> Floats:
        """Return a difference that is positive where an inequality fails."""
        return right - left if self.relation.rel_op in (">", ">=") else left - right

    @property
    def is_equation(self) -> bool:
        return bool(self.relation.rel_op == "==")

    @cached_property
    def has_integrals(self) -> bool:
        laws = (node.measure for node in self.claim.term.atoms(Integrated))
        return self.claim.term.has(sp.Integral) or not all(
            isinstance(law, Counting) for law in laws
        )

    @cached_property
    def unmet_equations(self) -> list[Boolean]:
        """The equations that no transform solves. Points that meet them by luck are not typical."""
        return [c for c in self.assumed if c.has(sp.Eq) and c not in self.satisfied]

    def dimensions(self, sizes: Sizes) -> dict[Symbol, tuple[int, ...]]:
        return {v: tuple(length_at(n, sizes) for n in shape) for v, shape in self.shapes.items()}


def length_at(length: Expr, sizes: Sizes) -> int:
    return int(evaluated_at(count_of(length), {v: S(n) for v, n in sizes.items()}))
