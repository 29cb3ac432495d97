"""Identities, inequalities and limits: proved region by region, and tested point by point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Settings, Shown, Statement
from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.outcomes import Status
from checks.findings import Evidence, Finding, Verdict
from checks.methods.proof import Excluded, prove
from checks.methods.proof_steps import steps_of
from checks.methods.steps import with_steps
from checks.processes.deadline import DeadlineMissed, attempt, deadline
from checks.search.coverage import Coverage
from checks.search.examination import Examination
from checks.search.points.domain import Domain
from checks.search.points.sampling import SIDE_CONDITIONS, admitted_regions
from checks.search.undefined import advice
from derivation.exact import Undecided, Undefined
from derivation.exact.elimination import Projection, projected
from derivation.exact.reduction import Reduction
from derivation.exact.regions import Region
from derivation.internal_errors import library_gave_up
from derivation.printing import latex, text
from derivation.printing.arranging import arranged
from derivation.printing.sentences import LATEX, TEXT, sentence
from derivation.scalars.limits import Area
from derivation.scalars.special import Mills
from derivation.terms.building import nesting

LONGEST_SHOWN, LONGEST_UNNAMED = 70, 160
"""The most characters of a closed form in a table, and of a statement without abbreviations."""
SHARE_OF_EDGE = 1 / 16
"""The share of the usual points that a region gets if it is only the edge of another."""


@dataclass(frozen=True)
class Formula(Statement):
    """A relation that is claimed wherever the assumptions hold."""

    relation: Relational
    assume: tuple[Boolean, ...] = ()
    slack: Expr | None = None
    """For an inequality: the larger side minus the smaller, written as squares and integrals of
    non-negative functions. Both of those facts are checked, so a wrong slack proves nothing."""
    integers: frozenset[Symbol] = frozenset()
    as_typed: bool = False
    exact_seconds: float = 30
    """SymPy's time on a region. Once it runs out, the numbers decide alone."""
    named: Mapping[Basic, Basic] = field(default_factory=dict, compare=False)
    """Its relation and assumptions are shown as these twins, which keep the author's names."""

    @property
    def projection(self) -> Projection:
        """The assumptions, with those symbols eliminated that only tie others together."""
        stated = sp.Tuple(self.relation, self.slack or 0)
        return projected(self.assume, stated.free_symbols | self.integers)

    def show(self) -> Shown:
        if self.relation.has(sp.Limit):
            method = "limit"
        else:
            method = "identity" if self.relation.rel_op == "==" else "inequality"
        formulas = [self.named.get(own, own) for own in (self.relation, *self.assume)]
        integers = list(sp.ordered(self.integers))
        lines = []
        for show, signs in ((latex, LATEX), (text, TEXT)):
            line, *conditions = (show(f, as_typed=self.as_typed) for f in formulas)
            conditions += [show(v) + signs.integer for v in integers]
            lines.append((line + signs.listed("for", conditions),))
        if len(lines[1][0]) > LONGEST_UNNAMED or self.relation.has(Mills):
            relation = formulas[0] if self.as_typed else arranged(self.relation)
            lines = [(line,) for line in sentence(relation, formulas[1:], integers)]
        return Shown(lines[0], lines[1], method)

    def judge(self, settings: Settings) -> Finding:
        parts, projection = list[Examination](), self.projection
        for region, reduction in self._exact_cases(self._regions()):
            domain = Domain(
                region,
                projection.conditions,
                self.integers,
                projection if projection.steps else None,
            )
            parts.append(Examination(self.relation, domain, reduction))
            parts[-1].spot_check(settings)
            if found := _decisive(parts[-1]):
                return found
        if not parts:
            return Finding(Verdict.ILL_FORMED, "No point satisfies the assumptions.")
        # The search is slow, so it waits until the spot checks have found nothing anywhere.
        largest = max(len(part.domain.free) for part in parts)
        for part in parts:
            if not any(
                other.tally.ending and other.tally.ending.outcome.status is Status.DIVERGES
                for other in parts
            ):
                part.search(settings, 1 if len(part.domain.free) == largest else SHARE_OF_EDGE)
            if found := _decisive(part):
                return found
        return _where_undefined(parts) or self._conclude(parts, settings)

    def stays_nested(self) -> bool:
        """Return whether one integral is within another on some region, after the exact route."""
        if nesting(self.relation, sp.Integral) < 2 or self.relation.has(sp.Limit):
            return False
        return any(
            not isinstance(found, Undefined)
            and (
                isinstance(found, Undecided) or nesting(sp.Tuple(*found[:2]), sp.Integral, Area) > 1
            )
            for _, found in self._exact_cases(self._regions())
        )

    def _regions(self) -> list[Region]:
        conditions = self.projection.conditions
        with attempt(self.exact_seconds):
            return admitted_regions(self.relation, conditions, self.integers)
        return [Region.of(sp.Tuple(self.relation, *conditions).free_symbols)]

    def _exact_cases(self, regions: list[Region]) -> Iterator[tuple[Region, Reduction | Undecided]]:
        work, too_slow = partial(prove, self.relation, self.slack, self.projection.conditions), None
        for region in regions:
            cases: list[tuple[Region, Reduction | Undecided]]
            try:
                with deadline(self.exact_seconds):
                    cases = (
                        [(region, too_slow)]
                        if too_slow
                        else list(region.cases(work, SIDE_CONDITIONS))
                    )
            except DeadlineMissed:
                too_slow = Undecided(f"SymPy ran for more than {self.exact_seconds:g} s")
                cases = [(region, too_slow)]
            except Exception as error:
                if not library_gave_up(error):
                    raise
                cases = [(region, Undecided(f"SymPy failed with {type(error).__name__}"))]
            for part, outcome in cases:
                if not isinstance(outcome, Excluded) and self._has_integers(part):
                    yield part, outcome

    def _has_integers(self, region: Region) -> bool:
        return all(
            lower.is_Integer if lower == upper else sp.floor(lower) + 1 < upper
            for symbol, lower, upper in region.ranges
            if symbol in self.integers and lower.is_Rational and upper.is_Rational
        )

    def _conclude(self, parts: list[Examination], settings: Settings) -> Finding:
        reach = Coverage.of_all(part.tally.coverage for part in parts)
        in_floats = f"{reach.in_floats:,} points in floats and " if reach.in_floats else ""
        evidence = [
            _table(parts),
            Evidence(
                f"It held at {in_floats}{reach.in_balls:,} points in ball arithmetic "
                f"(seed {settings.seed}, up to {PRECISIONS[-1]} bits, estimates to "
                f"{parts[0].tally.confirmation.digits} digits), and failed at none."
            ),
        ]
        if self.slack is not None:
            evidence.insert(0, Evidence(f"The two sides differ by {text(self.slack)}."))
        if eliminated := len(self.projection.steps):
            note = f"{eliminated} variables that only the assumptions have were eliminated exactly."
            evidence.insert(0, Evidence(note))
        doubts = [d for part in parts if not part.proved for d in part.tally.doubts]
        if not any(part.tally.has_points for part in parts):
            doubts.append("No admissible point was found.")
        if doubts:
            return Finding(Verdict.INCONCLUSIVE, doubts[0], tuple(evidence))
        if not all(part.proved for part in parts):
            reason = f"It held at {reach}, and no place was found where it fails."
            if any(part.tally.has_used_trend for part in parts):
                reason += " A limit in it rests on a trend alone, followed to 1e135 or beyond."
            return Finding(Verdict.SUPPORTED, reason, tuple(evidence))
        where = f"each of {len(parts)} regions" if len(parts) > 1 else "the whole domain"
        steps = []
        if settings.wants_steps:
            with attempt(self.exact_seconds):
                steps = steps_of(self.relation, self.slack, parts, self.show())
        if not reach.in_balls:
            reason = f"Shown exactly on {where}, but it could not be confirmed numerically."
            return with_steps(Finding(Verdict.SUPPORTED, reason, tuple(evidence)), steps)
        points = "1 point" if reach.in_balls == 1 else f"{reach.in_balls} points"
        reason = f"Shown exactly on {where}, and confirmed numerically at {points}."
        return with_steps(Finding(Verdict.PROVED, reason, tuple(evidence)), steps)


