"""Both sides of a statement in floats, for a stack of trials at one set of sizes."""

import math
from typing import Any, NamedTuple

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
from numerics.screening.intervals import Mask
from numerics.validation import Array


class Sides(NamedTuple):
    """Each has a row for each trial, and then an axis for each index."""

    left: Array
    right: Array
    is_meant: Mask
    """Whether the assumptions hold there, as far as floats can tell."""


def evaluated(
    problem: Problem, sizes: Sizes, stacks: Raw, count: int, resolution: Resolution
) -> Sides:
    at: dict[Any, Any] = {DEPTH: 1, RESOLUTION: resolution, **stacks}
    at |= {v: np.float64(n) for v, n in sizes.items()}
    for step in problem.steps:
        at[step.name] = np.broadcast_to(TENSORS.compiled(step.value)(at), stacks[step.name].shape)
    is_admitted = np.ones(count, bool)
    met = [c for step in problem.steps for c in step.meets if isinstance(c, sp.Eq | sp.Ge | sp.Le)]
    for stated, condition in zip(problem.assumed, problem.conditions, strict=True):
        if stated not in met:  # rounding would spoil those
            inner, shape = _over_indices(condition, at, count)
            holds = np.broadcast_to(TENSORS.condition(condition.term)(inner), (*shape, count))
            is_admitted &= holds.reshape(-1, count).all(axis=0)
    inner, shape = _over_indices(problem.claim, at, count)
    left, right = (TENSORS.compiled(side)(inner) for side in problem.sides)
    is_meant = TENSORS.condition(problem.filter)(inner) & is_admitted
    return Sides(*(np.broadcast_to(part, (*shape, count)).T for part in (left, right, is_meant)))


def _over_indices(indexed: Indexed, at: Environment, count: int) -> tuple[Environment, list[int]]:
    shape: list[int] = []
    for index, *ends in indexed.ranges:
        first, last = (TENSORS.compiled(end)(at) for end in ends)
        places = np.arange(first, last + 1)
        if len(places) * math.prod(shape) * count > MOST_CELLS:
            raise TooLarge
        at, shape = within(at, {index: on_new_axis(places, at)}), [len(places), *shape]
    return at, shape


def shortfall(problem: Problem, left: Array, right: Array) -> Array:
    """It is positive where the relation fails. For an equation, either sign is a failure."""
    return right - left if problem.relation.rel_op in (">", ">=") else left - right


def stacked(raws: list[Raw]) -> Raw:
    return {name: np.stack([raw[name] for raw in raws]) for name in raws[0]}
