"""Third rung: β = ∞, one number on each edge."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from numerics import kernels, validation
from numerics.priors.l1 import soft_threshold
from numerics.rungs.levels import Schedule, Seen, fixed
from numerics.rungs.run import Denoiser, Run, collect
from numerics.sign_matrix import SignMatrix
from numerics.validation import Array


class EdgeStep(NamedTuple):
    """Iteration t. The messages have shape (n, N), with entry [a, i] on the edge a–i."""

    x: Array
    z: Array
    residual: Array
    """y_a − Σ_j A_aj x_{j→a}, the node value of z."""
    field: Array
    """Σ_b A_bi z_{b→i}."""
    level: float
    estimate: Array


def edge_bp(A: ArrayLike | SignMatrix, y: ArrayLike, thresholds: ArrayLike) -> Run:
    """Soft thresholding on each edge, from x_{i→a} = 0.

    Row t of the estimates is η(Σ_b A_bi z_{b→i}; thresholds[t]). A prior and a noise level
    reach this rung only through the thresholds.
    """
    validation.require_aligned(A, y)
    A = A if isinstance(A, SignMatrix) else validation.matrix(A, finite=False)
    y = validation.measurements(y, A.shape[0])
    thresholds = validation.threshold_sequence(thresholds)
    return run_edges(A, y, fixed(thresholds), len(thresholds))


def run_edges(A: Array | SignMatrix, y: Array, schedule: Schedule, iterations: int) -> Run:
    """Store the messages of a small system, and replay those of a large one."""
    n, N = A.shape
    if not kernels.worthwhile(n * N):
        dense = A.toarray() if isinstance(A, SignMatrix) else validation.real_array("A", A)
        return collect(edge_steps(dense, y, schedule), iterations, N)
    from numerics.rungs.replayed import replayed_steps

    validation.require_memory(f"a run of {iterations} iterations", 8 * iterations * (n + 3 * N))
    return collect(replayed_steps(A, y, schedule), iterations, N)


def edge_steps(
    A: Array, y: Array, schedule: Schedule, denoise: Denoiser = soft_threshold
) -> Iterator[EdgeStep]:
    x, seen = np.zeros(A.shape), Seen(0, y)
    while True:
        z = seen.residual[:, None] + A * x
        field = (A * z).sum(axis=0)
        level = schedule(seen)
        estimate, slope = denoise(field, level)
        yield EdgeStep(x, z, seen.residual, field, level, estimate)
        x, _ = denoise(field - A * z, level)
        seen = Seen(seen.t + 1, y - (A * x).sum(axis=1), level, slope.sum() / len(y))
