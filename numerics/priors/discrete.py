"""A prior on finitely many values."""

import numpy as np
from numpy.typing import ArrayLike

from numerics.errors import BadInput
from numerics.priors.base import Mixture, Prior
from numerics.validation import Array, positive_array, real_array


class Discrete(Prior):
    """Takes values[k] with a probability in proportion to weights[k], whatever β is.

    Each argument has shape (K,), or (N, K) to give each coordinate its own row.
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike) -> None:
        values = real_array("values", values)
        weights = positive_array("weights", weights, or_zero=True)
        rows = {array.shape[:-1] for array in (values, weights)} - {()}
        alike = values.shape[-1:] == weights.shape[-1:] and len(rows) <= 1
        if not (alike and {values.ndim, weights.ndim} <= {1, 2} and values.size and weights.size):
            raise BadInput(
                "values and weights must have shape (K,) or (N, K), "
                f"but their shapes are {values.shape} and {weights.shape}"
            )
        if not weights.any(axis=-1).all():
            raise BadInput("weights must not all be zero")
        weights = weights / weights.max(axis=-1, keepdims=True)
        self.values, self.weights = values.copy(), weights / weights.sum(axis=-1, keepdims=True)
        self.shape = rows.pop() if rows else ()

    def __repr__(self) -> str:
        return f"Discrete(values={self.values}, weights={self.weights})"

    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        x, noise = np.expand_dims(x, -1), np.expand_dims(b / beta, -1)
        with np.errstate(divide="ignore"):
            log_weights = np.log(self.weights)

        def log_odds(against: Array) -> Array:
            # (x − against)² − (x − value)², factored so that the large squares never meet.
            gain = (self.values - against) * (2 * x - (self.values + against))
            return log_weights + gain / (2 * noise)

        # Odds against a far value are huge and blurred, but they do find a likely one.
        odds = log_odds(self._likeliest(log_odds(self.values[..., :1])))
        return self._mean_and_variance(np.exp(odds - odds.max(axis=-1, keepdims=True)))

    def own_moments(self, beta: float) -> tuple[Array, Array]:
        return self._mean_and_variance(self.weights)

    def log_density(self, s: Array, beta: float) -> Array:
        return np.full(np.shape(s), -np.inf)

    def window(self, beta: float) -> None:
        return None

    def mixture(self) -> Mixture:
        return Mixture.of(*((w, v, 0) for w, v in zip(self.weights.T, self.values.T, strict=True)))

    def atoms(self) -> Mixture:
        return self.mixture()

    def _likeliest(self, odds: Array) -> Array:
        values, odds = np.broadcast_arrays(self.values, odds)
        return np.take_along_axis(values, odds.argmax(axis=-1, keepdims=True), axis=-1)

    def _mean_and_variance(self, masses: Array) -> tuple[Array, Array]:
        # Measured from the likeliest value, a variance of 1e-300 is as accurate as one of 1.
        centre, masses = self._likeliest(masses), masses / masses.sum(axis=-1, keepdims=True)
        offsets = self.values - centre
        shift = (masses * offsets).sum(axis=-1, keepdims=True)
        return (centre + shift)[..., 0], (masses * (offsets - shift) ** 2).sum(axis=-1)
