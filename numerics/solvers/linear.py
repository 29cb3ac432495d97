"""Linear systems in some of the columns: by Cholesky if they can be held, else matrix-free."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs
from scipy.sparse.linalg import LinearOperator, cg

from numerics.solvers.standardising import Standard
from numerics.validation import Array, Indices, Mask

CG_STEPS = 500
Solve = Callable[[Array], Array]


class Columns:
    """C = B[:, chosen]·diag(scales). If `single`, CᵀC is factorised in float32."""

    def __init__(
        self, B: Standard, chosen: Indices, scales: Array | None = None, *, single: bool = False
    ) -> None:
        self.single = single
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
    def gram(self) -> Array | None:
        if self.block is None:
            return None
        block: NDArray[Any] = self.block.astype(np.float32) if self.single else self.block
        return block.T @ block

    def gram_solver(self, among: Mask) -> Solve:
        """r → (CᵀC)⁻¹r for the columns `among` these, and zero for the rest. Callers refine it."""
        if self.gram is None:
            solve = _by_cg(lambda c: among * self.correlations(self.times(c)), 1e-7)
        else:
            gram = self.gram.copy()
            gram[~among] = gram[:, ~among] = 0
            solve = _by_cholesky(gram, 0.0)
        return lambda r: solve(among * r)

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
    factorise, substitute = get_lapack_funcs(("potrf", "potrs"), (gram,))
    # Repeated columns make the matrix singular, and rounding can then make it indefinite.
    diagonal, jitter = gram.diagonal().copy(), 4 * np.finfo(gram.dtype).eps
    while jitter < 1:
        np.fill_diagonal(gram, diagonal * (1 + jitter) + max(ridge, 1e-30))
        factor, failed = factorise(gram.T, lower=True, clean=False)
        if not failed:
            return lambda r: substitute(factor, r, lower=True)[0].astype(np.float64)
        jitter *= 100
    raise FloatingPointError


def _by_cg(product: Solve, accuracy: float) -> Solve:
    def solve(r: Array) -> Array:
        operator = LinearOperator((len(r), len(r)), product, dtype=np.float64)
        return cg(operator, r, rtol=accuracy, maxiter=CG_STEPS)[0] if r.any() else r

    return solve
