"""Arrays given by a formula for their entries."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self

from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.arrays import nodes
from derivation.arrays.nodes import Kronecker, Table, count_of
from derivation.scalars.unevaluated import Sum, function_of, plus, times

Indices = Sequence[Expr]
Formula = Callable[[Indices], Expr]
"""Gives an array's entry at any indices."""


def new_indices(count: int) -> list[Symbol]:
    return [Dummy("ijkl"[k % 4], real=True) for k in range(count)]


def tabulated(formula: Formula, shape: Sequence[Expr]) -> Expr:
    indices = new_indices(len(shape))
    table = formula(indices)
    for index, length in reversed(list(zip(indices, shape, strict=True))):
        table = Table(function_of(index, table), count_of(length))
    return table


def summed(formula: Formula, shape: Sequence[Expr]) -> Expr:
    indices = new_indices(len(shape))
    total = formula(indices)
    for index, length in zip(indices, shape, strict=True):
        total = Sum(total, (index, S.One, count_of(length)))
    return total


def greatest(formula: Formula, shape: Sequence[Expr]) -> Expr:
    indices = new_indices(len(shape))
    best = formula(indices)
    for index, length in zip(indices, shape, strict=True):
        parts = function_of(index, best), function_of(index, S.One)
        best = nodes.MaxOver(*parts, S.One, count_of(length))
    return best


def coincide(first: Indices, second: Indices) -> Expr:
    return times(*map(Kronecker, first, second))


def uncounted(place: Expr, axis: Expr) -> Expr:
    """The index of the entry at a place that is counted from 1."""
    return plus(place, axis.args[0] - 1) if isinstance(axis, nodes.Span) else place


class Lowering(Protocol):
    """What writes the entries of terms."""

    def at(self, term: Basic, indices: Indices = ()) -> Any: ...

    def meaning(self, name: Symbol, formula: Formula) -> Self: ...


def constant(value: Expr) -> Formula:
    return lambda _: value
