"""The leave-one-out sums of `gaussian_bp`, in place. As in its twin, nothing is subtracted."""

import numpy as np

from numerics.kernels.compiler import exact_kernel
from numerics.validation import Array


@exact_kernel
def to_variables(
    A: Array, y: Array, beta: float, noise: float, floor: float, x: Array, variance: Array
) -> None:
    """Turn each edge's mean and variance into the pull and precision of the message a → i."""
    n, N = A.shape
    loads, spreads = np.empty(N), np.empty(N)
    for a in range(n):
        row, means, variances = A[a], x[a], variance[a]
        load = spread = 0.0
        for i in range(N):
            loads[i], spreads[i] = load, spread
            load, spread = load + row[i] * means[i], spread + row[i] ** 2 * variances[i]
        load = spread = 0.0
        for i in range(N - 1, -1, -1):
            loads[i] += load
            spreads[i] += spread
            load, spread = load + row[i] * means[i], spread + row[i] ** 2 * variances[i]
        for i in range(N):
            gain = row[i] / max(noise + beta * spreads[i], floor)
            means[i], variances[i] = gain * (y[a] - loads[i]), gain * row[i]


@exact_kernel
def to_factors(pull: Array, precision: Array, floor: float, field: Array, level: Array) -> Array:
    """Fill in the field and level of each message i → a. Returns the nodes' pull and precision."""
    n, N = pull.shape
    before, after = np.zeros((2, N)), np.zeros((2, N))
    for a in range(n):
        for i in range(N):
            field[a, i], level[a, i] = before[0, i], before[1, i]
            before[0, i] += pull[a, i]
            before[1, i] += precision[a, i]
    for a in range(n - 1, -1, -1):
        for i in range(N):
            level[a, i] = 1 / max(level[a, i] + after[1, i], floor)
            field[a, i] = level[a, i] * (field[a, i] + after[0, i])
            after[0, i] += pull[a, i]
            after[1, i] += precision[a, i]
    return before
