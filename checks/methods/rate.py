"""Convergence rates: a measured quantity against a power of the size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.special import stdtrit
from sympy import Expr

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Fit, Verdict, Witness
from checks.methods.experiment import Experiment
from derivation.printing import latex, text
from numerics.leave_one_out import over_others
from numerics.validation import Array

CONFIDENCE = 0.99
# The rates in question differ by halves, so an exponent belongs to the nearer half. No finite
# range of sizes could tell N^(−1) from N^(−1)·log N.
RESOLUTION = 0.25


@dataclass(frozen=True)
class Rate(Statement):
    """`quantity` = O(size^exponent), or Θ if `sharp`, at each of the experiment's times."""

    quantity: Expr
    exponent: Expr
    experiment: Experiment
    sharp: bool = False

    def show(self) -> Shown:
        order = self.experiment.variable ** sp.S(self.exponent)
        name, mark = (r"\Theta", "Θ") if self.sharp else ("O", "O")
        return Shown(
            (rf"{latex(self.quantity)} = {name}\left({latex(order)}\right)",),
            (f"{text(self.quantity)} = {mark}({text(order)})",),
            "convergence rate",
        )

    def judge(self, settings: Settings) -> Finding:
        sizes, trials = self.experiment.plan(settings)
        gaps = np.empty((0, len(sizes)))
        for _ in range(self.experiment.doublings + 1):
            new = [self._trial(settings.seed, trial, sizes) for trial in range(len(gaps), trials)]
            gaps = np.vstack([gaps, *new])
            if not np.isfinite(gaps).all():
                return Finding(Verdict.INCONCLUSIVE, "A measured value is not finite.")
            finding = self._weigh(sizes, gaps, settings)
            if finding.verdict is not Verdict.INCONCLUSIVE or trials == 1:
                break
            trials *= 2
        return finding

    def _trial(self, seed: int, trial: int, sizes: Sequence[int]) -> list[float]:
        def mean_at(size: int) -> float:
            count = min(self.experiment.pooled, sizes[-1] // size)
            draws = range(trial * count, (trial + 1) * count)
            measured = (self.experiment.measure([self.quantity], seed, k, size) for k in draws)
            return float(np.mean([np.abs(values).max() for (values,) in measured]))

        return list(map(mean_at, sizes))

    def _weigh(self, sizes: Sequence[int], gaps: Array, settings: Settings) -> Finding:
        claimed, name = float(self.exponent), text(self.experiment.variable)
        if (np.count_nonzero(gaps, axis=0) < min(2, len(gaps))).any():
            reason = "The quantity is exactly zero, so it has no rate: are two routes really one?"
            return Finding(Verdict.INCONCLUSIVE, reason)
        fit = fit_power_law(sizes, gaps, claimed)
        means = gaps.mean(axis=0)
        if len(gaps) > 1:
            basis = f"Means of {len(gaps)} trials, seed {settings.seed}."
            interval = f"{CONFIDENCE:.0%} interval"
        else:
            basis, interval = "Nothing is random.", "local slopes"
        rows = tuple(zip(sizes, means.tolist(), strict=True))
        evidence = (Evidence(f"{self.experiment.description} {basis}", (name, "value"), rows, fit),)
        reason = (
            f"The exponent of {name} is {fit.exponent:.2f} ({interval} {fit.low:.2f} to "
            f"{fit.high:.2f}), against a claimed {claimed:g}."
        )
        slowest = claimed + RESOLUTION
        fastest = claimed - RESOLUTION if self.sharp else -np.inf
        if fit.low > slowest or fit.high < fastest:
            expected = means[0] * (sizes[-1] / sizes[0]) ** claimed
            at = {self.experiment.variable.name: str(sizes[-1]), "seed": str(settings.seed)}
            witness = Witness(at, f"{means[-1]:.3g}", f"{expected:.3g}")
            return Finding(Verdict.REFUTED, reason, evidence, witness)
        # A floor can hide under a term that still dominates the smaller sizes.
        end = fit_power_law(sizes[-2:], gaps[:, -2:], claimed)
        if end.low > slowest:
            reason += f" But between the largest sizes it is {end.exponent:.2f}."
        elif fastest <= fit.low and fit.high <= slowest:
            return Finding(Verdict.SUPPORTED, reason, evidence)
        return Finding(Verdict.INCONCLUSIVE, reason, evidence)


def fit_power_law(sizes: Sequence[int], gaps: Array, claimed: float) -> Fit:
    """The slope of log(mean gap) on log(size). Rows of `gaps` are independent trials.

    The interval is the jackknife's over trials, so sizes may be correlated and unequally
    noisy. With one trial it is the range of the slopes between neighbouring sizes.
    """
    x, trials = np.log(sizes), len(gaps)
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    slope = float(np.log(gaps.mean(axis=0)) @ weights)
    if trials == 1:
        local = np.diff(np.log(gaps[0])) / np.diff(x)
        return Fit(slope, float(local.min()), float(local.max()), claimed)
    without_one = np.log(over_others(np.add, gaps)) @ weights
    spread = np.sqrt((trials - 1) * without_one.var())
    reach = float(stdtrit(trials - 1, (1 + CONFIDENCE) / 2) * spread)
    return Fit(slope, slope - reach, slope + reach, claimed)
