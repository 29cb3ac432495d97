"""Second rung: factor messages are Gaussian, so each edge carries a mean and a variance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from numerics import kernels, validation
from numerics.leave_one_out import over_others
from numerics.priors import L1, Prior
from numerics.rungs.run import Estimate, Model, Run, collect
from numerics.validation import Array

EDGE_ARRAYS = 16
# Stands in for the zero variance of a noiseless factor that fixes its only variable, and
# for the zero precision of a variable that no factor speaks of.
VANISHING = 1e-100


class GaussianStep(NamedTuple):
    """Iteration t. The messages have shape (n, N), with entry [a, i] on the edge a–i."""

    x: Array
    tau: Array
    z: Array
    tau_hat: Array
    estimate: Array


def gaussian_bp(
    A: ArrayLike,
    y: ArrayLike,
    beta: float,
    iterations: int,
    *,
    prior: Prior = L1(),
    noise: float = 0.0,
    start: float | None = None,
) -> Run:
    """Belief propagation with a mean and a variance on each edge.

    The noise has variance `noise`/β. Variable messages start as the prior, or as
    N(0, `start`/β). Any real matrix will do: each edge keeps its own variance.
    """
    model = Model.checked(A, y, beta, prior, noise, start)
    return run_gaussian(model, validation.count("iterations", iterations))


def run_gaussian(model: Model, iterations: int) -> Run:
    validation.require_memory(f"gaussian_bp on {model.A.shape}", 8 * EDGE_ARRAYS * model.A.size)
    steps = _compiled_steps if kernels.worthwhile(model.A.size) else gaussian_steps
    return collect(steps(model), iterations, model.A.shape[1])


def gaussian_steps(model: Model) -> Iterator[GaussianStep]:
    A, beta = model.A, model.beta
    x, variance = (np.broadcast_to(m, A.shape) for m in model.first_message.own_moments(beta))
    while True:
        tau = beta * variance
        z = model.y[:, None] - over_others(np.add, A * x, axis=1)
        tau_hat = np.maximum(model.noise + over_others(np.add, A**2 * tau, axis=1), VANISHING)
        # The message a → i is exp(β·(pull·s − precision·s²/2)).
        pull, precision = A * z / tau_hat, A**2 / tau_hat
        estimate, _ = _posterior(model, pull.sum(axis=0), precision.sum(axis=0))
        yield GaussianStep(x, tau, z, tau_hat, estimate)
        x, variance = _posterior(model, over_others(np.add, pull), over_others(np.add, precision))


def _compiled_steps(model: Model) -> Iterator[Estimate]:
    from numerics.kernels.gaussian_edges import to_factors, to_variables

    A, y, beta = np.array(model.A, order="C"), np.array(model.y), model.beta
    x, variance = (np.full(A.shape, m) for m in model.first_message.own_moments(beta))
    field, level = np.empty(A.shape), np.empty(A.shape)
    while True:
        to_variables(A, y, float(beta), float(model.noise), VANISHING, x, variance)
        yield Estimate(_posterior(model, *to_factors(x, variance, VANISHING, field, level))[0])
        del x, variance
        x, variance = map(np.ascontiguousarray, model.prior.moments(field, level, beta))


def _posterior(model: Model, pull: Array, precision: Array) -> tuple[Array, Array]:
    b = 1 / np.maximum(precision, VANISHING)
    return model.prior.moments(b * pull, b, model.beta)
