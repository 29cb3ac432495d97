"""The Gaussian prior N(mean, variance)."""

import numpy as np
from numpy.typing import ArrayLike

from numerics.priors.base import Mixture, Prior, shared_shape
from numerics.validation import Array, positive_array, real_array


class Gaussian(Prior):
    """The prior N(mean, variance), whatever β is."""

    def __init__(self, mean: ArrayLike, variance: ArrayLike) -> None:
        self.mean = real_array("mean", mean).copy()
        self.variance = positive_array("variance", variance).copy()
        self.shape = shared_shape(mean=self.mean, variance=self.variance)

    def __repr__(self) -> str:
        return f"Gaussian(mean={self.mean}, variance={self.variance})"

    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        noise = b / beta
        # Both shares are formed directly: 1 − share would lose the smaller one.
        data, prior = self.variance / (self.variance + noise), noise / (self.variance + noise)
        mean = data * x + prior * self.mean
        return mean, np.full(np.shape(mean), data * noise)

    def own_moments(self, beta: float) -> tuple[Array, Array]:
        return self.mean, self.variance

    def log_density(self, s: Array, beta: float) -> Array:
        return -((s - self.mean) ** 2 / self.variance + np.log(2 * np.pi * self.variance)) / 2

    def mixture(self) -> Mixture:
        return Mixture.of((1, self.mean, self.variance))
