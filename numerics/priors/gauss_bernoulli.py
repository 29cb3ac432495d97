"""The sparse prior (1 − density)·δ₀ + density·N(mean, variance)."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from numerics.priors.base import Mixture, Prior, shared_shape
from numerics.priors.gaussian import Gaussian
from numerics.validation import Array, probabilities


class GaussBernoulli(Prior):
    """Zero, or with probability `density` a draw from N(mean, variance), whatever β is."""

    def __init__(self, density: ArrayLike, mean: ArrayLike = 0, variance: ArrayLike = 1) -> None:
        self.density = probabilities("density", density).copy()
        self._slab = Gaussian(mean, variance)
        self.mean, self.variance = self._slab.mean, self._slab.variance
        self.shape = shared_shape(density=self.density, mean=self.mean, variance=self.variance)

    def __repr__(self) -> str:
        return f"GaussBernoulli(density={self.density}, mean={self.mean}, variance={self.variance})"

    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        noise = b / beta
        ratio = self.variance / noise
        # x²/noise − (x − mean)²/(noise + variance), with the two x² subtracted on paper.
        gain = (x * (x * ratio) + self.mean * (2 * x - self.mean)) / (noise + self.variance)
        log_odds = scipy.special.logit(self.density) + (gain - np.log1p(ratio)) / 2
        return _with_a_spike(
            scipy.special.expit(log_odds),
            scipy.special.expit(-log_odds),
            *self._slab.moments(x, b, beta),
        )

    def own_moments(self, beta: float) -> tuple[Array, Array]:
        return _with_a_spike(self.density, 1 - self.density, self.mean, self.variance)

    def log_density(self, s: Array, beta: float) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.density) + self._slab.log_density(s, beta)

    def window(self, beta: float) -> tuple[Array, Array] | None:
        return self._slab.window(beta)

    def mixture(self) -> Mixture:
        return Mixture.of((1 - self.density, 0, 0), (self.density, self.mean, self.variance))

    def atoms(self) -> Mixture:
        return Mixture.of((1 - self.density, 0, 0))


def _with_a_spike(slab: Array, spike: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
    """Apply the law of total variance. Both shares are given, since 1 − p would lose digits."""
    return slab * mean, slab * variance + (slab * mean) * (spike * mean)
