"""A user's matrix, made to look like the paper's: centred, with columns of norm one."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from numerics.sign_matrix import Transposed
from numerics.solvers.matrices import Matrix, System, column_squares
from numerics.validation import Array, Indices

# Norms within this factor of each other are not worth mentioning, or rescaling rows for.
UNEVEN = 3.0
# The norm given to a zero column, relative to the others. Its coordinate is left to the prior.
NEGLIGIBLE_NORM = 1e-15
# Columns of a sparse matrix are written out for exact solves up to this many entries.
DENSE_ENTRIES = 2**24


@dataclass(frozen=True, eq=False)
class Standard:
    """B = P·R·A·D⁻¹, never formed. R and D are diagonal, and P shrinks the direction `along`.

    P and R are invertible, so they leave the solutions of As = y as they were.
    """

    A: Matrix
    norms: Array
    row_weights: Array | None = None
    along: Array | None = None
    shrink: float = 1.0
    changes: list[str] = field(default_factory=list)

    @classmethod
    def columns_only(cls, system: System) -> "Standard":
        return cls(system.A, np.ones(0))._with_norms(system.squares)

    @classmethod
    def of(cls, system: System, *, rows: bool = False) -> "Standard":
        B, squares = cls.columns_only(system), system.squares
        if rows:
            row_squares = _positive(column_squares(system.A.T))
            if row_squares.max() > UNEVEN**2 * row_squares.min():
                weights = row_squares**-0.5
                squares = column_squares(system.A, weights)
                B = cls(B.A, B.norms, weights, changes=["rescaled the rows"])._with_norms(squares)
        return B._centred(squares, system.sums)

    def _with_norms(self, squares: Array) -> "Standard":
        norms = np.sqrt(_positive(squares))
        uneven = norms.max() > UNEVEN * norms.min()
        changes = [*self.changes, "rescaled the columns"] if uneven else self.changes
        return replace(self, norms=norms, changes=changes)

    def _centred(self, squares: Array, sums: Array) -> "Standard":
        n, N = self.shape
        along = np.ones(n) if self.row_weights is None else self.row_weights
        along = along / np.linalg.norm(along)
        means = sums / (np.sqrt(n) * self.norms) if self.keeps_rows else self.T @ along
        # For centred columns of norm one, Σ means² is about N/n, and at most (1 + √(N/n))².
        if means @ means < 2 * (1 + np.sqrt(N / n)) ** 2:
            return self
        rest = 1 - means**2
        if isinstance(self.A, LinearOperator):  # its norms are too rough for that subtraction
            flat = replace(self, along=along, shrink=0.0)
            rest = column_squares(flat.as_operator())
        rest = np.maximum(rest, np.finfo(float).eps)
        shrink = float(np.sqrt(N / n / (means**2 / rest).sum()))
        changes = [*self.changes, "centred the columns"]
        centred = replace(self, along=along, shrink=shrink, changes=changes)
        return centred._with_norms(squares * (rest + (shrink * means) ** 2))

    @property
    def shape(self) -> tuple[int, int]:
        return self.A.shape

    @property
    def keeps_rows(self) -> bool:
        return self.row_weights is None and self.along is None

    def rows(self, values: Array) -> Array:
        """P·R times a vector or a matrix."""
        return self._shrunk(values if self.row_weights is None else (values.T * self.row_weights).T)

    def dual(self, v: Array) -> Array:
        """(P·R)ᵀv, the same dual vector for the rows of A."""
        return self._shrunk(v) * (1.0 if self.row_weights is None else self.row_weights)

    def _shrunk(self, values: Array) -> Array:
        if self.along is None:
            return values
        return values - np.multiply.outer((1 - self.shrink) * self.along, self.along @ values)

    def __matmul__(self, x: Array) -> Array:
        return self.rows(self.A @ (x / self.norms))

    @property
    def T(self) -> Transposed:
        return Transposed(self, lambda v: self.A.T @ self.dual(v) / self.norms)

    def as_operator(self) -> LinearOperator:
        return LinearOperator(self.shape, self.__matmul__, self.T.__matmul__, dtype=np.float64)

    def columns(self, chosen: Indices) -> Array | None:
        """Return these columns as an array, if they can be had and held."""
        if isinstance(self.A, LinearOperator):
            return None
        if not sparse.issparse(self.A):
            block = self.A.take(chosen, axis=1, mode="clip")  # no bounds checks
        elif self.shape[0] * len(chosen) <= DENSE_ENTRIES:
            block = self.A[:, chosen].toarray()
        else:
            return None
        block *= 1 / self.norms[chosen]
        return self.rows(block)


@dataclass(frozen=True, eq=False)
class SinglePrecision:
    """A·D⁻¹ in float32."""

    A: NDArray[np.float32]
    norms: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.A.shape

    def __matmul__(self, x: Array) -> Array:
        return (self.A @ (x / self.norms).astype(np.float32)).astype(np.float64)

    @property
    def T(self) -> Transposed:
        return Transposed(self, lambda v: v.astype(np.float32) @ self.A / self.norms)

    def there_and_back(self, x: Array, target: Array) -> tuple[Array, Array]:
        from numerics.kernels.products import there_and_back

        z, back = there_and_back(self.A, (x / self.norms).astype(np.float32), target)
        return z, back / self.norms


def _positive(squares: Array) -> Array:
    return np.where(squares > 0, squares, NEGLIGIBLE_NORM**2 * squares.max() or 1.0)
