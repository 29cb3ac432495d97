"""Identities, inequalities and limits: proved region by region, and tested point by point."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Settings, Shown, Statement
from checks.evaluation.comparison import PRECISIONS
from checks.findings import Evidence, Finding, Verdict
from checks.methods.proof import Excluded, Reduction, prove
from checks.methods.sampling import DECADES, admitted_regions
from checks.methods.trial import Trial
from checks.running.deadline import DeadlineMissed, deadline
from derivation.exact import Undecided
from derivation.exact.regions import Region
from derivation.printing import latex, text

LONGEST_SHOWN = 70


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

    def show(self) -> Shown:
        if self.relation.has(sp.Limit):
            method = "limit"
        else:
            method = "identity" if self.relation.rel_op == "==" else "inequality"
        formulas, whole = (self.relation, *self.assume), list(sp.ordered(self.integers))
        in_latex = [latex(f, as_typed=self.as_typed) for f in formulas]
        in_latex += [rf"{latex(v)} \in \mathbb{{Z}}" for v in whole]
        line, *conditions = (text(f, as_typed=self.as_typed) for f in formulas)
        conditions += [f"{text(v)} whole" for v in whole]
        line += f", for {', '.join(conditions)}" if conditions else ""
        return Shown((r",\quad ".join(in_latex),), (line,), method)

    def judge(self, settings: Settings) -> Finding:
        trials: list[Trial] = []
        try:
            with deadline(self.exact_seconds):
                regions = admitted_regions(self.relation, self.assume)
        except DeadlineMissed:
            regions = [Region.of(sp.Tuple(self.relation, *self.assume).free_symbols)]
        for region, reduction in self._exact_cases(regions):
            trials.append(Trial(self.relation, self.assume, self.integers, region, reduction))
            if ending := trials[-1].sample(settings):
                return replace(ending, evidence=(_table(trials[-1:]),))
        # The search is slow, so it waits until sampling has found nothing anywhere.
        for trial in trials:
            if ending := trial.search():
                return replace(ending, evidence=(_table([trial]),))
        if not trials:
            return Finding(Verdict.ILL_FORMED, "No point satisfies the assumptions.")
        return self._conclude(trials, settings)

    def _exact_cases(self, regions: list[Region]) -> Iterator[tuple[Region, Reduction | Undecided]]:
        work, too_slow = partial(prove, self.relation, self.slack, self.assume), None
        for region in regions:
            cases: list[tuple[Region, Reduction | Undecided]]
            try:
                with deadline(self.exact_seconds):
                    cases = [(region, too_slow)] if too_slow else list(region.cases(work))
            except DeadlineMissed:
                too_slow = Undecided(f"SymPy ran for more than {self.exact_seconds:g} s")
                cases = [(region, too_slow)]
            except Exception as error:  # SymPy's own faults leave the numbers to decide, too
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

    def _conclude(self, trials: list[Trial], settings: Settings) -> Finding:
        agreed, tried = sum(t.agreed for t in trials), sum(t.tried for t in trials)
        evidence = [
            _table(trials),
            Evidence(
                f"Of {tried} points it held at {agreed} and failed at none (scales 1e-{DECADES} to "
                f"1e{DECADES}, seed {settings.seed}, balls of up to {PRECISIONS[-1]} bits, "
                f"estimates to {max(t.digits for t in trials)} digits)."
            ),
        ]
        if self.slack is not None:
            evidence.insert(0, Evidence(f"The two sides differ by {text(self.slack)}."))
        doubts = (
            (trial.doubt() for trial in trials) if tried else ["No admissible point was found."]
        )
        if doubt := next(filter(None, doubts), None):
            return Finding(Verdict.INCONCLUSIVE, doubt, tuple(evidence))
        points = f"{agreed} points" if agreed != 1 else "1 point"
        if not all(trial.proved for trial in trials):
            reason = f"It held at {points}, and no place was found where it fails."
            return Finding(Verdict.SUPPORTED, reason, tuple(evidence))
        where = f"each of {len(trials)} regions" if trials[1:] else "the whole domain"
        if not agreed:
            reason = f"Shown exactly on {where}, but it could not be confirmed numerically."
            return Finding(Verdict.SUPPORTED, reason, tuple(evidence))
        reason = f"Shown exactly on {where}, and confirmed numerically at {points}."
        return Finding(Verdict.PROVED, reason, tuple(evidence))


def _table(trials: list[Trial]) -> Evidence:
    rows = []
    for trial in trials:
        if isinstance(trial.reduction, Reduction):
            value = text(trial.reduction.left)
            value = value if len(value) <= LONGEST_SHOWN else "(a long closed form)"
        else:
            value = f"undecided: {str(trial.reduction)[:LONGEST_SHOWN]}"
        rows.append((trial.where or "everywhere", value, "yes" if trial.proved else "no"))
    return Evidence(
        "The exact route, region by region.", ("region", "left side", "shown"), tuple(rows)
    )


def equal(left: Expr, right: Expr, *assume: Boolean) -> Formula:
    """left = right, kept as written: SymPy is not asked whether it is true."""
    return Formula(sp.Eq(left, right, evaluate=False), assume)
