"""One instance in rationals and balls."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from fractions import Fraction
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq
from sympy import Symbol
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS, compare, display
from checks.evaluation.conditions import Logic
from checks.evaluation.enclosure import compiled, is_estimated
from checks.evaluation.operators.arrays import OutOfRange, whole
from checks.instances.problem import Indexed, Instance, Problem
from derivation.exact.regions import SIGNS_THAT_SATISFY
from numerics.precise import balls
from numerics.precise.balls import NoEnclosure, NoValue, Singular
from numerics.precise.polynomials import NotPolynomial

DIGITS, ESTIMATED_DIGITS, MOST_PLACES, MOST_RATIONALS = 50, 40, 24, 300
Place = tuple[int, ...]
"""For each index of the claim, how far it is from its first value."""


class Kind(Enum):
    HOLDS = auto()
    FAILS = auto()
    EXCLUDED = auto()
    """The assumptions rule it out, or it is singular."""
    NO_VALUE = auto()
    UNDECIDED = auto()
    SEEMS_TO_FAIL = auto()


class Outcome(NamedTuple):
    kind: Kind
    cause: str = ""
    place: Place = ()
    sides: tuple[str, str] = ("", "")
    resolution: float = 0
    """For an estimate, the least relative gap that would have been caught."""
    how: str = ""
    excess: float = -math.inf
    """For an estimate, the worst shortfall relative to the sides."""


def values_of(problem: Problem, instance: Instance) -> dict[Symbol, Any]:
    """At the working precision. A float stands for the decimal that it prints as."""

    def exactly(x: float) -> fmpq:
        return fmpq(*(x if len(repr(x)) > 8 else Fraction(repr(x))).as_integer_ratio())

    at: dict[Symbol, Any] = {v: fmpq(n) for v, n in instance.sizes.items()}
    for name, raw in instance.raw.items():
        convert = exactly if raw.size <= MOST_RATIONALS else arb
        at[name] = np.array([convert(float(x)) for x in raw.flat], dtype=object).reshape(raw.shape)[
            ()
        ]
    for step in problem.steps:
        at[step.name] = compiled(step.value)(at)
    return at


def admitted_values(problem: Problem, instance: Instance) -> dict[Symbol, Any] | None:
    try:
        at = values_of(problem, instance)
        return at if all(_is_met_everywhere(c, at) for c in problem.conditions) else None
    except NoEnclosure:
        return None


def examined(problem: Problem, instance: Instance, first: Sequence[Place] = ()) -> Outcome:
    """At the `first` places, or else at a spread of them. It raises `NotPolynomial`."""
    is_rough = is_estimated(problem.claim.term)
    bits, digits = (PRECISIONS[-1], ESTIMATED_DIGITS) if is_rough else (PRECISIONS[0], DIGITS)
    with ctx.workprec(bits):
        if (at := admitted_values(problem, instance)) is None:
            return Outcome(Kind.EXCLUDED)
        outcome = Outcome(Kind.EXCLUDED)
        for place in first or _spread(problem.claim, at):
            point = at_place(problem.claim, at, place)
            if not _condition(problem.filter)(point):
                continue
            left, right = problem.sides
            found = compare(left, problem.relation.rel_op, right, point, digits, [bits])
            if isinstance(found.problem, NotPolynomial):
                raise found.problem
            if isinstance(found.problem, Singular):
                return Outcome(Kind.EXCLUDED, str(found.problem))
            if found.problem:
                is_undefined = isinstance(found.problem, NoValue)
                return Outcome(
                    Kind.NO_VALUE if is_undefined else Kind.UNDECIDED, str(found.problem), place
                )
            sides = display(found.left, found.right), display(found.right, found.left)
            if not found.holds:
                kind = Kind.FAILS if found.refutes else Kind.SEEMS_TO_FAIL
                is_blurred = found.is_tie and 0 in SIGNS_THAT_SATISFY[problem.relation.rel_op]
                return Outcome(
                    Kind.UNDECIDED if is_blurred else kind,
                    "the sides cannot be told apart",
                    place,
                    sides,
                )
            outcome = Outcome(Kind.HOLDS)
        return outcome


def at_place(indexed: Indexed, at: dict[Symbol, Any], place: Place) -> dict[Symbol, Any]:
    steps = zip(indexed.ranges, place, strict=True)
    return {**at, **{index: compiled(first)(at) + int(k) for (index, first, _), k in steps}}


def _counts(indexed: Indexed, at: dict[Symbol, Any]) -> list[int]:
    return [whole(compiled(last - first)(at)) + 1 for _, first, last in indexed.ranges]


def _spread(indexed: Indexed, at: dict[Symbol, Any]) -> Iterator[Place]:
    """All places if there are few, and otherwise the corners and some more."""
    counts = _counts(indexed, at)
    if math.prod(counts) <= MOST_PLACES:
        return product(*map(range, counts))
    corners = islice(product(*((0, count - 1) for count in counts)), MOST_PLACES // 2)
    others = np.random.default_rng(counts).integers(counts, size=(MOST_PLACES // 2, len(counts)))
    return iter(dict.fromkeys([*corners, *map(tuple, others.tolist())]))


def _is_met_everywhere(condition: Indexed, at: dict[Symbol, Any]) -> bool:
    for place in product(*map(range, _counts(condition, at))):
        with suppress(OutOfRange):  # x_i ≤ x_{i+1} says nothing of the last entry
            if not _condition(condition.term)(at_place(condition, at, place)):
                return False
    return True


def _holds_within_rounding(relation: Relational, at: dict[Symbol, Any]) -> bool:
    """A projection may put a point on a boundary, which a narrow ball then straddles."""
    difference = compiled(relation.lhs)(at) - compiled(relation.rhs)(at)
    if (sign := balls.sign(difference)) is None and difference.rad() < 1e-45:
        sign = 0
    return sign in SIGNS_THAT_SATISFY[relation.rel_op]


_condition = Logic(
    bool, lambda relation: partial(_holds_within_rounding, relation), all, any
).compiled
