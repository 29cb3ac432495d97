"""Measuring the messages of a sum-product run."""

import numpy as np

from numerics.densities.factor import FactorMessages
from numerics.densities.grid import normalised
from numerics.precise.kolmogorov import kolmogorov_distance, waves
from numerics.validation import Array


def factor_message_moments(messages: FactorMessages) -> tuple[Array, Array, float]:
    """Return the mean and variance of A_ai s under each message a → i, by the trapezoidal rule.

    The third result estimates their error. It comes from the tails, where a message sinks into
    its noise floor: about as much mass again lies beyond that point.
    """
    turns = np.linspace(-0.5, 0.5, 8 * messages.coefficients.shape[1])
    terms = messages.offsets[:, None] + messages.period * turns
    log_values, errors = messages.log_values(terms / messages.row[:, None])
    masses = normalised(log_values)
    distances = np.abs(_centred(terms, masses))
    error = 4 * (masses * errors * np.maximum(distances, distances**2)).sum(axis=1).max()
    return (masses * terms).sum(axis=1), cumulants(terms, masses)[0], error


def cumulants(terms: Array, masses: Array) -> tuple[Array, Array, Array]:
    """Return the second, third and fourth cumulant of each row's law."""
    centred = _centred(terms, masses)
    second, third, fourth = ((masses * centred**k).sum(axis=1) for k in (2, 3, 4))
    return second, third, fourth - 3 * second**2


def distance_from_gaussian(terms: Array, masses: Array) -> float:
    """Return the Kolmogorov distance of the sum of the rows' laws from its Gaussian."""
    standard = _centred(terms, masses) / np.sqrt(cumulants(terms, masses)[0].sum())
    return kolmogorov_distance(
        lambda omega: np.vecdot(masses, waves(standard, omega)).prod(axis=1)
    ).value


def _centred(terms: Array, masses: Array) -> Array:
    return terms - (masses * terms).sum(axis=1, keepdims=True)
