"""The standard Gaussian cut to [t, ∞), accurate for every t."""

from typing import NamedTuple

import numpy as np
import scipy

from numerics.validation import Array

# The direct variance loses a factor t⁴ to cancellation, about 1e-13 at this t.
FAR_TAIL = 3.5
# Enough for the continued fraction to reach rounding error from FAR_TAIL on.
FRACTION_DEPTH = 56


class Tail(NamedTuple):
    hazard: Array
    """φ(t)/Φ(−t), the reciprocal of the Mills ratio. It underflows where that would overflow."""
    excess: Array
    """E[Z − t | Z > t]."""
    variance: Array
    """Var[Z | Z > t]."""


def gaussian_tail(t: Array) -> Tail:
    """Return the hazard, mean excess and variance of Z given Z > t.

    >>> print(f"{gaussian_tail(np.array([1000.0])).variance[0]:.6e}")
    9.999940e-07
    """
    far = t > FAR_TAIL
    hazard, excess, variance = (np.empty(t.shape) for _ in Tail._fields)
    hazard[~far], excess[~far], variance[~far] = _direct(t[~far])
    if far.any():
        hazard[far], excess[far], variance[far] = _continued_fraction(t[far])
    return Tail(hazard, excess, variance)


def _direct(t: Array) -> Tail:
    hazard = np.sqrt(2 / np.pi) / scipy.special.erfcx(t / np.sqrt(2))
    excess = hazard - t
    return Tail(hazard, excess, 1 - hazard * excess)


def _continued_fraction(t: Array) -> Tail:
    # hazard = t + 1/(t + 2/(t + 3/…)). Reading the excess and the variance off its
    # partial tails removes the large terms on paper, so they never cancel in floats.
    rest = np.zeros(t.shape)
    for k in range(FRACTION_DEPTH, 1, -1):
        rest = k / (t + rest)
    excess = 1 / (t + rest)
    return Tail(t + excess, excess, excess * (rest - excess))
