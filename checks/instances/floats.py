"""Both sides of a statement in floats, for a stack of instances at one set of sizes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy as sp

from checks.evaluation.tensors.axes import (
    DEPTH,
    MOST_CELLS,
    Environment,
    TooLarge,
    on_new_axis,
    within,
)
from checks.evaluation.tensors.integrals import RESOLUTION, Resolution
from checks.evaluation.tensors.terms import TENSORS
from checks.instances.problem import Indexed, Problem, Raw, Sizes
from numerics.validation import Array, Mask

Rows = TypeVar("Rows", bound=NamedTuple)


class Sides(NamedTuple):
    """Each field has a row for each instance, and then an axis for each index."""

    left: Array
    right: Array
    is_claimed: Mask
    """The entries at which the assumptions hold, as far as floats can tell."""


def admitted(
    problem: Problem, sizes: Sizes, stacks: Raw, count: int, resolution: Resolution
) -> tuple[Environment, Mask]:
    """Return the values of the names, and which instances meet the assumptions."""
    at: dict[Any, Any] = {DEPTH: 1, RESOLUTION: resolution, **stacks}
    at |= {v: np.float64(n) for v, n in sizes.items()}
    for transform in problem.transforms:
        at[transform.name] = np.broadcast_to(
            TENSORS.compiled(transform.value)(at), stacks[transform.name].shape
        )
    is_admitted = np.ones(count, bool)
    for stated, condition in zip(problem.assumed, problem.conditions, strict=True):
        # Rounding would spoil a condition that a transform meets with equality.
        if not (stated in problem.satisfied and isinstance(stated, sp.Eq | sp.Ge | sp.Le)):
            inner, shape = _over_indices(condition, at, count)
            holds = np.broadcast_to(TENSORS.condition(condition.term)(inner), (*shape, count))
            is_admitted &= holds.reshape(-1, count).all(axis=0)
    return at, is_admitted


def evaluate_sides(
    problem: Problem, sizes: Sizes, stacks: Raw, count: int, resolution: Resolution
) -> Sides:
    at, is_admitted = admitted(problem, sizes, stacks, count, resolution)
    inner, shape = _over_indices(problem.claim, at, count)
    left, right = (TENSORS.compiled(side)(inner) for side in problem.claim.term.args)
    is_claimed = TENSORS.condition(problem.filter)(inner) & is_admitted
    return Sides(*(np.broadcast_to(part, (*shape, count)).T for part in (left, right, is_claimed)))


def _over_indices(indexed: Indexed, at: Environment, count: int) -> tuple[Environment, list[int]]:
    shape: list[int] = []
    for index, *ends in indexed.ranges:
        first, last = (TENSORS.compiled(end)(at) for end in ends)
        places = np.arange(first, last + 1)
        if len(places) * math.prod(shape) * count > MOST_CELLS:
            raise TooLarge
        at, shape = within(at, {index: on_new_axis(places, at)}), [len(places), *shape]
    return at, shape


def concatenated(parts: Sequence[Rows]) -> Rows:
    """Join named tuples of arrays, field by field."""
    return parts[0]._make(map(np.concatenate, zip(*parts, strict=True)))


def stacked(raws: list[Raw]) -> Raw:
    return {name: np.stack([raw[name] for raw in raws]) for name in raws[0]}
