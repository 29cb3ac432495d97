"""Linear systems in some of the columns: by Cholesky if they can be held, else matrix-free."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg

from numerics.solvers.standard import Indices, Standard
from numerics.validation import Array

CG_STEPS = 500
Solve = Callable[[Array], Array]


class Columns:
    """C = B[:, chosen]·diag(scales)."""

    def __init__(self, B: Standard, chosen: Indices, scales: Array | None = None) -> None:
        self.B, self.chosen, self.scales = B, chosen, 1.0 if scales is None else scales
        self.block = B.columns(chosen)
        if self.block is not None and scales is not None:
            self.block *= scales

    def times(self, coefficients: Array) -> Array:
        if self.block is not None:
            return self.block @ coefficients
        return self.B @ self.spread(self.scales * coefficients)

    def correlations(self, v: Array) -> Array:
        if self.block is not None:
            return v @ self.block
        return self.scales * (self.B.T @ v)[self.chosen]

    def spread(self, coefficients: Array) -> Array:
        x = np.zeros(self.B.shape[1])
        x[self.chosen] = coefficients
        return x

    @cached_property
    def gram_solve(self) -> Solve:
        """r → (CᵀC)⁻¹r, to several digits. Callers refine it."""
        if self.block is not None:
            return _by_cholesky(self.block.T @ self.block, 0.0)
        return _by_cg(lambda c: self.correlations(self.times(c)), 1e-7)

    def outer_solver(self, ridge: float, accuracy: float) -> Solve:
        """r → (ridge·I + CCᵀ)⁻¹r. The accuracy matters only without the columns at hand."""
        if self.block is None:
            return _by_cg(lambda v: ridge * v + self.times(self.correlations(v)), accuracy)
        if len(self.chosen) >= len(self.block):
            return _by_cholesky(self.block @ self.block.T, ridge)
        inner = _by_cholesky(self.block.T @ self.block, ridge)
        return lambda r: (r - self.times(inner(self.correlations(r)))) / ridge


def _by_cholesky(gram: Array, ridge: float) -> Solve:
    if not gram.size:
        return lambda r: r
    # Repeated columns make the matrix singular, and rounding can then make it indefinite.
    diagonal, jitter = gram.diagonal().copy(), 1e-14
    while True:
        np.fill_diagonal(gram, diagonal * (1 + jitter) + max(ridge, 1e-30))
        try:
            factor = cho_factor(gram.T, lower=True, check_finite=False)
        except LinAlgError:
            if (jitter := 100 * jitter) > 1:
                raise FloatingPointError from None
        else:
            return lambda r: cho_solve(factor, r, check_finite=False)


def _by_cg(product: Solve, accuracy: float) -> Solve:
    def solve(r: Array) -> Array:
        operator = LinearOperator((len(r), len(r)), product, dtype=np.float64)
        return cg(operator, r, rtol=accuracy, maxiter=CG_STEPS)[0] if r.any() else r

    return solve
