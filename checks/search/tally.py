"""The exact points that were tried on one region, and what came of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import arb
from sympy import Expr

from checks.evaluation.enclosure import environment_at
from checks.search.confirmation import Confirmation, Kind, Outcome
from checks.search.coverage import Reach
from checks.search.points.domain import Domain
from checks.search.points.sampling import Point

ENDINGS = (Kind.FAILS, Kind.DIVERGES, Kind.NO_VALUE, Kind.DISAGREES)


@dataclass
class Tally:
    domain: Domain
    confirmation: Confirmation
    ending: Outcome | None = None
    """What settles the matter. No point is tried after it."""
    doubts: list[str] = field(default_factory=list)
    """Why the region cannot count as passed, though nothing failed in it."""
    passed: list[tuple[Point, Outcome]] = field(default_factory=list)
    reach: Reach = field(default_factory=Reach)
    _admitted: dict[tuple[Expr, ...], bool] = field(default_factory=dict)

    @property
    def has_points(self) -> bool:
        return any(self._admitted.values())

    def test(self, point: Point, *, is_thorough: bool = False, must_decide: bool = False) -> bool:
        """Returns whether the point is admitted."""
        if self.ending or (key := tuple(point.values())) in self._admitted:
            return bool(self.ending) or self._admitted[key]
        self._admitted[key] = self.domain.admits(point, is_thorough)
        if not self._admitted[key]:
            return False
        outcome = self.confirmation.at(point, is_thorough=is_thorough)
        if outcome.kind in ENDINGS:
            self.ending = outcome
        elif outcome.kind is Kind.HOLDS:
            self.passed.append((point, outcome))
            self.reach.in_balls += 1
            for symbol, value in environment_at(point).items():
                self.reach.include(symbol, [float(arb(value))])
        elif outcome.kind is Kind.SEEMS_TO_FAIL or must_decide:
            self.doubts.append(outcome.sentence or "It could not be decided at a plain point.")
        return True

    def test_values(
        self, values: Sequence[Expr], *, is_thorough: bool = False, must_decide: bool = False
    ) -> bool:
        """Of the free symbols. They may solve the equations exactly, or be starts for Newton."""
        options = {"is_thorough": is_thorough, "must_decide": must_decide}
        if is_thorough and self.test(self.domain.point(values, exact_roots=True), **options):
            return True
        starts = (
            x for v, x in zip(self.domain.free, values, strict=True) if v in self.domain.implicit
        )
        return all(x.is_Rational for x in starts) and self.test(
            self.domain.point(values), **options
        )
