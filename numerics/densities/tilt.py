"""Exponential tilting, which moves a factor's measurement to the middle of its sum.

A factor message is read about √β standard deviations into the tail of Σ_j A_aj s_j, where
Fourier inversion has no relative accuracy. Weighting each term by exp(θ·A_aj s_j) commutes
with convolution, so it can be undone exactly, and the right θ brings that point to the centre.
"""

from typing import NamedTuple

import numpy as np

from numerics.densities.grid import normalised
from numerics.validation import Array

NEWTON_STEPS = 60
# Any θ gives the exact answer, so near the centre is good enough.
STANDARD_DEVIATIONS_OFF = 0.1


class Tilted(NamedTuple):
    theta: float
    masses: Array
    means: Array
    variances: Array
    centred: bool


def centre_on(target: float, terms: Array, log_masses: Array, noise: float, theta: float) -> Tilted:
    """Tilt independent `terms`, and Gaussian noise of this variance, to have mean sum `target`.

    Newton's method from `theta`, with bisection once the root is bracketed. If the nodes
    cannot reach the target, the result is not `centred` and its mass lies at their ends.
    """
    below, above = -np.inf, np.inf
    # Until the root is bracketed, a step may change the masses by only so many e-folds.
    stride = 8 / max(np.ptp(terms, axis=1).max(), np.sqrt(noise))
    for _ in range(NEWTON_STEPS):
        masses = normalised(log_masses + theta * terms)
        means = (masses * terms).sum(axis=1)
        variances = (masses * (terms - means[:, None]) ** 2).sum(axis=1)
        miss, variance = target - means.sum() - theta * noise, variances.sum() + noise
        centred = bool(miss**2 <= STANDARD_DEVIATIONS_OFF**2 * variance)
        tilted = Tilted(theta, masses, means, variances, centred)
        if centred:
            break
        below, above = (theta, above) if miss > 0 else (below, theta)
        theta += miss / max(variance, abs(miss) / stride)
        stride *= 1.5
        if not below < theta < above:
            theta = (below + above) / 2
    return tilted
