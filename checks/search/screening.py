"""The quick look: the margin in floats at many points, and where it is worth a careful one.

Points are drawn over all scales. A narrow feature is given away by some part of the formula, which
is small there, so each part's size is minimised to find its landmarks. Last, the margin itself is
minimised from its closest calls.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.landmarks import boundaries, own_parts
from checks.evaluation.screened.terms import screened
from checks.search.margin import Margin
from checks.search.points.domain import Domain, Placed
from derivation.scalars.functions import PERIODIC, STEPS
from derivation.scalars.limits import Convergent
from derivation.scalars.special import unfolded
from derivation.scalars.unevaluated import build
from numerics.screening import descent, draws
from numerics.screening.draws import distinct_rows
from numerics.screening.intervals import Mask
from numerics.validation import Array

POINTS, COSTLY_POINTS, WHOLE_NUMBERS = 2**17, 2**14, 10**6
MOST_PARTS, LANDMARKS_EACH, CLOUD = 16, 8, 96
STARTS, ROUNDS = 16, 60
COSTLY = (sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Derivative, sp.Lambda)
THIN = -24
"""A margin below this power of 2, relative to its terms, may be anything to floats."""
AGREEMENT = -30
"""An equation counts as holding in floats if its sides agree to this power of 2."""


class Survey(NamedTuple):
    """The points that may be admitted, and what floats make of each."""

    points: Array
    holds: Mask
    fails: Mask
    is_undefined: Mask
    heights: Array
    """The logarithm of a bound on the margin, and of that over the size of its terms."""

    def rows(self, chosen: np.ndarray) -> "Survey":
        return Survey(*(field[chosen] for field in self))


class Screen:
    """Use it under `np.errstate(all="ignore")`."""

    def __init__(self, margin: Margin, domain: Domain, seed: int, share: float = 1) -> None:
        """`share` is that of the usual number of points."""
        self.margin, self.domain, self.rng = margin, domain, np.random.default_rng(seed)
        self.share = share
        count = COSTLY_POINTS if margin.is_costly or domain.implicit else POINTS
        self.drawn = domain.drawn(int(count * share), self.rng)

    @cached_property
    def survey(self) -> Survey:
        """Of the drawn points, the whole numbers in turn, and around the landmarks."""
        in_turn = np.array_split(self._whole_numbers(), range(POINTS, WHOLE_NUMBERS, POINTS))
        others = [self._around(self.landmarks), *in_turn]
        batches = [self.drawn, *(self.domain.placed(points) for points in others if len(points))]
        return Survey(*map(np.concatenate, zip(*map(self.surveyed, batches), strict=True)))

    def surveyed(self, placed: Placed) -> Survey:
        found, may_be_admitted = self._everywhere(placed)
        return found.rows(may_be_admitted)

    def _everywhere(self, placed: Placed) -> tuple[Survey, Mask]:
        may_be_admitted, is_admitted = self.domain.may_admit(placed)
        gap, size = self.margin.screened(placed.columns, len(placed.points))
        sign, height = gap.sign(), gap.log2_of_bound()
        heights = np.stack([height, height - size.log2_of_bound()], axis=1)
        if self.margin.is_equation:
            holds, fails = (sign == 0) & ~(heights[:, 1] > AGREEMENT) & gap.is_known, sign != 0
        else:
            is_tight = gap.is_zero & self.margin.is_strict
            holds, fails = (sign > 0) | (gap.is_zero & ~is_tight), (sign < 0) | is_tight
        heights = np.where(fails[:, None] | gap.is_zero[:, None], -np.inf, heights)
        heights[~(is_admitted & gap.is_known) | np.isnan(heights[:, 1])] = np.inf
        return Survey(
            placed.points, holds & is_admitted, fails, gap.is_undefined, heights
        ), may_be_admitted

    def _whole_numbers(self) -> Array:
        """If one whole number is all that is free: a million in a row, from where it starts."""
        (v, *others), points = self.domain.free, self.drawn.points[self.drawn.in_ranges]
        if others or v not in self.domain.integers or not len(points):
            return self.drawn.points[:0]
        count = COSTLY_POINTS if self.margin.is_costly else int(WHOLE_NUMBERS * min(1, self.share))
        low, high = points.min(), points.max()
        first = np.clip(-count // 2, low, max(low, high - count + 1))
        return self.rng.permutation(np.arange(first, min(high + 1, first + count)))[:, None]

    @cached_property
    def landmarks(self) -> dict[Expr, Array]:
        """For each part of the formula and its conditions, places where it is locally smallest."""
        sample = self.drawn.points[self.drawn.in_ranges][:COSTLY_POINTS]
        if not len(sample) or self.domain.implicit.keys() == set(self.domain.free):
            return {}
        found = self._minima(self.domain.conditions, sample)
        if not self.domain.may_admit(self.drawn)[0].any():
            # The conditions leave at most a narrow stretch, beside their own landmarks.
            near = self.domain.placed(self._around(found))
            if not len(sample := near.points[self.domain.may_admit(near)[0]]):
                return {}
        relation = self.margin.relation
        relation = relation.xreplace({n: n.written for n in relation.atoms(Convergent)})
        return found | self._minima(map(unfolded, relation.args), sample)

    def _minima(self, formulas: Iterable[sp.Basic], sample: Array) -> dict[Expr, Array]:
        parts = (zero for f in formulas for part in own_parts(f) for zero in _as_zero(part))
        known, places = set(self.domain.region.symbols), descent.quantiles(sample)
        fit = (p for p in parts if set() < p.free_symbols <= known and not p.has(*COSTLY))
        found = {}
        for part in list(dict.fromkeys(fit))[:MOST_PARTS]:
            size = self._size_of(part)
            starts = descent.basins(places, size(sample), LANDMARKS_EACH)
            found[part] = self._descended(size, sample[starts], sample, ROUNDS)
        return found

    def _around(self, landmarks: dict[Expr, Array]) -> Array:
        marks = np.concatenate([self.drawn.points[:0], *landmarks.values()])
        return np.concatenate([marks, draws.clouds(marks, CLOUD, self.rng)])

    def _size_of(self, part: Expr) -> descent.Objective:
        def size(points: Array) -> Array:
            placed = self.domain.placed(points)
            value = screened(part)(placed.columns)
            return np.where(placed.in_ranges & value.is_known, value.log2_of_bound(), np.inf)

        return size

    @cached_property
    def closest_calls(self) -> Survey:
        """The bottoms of the margin's valleys, in relative terms and in absolute ones."""
        points, heights = self.survey.points, self.survey.heights
        places, found = descent.quantiles(points), []
        for column in (1, 0):
            height = self._height_in(column)
            starts = descent.basins(
                places, heights[:, column], STARTS // (1 + 3 * self.margin.is_costly)
            )
            found.append(
                self._descended(
                    height, points[starts], points, ROUNDS // (1 + 3 * self.margin.is_costly)
                )
            )
        if len(self.domain.free) > 1 and not self.margin.is_costly:
            # Where the sides touch along a curve, every stretch of it needs a visit.
            starts = descent.lowest_in_cells(places, heights[:, 1])
            ends = self._descended(self._height_in(1), points[starts], points, ROUNDS // 4)
            found.append(ends[np.argsort(self._height_in(1)(ends))[:STARTS]])
        return self.surveyed(self.domain.placed(np.concatenate(found)))

    def _height_in(self, column: int) -> descent.Objective:
        return lambda points: self._everywhere(self.domain.placed(points))[0].heights[:, column]

    def _descended(
        self, objective: descent.Objective, starts: Array, sample: Array, rounds: int
    ) -> Array:
        if not len(starts):
            return starts
        steps = descent.spacings(starts, sample[:COSTLY_POINTS])
        steps = np.maximum(steps, [v in self.domain.integers for v in self.domain.free])
        ends, _ = descent.descend(objective, starts, steps, self.rng, rounds)
        return distinct_rows(self.domain.placed(ends).points)

    def plainest(self, points: Array, keep: Callable[[Survey], Mask]) -> Array:
        """The points from the plainest on, led by one that is kept with the fewest digits."""
        points = points[np.argsort(draws.extremeness(points), kind="stable")]
        for digits in (1, 2, 3, 4, 6, 9, 12) if len(points) else ():
            some = draws.rounded(points[spread(len(points), 100)], digits)
            if keep(survey := self.surveyed(self.domain.placed(some))).any():
                return np.concatenate([survey.points[keep(survey)][:1], points])
        return points


def _as_zero(part: sp.Basic) -> list[Expr]:
    """What vanishes where this part does something that its own parts do not give away."""
    if isinstance(part, Relational):
        return [build(sp.Add, part.lhs, build(sp.Mul, sp.S.NegativeOne, part.rhs))]
    if isinstance(part, sp.Max | sp.Min):
        return boundaries(part)
    if isinstance(part, sp.Limit):  # it jumps where a base reaches ±1
        powers = (p for p in sp.ordered(part.atoms(sp.Pow)) if p.exp.has(part.args[1]))
        return [build(sp.Add, build(sp.Abs, power.base), sp.S.NegativeOne) for power in powers]
    if isinstance(part, STEPS):
        return [build(sp.sin, build(sp.Mul, sp.pi, part.args[0]))]
    return [part] * isinstance(part, (sp.Add, sp.log, *PERIODIC))


def spread(length: int, count: int) -> Sequence[int]:
    """About this many indices into a list: from all over it, but most from near its start."""
    steps = np.linspace(0, 1, count // 2 + 1)
    indices = np.concatenate(
        [length**steps - 1, steps[1:-1] * length, range(min(length, count // 4))]
    )
    return np.unique(indices.astype(int)).tolist() if length else []
