"""The recursion σ_t² = noise + mse_t/δ, where mse_(t+1) is the denoiser's error at noise σ_t."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from numerics import validation
from numerics.errors import BadInput
from numerics.evolution.channel import least_error, thresholding_error
from numerics.evolution.transitions import tuned_alpha
from numerics.priors.base import Prior, checked_prior
from numerics.rungs import levels
from numerics.validation import Array

RULES = ("tuned", "parameter-free", "bayes")
# Below this share of the signal's size, σZ is lost when it is added to X.
RESOLUTION = 1e-14


@dataclass(frozen=True, eq=False)
class Evolution:
    """Entry t of each array goes with row t of a rung's estimates."""

    mse: Array
    """The mean square error of the estimate, for each coordinate."""
    sigma: Array
    """The standard deviation of the noise in the field that gave it."""
    thresholds: Array
    """The threshold that was applied; zero under the rule "bayes"."""


def state_evolution(
    prior: Prior,
    delta: float,
    iterations: int,
    rule: str | ArrayLike | Callable[[int, float], float] = "tuned",
    *,
    noise_variance: float = 0.0,
    lam: float = 0.0,
) -> Evolution:
    """AMP's error at each iteration, for a signal drawn from `prior` (at β = 1) and N → ∞.

    `rule` is "tuned" (thresholds at the minimax multiple of σ), "parameter-free" (the paper's
    recursion, for a Lasso weight `lam`), "bayes" (the posterior mean in place of thresholding),
    a list of thresholds, or a function (t, σ) → threshold.

    >>> from numerics.priors import Gaussian
    >>> state_evolution(Gaussian(0, 1), 1, 3, "bayes").mse.round(4)
    array([0.5   , 0.3333, 0.25  ])
    """
    prior, delta = checked_prior(prior), validation.positive("delta", delta)
    iterations = validation.count("iterations", iterations)
    noise = validation.positive("noise_variance", noise_variance, or_zero=True)
    lam = validation.positive("lam", lam, or_zero=True)
    mean, variance = prior.own_moments(1.0)
    power = float(np.mean(mean**2 + variance))
    bayes = isinstance(rule, str) and rule == "bayes"
    mse = float(np.mean(variance)) if bayes else power
    schedule = _schedule(rule, iterations, tuned_alpha(delta), noise + mse / delta, lam)
    rows, threshold, slope = [], 0.0, 0.0
    for t in range(iterations):
        sigma = np.sqrt(noise + mse / delta)
        if sigma > 1e100:
            raise BadInput(f"the error has grown past 1e200 by iteration {t}: AMP diverges")
        threshold = schedule(levels.Seen(t, np.array([sigma]), threshold, slope / delta))
        resolved = max(sigma, RESOLUTION * np.sqrt(power), 1e-100)
        if bayes:
            mse = least_error(prior, resolved)
        else:
            mse, slope = thresholding_error(prior, resolved, threshold)
        if sigma < resolved and threshold < 100 * resolved:
            mse = 0.0
        rows.append((mse, sigma, threshold))
    return Evolution(*np.array(rows).T)


def _schedule(
    rule: str | ArrayLike | Callable[[int, float], float],
    iterations: int,
    alpha: float,
    first_variance: float,
    lam: float,
) -> levels.Schedule:
    if callable(rule):
        name = "the threshold that rule gives"
        return lambda seen: validation.positive(name, rule(seen.t, seen.sigma), or_zero=True)
    if not isinstance(rule, str):
        thresholds = validation.threshold_sequence(rule)
        if len(thresholds) < iterations:
            raise BadInput(f"rule lists {len(thresholds)} thresholds for {iterations} iterations")
        return levels.fixed(thresholds)
    if rule not in RULES:
        raise BadInput(f"rule must be one of {', '.join(RULES)}, not {rule!r}")
    if rule == "parameter-free":
        return levels.parameter_free(lam + alpha * np.sqrt(first_variance), lam)
    return levels.tuned(alpha if rule == "tuned" else 0.0)
