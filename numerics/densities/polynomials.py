"""The sum-product iteration on a large system, where each message is a few numbers.

One variable moves a factor's sum by O(1/√n) of its width. Over that range the logarithm of the
message a → i is a polynomial in s, to rounding error, and so is the cumulant function of the
message i → a. A node adds up the polynomials that reach it, and takes the moments of their
exponential: a variable over s, and a factor over the frequency. A message leaves one polynomial
out, so it follows from those moments by power series, with no quadrature on its edge.

The cumulant series diverge if one term can move a sum by much of its width. So at high degrees a
factor multiplies the spectra of its terms instead, which takes longer and has no such limit.

Nothing is taken to be Gaussian. The last terms of each series measure what it leaves out, and the
series are lengthened until that is negligible. `propagation.py` is the plain twin.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from numerics.densities.edge_series import BY_SPECTRA, Edges, Fields, TooShort, require_accurate
from numerics.densities.grid import Grid
from numerics.densities.lattice_sums import last_revival
from numerics.densities.propagation import GRID_ATTEMPTS, MANY_PANELS, Factors
from numerics.priors import Prior
from numerics.validation import Array, require_memory

DEGREES = (8, 10, 12, 14, BY_SPECTRA, 28)
MANY_VARIABLES = 3000
"""With fewer, the lowest degree is not worth a try."""


class TooSmall(Exception):
    """One variable moves a sum too far for short series, or the sum has detail on that scale."""


def polynomial_steps(factors: Factors, first: Grid, prior: Prior) -> Iterator[Array]:
    """Yield the node means at each iteration, or raise `TooSmall` if accuracy is lost.

    Messages are overwritten, which halves the memory. So longer series start the run again.
    """
    needed: float = DEGREES[0] if factors.A.shape[1] > MANY_VARIABLES else DEGREES[1]
    done = 0
    for degree in DEGREES:
        if degree < needed:
            continue
        try:
            for means in islice(_steps(factors, first, prior, degree, done), done, None):
                done += 1
                yield means
        except TooShort as short:
            needed = degree + short.digits  # a term is worth at most a digit
            if degree < BY_SPECTRA:
                needed = min(needed, BY_SPECTRA)
    raise TooSmall


def _steps(factors: Factors, first: Grid, prior: Prior, degree: int, done: int) -> Iterator[Array]:
    """Run at one degree. The first `done` iterations are known to meet no lattice."""
    n, N = factors.A.shape
    require_memory("sum_product", 8 * n * N * (degree + 2))
    edges = Edges(factors, degree)
    grid, beliefs = _fitted(edges.fields, first)
    for iteration in count():
        with np.errstate(all="ignore"):  # a series that diverges shows in its error
            if iteration >= done:
                _require_no_lattice(factors, grid, beliefs)
            edges.update(grid, beliefs)
            grid, beliefs = _fitted(edges.fields, grid.under(prior))
        yield (beliefs * grid.nodes).sum(axis=1)


def _require_no_lattice(factors: Factors, grid: Grid, beliefs: Array) -> None:
    if grid.has_atoms:
        laws, rows = grid.as_mixture(beliefs), zip(factors.A, factors.y, strict=True)
        if any(last_revival(row, target, laws, factors.noise) for row, target in rows):
            raise TooSmall


def _fitted(fields: Fields, grid: Grid) -> tuple[Grid, Array]:
    """Return a grid that holds and resolves the beliefs, with them."""
    for _ in range(GRID_ATTEMPTS):
        beliefs, error = fields.beliefs(grid)
        if not np.isfinite(error) or grid.panels > MANY_PANELS:
            break
        if (fitted := grid.fitted(beliefs)) is grid and grid.resolves(beliefs):
            require_accurate(error)
            return grid, beliefs
        grid = grid.refined() if fitted is grid else fitted
    raise TooShort(np.inf)
