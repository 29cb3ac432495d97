"""One instance in rationals and balls."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice, product
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq
from sympy import Symbol
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS, Comparison, compare
from checks.evaluation.enclosure import compiled, is_estimated
from checks.evaluation.operators.arrays import OutOfRange, as_integer
from checks.evaluation.outcomes import Outcome, Place, Status
from checks.instances.problem import Indexed, Instance, Problem
from derivation.scalars.conditions import SIGNS_THAT_SATISFY, logic_of_signs
from derivation.terms.operators.square import MatrixPower
from numerics.precise import balls
from numerics.precise.balls import NoEnclosure, Singular
from numerics.precise.polynomials import NotPolynomial

DIGITS, ESTIMATED_DIGITS, MOST_PLACES, MOST_RATIONALS = 50, 40, 24, 300
CLEARANCE = 3e-3


def values_of(problem: Problem, instance: Instance) -> dict[Symbol, Any]:
    """Return the transformed values. A short float stands for the decimal that it prints as."""

    def exactly(x: float) -> fmpq:
        return fmpq(*(x if len(repr(x)) > 8 else Fraction(repr(x))).as_integer_ratio())

    at: dict[Symbol, Any] = {v: fmpq(n) for v, n in instance.sizes.items()}
    for name, raw in instance.raw.items():
        convert = exactly if raw.size <= MOST_RATIONALS else arb
        entries = np.array([convert(float(x)) for x in raw.flat], dtype=object)
        at[name] = entries.reshape(raw.shape) if raw.shape else entries.item()
    for transform in problem.transforms:
        at[transform.name] = compiled(transform.value)(at)
    return at


def admitted_values(problem: Problem, instance: Instance) -> dict[Symbol, Any] | None:
    """Return the values if they meet the assumptions. An assumption's singular matrix is raised."""
    try:
        at = values_of(problem, instance)
        return (
            at if all(_is_met_everywhere(c, at, _condition) for c in problem.conditions) else None
        )
    except NoEnclosure as error:
        if isinstance(error, Singular) and any(c.has(MatrixPower) for c in problem.assumed):
            raise
        return None


def is_clearly_admitted(problem: Problem, instance: Instance) -> bool:
    """Return whether the instance meets the assumptions, and each strict one with room to spare."""
    with suppress(NoEnclosure), ctx.workprec(PRECISIONS[0]):
        at = values_of(problem, instance)
        return all(_is_met_everywhere(c, at, _clear_condition) for c in problem.conditions)
    return False


def confirm(problem: Problem, instance: Instance, places: Sequence[Place] = ()) -> Outcome:
    """Test an instance at these places, or else at a spread of them.

    It raises `NotPolynomial` for an expectation that has no exact value here.
    """
    is_inexact = is_estimated(relation := problem.claim.term)
    bits, digits = (PRECISIONS[-1], ESTIMATED_DIGITS) if is_inexact else (PRECISIONS[0], DIGITS)
    outcome = Outcome(Status.EXCLUDED)
    with ctx.workprec(bits):
        if (at := admitted_values(problem, instance)) is None:
            return outcome
        for place in places or _spread(problem.claim, at):
            if _condition(problem.filter)(point := at_place(problem.claim, at, place)):
                if not (found := compare(relation, point, digits, [bits])).holds:
                    return _not_holding(relation, found, place)
                outcome = Outcome(Status.HOLDS)
    return outcome


def _not_holding(relation: Relational, found: Comparison, place: Place) -> Outcome:
    if isinstance(found.problem, NotPolynomial):
        raise found.problem
    if isinstance(found.problem, Singular):
        return Outcome(Status.EXCLUDED, str(found.problem))
    if found.problem:
        return Outcome(found.status, str(found.problem), place=place)
    is_strict_tie = found.is_tie and 0 not in SIGNS_THAT_SATISFY[relation.rel_op]
    status = Status.SEEMS_TO_FAIL if is_strict_tie else found.status
    return Outcome(status, "the sides cannot be told apart", found.witness({}), place)


def at_place(indexed: Indexed, at: dict[Symbol, Any], place: Place) -> dict[Symbol, Any]:
    """Add the values of the indices at a place to those of the other names."""
    offsets = zip(indexed.ranges, place, strict=True)
    return {**at, **{index: compiled(first)(at) + int(k) for (index, first, _), k in offsets}}


def _counts(indexed: Indexed, at: dict[Symbol, Any]) -> list[int]:
    return [as_integer(compiled(last - first)(at)) + 1 for _, first, last in indexed.ranges]


def _spread(indexed: Indexed, at: dict[Symbol, Any]) -> Iterator[Place]:
    """Return all places if there are few, and otherwise the corners and some more."""
    counts = _counts(indexed, at)
    if math.prod(counts) <= MOST_PLACES:
        return product(*map(range, counts))
    corners = islice(product(*((0, count - 1) for count in counts)), MOST_PLACES // 2)
    others = np.random.default_rng(counts).integers(counts, size=(MOST_PLACES // 2, len(counts)))
    return iter(dict.fromkeys([*corners, *map(tuple, others.tolist())]))


def _is_met_everywhere(
    condition: Indexed, at: dict[Symbol, Any], logic: Callable[[Any], Any]
) -> bool:
    for place in product(*map(range, _counts(condition, at))):
        with suppress(OutOfRange):  # x_i ≤ x_{i+1} says nothing of the last entry
            if not logic(condition.term)(at_place(condition, at, place)):
                return False
    return True


def _sign_within_rounding(relation: Relational, at: dict[Symbol, Any]) -> int | None:
    """A transform may put a point on a boundary, which a narrow ball then straddles."""
    difference = compiled(relation.lhs)(at) - compiled(relation.rhs)(at)
    sign = balls.sign(difference)
    return 0 if sign is None and difference.rad() < 1e-45 else sign


def _clear_sign(relation: Relational, at: dict[Symbol, Any]) -> int | None:
    difference = arb(compiled(relation.lhs)(at) - compiled(relation.rhs)(at))
    return balls.sign(difference) if abs(difference) > CLEARANCE else 0


_condition = logic_of_signs(_sign_within_rounding, NoEnclosure).compiled
_clear_condition = logic_of_signs(_clear_sign, NoEnclosure).compiled