def _decisive(part: Examination) -> Finding | None:
    verdicts = {Status.FAILS: Verdict.REFUTED, Status.DISAGREES: Verdict.INCONCLUSIVE}
    if not part.tally.ending or part.tally.ending.outcome.status not in verdicts:
        return None
    kind, sentence, witness, *_ = part.tally.ending.outcome
    return Finding(verdicts[kind], sentence, (_table([part]),), witness)


def _where_undefined(parts: list[Examination]) -> Finding | None:
    """Report where the formula diverges or is undefined, and what to assume to rule that out."""
    if not (endings := [part.tally.ending.outcome for part in parts if part.tally.ending]):
        return None
    status, sentence, witness, *_ = min(endings, key=lambda e: e.status is not Status.DIVERGES)
    undefined, rest = list[Region](), list[Region]()
    for part in (part for part in parts if part.tally.has_points):
        is_sound = part.tally.passed and not part.tally.ending
        (rest if is_sound else undefined).append(part.domain.region)
    verdict = Verdict.REFUTED if status is Status.DIVERGES else Verdict.INCONCLUSIVE
    reason = f"{sentence} {advice(undefined, rest)}".strip()
    return Finding(verdict, reason, (_table(parts),), witness)


def _table(parts: list[Examination]) -> Evidence:
    rows = []
    for part in parts:
        if isinstance(part.reduction, Reduction):
            value = text(part.reduction.left)
            value = value if len(value) <= LONGEST_SHOWN else "(a long closed form)"
        else:
            value = f"undecided: {part.reduction.worded(text)[:LONGEST_SHOWN]}"
        where = ", ".join(map(text, part.domain.region.conditions()))
        rows.append((where or "everywhere", value, "yes" if part.proved else "no"))
    return Evidence(
        "The exact route, region by region.", ("region", "left side", "proved"), tuple(rows)
    )


def equal(left: Expr, right: Expr, *assume: Boolean) -> Formula:
    """left = right, kept as written: SymPy is not asked whether it is true."""
    return Formula(sp.Eq(left, right, evaluate=False), assume)
