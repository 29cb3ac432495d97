"""The tail of a Gaussian, without branches or special functions.

The tail w(a) = 2/(a + 3/(a + …)) of the hazard's continued fraction gives the excess and the
variance of a truncated Gaussian with no cancellation. Here it is a polynomial in
(a − SCALE)/(a + SCALE), which covers all of a ≥ 0 to rounding error.
"""

from functools import cache

import numpy as np
from mpmath import mp

from numerics.kernels.compiler import exact_kernel
from numerics.validation import Array

SCALE, TERMS = 5.0, 28


@cache
def tail_coefficients() -> Array:
    context = mp.clone()  # the shared precision is not ours to change
    context.dps = 50

    @cache
    def scaled_tail(u: float) -> float:
        if u == 1:
            return 2
        a = SCALE * (1 + u) / (1 - u)
        return (1 / (context.npdf(a) / context.ncdf(-a) - a) - a) * (a + SCALE)

    return np.array(context.chebyfit(scaled_tail, [-1, 1], TERMS), dtype=np.float64)


@exact_kernel
def tail(coefficients: Array, a: float) -> tuple[float, float]:
    """Return the mean excess and the variance of Z given Z > a ≥ 0."""
    inverse = 1 / (a + SCALE)
    u, rest = 1 - 2 * SCALE * inverse, 0.0
    for k in range(TERMS):
        rest = rest * u + coefficients[k]
    rest *= inverse
    excess = 1 / (a + rest)
    return excess, excess * (rest - excess)
