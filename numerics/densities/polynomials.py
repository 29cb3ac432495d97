"""The sum-product iteration on a large system, where each message is a few numbers.

One variable moves a factor's sum by O(1/√n) of its width. Over that range the logarithm of the
message a → i is a polynomial in s, to rounding error, and so is the cumulant function of the
message i → a. A node adds up the polynomials that reach it, and takes the moments of their
exponential: a variable over s, and a factor over the frequency. A message leaves one polynomial
out, so it follows from those moments by power series, with no quadrature on its edge.

Nothing is taken to be Gaussian. The last terms of each series measure what it leaves out, and the
series are lengthened until that is negligible. `propagation.py` is the plain twin.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from numerics import kernels
from numerics.densities.fourier import powers
from numerics.densities.grid import Grid, normalised
from numerics.densities.lattice_sums import last_revival
from numerics.densities.propagation import GRID_ATTEMPTS, MANY_PANELS, Factors
from numerics.priors import Prior
from numerics.validation import Array, require_memory

SERIES_ERROR = 3e-8
"""The most that the last terms of the series may weigh. The error is a hundredth of that or so."""
DEGREES = (8, 10, 12, 14, 17, 20, 24, 28)
MANY_VARIABLES = 3000
"""With fewer, the lowest degree is not worth a try."""
# A sum is measured in its standard deviations. These frequencies give it a period of 20.
OMEGA = np.pi / 10 * np.arange(33)
TILTS, ROWS_AT_ONCE = 8, 8


class TooSmall(Exception):
    """One variable moves a sum too far for short series, or the sum has detail on that scale."""


class TooShort(Exception):
    """The series lack so many digits."""

    def __init__(self, error: float) -> None:
        self.digits = np.log10(error / SERIES_ERROR)


class Fields(NamedTuple):
    """For each variable, the sum of the logarithms of its messages, and a bound on its error.

    `sums[i, :, k − 1]` has their coefficients of ((s − centres[i])/units[i])^k.
    """

    centres: Array
    units: Array
    sums: Array

    def monomials(self, grid: Grid, degree: int) -> Array:
        return powers((grid.nodes - self.centres[:, None]) / self.units[:, None], degree + 1)

    def beliefs(self, grid: Grid) -> tuple[Array, float]:
        """Return the beliefs on a grid, with the error that the series have put into them."""
        monomials = self.monomials(grid, self.sums.shape[2])[:, 1:]
        masses = normalised(grid.log_prior + np.einsum("ik,ikm->im", self.sums[:, 0], monomials))
        errors = np.einsum("ik,ikm,im->i", self.sums[:, 1], np.abs(monomials), masses)
        return masses, float(errors.max())


def polynomial_steps(factors: Factors, first: Grid, prior: Prior) -> Iterator[Array]:
    """Yield the node means at each iteration, or raise `TooSmall` if accuracy is lost.

    Messages are overwritten, which halves the memory. So longer series start the run again.
    """
    done, needed = 0, DEGREES[0] if factors.A.shape[1] > MANY_VARIABLES else DEGREES[1]
    for degree in DEGREES:
        if degree < needed:
            continue
        try:
            for means in islice(_steps(factors, first, prior, degree), done, None):
                done += 1
                yield means
        except TooShort as short:
            needed = degree + short.digits  # a term is worth at most a digit
    raise TooSmall


def _steps(factors: Factors, first: Grid, prior: Prior, degree: int) -> Iterator[Array]:
    n, N = factors.A.shape
    require_memory("sum_product", 8 * n * N * (degree + 2))
    edges = _Edges(factors, degree)
    fields = Fields(np.zeros(N), np.ones(N), np.zeros((N, 2, degree)))
    grid, beliefs = _fitted(fields, first)
    while True:
        with np.errstate(all="ignore"):  # a series that diverges shows in its error
            _require_no_lattice(factors, grid, beliefs)
            fields = edges.update(fields, grid, beliefs)
            grid, beliefs = _fitted(fields, grid.under(prior))
        yield (beliefs * grid.nodes).sum(axis=1)


def _require_no_lattice(factors: Factors, grid: Grid, beliefs: Array) -> None:
    if grid.has_atoms:
        laws, rows = grid.as_mixture(beliefs), zip(factors.A, factors.y, strict=True)
        if any(last_revival(row, target, laws, factors.noise) for row, target in rows):
            raise TooSmall


def _require_accurate(error: float) -> None:
    if not np.isfinite(error):
        raise TooSmall
    if error > SERIES_ERROR:
        raise TooShort(error)


def _fitted(fields: Fields, grid: Grid) -> tuple[Grid, Array]:
    """Return a grid that holds and resolves the beliefs, with them."""
    for _ in range(GRID_ATTEMPTS):
        beliefs, error = fields.beliefs(grid)
        if not np.isfinite(error) or grid.panels > MANY_PANELS:
            break
        if (fitted := grid.fitted(beliefs)) is grid and grid.resolves(beliefs):
            _require_accurate(error)
            return grid, beliefs
        grid = grid.refined() if fitted is grid else fitted
    raise TooSmall


class _Edges:
    """The messages to the variables, as polynomials in the same terms as the latest `Fields`."""

    def __init__(self, factors: Factors, degree: int) -> None:
        n, N = factors.A.shape
        self.factors, self.degree = factors, degree
        self.columns = np.empty((N, n))
        for a in range(0, n, ROWS_AT_ONCE):  # all at once, each entry would miss the cache
            self.columns[:, a : a + ROWS_AT_ONCE] = factors.A[a : a + ROWS_AT_ONCE].T
        self.messages = np.zeros((N, degree, n))
        self.spans = [slice(*ends) for ends in kernels.spans(N, self.messages.size)]
        self.theta = np.zeros(n)
        """Each factor's terms are tilted by exp(θ·term), to put y near the middle of their sum."""

    def update(self, old: Fields, grid: Grid, beliefs: Array) -> Fields:
        """Send the messages to the factors and back, and return what the variables then have."""
        from numerics.kernels.cavities import in_blocks, recentre, send

        centres = (beliefs * grid.nodes).sum(axis=1)
        reach = np.abs(grid.nodes - centres[:, None]).max(axis=1)
        new = Fields(centres, np.where(reach > 0, reach, 1.0), np.zeros(old.sums.shape))
        shifts, stretches = (centres - old.centres) / old.units, new.units / old.units
        self._by_spans(lambda _, i: recentre(self.messages[i], shifts[i], stretches[i]))
        moments = np.einsum("ikm,im->ik", new.monomials(grid, 2 * self.degree), beliefs)
        of_factors = in_blocks(self._factor_moments(new, moments))
        self._by_spans(lambda _, i: send(*self._of(i, new, moments), of_factors, new.sums[i]))
        return new

    def _by_spans(self, work: Callable[[int, slice], None]) -> None:
        kernels.side_by_side([partial(work, *numbered) for numbered in enumerate(self.spans)])

    def _of(
        self, i: slice, fields: Fields, moments: Array
    ) -> tuple[Array, Array, Array, Array, Array]:
        """Return what the messages from some variables are computed from."""
        return self.messages[i], self.columns[i], moments[i], fields.units[i], self.theta

    def _cumulants(self, fields: Fields, moments: Array) -> Array:
        """Return the cumulant polynomial of each tilted sum less its target, with its error."""
        from numerics.kernels.cavities import sum_cumulants

        y, noise = self.factors.y, self.factors.noise
        parts = np.zeros((len(self.spans), 2, self.degree, len(y)))
        self._by_spans(lambda k, i: sum_cumulants(*self._of(i, fields, moments), parts[k]))
        sums = parts.sum(axis=0)
        sums[0, 0] += self._over_variables(fields.centres) + self.theta * noise - y
        sums[0, 1] += noise / 2
        return sums

    def _over_variables(self, *factors: Array) -> Array:
        """Return Σ_i A_ai times the factors. BLAS would leave threads spinning beside ours."""
        indices = "".join("," + "ia"[: factor.ndim] for factor in factors)
        return np.einsum(f"ia{indices}->a", self.columns, *factors)

    def _first_tilt(self, fields: Fields, moments: Array) -> Array:
        """Guess θ, with each message taken as its belief less the pull of its own factor."""
        variances = moments[:, 2] * fields.units**2
        pulls = self._over_variables(self.messages[:, 0], variances / fields.units)
        miss = self.factors.y - self._over_variables(fields.centres) + pulls
        return miss / (self._over_variables(self.columns, variances) + self.factors.noise)

    def _factor_moments(self, fields: Fields, moments: Array) -> Array:
        """Return the moments of iω under each factor's spectrum: the derivatives of its density."""
        self.theta = self._first_tilt(fields, moments)
        for _ in range(TILTS):  # Newton's method
            cumulants, errors = self._cumulants(fields, moments)
            miss, width = cumulants[0], np.sqrt(2 * cumulants[1])
            if (np.abs(miss) < width).all():
                break
            self.theta = self.theta - miss / width**2
        else:
            raise TooSmall
        monomials = powers(1j * OMEGA / width[:, None], 2 * self.degree + 1)
        first = monomials[:, 1 : self.degree + 1]
        spectra = np.exp(np.einsum("ka,akm->am", cumulants, first))
        # Far out the series diverge, so each spectrum is cut where it is least.
        sizes = np.nan_to_num(np.abs(spectra), nan=np.inf)
        is_kept = np.arange(len(OMEGA)) <= sizes.argmin(axis=1)[:, None]
        spectra = np.where(is_kept, spectra, 0.0)
        error = np.einsum("ka,akm,am->a", errors, np.abs(first), np.abs(spectra))
        _require_accurate(float((error + sizes.min(axis=1)).max()))
        spectra[:, 0] /= 2
        return np.einsum("akm,am->ka", monomials, spectra).real
