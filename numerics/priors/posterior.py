"""The checked entry to a prior's scalar posterior."""

import math

import numpy as np
from numpy.typing import ArrayLike

from numerics.errors import BadInput, OutOfReach
from numerics.priors.base import Prior, checked_prior
from numerics.priors.l1 import L1
from numerics.validation import Array, positive_array, real_array, require_memory

WORKING_ARRAYS = 16


def moments(
    x: ArrayLike, b: ArrayLike, beta: ArrayLike, prior: Prior = L1()
) -> tuple[Array, Array]:
    """Return the mean F and variance G of prior(ds)·exp(−β(s − x)²/2b), in float64.

    The arguments broadcast. With the default prior these are the paper's F_β and G_β.

    >>> F, G = moments(2.3, 1, 1e8)
    >>> print(f"{F:.6f} {G:.6e}")
    1.300000 1.000000e-08
    """
    x, b, beta = real_array("x", x), positive_array("b", b), positive_array("beta", beta)
    prior = checked_prior(prior)
    try:
        shape = np.broadcast_shapes(x.shape, b.shape, beta.shape, prior.shape)
    except ValueError:
        raise BadInput(
            f"the shapes of x {x.shape}, b {b.shape}, beta {beta.shape} and "
            f"prior {prior.shape} do not broadcast"
        ) from None
    require_memory(f"a result of shape {shape}", 8 * WORKING_ARRAYS * math.prod(shape))
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            F, G = prior.moments(x, b, beta)
    except FloatingPointError:
        raise OutOfReach("x, b and beta are so far apart in size that float64 overflows") from None
    return F[()], G[()]
