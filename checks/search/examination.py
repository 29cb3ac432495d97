"""The search of one region: which points get an exact test, and in what order."""

from contextlib import suppress
from itertools import islice
from operator import attrgetter
from random import Random
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import ctx
from sympy.core.relational import Relational

from checks.claims import Settings
from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.enclosure import environment_at, is_estimated
from checks.search.blind_spots import blind_spots
from checks.search.confirmation import CONFIRMING_DIGITS, MOST_DIGITS, Confirmation
from checks.search.ends import FAR, TREND, End, ends_of, may_turn_negative
from checks.search.points import refining
from checks.search.points.domain import Domain
from checks.search.points.essential import essential_points
from checks.search.points.sampling import Point, points
from checks.search.screening import THIN, PointScreen, Survey, spread
from checks.search.tally import RegionTally
from derivation.exact import Undecided
from derivation.exact.reduction import Reduction
from derivation.printing import text
from numerics.precise import estimates
from numerics.precise.balls import NoEnclosure
from numerics.screening.draws import distinct_rows, extremeness, rounded
from numerics.validation import Array

DRAWS, FEW = 150, 100


class Budget(NamedTuple):
    """The number of points of each kind that get an exact test."""

    suspects: int
    unclear: int
    minima: int
    landmarks: int
    decades: float
    """How much farther from 1 than the plainest point they may lie, unless they fail in floats."""


CLOSED = Budget(suspects=12, unclear=200, minima=6, landmarks=24, decades=np.inf)
WITH_SUMS = Budget(suspects=6, unclear=16, minima=2, landmarks=6, decades=2.9)
WITH_LIMITS = Budget(suspects=6, unclear=24, minima=0, landmarks=24, decades=3)
ESTIMATED = Budget(suspects=4, unclear=4, minima=1, landmarks=2, decades=1.3)


def _budget_for(relation: Relational) -> Budget:
    if relation.has(sp.Limit) and not relation.has(sp.Sum, sp.Product, sp.Integral):
        return WITH_LIMITS
    if is_estimated(relation):
        return ESTIMATED
    return WITH_SUMS if relation.has(sp.Sum, sp.Product) else CLOSED


