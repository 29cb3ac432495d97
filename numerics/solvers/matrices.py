"""The three kinds of matrix that a solver takes: dense, sparse, or known only by its products."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from numerics import validation
from numerics.validation import Array

Matrix = Any
"""An array, a SciPy sparse matrix or a `LinearOperator`. All three have `@` and `.T`."""

# An operator with no more entries than this is written out, which allows exact solves.
SMALL_OPERATOR = 2**22
PROBES = 16
# Squares of norms in this range, and their products, stay far from overflow.
MODERATE = (2.0**-100, 2.0**100)


class System(NamedTuple):
    """The user's A and y, each divided by a power of two, which is exact."""

    A: Matrix
    y: Array
    squares: Array
    """The squared norm of each column of A; estimated for an operator."""
    A_exponent: int
    y_exponent: int


def checked_system(A: Matrix, y: ArrayLike) -> System:
    A = _checked_kind(A)
    y = validation.measurements(y, A.shape[0])
    with np.errstate(all="ignore"):
        squares, A_exponent = column_squares(A), 0
        # One pass serves twice: a NaN or an infinity in A shows up in these sums.
        if not MODERATE[0] < squares.max() < MODERATE[1]:
            A_exponent = _exponent(_largest_entry(A))
            A = A * 2.0 ** -(A_exponent // 2) * 2.0 ** (A_exponent // 2 - A_exponent)
            squares = column_squares(A)
    y_exponent = _exponent(np.abs(y).max())
    return System(A, np.ldexp(y, -y_exponent), squares, A_exponent, y_exponent)


def column_squares(A: Matrix, row_weights: Array | None = None) -> Array:
    """Σ_a (row_weights_a·A_ai)² for each column."""
    if isinstance(A, LinearOperator):
        weights = 1.0 if row_weights is None else row_weights
        probed = sum((A.T @ (weights * probe)) ** 2 for probe in _probes(A.shape[0])) / PROBES
        # Columns of equal norm would scatter this much by chance, so then call them equal.
        by_chance = np.std(probed) < 1.3 * np.sqrt(2 / PROBES) * np.mean(probed)
        return np.full(A.shape[1], np.mean(probed)) if by_chance else np.asarray(probed)
    if sparse.issparse(A):
        return A.power(2).T @ (np.ones(A.shape[0]) if row_weights is None else row_weights**2)
    if row_weights is None:
        return np.einsum("ai,ai->i", A, A)
    return np.einsum("ai,ai,a->i", A, A, row_weights**2)


def _checked_kind(A: Matrix) -> Matrix:
    if isinstance(A, LinearOperator) or sparse.issparse(A):
        if A.dtype is not None and A.dtype.kind == "c":
            raise TypeError("A must be real, but it is complex")
        validation.require_matrix(A.shape)
        validation.require_memory(f"A of shape {A.shape}", 256 * sum(A.shape))
        if sparse.issparse(A):
            A = sparse.csc_array(A, dtype=np.float64, copy=True)
            A.sum_duplicates()
            return A
        return _checked_operator(A)
    return validation.matrix(A, finite=False)


def _checked_operator(A: LinearOperator) -> Matrix:
    u, v = (_probes(size)[0] for size in A.shape)
    try:
        forward = validation.real_array("the product A·v", A.matvec(v))
        backward = validation.real_array("the product Aᵀ·u", A.rmatvec(u))
    except NotImplementedError:
        raise TypeError("A is a LinearOperator without rmatvec; the solvers need Aᵀ too") from None
    # A certificate built on a wrong transpose would certify a wrong answer.
    if abs(u @ forward - backward @ v) > 1e-10 * (np.abs(forward).sum() + np.abs(backward).sum()):
        raise ValueError("A's rmatvec is not the transpose of its matvec, to float64 accuracy")
    n, N = A.shape
    if n * N > SMALL_OPERATOR:
        return A
    product, size = (A.rmatvec, n) if n <= N else (A.matvec, N)
    # Each product is copied at once: an operator may reuse its output buffer.
    lines = np.array([np.array(product(unit), dtype=np.float64) for unit in np.eye(size)])
    return lines if n <= N else lines.T


def _largest_entry(A: Matrix) -> float:
    """For an operator, only roughly. Raises if an entry is not finite."""
    if isinstance(A, LinearOperator):
        return float(np.abs(A @ _probes(A.shape[1])[0]).max())
    if not sparse.issparse(A):
        return float(np.abs(validation.real_array("A", A)).max())
    entries = A.tocoo()
    for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        where = f"A[{entries.row[k]}, {entries.col[k]}]"
        raise ValueError(f"A must be finite, but {where} is {entries.data[k]}")
    return float(np.abs(entries.data).max(initial=0))


def _exponent(size: float) -> int:
    return int(np.frexp(size)[1])


def _probes(size: int) -> Array:
    return np.random.default_rng(size).choice([-1.0, 1.0], (PROBES, size))
