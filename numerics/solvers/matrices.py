"""The three kinds of matrix that a solver takes: dense, sparse, or known only by its products."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from numerics import kernels, validation
from numerics.errors import BadInput, BadType
from numerics.validation import Array

Matrix = Any
"""An array, a SciPy sparse matrix or a `LinearOperator`. All three have `@` and `.T`."""

# An operator with no more entries than this is written out, which allows exact solves.
SMALL_OPERATOR = 2**22
PROBES = 16
# Squares of norms in this range, and their products, stay far from overflow.
MODERATE = (2.0**-60, 2.0**60)


class System(NamedTuple):
    """The user's A and y, each divided by a power of two, which is exact."""

    A: Matrix
    y: Array
    squares: Array
    """The squared norm of each column of A; estimated for an operator."""
    sums: Array
    correlations: Array
    """Aᵀ1 and Aᵀy."""
    single: NDArray[np.float32] | None
    """A in float32, if it is large enough for the compiled paths."""
    A_exponent: int
    y_exponent: int

    def both_ways(self, x: Array, v: Array) -> tuple[Array, Array]:
        """Ax and Aᵀv."""
        if self.single is None:
            return np.array(self.A @ x), self.A.T @ v
        from numerics.kernels.products import both_ways

        return both_ways(self.A, x, v)


def checked_system(A: Matrix, y: ArrayLike) -> System:
    validation.require_aligned(A, y)
    A = _checked_kind(A)
    y = validation.measurements(y, A.shape[0])
    y_exponent = _exponent(np.abs(y).max())
    y = np.ldexp(y, -y_exponent)
    with np.errstate(all="ignore"):
        system = _surveyed(A, y, 0, y_exponent)
        # One pass serves twice: a NaN or an infinity in A shows up in these sums.
        if MODERATE[0] < system.squares.max() < MODERATE[1]:
            return system
        exponent = _exponent(_largest_entry(A))
        A = A * 2.0 ** -(exponent // 2) * 2.0 ** (exponent // 2 - exponent)
        return _surveyed(A, y, exponent, y_exponent)


def _surveyed(A: Matrix, y: Array, *exponents: int) -> System:
    # The threshold is high, since a single solve must repay the import of Numba.
    if isinstance(A, np.ndarray) and kernels.worthwhile(A.size // 16):
        from numerics.kernels.products import survey

        A, single = np.ascontiguousarray(A), np.empty(A.shape, np.float32)
        return System(A, y, *survey(A, y, single), single, *exponents)
    sums, correlations = (np.array(A.T @ v) for v in (np.ones(len(y)), y))
    return System(A, y, column_squares(A), sums, correlations, None, *exponents)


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
            raise BadType("A must be real, but it is complex")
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
        raise BadType("A is a LinearOperator without rmatvec; the solvers need Aᵀ too") from None
    # A certificate built on a wrong transpose would certify a wrong answer.
    allowed = max(1e-10, 10 * validation.rounding(A))
    if abs(u @ forward - backward @ v) > allowed * (np.abs(forward).sum() + np.abs(backward).sum()):
        raise BadInput("A's rmatvec is not the transpose of its matvec, to its dtype's accuracy")
    n, N = A.shape
    if n * N > SMALL_OPERATOR:
        return A
    product, size = (A.rmatvec, n) if n <= N else (A.matvec, N)
    # Each product is copied at once: an operator may reuse its output buffer.
    lines = np.array([np.array(product(unit), dtype=np.float64) for unit in np.eye(size)])
    return lines if n <= N else lines.T


def _largest_entry(A: Matrix) -> float:
    """Return the largest entry, only roughly for an operator. Raise if an entry is not finite."""
    if isinstance(A, LinearOperator):
        return float(np.abs(A @ _probes(A.shape[1])[0]).max())
    if not sparse.issparse(A):
        return float(np.abs(validation.real_array("A", A)).max())
    entries = A.tocoo()
    for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        where = f"A[{entries.row[k]}, {entries.col[k]}]"
        raise BadInput(f"A must be finite, but {where} is {entries.data[k]}")
    return float(np.abs(entries.data).max(initial=0))


def _exponent(size: float) -> int:
    return int(np.frexp(size)[1])


def _probes(size: int) -> Array:
    return np.random.default_rng(size).choice([-1.0, 1.0], (PROBES, size))