class Examination:
    """The search of one region for a counterexample. Its `tally` records what it finds."""

    def __init__(
        self, stated: Relational, domain: Domain, reduction: Reduction | Undecided
    ) -> None:
        confirmation = Confirmation(stated, reduction)
        self.domain, self.reduction, self.proved = domain, reduction, confirmation.is_proved
        self.tally, self.margin = RegionTally(domain, confirmation), confirmation.margin
        self.budget = _budget_for(self.margin.relation)

    def spot_check(self, settings: Settings) -> None:
        """Test a few exact points, plain ones first. They set the two routes against each other."""
        count, stated = settings.pick(4, 8, 40), self.margin.stated
        if stated.has(sp.Integral) or self.margin.is_costly:
            count = (count + 1) // 2 + (0 if self.proved else 1)
        # At an extreme point, an estimate is slow and a trend is misleading.
        only_plain = self.budget is not CLOSED or stated.has(sp.Limit)
        drawn = points(self.domain.region, Random(settings.seed), self.domain.integers)
        seen: list[Point] = []
        for point, is_plain in islice(drawn, 0 if self.domain.implicit else DRAWS):
            if len(seen) == count or self.tally.ending or (seen and not self.domain.free):
                return
            if point in seen or (only_plain and not is_plain):
                continue
            if self.tally.test(point, is_thorough=is_plain or self.proved, must_decide=is_plain):
                seen.append(point)

    def search(self, settings: Settings, share: float) -> None:
        """Search the region, with this share of the usual number of points."""
        tally, domain = self.tally, self.domain
        if tally.ending or (self.proved and (tally.has_points or not domain.implicit)):
            return
        if domain.free:
            with np.errstate(all="ignore"):
                effort = share * settings.pick(1, 1, 8)
                self._confirm(PointScreen(self.margin, domain, settings.seed, effort), settings)
        if tally.passed and self.budget is not CLOSED and (share == 1 or domain.integers):
            self._test_essential_points(tally.passed[0].point)
        if tally.passed and not self.margin.is_equation:
            for end in ends_of(domain, tally.passed[0].point):
                self._follow(end)
        if not (tally.ending or tally.doubts):
            tally.doubts += islice(blind_spots(tally), 1)

    def _test_essential_points(self, base: Point) -> None:
        """If floats could evaluate few points, the random ones have left out too much."""
        is_sparse = self.tally.coverage.in_floats < FEW * (20 if self.domain.integers else 1)
        if is_sparse and not self.domain.implicit:
            is_trend = self.tally.has_used_trend
            for point in essential_points(self.domain, base, self.margin.stated):
                if self.tally.doubts and is_trend:
                    return
                self.tally.test(point, is_thorough=is_trend, must_decide=is_trend)

    def _confirm(self, screen: PointScreen, settings: Settings) -> None:
        """Give an exact test to each kind of point that the screen singles out."""
        if not len((survey := screen.survey).points):
            return
        self._test_suspects(screen, survey)
        if not (self.margin.is_equation or self.tally.ending):
            self._test_suspects(screen, screen.minima)
        self._test_unclear(survey, self.budget.unclear * settings.pick(1, 2, 10))
        if not (self.margin.is_equation or self.tally.ending):
            self._test_minima(screen.minima)
        if self._may_touch_inside:
            self._test_minima(screen.inner_minima)
        self._test_landmarks(screen)
        if self.domain.implicit and not self.tally.has_points:
            self._test_double_roots(survey)
        if self.tally.has_points and len(held := distinct_rows(survey.points[survey.holds])):
            self.tally.coverage.in_floats += len(held)
            for symbol, column in zip(self.domain.free, held.T, strict=True):
                self.tally.coverage.include(symbol, [column.min(), column.max()])

    @property
    def _may_touch_inside(self) -> bool:
        """Whether ties at the boundary may have hidden one inside. That takes two variables."""
        is_open = not (self.tally.ending or self.tally.doubts)
        reals = set(self.domain.free) - self.domain.integers
        return is_open and self.margin.is_strict and self.budget is CLOSED and len(reals) > 1

    def _test_suspects(self, screen: PointScreen, survey: Survey) -> None:
        """Test points at which the statement fails in floats, or is undefined."""
        for mask, decades in (("fails", np.inf), ("is_undefined", self.budget.decades)):
            rows = screen.plainest_first(survey, attrgetter(mask))
            rows = rows[extremeness(rows) <= decades]
            for row in rows[spread(len(rows), self.budget.suspects)]:
                is_plain = _decades(row) < min(2, self.budget.decades)
                if self.domain.implicit:
                    self.tally.test_values(refining.recognised(row, 1e-7), is_thorough=True)
                self.tally.test_values(
                    refining.as_decimals(row),
                    is_thorough=is_plain,
                    must_decide=is_plain or self.budget is not ESTIMATED,
                )

    def _test_unclear(self, survey: Survey, count: int) -> None:
        """Test points that floats cannot decide. In an equation they can miss a gap anywhere."""
        rows = survey.points if self.margin.is_equation else survey.points[~survey.holds]
        if self.budget is ESTIMATED and not (self.margin.is_equation or survey.holds.any()):
            count *= 3  # then these points are all that there is
        is_discrete = self.domain.is_discrete
        held = self._choose(survey.points[survey.holds][:1000], 0 if self.tally.passed else 4)
        for row in (*held, *self._choose(rows, count)):
            is_small = is_discrete and bool(np.abs(row).max() <= 100)
            is_thorough = is_small and not self.margin.is_equation
            # A point keeps its digits only where it needs them to stay in the region.
            for values in map(refining.as_decimals, (row if is_discrete else rounded(row, 3), row)):
                if self.tally.test_values(values, is_thorough=is_thorough, must_decide=is_small):
                    break

    def _test_minima(self, minima: Survey) -> None:
        """Follow the margin to its minimum in balls, wherever it is too thin for floats."""
        is_thin = minima.log_relative < (THIN / 2 if self.margin.is_costly else THIN)
        is_thin |= minima.log_margin < THIN  # it may be all that is left of one term
        for row in self._choose(minima.points[is_thin | ~minima.holds], self.budget.minima):
            self._test_recognised(row, 1e-6)
            # Far out, a thin margin is mostly the way to an end, and estimates are slow there.
            if self.tally.ending or (self.budget is ESTIMATED and _decades(row) > 3):
                continue
            with estimates.to_digits(min(self.tally.confirmation.digits, MOST_DIGITS)):
                minimum = refining.minimise(self.margin.at, row, self.domain, self._bits)
            is_admitted = minimum and self.tally.test_values(minimum.values)
            if minimum and is_admitted and minimum.touches_zero and self.margin.is_strict:
                pairs = zip(self.domain.free, minimum.values, strict=True)
                near = ", ".join(f"{text(v)} = {float(x):.12g}" for v, x in pairs)
                self.tally.doubts.append(f"The two sides may be equal near {near}.")

    def _test_landmarks(self, screen: PointScreen) -> None:
        """Test the landmarks, since a feature may be narrower or lower than floats can see."""
        each = max(1, self.budget.landmarks // max(1, len(screen.landmarks)))
        for part, rows in screen.landmarks.items():
            for row in self._choose(rows, each):
                self._test_recognised(row, 1e-9)
                if self.budget is CLOSED and not self.tally.ending:
                    for values in refining.around_zero(part, row, self.domain, self._bits):
                        self.tally.test_values(values)

    def _test_recognised(self, row: Array, tolerance: float) -> None:
        values = refining.recognised(row, tolerance)
        is_short = _decades(row) < 3 and all(len(str(value)) < 12 for value in values)
        self.tally.test_values(values, is_thorough=is_short)

    def _test_double_roots(self, survey: Survey) -> None:
        """Look for double roots exactly, since no change of sign gives them away."""
        for row in self._choose(survey.points, 8):
            is_admitted = self.tally.test_values(
                refining.as_decimals(row), must_decide=True
            ) or self.tally.test_values(
                refining.recognised(row, 1e-6), is_thorough=True, must_decide=True
            )
            if not is_admitted and refining.may_be_double_root(row, self.domain, self._bits):
                where = ", ".join(f"{text(zero)} = 0" for zero in self.domain.implicit.values())
                self.tally.doubts.append(f"It could not be decided where {where}.")

    def _follow(self, end: End) -> None:
        """Decide an end by an expansion. To refute, a point far out must bear the expansion out."""
        if self.tally.ending or (holds := end.holds_eventually(self.margin.relation, self.domain)):
            return
        if self.budget is CLOSED or holds is False:
            for point in end.far_points():
                self.tally.test(point)
        if holds is False:
            self.tally.doubts.append(f"It seems to fail {end}, beyond any point that can be tried.")
        elif self.budget is not CLOSED:
            self._follow_trend(end)

    def _follow_trend(self, end: End) -> None:
        """Extrapolate the margin from three points, since each value is costly."""
        if self.budget is WITH_SUMS:
            self.tally.test(end.at(FAR))
        path = [point for point in map(end.at, TREND) if self.tally.test(point)]
        if len(path) < len(TREND):
            return
        with (
            suppress(NoEnclosure),
            ctx.workprec(PRECISIONS[1]),
            estimates.to_digits(CONFIRMING_DIGITS),
        ):
            for margin in (self.margin.at, self.margin.relative):
                if may_turn_negative([margin(environment_at(point)) for point in path]):
                    self.tally.doubts.append(f"Its margin is still falling {end}.")

    @property
    def _bits(self) -> int:
        """The number of bits to which a minimum is located."""
        digits = self.tally.confirmation.digits
        return 2 * digits if self.margin.is_costly else 4 * min(digits, 500)

    def _choose(self, rows: Array, count: int) -> Array:
        """Choose about this many rows from all scales, most of them plain."""
        if self.tally.ending or not count:
            return rows[:0]
        sizes = extremeness(rows)
        rows = distinct_rows(rows[sizes <= self.budget.decades + sizes.min(initial=np.inf)])
        rows = rows[np.argsort(extremeness(rows), kind="stable")]
        return rows[spread(len(rows), count)] if len(rows) > count else rows


def _decades(row: Array) -> float:
    """Return how many decades from 1 the most extreme coordinate of a point lies."""
    return float(extremeness(row[None])[0])
