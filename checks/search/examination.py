"""A formula on one region, put to the test."""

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
from checks.search.ends import FAR, TREND, End, ends_of, may_run_out
from checks.search.points import refining
from checks.search.points.domain import Domain
from checks.search.points.essential import waypoints
from checks.search.points.sampling import Point, points
from checks.search.screening import THIN, Screen, Survey, spread
from checks.search.tally import Tally
from derivation.exact import Undecided
from derivation.exact.reduction import Reduction
from derivation.printing import text
from numerics.precise import estimates
from numerics.precise.balls import NoEnclosure
from numerics.screening.draws import distinct_rows, extremeness, rounded
from numerics.validation import Array

DRAWS, FEW = 150, 100


class Budget(NamedTuple):
    """How many points of each kind get a careful look."""

    suspects: int
    unclear: int
    calls: int
    landmarks: int
    decades: float
    """How much farther from 1 than the plainest they may lie, unless they are seen to fail."""


CLOSED = Budget(suspects=12, unclear=200, calls=6, landmarks=24, decades=np.inf)
WITH_SUMS = Budget(suspects=6, unclear=16, calls=2, landmarks=6, decades=2.9)
WITH_LIMITS = Budget(suspects=6, unclear=24, calls=0, landmarks=24, decades=3)
ESTIMATED = Budget(suspects=4, unclear=4, calls=1, landmarks=2, decades=1.3)


def _budget_for(relation: Relational) -> Budget:
    if relation.has(sp.Limit) and not relation.has(sp.Sum, sp.Product, sp.Integral):
        return WITH_LIMITS
    if is_estimated(relation):
        return ESTIMATED
    return WITH_SUMS if relation.has(sp.Sum, sp.Product) else CLOSED


