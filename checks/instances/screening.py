"""Many instances in floats, and hill climbing from the tightest of them towards a failure."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from checks.evaluation.outcomes import Place
from checks.evaluation.tensors.axes import TooLarge
from checks.evaluation.tensors.integrals import Resolution
from checks.instances.floats import concatenated, evaluate_sides, stacked
from checks.instances.problem import Instance, Problem, Raw, Sizes
from derivation.terms.binders import DerivativeAt
from numerics.screening import patterns
from numerics.validation import Array, Indices, Mask

MOST_INSTANCES, LEAST_INSTANCES, ENTRIES_IN_ALL = 160, 10, 60_000
TOLERANCE, PERTURBATION, NOISE_FACTOR = 1e-11, 1e-13, 30
CLIMBERS, OFFSPRING, TIE = 6, 24, 1e-9
FEW_ENTRIES, LEAST_COSTLY_GAP = 40, 1e-9


class InstanceSurvey(NamedTuple):
    """The results of some instances in floats. Each field has a row for each instance."""

    violation: Array
    """The largest violation, relative to the sides. It is −∞ if the instance does not count."""
    places: Any
    """The place of that violation."""
    gaps: Array
    """The absolute violation at every place."""
    is_admitted: Mask
    is_defined: Mask


class InstanceScreen:
    """The screen at one set of sizes. Use it under `np.errstate(all="ignore")`."""

    def __init__(self, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> None:
        self.problem, self.sizes, self.rng = problem, sizes, rng
        self.shapes = problem.dimensions(sizes)
        self.entries = max(1, sum(map(math.prod, self.shapes.values())))
        self.affordable = min(max(ENTRIES_IN_ALL // self.entries, LEAST_INSTANCES), MOST_INSTANCES)

    def draw(self) -> tuple[list[Raw], int]:
        """Return raw values, generic before structured ones, and how many are generic."""
        count = self.affordable if self.shapes else 1
        shapes, generic = list(self.shapes.values()), max(1, count // 4)
        arrays = [patterns.moderate(shapes, self.rng) for _ in range((generic + 3) // 4)]
        arrays += [patterns.generic(shapes, self.rng) for _ in range(generic - len(arrays))]
        arrays += [patterns.structured(shapes, self.rng, k) for k in range(count - generic)]
        return [self.named(values) for values in arrays], generic

    def moderate(self, count: int) -> list[Raw]:
        shapes = list(self.shapes.values())
        return [self.named(patterns.moderate(shapes, self.rng)) for _ in range(count)]

    def spread_out(self, raw: Raw) -> Raw:
        """Scale each value up or down, but not by so much that a grid would miss a peak."""
        return {
            v: np.asarray(x * 2.0 ** self.rng.choice([-3, -1, 0, 1, 2, 4])) for v, x in raw.items()
        }

    def named(self, arrays: list[Array]) -> Raw:
        return dict(zip(self.shapes, map(np.asarray, arrays), strict=True))

    def survey(
        self, raws: list[Raw], share: float = 1, fewest: int = LEAST_INSTANCES
    ) -> InstanceSurvey:
        try:
            return self._survey(stacked(raws), len(raws), share)
        except TooLarge:
            if len(raws) <= fewest:
                raise
        middle = len(raws) // 2
        return concatenated(
            [self.survey(half, share, fewest) for half in (raws[:middle], raws[middle:])]
        )

    def _survey(self, stacks: Raw, count: int, share: float = 1) -> InstanceSurvey:
        found = evaluate_sides(self.problem, self.sizes, stacks, count, Resolution(self.rng, share))
        left, right, is_claimed = (cast(Any, part).reshape(count, -1) for part in found)
        gap, size = self.problem.violation(left, right), np.abs(left) + np.abs(right)
        if self.problem.relation.rel_op in ("==", "!="):
            gap = np.abs(gap) * (1 if self.problem.is_equation else -1)
        # Entries that should vanish are measured against the others.
        largest = np.nanmax(np.where(is_claimed, size, 0), axis=1, initial=1e-290, keepdims=True)
        size = np.maximum(size, 1e-3 * largest)
        violation = np.where(is_claimed & np.isfinite(gap), gap / size, -np.inf)
        worst = violation.argmax(axis=1)
        places = np.array([np.unravel_index(k, found.left.shape[1:]) for k in worst], dtype=int)
        is_defined = (~np.isnan(gap) | ~is_claimed).all(axis=1)
        gaps = gap.reshape(found.left.shape)
        return InstanceSurvey(
            violation.max(axis=1), places, gaps, is_claimed.any(axis=1), is_defined
        )

    def suspects(self, raws: list[Raw], survey: InstanceSurvey) -> list[tuple[Instance, Place]]:
        """Return the instances that fail in floats, the simplest first. A strict tie fails too."""
        is_strict = self.problem.relation.rel_op in ("<", ">", "!=")
        rows = np.nonzero(survey.violation > (-TOLERANCE if is_strict else TOLERANCE))[0]
        if len(rows) and not is_strict:
            is_clear = self._exceeds_rounding(raws, survey, rows)
            # Small integers have no rounding, and a perturbation would undo what cancels in them.
            # And beside a kink or a sharp bend, what looks like noise is the step of a derivative.
            is_rough = not self.problem.is_equation and self.problem.claim.term.has(DerivativeAt)
            few = rows[~is_clear] if self.entries <= FEW_ENTRIES else ()
            exact = [k for k in few if is_rough or _is_integral(raws[k])]
            rows = np.append(rows[is_clear], exact[:2]).astype(int)
        simplest_first = sorted(rows, key=lambda k: _complexity(raws[k]))
        return [(Instance(self.sizes, raws[k]), tuple(survey.places[k])) for k in simplest_first]

    def _exceeds_rounding(self, raws: list[Raw], survey: InstanceSurvey, rows: Indices) -> Mask:
        """Return which violations are far larger than their change under a tiny perturbation."""
        places = tuple(survey.places[rows].T)
        gaps, noise = survey.gaps[rows, *places], 0.0
        for share in (0.8, 0.65):
            perturbed = self.survey([self._perturb(raws[k]) for k in rows], share, fewest=1)
            noise += np.abs(perturbed.gaps[np.arange(len(rows)), *places] - gaps)
        return np.abs(gaps) > NOISE_FACTOR * noise + (
            LEAST_COSTLY_GAP if self.entries > 1000 else 0
        )

    def _perturb(self, raw: Raw) -> Raw:
        return {
            v: x * (1 + PERTURBATION * self.rng.standard_normal(x.shape)) for v, x in raw.items()
        }

    def climb(self, raws: list[Raw], survey: InstanceSurvey, rounds: int) -> list[Raw]:
        """Raise the violation. In each round, each climber takes the best of many random steps."""
        ranked = [k for k in np.argsort(-survey.violation) if np.isfinite(survey.violation[k])]
        if not (ranked and self.shapes):
            return raws[:1]
        # Cases of equality lead the ranking, and often nowhere.
        clear = [k for k in ranked if survey.violation[k] < -TIE] or ranked
        starts = [ranked[int(share * len(ranked))] for share in (0, 1 / 16)]
        starts += [clear[int(share * len(clear))] for share in (0, 1 / 32, 1 / 8, 1 / 2)]
        best, heights = stacked([raws[k] for k in starts]), survey.violation[starts]
        count, rows = CLIMBERS * OFFSPRING, np.arange(CLIMBERS)
        for _ in range(rounds):
            lengths = 10 ** self.rng.uniform(-3, 0.3, count)
            density = self.rng.choice([0.3, 1], count)
            tried = {
                v: self._random_step(np.repeat(x, OFFSPRING, axis=0), lengths, density)
                for v, x in best.items()
            }
            found = self._survey(tried, count).violation.reshape(CLIMBERS, OFFSPRING)
            is_better, winners = (
                found.max(axis=1) > heights,
                rows * OFFSPRING + found.argmax(axis=1),
            )
            for v, x in best.items():
                x[is_better] = tried[v][winners[is_better]]
            heights = np.maximum(heights, found.max(axis=1))
        return [{v: np.asarray(x[k]) for v, x in best.items()} for k in rows]

    def _random_step(self, x: Array, lengths: Array, density: Array) -> Array:
        """Move some entries of each row at random or, for one row in five, scale them all."""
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


def _is_integral(raw: Raw) -> bool:
    return not any((x % 1).any() for x in raw.values())


def _complexity(raw: Raw) -> tuple[bool, float]:
    """Return a sort key by which integers come first, and then sparse values near 1."""
    values = np.concatenate([[0.0], *(x.ravel() for x in raw.values())])
    bits = np.abs(np.log2(np.abs(values[values != 0]))).sum()
    return not _is_integral(raw), float(bits + np.count_nonzero(values))
