"""Convergence rates: a measured quantity against a power of the size.

The rates in question mostly differ by halves, and are told apart no more finely: no finite range
of sizes could tell N^(−1) from N^(−1)·log N.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Fit, Verdict, Witness
from checks.methods.measured.experiment import Measured, shown_relation
from checks.runs.comparison import AsymptoticForm
from checks.runs.growth import rms
from derivation.language.constructs import BigTheta
from numerics.leave_one_out import over_others
from numerics.validation import Array

CONFIDENCE = 0.99


@dataclass(frozen=True)
class Rate(Statement):
    """The statement left = right + O(size^exponent), or Θ, at the worst of the times."""

    measured: Measured

    def show(self) -> Shown:
        return shown_relation(self.measured.relation, "convergence rate")

    def judge(self, settings: Settings) -> Finding:
        experiment, order = (
            self.measured.experiment,
            AsymptoticForm.of(self.measured.relation).order,
        )
        sizes, trials = experiment.plan(settings)
        description = f"{experiment.description} An array counts by its root mean square."
        gaps = np.empty((0, len(sizes)))
        allowed: dict[int, float] = {}
        for _ in range(experiment.doublings + 1):
            new = [self._trial(settings.seed, k, sizes, allowed) for k in range(len(gaps), trials)]
            gaps = np.vstack([gaps, *new])
            is_sharp = isinstance(order, BigTheta)
            law = PowerLaw.of(experiment.size_label, sizes, list(allowed.values()), is_sharp)
            finding = law.weigh(gaps, description, settings)
            is_settled = finding.verdict is not Verdict.INCONCLUSIVE
            if is_settled or trials == 1 or not np.isfinite(gaps).all():
                break
            trials *= 2
        return finding

    def _trial(
        self, seed: int, trial: int, sizes: Sequence[int], allowed: dict[int, float]
    ) -> list[float]:
        """Measure the gap at each size. `allowed` gains the value of what stands within the O."""

        def worst(draw: int, size: int) -> float:
            found = list(self.measured.sides(seed, draw, size))
            allowed.setdefault(size, found[0].order)
            return np.max([rms(at.left - at.right) for at in found])

        def mean_at(size: int) -> float:
            count = min(self.measured.experiment.pooled, sizes[-1] // size)
            draws = range(trial * count, (trial + 1) * count)
            return float(np.mean([worst(k, size) for k in draws]))

        return list(map(mean_at, sizes))


class PowerLaw(NamedTuple):
    """The claim that a gap is O(size^exponent), or Θ if it is sharp."""

    name: str
    sizes: Sequence[int]
    exponent: float
    is_sharp: bool

    @classmethod
    def of(
        cls, name: str, sizes: Sequence[int], allowed: Sequence[float], is_sharp: bool
    ) -> "PowerLaw":
        """Fit the claimed exponent to the values of what stands within the O."""
        slope = np.polyfit(np.log(sizes), np.log(allowed), 1)[0]
        is_half = abs(2 * slope - round(2 * slope)) < 0.04  # n = δN is rounded
        return cls(name, sizes, round(2 * slope) / 2 if is_half else round(slope, 2), is_sharp)

    @property
    def bounds(self) -> tuple[float, float]:
        """An exponent belongs to the claim if it is nearer to that than to any other half."""
        below, above = np.ceil(2 * self.exponent - 1) / 2, np.floor(2 * self.exponent + 1) / 2
        fastest = (self.exponent + below) / 2 if self.is_sharp else -np.inf
        return fastest, (self.exponent + above) / 2

    def weigh(self, gaps: Array, description: str, settings: Settings) -> Finding:
        """Judge the claim on measured gaps, whose rows are independent trials."""
        name, sizes, claimed, _ = self
        if not np.isfinite(gaps).all():
            return Finding(Verdict.INCONCLUSIVE, "A measured value is not finite.")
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
        evidence = (Evidence(f"{description} {basis}", (name, "value"), rows, fit),)
        reason = (
            f"The exponent of {name} is {fit.exponent:.2f} ({interval} {fit.low:.2f} to "
            f"{fit.high:.2f}), against a claimed {claimed:g}{'' if self.is_sharp else ' or less'}."
        )
        fastest, slowest = self.bounds
        if fit.low > slowest or fit.high < fastest:
            expected = means[0] * (sizes[-1] / sizes[0]) ** claimed
            at = {name: str(sizes[-1]), "seed": str(settings.seed)}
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
    """Fit the slope of log(mean gap) on log(size). Rows of `gaps` are independent trials.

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
    reach = float(scipy.special.stdtrit(trials - 1, (1 + CONFIDENCE) / 2) * spread)
    return Fit(slope, slope - reach, slope + reach, claimed)
