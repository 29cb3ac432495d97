"""Last rung: approximate message passing, one number on each node."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from numerics import validation
from numerics.priors.l1 import soft_threshold
from numerics.rungs.levels import Schedule, Seen, fixed, parameter_free
from numerics.rungs.run import Denoiser, Model, Run, collect
from numerics.sign_matrix import SignMatrix
from numerics.validation import Array


class Products(Protocol):
    """The products with A and Aᵀ, which are all that AMP asks of a matrix."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def T(self) -> "Products": ...

    def __matmul__(self, vector: Array, /) -> Array: ...


class AmpStep(NamedTuple):
    """Iteration t: x^t and z^t give the field, and that gives the estimate x^(t+1)."""

    x: Array
    z: Array
    field: Array
    level: float
    estimate: Array


def amp(
    A: ArrayLike | SignMatrix, y: ArrayLike, thresholds: ArrayLike, *, onsager: bool = True
) -> Run:
    """AMP with soft thresholding, from x⁰ = 0 and z⁰ = y.

    Row t of the estimates is η(Aᵀz^t + x^t; thresholds[t]). With `onsager=False` this is
    plain iterative thresholding.

    >>> amp([[1.0, 0.5]], [2.0], [0.5]).estimates
    array([[1.5, 0.5]])
    """
    validation.require_aligned(A, y)
    A = A if isinstance(A, SignMatrix) else validation.matrix(A)
    y = validation.measurements(y, A.shape[0])
    thresholds = validation.threshold_sequence(thresholds)
    steps = amp_steps(A, y, fixed(thresholds), onsager=onsager)
    return collect(steps, len(thresholds), A.shape[1])


def amp_steps(
    A: Products,
    y: Array,
    schedule: Schedule,
    denoise: Denoiser = soft_threshold,
    *,
    onsager: bool = True,
    start: Array | None = None,
) -> Iterator[AmpStep]:
    x = np.zeros(A.shape[1]) if start is None else start
    seen = Seen(0, y if start is None else y - A @ x)
    correlations = A.T @ seen.residual
    while True:
        z, level, field = seen.residual, schedule(seen), correlations + x
        estimate, slope = denoise(field, level)
        yield AmpStep(x, z, field, level, estimate)
        x, reaction = estimate, float(slope.sum()) / len(y)
        onsager_term = reaction * z if onsager else 0.0
        z, correlations = _there_and_back(A, x, y + onsager_term)
        seen = Seen(seen.t + 1, z, level, reaction)


def _there_and_back(A: Products, x: Array, target: Array) -> tuple[Array, Array]:
    """z = target − Ax, and Aᵀz. A matrix may offer both for the price of reading it once."""
    if hasattr(A, "there_and_back"):
        return A.there_and_back(x, target)
    z = target - A @ x
    return z, A.T @ z


def posterior_steps(model: Model, *, onsager: bool = True) -> Iterator[AmpStep]:
    """AMP at the model's own β: the posterior mean F takes the place of η."""

    def denoise(field: Array, level: float) -> tuple[Array, Array]:
        F, G = model.prior.moments(field, np.asarray(level), model.beta)
        return F, model.beta * G / level

    x = np.broadcast_to(model.first_message.own_moments(model.beta)[0], model.A.shape[1])
    schedule = parameter_free(model.first_level, model.noise)
    return amp_steps(model.A, model.y, schedule, denoise, onsager=onsager, start=x)
