"""The quick look at many instances, and the climb from the closest calls towards a failure."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from checks.evaluation.tensors.axes import TooLarge
from checks.evaluation.tensors.integrals import Resolution
from checks.instances.exact import Place
from checks.instances.floats import evaluated, shortfall, stacked
from checks.instances.problem import Instance, Problem, Raw, Sizes
from numerics.screening import patterns
from numerics.screening.intervals import Mask
from numerics.validation import Array

MOST_TRIALS, LEAST_TRIALS, ENTRIES_IN_ALL = 160, 10, 60_000
TOLERANCE, NUDGE, NOISE_FACTOR = 1e-11, 1e-13, 30
CLIMBERS, OFFSPRING = 6, 24
FEW_ENTRIES, LEAST_COSTLY_GAP = 40, 1e-9


class Look(NamedTuple):
    """Each has one value for each trial."""

    excess: Array
    """The worst shortfall, relative to the sides. It is −∞ if the trial does not count."""
    places: Any
    """Where that is."""
    gaps: Array
    """At every place."""
    is_admitted: Mask
    has_value: Mask


class Screen:
    """Use it under `np.errstate(all="ignore")`."""

    def __init__(self, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> None:
        self.problem, self.sizes, self.rng = problem, sizes, rng
        self.shapes = problem.dimensions(sizes)
        self.entries = max(1, sum(map(math.prod, self.shapes.values())))

    def drawn(self) -> tuple[list[Raw], int]:
        """Raw values, and how many of the first are generic."""
        count = (
            int(np.clip(ENTRIES_IN_ALL // self.entries, LEAST_TRIALS, MOST_TRIALS))
            if self.shapes
            else 1
        )
        shapes, generic = list(self.shapes.values()), max(1, count // 4)
        arrays = [patterns.moderate(shapes, self.rng) for _ in range((generic + 3) // 4)]
        arrays += [patterns.generic(shapes, self.rng) for _ in range(generic - len(arrays))]
        arrays += [patterns.structured(shapes, self.rng, k) for k in range(count - generic)]
        return [self.named(values) for values in arrays], generic

    def moderate(self, count: int) -> list[Raw]:
        return [
            self.named(patterns.moderate(list(self.shapes.values()), self.rng))
            for _ in range(count)
        ]

    def spread_out(self, raw: Raw) -> Raw:
        """Larger and smaller, but not by so much that a grid would miss a peak."""
        return {
            v: np.asarray(x * 2.0 ** self.rng.choice([-3, -1, 0, 1, 2, 4])) for v, x in raw.items()
        }

    def named(self, arrays: list[Array]) -> Raw:
        return dict(zip(self.shapes, map(np.asarray, arrays), strict=True))

    def look(self, raws: list[Raw], share: float = 1) -> Look:
        try:
            return self._look(stacked(raws), len(raws), share)
        except TooLarge:
            if len(raws) <= LEAST_TRIALS:
                raise
        middle = len(raws) // 2
        first, second = self.look(raws[:middle], share), self.look(raws[middle:], share)
        return Look._make(map(np.concatenate, zip(first, second, strict=True)))

    def _look(self, stacks: Raw, count: int, share: float = 1) -> Look:
        found = evaluated(self.problem, self.sizes, stacks, count, Resolution(self.rng, share))
        left, right, is_meant = (cast(Any, part).reshape(count, -1) for part in found)
        gap, size = shortfall(self.problem, left, right), np.abs(left) + np.abs(right)
        if self.problem.relation.rel_op in ("==", "!="):
            gap = np.abs(gap) * (1 if self.problem.is_equation else -1)
        # Entries that should vanish are measured against the others.
        size = np.maximum(
            size,
            1e-3 * np.nanmax(np.where(is_meant, size, 0), axis=1, initial=1e-290, keepdims=True),
        )
        excess = np.where(is_meant & np.isfinite(gap), gap / size, -np.inf)
        worst = excess.argmax(axis=1)
        places = np.array([np.unravel_index(k, found.left.shape[1:]) for k in worst], dtype=int)
        has_value = (~np.isnan(gap) | ~is_meant).all(axis=1)
        gaps = gap.reshape(found.left.shape)
        return Look(excess.max(axis=1), places, gaps, is_meant.any(axis=1), has_value)

    def suspects(self, raws: list[Raw], look: Look) -> Iterator[tuple[Instance, Place]]:
        """Where it fails by more than a nudge of the data explains. If it is strict, ties too."""
        is_strict = self.problem.relation.rel_op in ("<", ">", "!=")
        rows = np.nonzero(look.excess > (-TOLERANCE if is_strict else TOLERANCE))[0]
        if len(rows) and not is_strict:
            gaps, noise = np.array([look.gaps[k][tuple(look.places[k])] for k in rows]), 0.0
            for share in (0.8, 0.65):
                nudged = self.look([self._nudged(raws[k]) for k in rows], share).gaps
                noise += np.abs(
                    [nudged[j][tuple(look.places[k])] for j, k in enumerate(rows)] - gaps
                )
            is_clear = np.abs(gaps) > NOISE_FACTOR * noise + LEAST_COSTLY_GAP * (
                self.entries > 1000
            )
            # Small whole numbers have no rounding, and a nudge would undo what cancels in them.
            whole = [
                k
                for k in rows[~is_clear]
                if self.entries <= FEW_ENTRIES and not _complexity(raws[k])[0]
            ]
            rows = np.append(rows[is_clear], whole[:2]).astype(int)
        for k in sorted(rows, key=lambda k: _complexity(raws[k])):
            yield Instance(self.sizes, raws[k]), tuple(look.places[k])

    def _nudged(self, raw: Raw) -> Raw:
        return {v: x * (1 + NUDGE * self.rng.standard_normal(x.shape)) for v, x in raw.items()}

    def climbed(self, raws: list[Raw], look: Look, rounds: int) -> list[Raw]:
        """Each climber takes the best of many random steps, of any length, along some entries."""
        ranked = [k for k in np.argsort(-look.excess) if np.isfinite(look.excess[k])]
        if not (ranked and self.shapes):
            return raws[:1]
        # Cases of equality lead the ranking, and often nowhere.
        starts = [
            ranked[k * len(ranked) // 2**CLIMBERS]
            for k in (0, *(2**j for j in range(CLIMBERS - 1)))
        ]
        best, heights = stacked([raws[k] for k in starts]), look.excess[starts]
        count, rows = CLIMBERS * OFFSPRING, np.arange(CLIMBERS)
        for _ in range(rounds):
            lengths, density = (
                10 ** self.rng.uniform(-3, 0.3, count),
                self.rng.choice([0.3, 1], count),
            )
            tried = {
                v: self._stepped(np.repeat(x, OFFSPRING, axis=0), lengths, density)
                for v, x in best.items()
            }
            found = self._look(tried, count).excess.reshape(CLIMBERS, OFFSPRING)
            is_better, winners = (
                found.max(axis=1) > heights,
                rows * OFFSPRING + found.argmax(axis=1),
            )
            for v, x in best.items():
                x[is_better] = tried[v][winners[is_better]]
            heights = np.maximum(heights, found.max(axis=1))
        return [{v: np.asarray(x[k]) for v, x in best.items()} for k in rows]

    def _stepped(self, x: Array, lengths: Array, density: Array) -> Array:
        column = (-1, *[1] * (x.ndim - 1))
        size = np.abs(x).reshape(len(x), -1).max(axis=1).reshape(column)
        steps = self.rng.standard_normal(x.shape) * (
            self.rng.random(x.shape) < density.reshape(column)
        )
        is_scaling = (self.rng.random(len(x)) < 0.2).reshape(column)
        scaled = x * np.exp(2 * lengths * self.rng.standard_normal(len(x))).reshape(column)
        return np.where(
            is_scaling, scaled, x + lengths.reshape(column) * np.where(size > 0, size, 1) * steps
        )


def _complexity(raw: Raw) -> tuple[bool, float]:
    values = np.concatenate([[0.0], *(x.ravel() for x in raw.values())])
    return bool((values % 1).any()), float(
        np.abs(np.log2(np.abs(values[values != 0]))).sum() + np.count_nonzero(values)
    )