class Examination:
    def __init__(
        self, stated: Relational, domain: Domain, reduction: Reduction | Undecided
    ) -> None:
        self.domain, self.reduction = domain, reduction
        self.tally = Tally(domain, Confirmation(stated, reduction))
        self.margin = self.tally.confirmation.margin
        self.budget = _budget_for(self.margin.relation)

    @property
    def proved(self) -> bool:
        return isinstance(self.reduction, Reduction) and self.reduction.proved

    def spot_check(self, settings: Settings) -> None:
        """A few exact points, plain ones first. They set the two routes against each other."""
        count, stated = settings.pick(4, 8, 40), self.margin.stated
        if stated.has(sp.Integral) or self.margin.is_costly:
            count = (count + 1) // 2 + 1 - self.proved
        # At an extreme point, an estimate is slow and a trend is misleading.
        only_plain = self.budget is not CLOSED or stated.has(sp.Limit)
        drawn = points(self.domain.region, Random(settings.seed), self.domain.integers)
        seen: list[Point] = []
        for point, is_plain in islice(drawn, 0 if self.domain.implicit else DRAWS):
            if len(seen) == count or self.tally.ending or (seen and not self.domain.free):
                return
            if (is_plain or not only_plain) and point not in seen:
                is_thorough = is_plain or self.proved
                seen += [point] * self.tally.test(
                    point, is_thorough=is_thorough, must_decide=is_plain
                )

    def search(self, settings: Settings, share: float) -> None:
        """With this share of the usual number of points."""
        if self.tally.ending or (
            self.proved and (self.tally.has_points or not self.domain.implicit)
        ):
            return
        if self.domain.free:
            with np.errstate(all="ignore"):
                self._confirm(
                    Screen(self.margin, self.domain, settings.seed, share * settings.pick(1, 1, 8)),
                    settings,
                )
        if self.tally.passed and self.budget is not CLOSED and (share == 1 or self.domain.integers):
            self._waypoints(self.tally.passed[0][0])
        if self.tally.passed and not self.margin.is_equation:
            for end in ends_of(self.domain, self.tally.passed[0][0]):
                self._follow(end)
        if not (self.tally.ending or self.tally.doubts):
            self.tally.doubts += islice(blind_spots(self.margin, self.tally), 1)

    def _waypoints(self, base: Point) -> None:
        """Floats may have seen nothing, and then random points leave out too much."""
        is_sparse = self.tally.reach.in_floats < FEW * (20 if self.domain.integers else 1)
        if is_sparse and not self.domain.implicit:
            is_trend = self.tally.confirmation.has_used_trend
            for point in waypoints(self.domain, base, self.margin.stated):
                if self.tally.doubts and is_trend:
                    return
                self.tally.test(point, is_thorough=is_trend, must_decide=is_trend)

    def _confirm(self, screen: Screen, settings: Settings) -> None:
        if not len((survey := screen.survey).points):
            return
        self._suspects(screen, survey)
        if not (self.margin.is_equation or self.tally.ending):
            self._suspects(screen, screen.closest_calls)
        self._unclear(survey, self.budget.unclear * settings.pick(1, 2, 10))
        if not (self.margin.is_equation or self.tally.ending):
            self._close_calls(screen.closest_calls)
        self._landmarks(screen)
        if self.domain.implicit and not self.tally.has_points:
            self._double_roots(survey)
        if self.tally.has_points and len(held := distinct_rows(survey.points[survey.holds])):
            self.tally.reach.in_floats += len(held)
            for symbol, column in zip(self.domain.free, held.T, strict=True):
                self.tally.reach.include(symbol, [column.min(), column.max()])

    def _suspects(self, screen: Screen, survey: Survey) -> None:
        """Where floats see it fail, or find no value."""
        for kind, decades in (("fails", np.inf), ("is_undefined", self.budget.decades)):
            rows = screen.plainest(survey.points[getattr(survey, kind)], attrgetter(kind))
            rows = rows[extremeness(rows) <= decades]
            for row in rows[spread(len(rows), self.budget.suspects)]:
                is_plain = bool(extremeness(row[None])[0] < min(2, self.budget.decades))
                if self.domain.implicit:
                    self.tally.test_values(refining.recognised(row, 1e-7), is_thorough=True)
                self.tally.test_values(
                    refining.as_typed(row),
                    is_thorough=is_plain,
                    must_decide=is_plain or self.budget is not ESTIMATED,
                )

    def _unclear(self, survey: Survey, count: int) -> None:
        """Where floats cannot tell. For an equation that is everywhere: they miss a small gap."""
        rows = survey.points if self.margin.is_equation else survey.points[~survey.holds]
        if self.budget is ESTIMATED and not (self.margin.is_equation or survey.holds.any()):
            count *= 3  # then these points are all that there is
        is_discrete = self.domain.integers >= set(self.domain.free)
        some = self._chosen(survey.points[survey.holds][:1000], 0 if self.tally.passed else 4)
        for row in (*some, *self._chosen(rows, count)):
            is_small = is_discrete and bool(np.abs(row).max() <= 100)
            is_thorough = is_small and not self.margin.is_equation
            # A point keeps its digits only where it needs them to stay in the region.
            for values in map(refining.as_typed, (row if is_discrete else rounded(row, 3), row)):
                if self.tally.test_values(values, is_thorough=is_thorough, must_decide=is_small):
                    break

    def _close_calls(self, calls: Survey) -> None:
        """Where floats lose the margin, balls follow it to its bottom."""
        is_thin = (calls.heights[:, 1] < THIN / (1 + self.margin.is_costly)) | ~calls.holds
        is_thin |= calls.heights[:, 0] < THIN  # it may be all that is left of one term
        for row in self._chosen(calls.points[is_thin], self.budget.calls):
            self._test_recognised(row, 1e-6)
            # Far out, a thin margin is mostly the way to an end, and estimates are slow there.
            if self.tally.ending or (self.budget is ESTIMATED and extremeness(row[None])[0] > 3):
                continue
            with estimates.to_digits(min(self.tally.confirmation.digits, MOST_DIGITS)):
                bottom = refining.polished(self.margin.at, row, self.domain, self._bits)
            if (
                bottom
                and self.tally.test_values(bottom.values)
                and bottom.touches_zero
                and self.margin.is_strict
            ):
                pairs = zip(self.domain.free, bottom.values, strict=True)
                near = ", ".join(f"{text(v)} = {float(x):.12g}" for v, x in pairs)
                self.tally.doubts.append(f"The two sides may be equal near {near}.")

    def _landmarks(self, screen: Screen) -> None:
        """A feature may be narrower or lower than floats can see."""
        each = max(1, self.budget.landmarks // max(1, len(screen.landmarks)))
        for part, rows in screen.landmarks.items():
            for row in self._chosen(rows, each):
                self._test_recognised(row, 1e-9)
                if self.budget is CLOSED and not self.tally.ending:
                    for values in refining.around_zero(part, row, self.domain, self._bits):
                        self.tally.test_values(values)

    def _test_recognised(self, row: Array, tolerance: float) -> None:
        values = refining.recognised(row, tolerance)
        is_short = extremeness(row[None])[0] < 3 and all(len(str(value)) < 12 for value in values)
        self.tally.test_values(values, is_thorough=bool(is_short))

    def _double_roots(self, survey: Survey) -> None:
        """No sign change shows that they exist, so only exact arithmetic can."""
        for row in self._chosen(survey.points, 8):
            if self.tally.test_values(refining.as_typed(row), must_decide=True):
                continue
            if self.tally.test_values(
                refining.recognised(row, 1e-6), is_thorough=True, must_decide=True
            ):
                continue
            if refining.may_be_double_root(row, self.domain, self._bits):
                where = ", ".join(f"{text(zero)} = 0" for zero in self.domain.implicit.values())
                self.tally.doubts.append(f"It could not be decided where {where}.")

    def _follow(self, end: End) -> None:
        """An expansion says what happens at an end, and a point far out must bear out a failure."""
        if self.tally.ending or (
            verdict := end.holds_eventually(self.margin.relation, self.domain)
        ):
            return
        for point in end.ladder() if self.budget is CLOSED or verdict is False else ():
            self.tally.test(point)
        if verdict is False:
            self.tally.doubts.append(f"It seems to fail {end}, beyond any point that can be tried.")
        elif self.budget is not CLOSED:
            self._follow_trend(end)

    def _follow_trend(self, end: End) -> None:
        """Each value is costly, so a few must do."""
        if self.budget is WITH_SUMS:
            self.tally.test(end.at(FAR))
        path = [p for p in map(end.at, TREND) if self.tally.test(p)]
        with (
            suppress(NoEnclosure),
            ctx.workprec(PRECISIONS[1]),
            estimates.to_digits(CONFIRMING_DIGITS),
        ):
            for margin in (self.margin.at, self.margin.relative):
                if path[2:] and may_run_out([margin(environment_at(p)) for p in path]):
                    self.tally.doubts.append(f"Its margin is still falling {end}.")

    @property
    def _bits(self) -> int:
        """How closely a minimum is located."""
        digits = self.tally.confirmation.digits
        return 2 * digits if self.margin.is_costly else 4 * min(digits, 500)

    def _chosen(self, rows: Array, count: int) -> Array:
        """A spread of them, most of which are plain."""
        if self.tally.ending or not count:
            return rows[:0]
        sizes = extremeness(rows)
        rows = distinct_rows(rows[sizes <= self.budget.decades + sizes.min(initial=np.inf)])
        rows = rows[np.argsort(extremeness(rows), kind="stable")]
        return rows[spread(len(rows), count)] if len(rows) > count else rows
