"""Several products in one reading of a matrix, since memory sets their speed."""

import numpy as np
from numpy.typing import NDArray

from numerics.kernels.compiler import kernel
from numerics.validation import Array

Singles = NDArray[np.float32]


@kernel
def there_and_back(A: Singles, x: Singles, target: Array) -> tuple[Array, Singles]:
    """z = target − Ax and Aᵀz. Four rows at a time share their loads of x and of the sum."""
    n, N = A.shape
    z, back = np.empty(n), np.zeros(N, np.float32)
    for a in range(0, n - 3, 4):
        p, q, r, s = A[a], A[a + 1], A[a + 2], A[a + 3]
        zp = zq = zr = zs = np.float32(0)
        for i in range(N):
            zp, zq, zr, zs = zp + p[i] * x[i], zq + q[i] * x[i], zr + r[i] * x[i], zs + s[i] * x[i]
        for k, load in enumerate((zp, zq, zr, zs)):
            z[a + k] = target[a + k] - load
        zp, zq = np.float32(z[a]), np.float32(z[a + 1])
        zr, zs = np.float32(z[a + 2]), np.float32(z[a + 3])
        for i in range(N):
            back[i] += zp * p[i] + zq * q[i] + zr * r[i] + zs * s[i]
    for a in range(n - n % 4, n):
        z[a] = target[a]
        for i in range(N):
            z[a] -= A[a, i] * x[i]
        for i in range(N):
            back[i] += z[a] * A[a, i]
    return z, back


@kernel
def survey(A: Array, y: Array, single: Singles) -> tuple[Array, Array, Array]:
    """Return each column's squared norm, sum and product with y, and copy A into `single`."""
    squares, sums, correlations = np.zeros(A.shape[1]), np.zeros(A.shape[1]), np.zeros(A.shape[1])
    for a in range(len(y)):
        row, copy, measured = A[a], single[a], y[a]
        for i in range(len(row)):
            entry = row[i]
            copy[i] = entry
            squares[i] += entry * entry
            sums[i] += entry
            correlations[i] += entry * measured
    return squares, sums, correlations


@kernel
def both_ways(A: Array, x: Array, v: Array) -> tuple[Array, Array]:
    """Ax and Aᵀv."""
    forward, back = np.empty(len(v)), np.zeros(len(x))
    for a in range(len(v)):
        row, weight, load = A[a], v[a], 0.0
        for i in range(len(x)):
            load += row[i] * x[i]
            back[i] += row[i] * weight
        forward[a] = load
    return forward, back
