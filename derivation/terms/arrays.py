"""Arrays, their entries, and ways to build them from a formula for the entries."""

from collections.abc import Sequence
from typing import ClassVar

import sympy as sp
from sympy import Dummy, Expr, S, Symbol

from derivation.terms.binders import Binder, DerivativeAt, Optimum, Sum
from derivation.terms.building import function_of, minus, plus, times
from derivation.terms.sorts import (
    ArrayNotation,
    ArrayTerm,
    EntryFormula,
    Indices,
    Lowering,
    NonScalar,
    Shape,
    Span,
    count_of,
    shape_of,
)


class Array(ArrayTerm):
    """A variable that is a vector or a matrix."""

    symbol: Symbol
    lengths: tuple[Expr, ...]

    def checked_shape(self) -> Shape:
        return self.lengths

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return Entry(self.symbol, *indices)


class Entry(ArrayNotation):
    """One entry of an array. With too few indices, it is one member of a family of arrays."""

    array: Expr
    indices: tuple[Expr, ...]

    def checked_shape(self) -> Shape:
        return shape_of(self.array)[len(self.indices) :]

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return lowering.at(self.array, [*self.places(lowering), *indices])

    def places(self, lowering: Lowering) -> list[Expr]:
        """Its indices, counted from 1 wherever the array starts."""
        axes = zip(map(lowering.at, self.indices), shape_of(self.array), strict=False)
        return [plus(i, 1 - axis.first) if isinstance(axis, Span) else i for i, axis in axes]


class Table(Binder, ArrayNotation):
    """The values of a function at 1, 2, …, along a new first axis."""

    length: Expr

    def checked_shape(self) -> Shape:
        return (self.length, *shape_of(self.body))

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return lowering.meaning(self.variable, constant(indices[0])).at(self.body, indices[1:])


class Replaced(ArrayTerm):
    """An array with one entry changed."""

    array: Expr
    value: Expr
    indices: tuple[Expr, ...]

    def checked_shape(self) -> Shape:
        return shape_of(self.array)

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        old = Entry(self.array, *self.indices)
        change = minus(lowering.at(self.value), lowering.at(old))
        is_there = coincide(indices, old.places(lowering))
        return plus(lowering.at(self.array, indices), times(is_there, change))


class Identity(NonScalar):
    """The identity matrix. It has one length, or none until that is inferred."""

    lengths: tuple[Expr, ...]

    def checked_shape(self) -> Shape:
        return (*self.lengths, *self.lengths)

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return Kronecker(*indices)


class Filled(ArrayTerm):
    """An array whose entries are all one number."""

    value: Expr
    lengths: tuple[Expr, ...]

    def checked_shape(self) -> Shape:
        return self.lengths

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return lowering.at(self.value)


class Kronecker(ArrayTerm):
    """Kronecker's delta."""

    left: Expr
    right: Expr
    label: ClassVar[str] = "δ"


class Gradient(Binder, ArrayTerm):
    """The derivative of a function of an array, at a point. The axes of its value come first."""

    point: Expr

    def checked_shape(self) -> Shape:
        return (*shape_of(self.body), *shape_of(self.point))

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        rank, step = len(shape_of(self.body)), Dummy(real=True)

        def moved(place: Indices) -> Expr:
            shift = times(step, coincide(place, indices[rank:]))
            return plus(lowering.at(self.point, place), shift)

        body = lowering.meaning(self.variable, moved).at(self.body, indices[:rank])
        return DerivativeAt(function_of(step, body), S.Zero)


class ExtremeOver(Optimum, NonScalar):
    """An optimum over the integers between two ends."""

    first: Expr
    last: Expr

    def checked_shape(self) -> Shape:
        return shape_of(self.body)


class MaxOver(ExtremeOver):
    label, sense = "max", -1


class MinOver(ExtremeOver):
    label, sense = "min", 1


def new_indices(count: int) -> list[Symbol]:
    return [Dummy("ijkl"[k % 4], real=True) for k in range(count)]


def tabulated(formula: EntryFormula, shape: Sequence[Expr]) -> Expr:
    """The array of a formula's values."""
    indices = new_indices(len(shape))
    table = formula(indices)
    for index, length in reversed(list(zip(indices, shape, strict=True))):
        table = Table(function_of(index, table), count_of(length))
    return table


def summed(formula: EntryFormula, shape: Sequence[Expr]) -> Expr:
    """The sum of a formula over all indices of a shape."""
    indices = new_indices(len(shape))
    total = formula(indices)
    for index, length in zip(indices, shape, strict=True):
        total = Sum(total, (index, S.One, count_of(length)))
    return total


def greatest(formula: EntryFormula, shape: Sequence[Expr]) -> Expr:
    """The maximum of a formula over all indices of a shape."""
    indices = new_indices(len(shape))
    best = formula(indices)
    for index, length in zip(indices, shape, strict=True):
        best = MaxOver(function_of(index, best), sp.Lambda(index, S.One), S.One, count_of(length))
    return best


def coincide(first: Indices, second: Indices) -> Expr:
    """1 if two lists of indices are equal, and otherwise 0."""
    return times(*map(Kronecker, first, second))


def constant(value: Expr) -> EntryFormula:
    return lambda _: value
