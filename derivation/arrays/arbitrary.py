"""Particular functions to stand for the arbitrary ones. No two share a symmetry."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Rational, S

from derivation.arrays.stand_ins import StandIn, stand_ins
from derivation.symbols import numbered
from derivation.terms.arrays import Entry, summed
from derivation.terms.building import build, minus, over, plus, power, rewritten, times
from derivation.terms.functions import Arbitrary, Density, Property
from derivation.terms.names import Name, internal, symbol
from derivation.terms.sorts import shape_of

MIXTURES = (
    ((Rational(3, 10), -1, S.Half), (Rational(7, 10), Rational(4, 5), 1)),
    ((Rational(4, 5), Rational(1, 3), Rational(3, 5)), (Rational(1, 5), 2, Rational(4, 5))),
    ((S.One, Rational(-1, 2), Rational(6, 5)),),
    ((Rational(49, 50), 0, Rational(2, 5)), (Rational(1, 50), 1, Rational(5, 2))),
)
"""The weight, the mean and the width of each Gaussian."""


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


def choices_for(claimed: Claimed) -> Iterator[Choice]:
    """Raise `Undecided` if nothing can stand for a function."""
    statement = claimed.relation
    conditions = tuple(c for c in claimed.conditions if not isinstance(c, Property))
    calls = {_kind(call): call for call in sp.ordered(statement.atoms(Arbitrary))}
    options = {
        kind: _options(call, number, claimed) for number, (kind, call) in enumerate(calls.items())
    }
    for turn in range(max(map(len, options.values()), default=1)):
        # Two functions are of one shape at first, and then drift apart.
        picked = {
            kind: own[(turn + number * (turn // 2)) % len(own)]
            for number, (kind, own) in enumerate(options.items())
        }
        relation = rewritten(statement, Arbitrary, partial(_chosen, picked))
        needed = (
            c for f in picked.values() if isinstance(f, StandIn) for c in f.conditions(relation)
        )
        examples = {kind: _example(call) for kind, call in calls.items()}
        yield Choice(
            claimed._replace(relation=relation, conditions=(*conditions, *needed)),
            {call: picked[kind](call) for kind, call in examples.items()},
        )


def _chosen(picked: Mapping[Any, Callable[[Arbitrary], Expr]], call: Arbitrary) -> Expr:
    return picked[_kind(call)](call)


def _options(
    call: Arbitrary, number: int, claimed: Claimed
) -> Sequence[Callable[[Arbitrary], Expr]]:
    if isinstance(call, Density):
        return [partial(_particular, turn=k + number, number=number) for k in range(len(MIXTURES))]
    return stand_ins(call, number, claimed.relation, claimed.conditions)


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


def _particular(call: Arbitrary, turn: int, number: int) -> Expr:
    own, others = call.arguments, call.parameters
    scale, other = (internal(letter, number + 1) for letter in "cb")
    shift = times(S.Half, _curve([_projected(a, 1) for a in others])) if others else S.Zero
    return _mixture(
        own, MIXTURES[turn % len(MIXTURES)], plus(shift, times(S.Half, other)), scale, number
    )


def _curve(arguments: Sequence[Expr]) -> Expr:
    """With several arguments, it is neither a sum, a product nor a function of one combination."""
    ridge = plus(*(times(Rational(2, 2 + k) * (-1) ** k, a) for k, a in enumerate(arguments)))
    value = plus(build(sp.tanh, minus(ridge, S.Half)), S.One / 3)
    waves = (build(sp.cos, plus(a, Rational(k + 1, 3))) for k, a in enumerate(arguments))
    return plus(value, times(*waves)) if arguments[1:] else value


def _projected(array: Expr, way: int) -> Expr:
    """A number that every entry bears on differently."""
    if not (shape := shape_of(array)):
        return array

    def term(indices: Sequence[Expr]) -> Expr:
        phase = plus(S(way), *(times(S(2 + 3 * k + way), i) for k, i in enumerate(indices)))
        return times(build(sp.cos, phase), Entry(array, *indices))

    return summed(term, shape)


def _mixture(
    arguments: Sequence[Expr],
    parts: Sequence[tuple[Expr, ...]],
    shift: Expr,
    scale: Expr,
    number: int,
) -> Expr:
    """Each Gaussian is round, but their mixture makes the arguments depend on one another."""

    def gaussian(x: Expr, mean: Expr, width: Expr) -> Expr:
        def square(value: Expr) -> Expr:
            return power(over(minus(value, mean), width), S(2))

        shape = shape_of(x)
        distance = summed(lambda k: square(Entry(x, *k)), shape) if shape else square(x)
        volume = power(times(S(2), S.Pi, power(width, S(2))), times(-S.Half, *shape))
        return times(volume, build(sp.exp, times(-S.Half, distance)))

    return plus(
        *(
            times(
                weight,
                *(
                    gaussian(
                        x,
                        plus(shift, times(scale, mean + Rational(k + number, 4))),
                        times(scale, S(width)),
                    )
                    for k, x in enumerate(arguments)
                ),
            )
            for weight, mean, width in parts
        )
    )
