"""Identities, inequalities and limits: proved region by region, and tested point by point."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from random import Random

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Settings, Shown, Statement
from checks.evaluation.comparison import AGREEMENT_BITS, PRECISIONS, Comparison, compare, display
from checks.evaluation.enclosure import satisfies
from checks.findings import Evidence, Finding, Verdict, Witness
from checks.methods.proof import Reduction, prove
from checks.methods.sampling import DECADES, Point, admitted_regions, points
from checks.running.deadline import DeadlineMissed, deadline
from derivation.exact import Undecided
from derivation.exact.regions import Region
from derivation.printing import latex, text
from numerics.precise.balls import NoEnclosure

EXACT_SECONDS = 30
LONGEST_SHOWN = 70


@dataclass(frozen=True)
class Formula(Statement):
    """A relation that is claimed wherever the assumptions hold."""

    relation: Relational
    assume: tuple[Boolean, ...] = ()
    slack: Expr | None = None
    """For an inequality: the larger side minus the smaller, written as squares and integrals of
    non-negative functions. Both of those facts are checked, so a wrong slack proves nothing."""

    def show(self) -> Shown:
        if self.relation.has(sp.Limit):
            method = "limit"
        else:
            method = "identity" if self.relation.rel_op == "==" else "inequality"
        formulas = (self.relation, *self.assume)
        return Shown(
            (r",\quad ".join(map(latex, formulas)),), (", for ".join(map(text, formulas)),), method
        )

    def judge(self, settings: Settings) -> Finding:
        regions = admitted_regions(self.relation, self.assume)
        if not regions:
            return Finding(Verdict.ILL_FORMED, "No point satisfies the assumptions.")
        rng, count = Random(settings.seed), settings.pick(4, 8, 40)
        tested: list[_Tested] = []
        for region, reduction in (case for r in regions for case in self._exact_cases(r)):
            tested.append(_Tested(region, reduction, []))
            for point in filter(self._admits, points(region, count, rng)):
                outcome = self._test(point, reduction)
                if isinstance(outcome, Finding):
                    return Finding(
                        outcome.verdict, outcome.reason, (_table(tested[-1:]),), outcome.witness
                    )
                tested[-1].outcomes.append(outcome)
        return self._conclude(tested, settings)

    def _exact_cases(self, region: Region) -> Iterator[tuple[Region, Reduction | Undecided]]:
        try:
            with deadline(EXACT_SECONDS):
                cases = list(region.cases(partial(prove, self.relation, self.slack)))
        except DeadlineMissed:
            cases = [(region, Undecided(f"SymPy ran for more than {EXACT_SECONDS} s"))]
        return iter(cases)

    def _admits(self, point: Point) -> bool:
        try:
            return all(satisfies(condition, point, PRECISIONS[0]) for condition in self.assume)
        except NoEnclosure:
            return False

    def _test(self, point: Point, reduction: Reduction | Undecided) -> Finding | bool | None:
        """Whether the relation holds at the point, or the finding that ends the search."""
        relation = self.relation.rel_op
        direct = exact = compare(self.relation.lhs, relation, self.relation.rhs, point)
        if isinstance(reduction, Reduction):
            exact = compare(reduction.left, relation, reduction.right, point)
            contradicted = reduction.proved and False in (direct.holds, exact.holds)
            if contradicted or not direct.consistent_with(exact):
                reason = "The exact and the numerical route disagree."
                return Finding(Verdict.INCONCLUSIVE, reason, witness=_witness(point, direct))
        for comparison in (exact, direct):
            if comparison.holds is False and comparison.certified:
                witness = _witness(point, comparison)
                return Finding(Verdict.REFUTED, f"It fails {witness}.", witness=witness)
        if direct.holds is False:
            reason = "It seems to fail, but the two sides could be estimated only, not enclosed."
            return Finding(Verdict.INCONCLUSIVE, reason, witness=_witness(point, direct))
        return direct.holds

    def _conclude(self, tested: list["_Tested"], settings: Settings) -> Finding:
        outcomes = [outcome for case in tested for outcome in case.outcomes]
        agreed = outcomes.count(True)
        evidence = [
            _table(tested),
            Evidence(
                f"Of {len(outcomes)} points it held at {agreed} and failed at none "
                f"(scales 1e-{DECADES} to 1e{DECADES}, seed {settings.seed}, balls of up to "
                f"{PRECISIONS[-1]} bits; balls that overlap must agree to {AGREEMENT_BITS} bits)."
            ),
        ]
        if self.slack is not None:
            evidence.insert(0, Evidence(f"The two sides differ by {text(self.slack)}."))
        if agreed and all(case.proved for case in tested):
            where = f"each of {len(tested)} regions" if tested[1:] else "the whole domain"
            reason = f"Shown exactly on {where}, and confirmed numerically at {agreed} points."
            return Finding(Verdict.PROVED, reason, tuple(evidence))
        open_cases = [case for case in tested if not case.proved]
        if agreed and all(case.outcomes and all(case.outcomes) for case in open_cases):
            return Finding(Verdict.SUPPORTED, f"It held at {agreed} points.", tuple(evidence))
        reason = "It could not be evaluated accurately enough at some points."
        return Finding(Verdict.INCONCLUSIVE, reason, tuple(evidence))


@dataclass(frozen=True)
class _Tested:
    region: Region
    reduction: Reduction | Undecided
    outcomes: list[bool | None]

    @property
    def proved(self) -> bool:
        return isinstance(self.reduction, Reduction) and self.reduction.proved


def _table(tested: list[_Tested]) -> Evidence:
    rows = []
    for case in tested:
        where = ", ".join(map(text, case.region.conditions())) or "everywhere"
        if isinstance(case.reduction, Reduction):
            value = text(case.reduction.left)
            value = value if len(value) <= LONGEST_SHOWN else "(a long closed form)"
        else:
            value = f"undecided: {case.reduction}"
        rows.append((where, value, "yes" if case.proved else "no"))
    return Evidence(
        "The exact route, region by region.", ("region", "left side", "shown"), tuple(rows)
    )


def _witness(point: Point, comparison: Comparison) -> Witness:
    _, left, right, _ = comparison
    at = {symbol.name: str(value) for symbol, value in point.items()}
    return Witness(at, display(left, right), display(right, left))


def equal(left: Expr, right: Expr, *assume: Boolean) -> Formula:
    """left = right, kept as written: SymPy is not asked whether it is true."""
    return Formula(sp.Eq(left, right, evaluate=False), assume)
