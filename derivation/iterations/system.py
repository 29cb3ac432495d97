"""All that a statement about runs rests on."""

from typing import ClassVar

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.terms.arrays import Array, Entry
from derivation.terms.functions import AtTime
from derivation.terms.names import name_of
from derivation.terms.sorts import ArrayTerm, Shape


class System(Basic):
    """System(rules, laws, conditions, ranges, sizes, growing), each a Tuple of shaped terms.

    A law is the mean of its variable, as an `Integrated`. A range is an index with its two ends.
    The growing sizes are those that tend to ∞.
    """

    rules = property(lambda self: self.args[0])
    laws = property(lambda self: self.args[1])
    conditions = property(lambda self: self.args[2])
    ranges = property(lambda self: self.args[3])
    sizes = property(lambda self: self.args[4])
    growing = property(lambda self: self.args[5])


class InMean(ArrayTerm):
    """The mean of a number over all runs of one size."""

    number: Expr
    label: ClassVar[str] = "E"


def shapes_in(term: Basic) -> dict[Symbol, Shape]:
    return {array.args[0]: array.shape for array in term.atoms(Array)}


def parts_of(iterate: Expr) -> tuple[Symbol, Expr, tuple[Expr, ...]]:
    """The name, the time and the indices of an iterate, or of one of its entries."""
    if isinstance(iterate, Entry):
        return *parts_of(iterate.args[0])[:2], iterate.args[1:]
    if not isinstance(iterate, AtTime):  # a message that is a function
        return parts_of(iterate.args[0])
    whole, time = iterate.args
    return whole.args[0] if isinstance(whole, Array) else whole, sp.expand(time.doit()), ()


def written_times(term: Basic) -> sp.Tuple:
    """Of its iterates, such as t + 1."""
    return sp.Tuple(*(iterate.args[1] for iterate in term.atoms(AtTime)))


def times_in(term: Basic) -> list[Symbol]:
    """Its free times, in the order in which they are written."""
    iterates = (part for part in sp.preorder_traversal(term) if isinstance(part, AtTime))
    letters = (v for part in iterates for v in sp.ordered(sp.Tuple(*part.args[1:]).free_symbols))
    return [v for v in dict.fromkeys(letters) if v in term.free_symbols]


def is_iterate(variable: Symbol) -> bool:
    return name_of(variable).is_iterate
