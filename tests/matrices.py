"""Matrices unlike the paper's, for every solver to face."""

import numpy as np
from scipy import sparse
from scipy.fft import dct, idct
from scipy.signal import lfilter
from scipy.sparse.linalg import LinearOperator


def gaussian(rng, n, N):
    return rng.standard_normal((n, N)) / np.sqrt(n)


def with_columns(change):
    def make(rng, n, N):
        A = gaussian(rng, n, N)
        A[:, 1] = change(A[:, 0])
        return A

    return make


def correlated(r):
    return lambda rng, n, N: lfilter([np.sqrt(1 - r**2)], [1, -r], gaussian(rng, n, N))


KINDS = {
    "gaussian": gaussian,
    "tiny": lambda rng, n, N: 1e-9 * gaussian(rng, n, N),
    "huge": lambda rng, n, N: 1e9 * gaussian(rng, n, N),
    "unequal columns": lambda rng, n, N: gaussian(rng, n, N) * 10 ** rng.uniform(-1, 1, N),
    "unequal rows": lambda rng, n, N: gaussian(rng, n, N) * 10 ** rng.uniform(-1, 1, (n, 1)),
    "a small mean": lambda rng, n, N: gaussian(rng, n, N) + 0.05 / np.sqrt(n),
    "a large mean": lambda rng, n, N: gaussian(rng, n, N) + 10 / np.sqrt(n),
    "0/1": lambda rng, n, N: rng.integers(0, 2, (n, N)).astype(float),
    "sparse 0/1": lambda rng, n, N: (rng.random((n, N)) < 10 / n).astype(float),
    "correlated at 0.3": correlated(0.3),
    "correlated at 0.8": correlated(0.8),
    "a common factor": lambda rng, n, N: gaussian(rng, n, N) + 0.65 * gaussian(rng, n, 1),
    "a zero column": with_columns(np.zeros_like),
    "a repeated column": with_columns(np.copy),
}
FORMS = {
    "array": np.asarray,
    "sparse": sparse.csr_matrix,
    "operator": lambda A: LinearOperator(A.shape, lambda x: A @ x, lambda z: A.T @ z),
}


def sparse_signal(rng, size, nonzeros):
    signal = np.zeros(size)
    signal[rng.choice(size, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
    return signal


def subsampled_dct(rng, n, N):
    rows = rng.choice(N, n, replace=False)

    def transposed(z):
        spectrum = np.zeros(N)
        spectrum[rows] = z
        return idct(spectrum, norm="ortho")

    return LinearOperator((n, N), lambda x: dct(x, norm="ortho")[rows], transposed, dtype=float)
