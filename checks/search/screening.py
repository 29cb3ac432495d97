"""The margin in floats at many points, which shows where an exact test is worth its cost.

Points are drawn over all scales. A narrow feature is given away by some part of the formula, which
is small there, so the size of each part is minimised. Those minima are called landmarks. Last, the
margin itself is minimised, from the points at which it is smallest.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.landmarks import own_parts
from checks.evaluation.screened.terms import screened
from checks.search.margin import Margin
from checks.search.points.domain import Batch, Domain
from derivation.scalars.functions import PERIODIC, STEPS
from derivation.scalars.limits import Convergent
from derivation.scalars.special import boundaries, unfolded
from derivation.terms.building import build
from numerics.screening import descent, draws
from numerics.screening.draws import distinct_rows
from numerics.validation import Array, Mask

POINTS, COSTLY_POINTS, INTEGERS = 2**17, 2**14, 10**6
MOST_COORDINATES, MOST_COVARIANCES = 16 * POINTS, 2**18
"""With more than 16 symbols there are fewer points and fewer descents, which bounds the memory."""
MOST_PARTS, LANDMARKS_EACH, CLOUD = 16, 8, 96
STARTS, ROUNDS = 16, 60
COSTLY = (sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Derivative, sp.Lambda)
FREE_BITS, PENALTY = 6, 16
"""Each bit of remoteness beyond so many costs as much as these bits of the margin."""
THIN = -24
"""A margin below this power of 2, relative to its terms, may be anything to floats."""
AGREEMENT = -30
"""An equation counts as holding in floats if its sides agree to this power of 2."""


class Survey(NamedTuple):
    """Some points, with what floats make of each. A point may neither hold nor fail."""

    points: Array
    holds: Mask
    fails: Mask
    is_undefined: Mask
    log_margin: Array
    """log₂ of a bound on the margin. It is −∞ at a failure, and ∞ where nothing is known."""
    log_relative: Array
    """The same for the margin over the size of its terms."""


class PointScreen:
    """The screen of one region. Use it under `np.errstate(all="ignore")`."""

    def __init__(self, margin: Margin, domain: Domain, seed: int, share: float = 1) -> None:
        """Draw this share of the usual number of points."""
        self.margin, self.domain, self.share = margin, domain, share
        self.rng = np.random.default_rng(seed)
        count = COSTLY_POINTS if margin.is_costly or domain.implicit else POINTS
        count = min(count, MOST_COORDINATES // len(domain.region.ranges))
        self.drawn = domain.draw(int(count * share), self.rng)

    @cached_property
    def survey(self) -> Survey:
        """The survey of the drawn points, of those around the landmarks, and of the integers."""
        integers = np.array_split(self._consecutive_integers(), range(POINTS, INTEGERS, POINTS))
        others = [self._around(self.landmarks), *integers]
        batches = [self.drawn, *(self.domain.batch(points) for points in others if len(points))]
        return Survey(*map(np.concatenate, zip(*map(self.survey_of, batches), strict=True)))

    def survey_of(self, batch: Batch) -> Survey:
        """Survey those points of a batch that the domain may admit."""
        found, is_excluded = self._survey_all(batch)
        return Survey._make(field[~is_excluded] for field in found)

    def _survey_all(self, batch: Batch) -> tuple[Survey, Mask]:
        is_admitted, is_excluded = self.domain.contains(batch)
        margin, size = self.margin.screened(batch.columns, len(batch.points))
        sign, absolute = margin.sign(), margin.log2_of_bound()
        relative = absolute - size.log2_of_bound()
        if self.margin.is_equation:
            holds, fails = (sign == 0) & ~(relative > AGREEMENT) & margin.is_known, sign != 0
        elif self.margin.is_strict:
            holds, fails = sign > 0, (sign < 0) | margin.is_zero
        else:
            holds, fails = (sign > 0) | margin.is_zero, sign < 0
        logs = np.where(fails | margin.is_zero, -np.inf, [absolute, relative])
        logs[:, ~(is_admitted & margin.is_known) | np.isnan(logs[1])] = np.inf
        found = Survey(batch.points, holds & is_admitted, fails, margin.is_undefined, *logs)
        return found, is_excluded

    def _consecutive_integers(self) -> Array:
        """Return up to a million integers in a row, if one integer is all that is free."""
        (v, *others), points = self.domain.free, self.drawn.points[self.drawn.in_ranges]
        if others or v not in self.domain.integers or not len(points):
            return self.drawn.points[:0]
        count = COSTLY_POINTS if self.margin.is_costly else int(INTEGERS * min(1, self.share))
        low, high = points.min(), points.max()
        first = np.clip(-count // 2, low, max(low, high - count + 1))
        return self.rng.permutation(np.arange(first, min(high + 1, first + count)))[:, None]

    @cached_property
    def landmarks(self) -> dict[Expr, Array]:
        """The local minima of the size of each part of the formula and of its conditions."""
        sample = self.drawn.points[self.drawn.in_ranges][:COSTLY_POINTS]
        if not len(sample) or self.domain.implicit.keys() == set(self.domain.free):
            return {}
        found = self._landmarks_of(self.domain.conditions, sample)
        if self.domain.contains(self.drawn).no.all():
            # The conditions leave at most a narrow stretch, beside their own landmarks.
            near = self.domain.batch(self._around(found))
            if not len(sample := near.points[~self.domain.contains(near).no]):
                return {}
        relation = self.margin.relation
        relation = relation.xreplace({n: n.written for n in relation.atoms(Convergent)})
        return found | self._landmarks_of(map(unfolded, relation.args), sample)

    def _landmarks_of(self, formulas: Iterable[sp.Basic], sample: Array) -> dict[Expr, Array]:
        parts = (zero for f in formulas for part in own_parts(f) for zero in _vanishing_terms(part))
        known, places = set(self.domain.region.symbols), descent.quantiles(sample)
        cheap = (p for p in parts if set() < p.free_symbols <= known and not p.has(*COSTLY))
        found = {}
        for part in list(dict.fromkeys(cheap))[:MOST_PARTS]:
            size = self._size_of(part)
            starts = descent.basins(places, size(sample), LANDMARKS_EACH)
            found[part] = self._descend(size, sample[starts], sample, ROUNDS)
        return found

    def _around(self, landmarks: dict[Expr, Array]) -> Array:
        marks = np.concatenate([self.drawn.points[:0], *landmarks.values()])
        return np.concatenate([marks, draws.clouds(marks, CLOUD, self.rng)])

    def _size_of(self, part: Expr) -> descent.Objective:
        def size(points: Array) -> Array:
            batch = self.domain.batch(points)
            value = screened(part)(batch.columns)
            return np.where(batch.in_ranges & value.is_known, value.log2_of_bound(), np.inf)

        return size

    @cached_property
    def minima(self) -> Survey:
        """The survey of the margin's local minima, both relative and absolute."""
        survey, found = self.survey, []
        points, places = survey.points, descent.quantiles(survey.points)
        saving = 4 if self.margin.is_costly else 1
        for field in (attrgetter("log_relative"), attrgetter("log_margin")):
            starts = points[descent.basins(places, field(survey), STARTS // saving)]
            found.append(self._descend(self._objective(field), starts, points, ROUNDS // saving))
        if len(self.domain.free) > 1 and not self.margin.is_costly:
            # Where the sides touch along a curve, every stretch of it needs a visit.
            relative = self._objective(attrgetter("log_relative"))
            starts = points[descent.lowest_in_cells(places, survey.log_relative)]
            ends = self._descend(relative, starts, points, ROUNDS // 4)
            found.append(ends[np.argsort(relative(ends))[:STARTS]])
        return self.survey_of(self.domain.batch(np.concatenate(found)))

    @cached_property
    def inner_minima(self) -> Survey:
        """The survey of the margin's minima that lie well inside the domain, and not far out.

        Where the margin also vanishes at the boundary, the lowest of all minima are found there.
        """
        points = self.drawn.points[self.domain.contains(self.drawn).yes][:COSTLY_POINTS]
        if not len(points):
            return self.survey_of(self.domain.batch(points))
        reach = np.log2(10) * draws.extremeness(points).min()  # a domain may have no point near 1

        def height(margin: descent.Objective, rows: Array) -> Array:
            return np.asarray(margin(rows) + PENALTY * self._remoteness(rows, reach))

        found = []
        for field in (attrgetter("log_relative"), attrgetter("log_margin")):
            objective = partial(height, self._objective(field))
            starts = points[descent.basins(descent.quantiles(points), objective(points), STARTS)]
            found.append(self._descend(objective, starts, points, ROUNDS))
        ends = np.concatenate(found)
        return self.survey_of(self.domain.batch(ends[self._remoteness(ends, reach) < 1]))

    def _remoteness(self, rows: Array, reach: float) -> Array:
        """Return by how many bits each point is too close to a boundary, too large or too small."""
        columns = self.domain.batch(rows).columns
        bits = [np.abs(np.log2(np.abs(column))) - reach for column in rows.T]
        for bound in sp.Tuple(self.domain.inequalities).atoms(Relational):
            left, right = (screened(side)(columns) for side in bound.args)
            slack = (left - right).log2_of_bound() - (abs(left) + abs(right)).log2_of_bound()
            bits.append(np.nan_to_num(-slack))
        return np.asarray(sum(np.maximum(each - FREE_BITS, 0) for each in bits))

    def _objective(self, field: Callable[[Survey], Array]) -> descent.Objective:
        return lambda points: field(self._survey_all(self.domain.batch(points))[0])

    def _descend(
        self, objective: descent.Objective, starts: Array, sample: Array, rounds: int
    ) -> Array:
        if not len(starts):
            return starts
        starts = starts[: max(4, MOST_COVARIANCES // starts.shape[1] ** 2)]
        steps = descent.spacings(starts, sample[:COSTLY_POINTS])
        steps = np.maximum(steps, [v in self.domain.integers for v in self.domain.free])
        ends, _ = descent.descend(objective, starts, steps, self.rng, rounds)
        return distinct_rows(self.domain.batch(ends).points)

    def plainest_first(self, survey: Survey, mask: Callable[[Survey], Mask]) -> Array:
        """Sort the masked points by their distance from 1, and lead with one of few digits."""
        points = survey.points[mask(survey)]
        points = points[np.argsort(draws.extremeness(points), kind="stable")]
        for digits in (1, 2, 3, 4, 6, 9, 12) if len(points) else ():
            some = draws.rounded(points[spread(len(points), 100)], digits)
            if mask(short := self.survey_of(self.domain.batch(some))).any():
                return np.concatenate([short.points[mask(short)][:1], points])
        return points


def _vanishing_terms(part: sp.Basic) -> list[Expr]:
    """Return terms that vanish where this part has a feature that its own parts do not show."""
    if isinstance(part, Relational | sp.Max | sp.Min):
        return boundaries(part)
    if isinstance(part, sp.Limit):  # it jumps where a base reaches ±1
        _, variable, *_ = part.args
        powers = (p for p in sp.ordered(part.atoms(sp.Pow)) if p.exp.has(variable))
        return [build(sp.Add, build(sp.Abs, power.base), sp.S.NegativeOne) for power in powers]
    if isinstance(part, STEPS):
        return [build(sp.sin, build(sp.Mul, sp.pi, *part.args))]
    return [part] if isinstance(part, (sp.Add, sp.log, *PERIODIC)) else []


def spread(length: int, count: int) -> Sequence[int]:
    """Return about `count` indices from all over a list, most of them from near its start."""
    steps = np.linspace(0, 1, count // 2 + 1)
    indices = np.concatenate(
        [length**steps - 1, steps[1:-1] * length, range(min(length, count // 4))]
    )
    return np.unique(indices.astype(int)).tolist() if length else []
