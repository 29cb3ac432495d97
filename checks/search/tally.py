"""The exact points that were tried on one region, and what came of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import arb
from sympy import Expr

from checks.evaluation.enclosure import environment_at
from checks.evaluation.outcomes import Outcome, Status, Tally, Tested
from checks.search.confirmation import Confirmation, Technique
from checks.search.coverage import Coverage
from checks.search.points.domain import Domain
from checks.search.points.sampling import Point

ENDINGS = (Status.FAILS, Status.DIVERGES, Status.UNDEFINED, Status.DISAGREES)


@dataclass
class RegionTally(Tally[Point]):
    domain: Domain
    confirmation: Confirmation
    coverage: Coverage = field(default_factory=Coverage)
    used: Technique = Technique.NONE
    _admitted: dict[tuple[Expr, ...], bool] = field(default_factory=dict)

    @property
    def has_points(self) -> bool:
        return any(self._admitted.values())

    @property
    def has_used_trend(self) -> bool:
        return Technique.TREND in self.used

    def test(self, point: Point, *, is_thorough: bool = False, must_decide: bool = False) -> bool:
        """Test a point once, record the outcome, and return whether the domain admits the point.

        An undecided point never counts as passed. With `must_decide`, it also raises a doubt.
        """
        if self.ending or (key := tuple(point.values())) in self._admitted:
            return bool(self.ending) or self._admitted[key]
        self._admitted[key] = self.domain.admits(point, is_thorough)
        if not self._admitted[key]:
            return False
        used = self.used
        outcome, self.used = self.confirmation.at(point, is_thorough, used)
        if outcome.status in ENDINGS and self.domain.projection:
            # A witness has a value for every symbol, and meets the assumptions as they were stated.
            if whole := self.domain.extended(point):
                outcome, _ = self.confirmation.at(whole, is_thorough, used)
            else:
                outcome = Outcome(Status.DISAGREES, "A point that fails breaks an assumption.")
        if outcome.status in ENDINGS:
            self.ending = Tested(point, outcome)
        elif outcome.status is Status.HOLDS:
            self.passed.append(Tested(point, outcome))
            self.coverage.in_balls += 1
            for symbol, value in environment_at(point).items():
                self.coverage.include(symbol, [float(arb(value))])
        elif outcome.status is Status.SEEMS_TO_FAIL or must_decide:
            self.doubts.append(outcome.reason or "It could not be decided at a plain point.")
        return True

    def test_values(
        self, values: Sequence[Expr], *, is_thorough: bool = False, must_decide: bool = False
    ) -> bool:
        """Test values of the free symbols, as exact roots or else as starts for Newton's method."""
        options = {"is_thorough": is_thorough, "must_decide": must_decide}
        if is_thorough and self.test(self.domain.point(values, exact_roots=True), **options):
            return True
        pairs = zip(self.domain.free, values, strict=True)
        can_start = all(x.is_Rational for v, x in pairs if v in self.domain.implicit)
        return can_start and self.test(self.domain.point(values), **options)
