"""The Laplace prior exp(−β·weight·|s|), and soft thresholding, its limit as β grows."""

import numpy as np
from numpy.typing import ArrayLike

from numerics import kernels
from numerics.priors.base import Prior, shared_shape
from numerics.truncated_gaussian import gaussian_tail
from numerics.validation import Array, positive_array


class L1(Prior):
    """The prior ∝ exp(−β·weight·|s|). It sharpens with β.

    The posterior is two Gaussians of variance b/β, one cut to each half-line, with
    masses in proportion to their Mills ratios.
    """

    kinks = (0.0,)

    def __init__(self, weight: ArrayLike = 1) -> None:
        self.weight = positive_array("weight", weight).copy()
        self.shape = shared_shape(weight=self.weight)

    def __repr__(self) -> str:
        return f"L1(weight={self.weight})"

    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        if kernels.worthwhile(np.broadcast(x, b, beta, self.weight).size):
            from numerics.kernels.laplace import laplace_moments

            return laplace_moments(x, b, np.asarray(beta), self.weight)
        sigma = np.sqrt(b) / np.sqrt(beta)
        threshold = self.weight * b
        # By symmetry take x ≥ 0: the near half-line is the one on the side of x.
        near = gaussian_tail(np.asarray((threshold - np.abs(x)) / sigma))
        far = gaussian_tail(np.asarray((threshold + np.abs(x)) / sigma))
        total = near.hazard + far.hazard
        p_near, p_far = far.hazard / total, near.hazard / total
        mean = p_near * near.excess - p_far * far.excess
        # The law of total variance adds positive terms only. The products are ordered so
        # that a vanishing p_far meets the distance before its square can overflow.
        distance = near.excess + far.excess
        between = (p_far * distance) * (p_near * distance)
        variance = p_near * near.variance + p_far * far.variance + between
        return np.sign(x) * sigma * mean, sigma * (sigma * variance)

    def own_moments(self, beta: float) -> tuple[Array, Array]:
        return np.zeros(self.shape), 2 / (beta * self.weight) ** 2

    def log_density(self, s: Array, beta: float) -> Array:
        rate = beta * self.weight
        return np.log(rate / 2) - rate * np.abs(s)


def soft_threshold(x: Array, b: Array | float) -> tuple[Array, Array]:
    """η(x; b) = sign(x)(|x| − b)₊ and its slope, taken as 0 at the kinks."""
    return x - np.clip(x, -b, b), (np.abs(x) > b).astype(np.float64)
