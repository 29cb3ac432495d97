"""The search for an instance at which the sides of a strict inequality touch.

Such an instance is seldom a short decimal, so it cannot be tested exactly. It shows as a minimum of
the margin that is at the level of rounding, well inside the assumptions and not far out.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, cast

import numpy as np

from checks.evaluation.outcomes import Outcome, Status, Tested
from checks.evaluation.tensors.integrals import Resolution
from checks.instances.exact import is_clearly_admitted
from checks.instances.floats import evaluate_sides
from checks.instances.problem import Instance, Problem, Raw, Sizes
from numerics.screening.descent import descend
from numerics.validation import Array, Indices

MOST_ENTRIES, DRAWS, STARTS, ROUNDS, NEIGHBOURS = 9, 2000, 24, 90, 16
NEAR, DEPTH, ROUNDING = 0.05, 1e-10, 1e-7
"""A tie has this share of the margin at near points, which must be clear of rounding."""
FREE_BITS, PENALTY = 3, 32
"""Each doubling of an array's size beyond so many costs as much as these bits of the margin."""


class TieSearch:
    """The search at one set of sizes. A point is a row that holds all raw entries."""

    def __init__(self, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> None:
        self.problem, self.sizes, self.rng = problem, sizes, rng
        self.shapes = problem.dimensions(sizes)
        self.cuts = [0, *accumulate(map(math.prod, self.shapes.values()))]

    def tie(self) -> Tested[Instance] | None:
        if not 0 < self.cuts[-1] <= MOST_ENTRIES:
            return None
        drawn = self.rng.standard_normal((DRAWS, self.cuts[-1]))
        starts = drawn[self._height(drawn) < np.inf][:STARTS]
        if not len(starts):
            return None
        ends, _ = descend(self._height, starts, np.full(starts.shape, 0.1), self.rng, ROUNDS)
        least, _, places = self._margins(ends)
        for row, margin, *place in zip(ends, least, *places, strict=True):
            near = row * (1 + NEAR * self.rng.standard_normal((NEIGHBOURS, len(row))))
            margins, sizes, _ = self._margins(near)
            clear = margins[np.isfinite(margins) & (margins > ROUNDING * sizes)]
            if len(clear) > NEIGHBOURS / 4 and margin < DEPTH * np.median(clear):
                raw = {v: np.asarray(x[0]) for v, x in self._stacks(row[None]).items()}
                if is_clearly_admitted(self.problem, instance := Instance(self.sizes, raw)):
                    return Tested(instance, Outcome(Status.UNDECIDED, place=tuple(place)))
        return None

    def _stacks(self, rows: Array) -> Raw:
        parts = zip(self.shapes.items(), np.split(rows, self.cuts[1:-1], axis=1), strict=True)
        return {v: part.reshape(len(rows), *shape) for (v, shape), part in parts}

    def _margins(self, rows: Array) -> tuple[Array, Array, Sequence[Indices]]:
        """Return each point's least margin (∞ if excluded), its sides' size and its place."""
        count = len(rows)
        found = evaluate_sides(
            self.problem, self.sizes, self._stacks(rows), count, Resolution(self.rng)
        )
        left, right, is_claimed = (cast(Any, part).reshape(count, -1) for part in found)
        gaps = np.where(is_claimed & np.isfinite(left - right), np.abs(left - right), np.inf)
        least = np.arange(count), gaps.argmin(axis=1)
        shape = found.left.shape[1:]
        places = np.unravel_index(least[1], shape) if shape else ()
        return gaps[least], np.abs(left[least]) + np.abs(right[least]), places

    def _height(self, rows: Array) -> Array:
        """The penalty keeps a homogeneous margin from shrinking with all the arrays."""
        norms = [np.abs(x).reshape(len(rows), -1).max(axis=1) for x in self._stacks(rows).values()]
        excess = np.maximum(np.abs(np.log2(norms)) - FREE_BITS, 0).sum(axis=0)
        return np.asarray(np.log2(self._margins(rows)[0] + 1e-300) + PENALTY * excess)
