"""Equations and inequalities between iterates that are claimed at every size, with no limit."""

import numpy as np
import sympy as sp

from checks.claims import Settings
from checks.findings import Finding, Verdict, Witness
from checks.methods.measured.by_trials import ByTrials
from checks.runs.comparison import FIRST_TIMES, Sides
from checks.runs.growth import rms
from checks.runs.sampling import ROUNDING, Trials
from derivation.scalars.conditions import SIGNS_THAT_SATISFY

SIZES, DRAWS = (100, 200), 4
LATER_TIMES, LATER_SLACK = 30, 1e-5
"""A recursion of numbers is cheap, so it is followed further, where rounding may have grown."""
JITTER = 1e-13
RANDOM = r"But its sides are random. If they agree only in the limit, write \to or + o(1)."


class OnRuns(ByTrials):
    method = "runs"

    def _judge(self, settings: Settings) -> Finding:
        trials, is_equation = self.trials, isinstance(self.trials.relation, sp.Eq)
        if not (trials.is_random or trials.variable):
            trials = Trials(trials.relation, trials.system, LATER_TIMES)
        sizes = SIZES if trials.variable else SIZES[:1]
        runs = [(size, k) for size in sizes for k in range(DRAWS if trials.is_random else 1)]
        for size, trial in runs:
            found = trials.sides(settings.seed, size, trial)
            for k, (when, at) in enumerate(zip(trials.comparison.times, found, strict=True)):
                place = {trials.size_label: str(size)} if trials.variable else {}
                place |= trials.comparison.named(when)
                if finding := self._failure(at, place, is_late=k >= FIRST_TIMES):
                    perturbed = trials.sides(settings.seed, size, trial, JITTER)[k]
                    return finding if self.shift else _unless_from_rounding(finding, at, perturbed)
        if trials.is_random and not is_equation:
            reason = (
                "It held in every run, but an inequality between random quantities is not covered."
            )
            return Finding(Verdict.INCONCLUSIVE, reason)
        where = (
            f", {trials.size_label} = {' and '.join(map(str, sizes))}" if trials.variable else ""
        )
        count = f"{len(runs)} run{'s' if len(runs) > 1 else ''}"
        return Finding(
            Verdict.SUPPORTED, f"It held to rounding error in {count}{where}{trials.at_times()}."
        )

    def _failure(self, at: Sides, place: dict[str, str], *, is_late: bool) -> Finding | None:
        allowed = SIGNS_THAT_SATISFY[self.trials.relation.rel_op]
        left, right = (side.ravel() for side in np.broadcast_arrays(at.left, at.right))
        scale, gap = max(rms(left), rms(right), at.magnitude), left - right
        if not np.isfinite(gap).all():
            where = ", ".join(map(" = ".join, place.items()))
            return Finding(
                Verdict.INCONCLUSIVE,
                f"A side has no finite value{f' at {where}' if where else ''}.",
            )
        if self.shift:
            wrong_way = next(sign for sign in (1, -1, 0) if sign not in allowed)
            start = gap if set(allowed) == {0} else np.zeros_like(gap)
            gap = start + wrong_way * self.shift * (scale or 1)
        is_tie = np.abs(gap) <= (LATER_SLACK if is_late else ROUNDING) * scale
        is_wrong = ~np.isin(np.where(is_tie, 0, np.sign(gap)), list(allowed)) & ~(is_tie & is_late)
        if not is_wrong.any():
            return None
        worst = np.argmax(np.where(is_wrong, np.abs(gap), -1))
        witness = Witness(place, f"{left[worst]:.10g}", f"{right[worst]:.10g}")
        if is_tie[worst] and gap[worst]:
            return Finding(Verdict.INCONCLUSIVE, f"Its sides are too close to tell {witness}.")
        if self.trials.is_random and not self.shift:
            return Finding(Verdict.INCONCLUSIVE, f"It fails {witness}. {RANDOM}")
        return Finding(Verdict.REFUTED, f"It fails {witness}.", witness=witness)


def _unless_from_rounding(finding: Finding, at: Sides, perturbed: Sides) -> Finding:
    """Withdraw a refutation if an unstable recursion may have made it from rounding errors."""
    gap = at.left - at.right
    if (
        not finding.verdict.fails
        or rms(perturbed.left - perturbed.right - gap) <= rms(gap) / 10
        or not gap.any()
    ):
        return finding
    reason = f"{finding.reason} But the rules magnify rounding errors, which may explain that."
    return Finding(Verdict.INCONCLUSIVE, reason)
