"""First rung: the sum-product algorithm itself, with densities for messages."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from numerics import kernels, validation
from numerics.densities.factor import SlowDecay
from numerics.densities.grid import NODES, Grid
from numerics.densities.propagation import BYTES_PER_EDGE_NODE, DensityStep, Factors, density_steps
from numerics.errors import OutOfReach
from numerics.priors import L1, Prior
from numerics.rungs.run import Estimate, Model, Run, collect
from numerics.validation import Array

ACCURACY = 1e-6
"""The error aimed at, relative to the largest estimate or the prior's width."""
NODES_PER_EDGE = 2 * len(NODES)
SMOOTHINGS = [4.0**-k for k in range(2, 9)]


def sum_product(
    A: ArrayLike,
    y: ArrayLike,
    beta: float,
    iterations: int,
    *,
    prior: Prior = L1(),
    noise: float = 0.0,
    start: float | None = None,
) -> Run:
    """Belief propagation with no assumption on the shape of the messages.

    The noise has variance `noise`/β. Variable messages start as the prior, or as
    N(0, `start`/β). On a tree the estimates are the exact marginal means. Where float64
    cannot give them to about 1e-6, this raises ValueError.

    >>> sum_product([[1.0, 1.0]], [3.0], beta=2, iterations=1).estimates.round(5)
    array([[1.5, 1.5]])
    """
    model = Model.checked(A, y, beta, prior, noise, start)
    return run_sum_product(model, validation.count("iterations", iterations))


def run_sum_product(
    model: Model, iterations: int, on_iteration: Callable[[], None] = lambda: None
) -> Run:
    if kernels.worthwhile(model.A.size * NODES_PER_EDGE):
        from numerics.densities.polynomials import TooSmall, polynomial_steps  # it loads Numba

        with suppress(TooSmall):
            means = polynomial_steps(*_start(model), model.prior)
            return collect(map(Estimate, means), iterations, model.A.shape[1], on_iteration)
    require_room(*model.A.shape)
    try:
        # Through `map`, no step outlives its turn.
        steps = map(lambda step: Estimate(step.estimate), sum_product_steps(model))  # noqa: C417
        return collect(steps, iterations, model.A.shape[1], on_iteration)
    except SlowDecay:
        return Run(_without_smoothing(model, iterations))


def require_room(rows: int, columns: int) -> None:
    needed = BYTES_PER_EDGE_NODE * NODES_PER_EDGE * rows * columns
    validation.require_memory(f"sum_product on a {rows} × {columns} matrix", needed)


def sum_product_steps(model: Model, smoothing: float = 0.0) -> Iterator[DensityStep]:
    return density_steps(*_start(model, smoothing), model.prior)


def _start(model: Model, smoothing: float = 0.0) -> tuple[Factors, Grid]:
    factors = Factors(model.A, model.y, model.noise / model.beta, smoothing)
    return factors, Grid.around(model.first_message, model.beta, model.A.shape[1])


def _without_smoothing(model: Model, iterations: int) -> Array:
    """Run with less and less added noise, and extrapolate to none by Romberg's scheme.

    A factor with few terms sends messages with kinks, whose Fourier series converge slowly.
    Gaussian noise rounds the kinks off, and its bias is a power series in its variance.
    """
    variances = model.prior.own_moments(model.beta)[1]
    width = np.sqrt(np.max(variances))
    # A run whose smoothing is wider than a part of the prior only seems to have settled.
    parts = mixture.variances if (mixture := model.prior.mixture()) else np.zeros(1)
    detail = np.max(variances / np.where(parts > 0, parts, np.inf))
    detail *= np.count_nonzero(model.A, axis=1).max()
    previous: list[Array] = []
    for smoothing in SMOOTHINGS:
        try:
            run = collect(sum_product_steps(model, smoothing), iterations, model.A.shape[1])
        except SlowDecay:
            break
        row = [run.estimates]
        for order, coarser in enumerate(previous, start=1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
        tolerance = ACCURACY * max(width, np.abs(row[-1]).max())
        is_fine_enough = len(row) > 2 and smoothing * detail < 1
        if is_fine_enough and np.abs(row[-1] - previous[-1]).max() < tolerance:
            return row[-1]
        previous = row
    raise OutOfReach(
        "a row of A has so few entries of like size that sum_product cannot resolve its "
        "messages at this beta; lower beta or add noise"
    )
