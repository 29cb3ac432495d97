"""Particular functions to stand for the arbitrary ones. No two share a symmetry."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from derivation.arrays.stand_ins import stand_ins
from derivation.symbols import numbered
from derivation.terms.building import rewritten
from derivation.terms.functions import Arbitrary, Property
from derivation.terms.names import Name, symbol
from derivation.terms.sorts import shape_of


class Claimed(NamedTuple):
    """A relation that is claimed under some conditions, for each value of its free indices."""

    relation: Basic
    conditions: tuple[Basic, ...]
    ranges: tuple[sp.Tuple, ...]
    integers: frozenset[sp.Symbol]


class Choice(NamedTuple):
    claimed: Claimed
    """The claim, with something particular in place of all that was arbitrary."""
    functions: dict[Expr, Expr]
    """A call of each function, and what stands for it, which has new variables in it."""
    tables: Mapping[Expr, Expr] = {}
    """Each table that a witness should list, under its name."""
    weights: frozenset[sp.Symbol] = frozenset()
    """The arrays that the probabilities of its laws are made from."""
    limit: Basic = sp.true
    """The condition that keeps its tables small, which is no assumption of the author's."""


def choices_for(claimed: Claimed) -> Iterator[Choice]:
    """Raise `Undecided` if nothing can stand for a function."""
    statement = claimed.relation
    conditions = tuple(c for c in claimed.conditions if not isinstance(c, Property))
    calls = {_kind(call): call for call in sp.ordered(statement.atoms(Arbitrary))}
    options = {
        kind: stand_ins(call, number, statement, claimed.conditions)
        for number, (kind, call) in enumerate(calls.items())
    }
    for turn in range(max(map(len, options.values()), default=1)):
        # Two functions are of one shape at first, and then drift apart.
        picked = {
            kind: own[(turn + number * (turn // 2)) % len(own)]
            for number, (kind, own) in enumerate(options.items())
        }
        relation = rewritten(statement, Arbitrary, partial(_chosen, picked))
        needed = (c for f in picked.values() for c in f.conditions(relation))
        examples = {kind: _example(call) for kind, call in calls.items()}
        yield Choice(
            claimed._replace(relation=relation, conditions=(*conditions, *needed)),
            {call: picked[kind](call) for kind, call in examples.items()},
        )


def _chosen(picked: Mapping[Any, Callable[[Arbitrary], Expr]], call: Arbitrary) -> Expr:
    return picked[_kind(call)](call)


def _kind(call: Arbitrary) -> tuple[Basic, int, int]:
    return call.head, len(call.arguments), len(call.parameters)


def _example(call: Arbitrary) -> Arbitrary:
    """With new names for its numbers."""
    names = (numbered(Name("u"), k) if k else symbol(Name("u")) for k in range(100))
    parts = (
        sp.Tuple(*(a if shape_of(a) else next(names) for a in part))
        for part in (call.arguments, call.parameters)
    )
    return call.func(call.head, *parts)
