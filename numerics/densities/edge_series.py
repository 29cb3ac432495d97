"""One round of the messages of `polynomials.py`, from the variables to the factors and back."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from numerics import kernels
from numerics.densities.fourier import powers
from numerics.densities.grid import Grid, normalised
from numerics.densities.propagation import Factors
from numerics.kernels import cavities
from numerics.validation import Array, Complex

SERIES_ERROR = 3e-8
"""The most that the last terms of the series may weigh. The error is a hundredth of that or so."""
BY_SPECTRA = 20
"""From this degree on, a factor multiplies spectra."""
# A sum is measured in its standard deviations. These frequencies give it a period of 20.
OMEGA = np.pi / 10 * np.arange(33)
TILTS, ROWS_AT_ONCE = 8, 8


class TooShort(Exception):
    """The series lack so many digits."""

    def __init__(self, error: float) -> None:
        self.digits = np.log10(error / SERIES_ERROR) if np.isfinite(error) else np.inf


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


def require_accurate(error: float) -> None:
    if not error <= SERIES_ERROR:
        raise TooShort(error)


class Edges:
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
        self.fields = Fields(np.zeros(N), np.ones(N), np.zeros((N, 2, degree)))
        self.moments = np.zeros((N, 2 * degree + 1))
        """Those of the beliefs."""

    def update(self, grid: Grid, beliefs: Array) -> None:
        """Send the messages to the factors and back."""
        centres = (beliefs * grid.nodes).sum(axis=1)
        reach = np.abs(grid.nodes - centres[:, None]).max(axis=1)
        old, units = self.fields, np.where(reach > 0, reach, 1.0)
        shifts, stretches = (centres - old.centres) / old.units, units / old.units
        self._by_spans(lambda _, i: cavities.recentre(self.messages[i], shifts[i], stretches[i]))
        self.fields = Fields(centres, units, np.zeros(old.sums.shape))
        self.moments = np.einsum(
            "ikm,im->ik", self.fields.monomials(grid, 2 * self.degree), beliefs
        )
        cumulants, errors = self._tilt()
        widths = np.sqrt(2 * cumulants[1])
        if self.degree < BY_SPECTRA:
            self._send_by_cumulants(cumulants, errors, widths)
        else:
            self._send_by_spectra(widths)

    def _by_spans(self, work: Callable[[int, slice], None]) -> None:
        kernels.side_by_side([partial(work, *numbered) for numbered in enumerate(self.spans)])

    def _of(self, i: slice) -> tuple[Array, Array, Array, Array, Array]:
        """Return what the messages from some variables are computed from."""
        return self.messages[i], self.columns[i], self.moments[i], self.fields.units[i], self.theta

    def _over_variables(self, *factors: Array) -> Array:
        """Return Σ_i A_ai times the factors. BLAS would leave threads spinning beside ours."""
        indices = "".join("," + "ia"[: factor.ndim] for factor in factors)
        return np.einsum(f"ia{indices}->a", self.columns, *factors)

    def _offsets(self) -> Array:
        """Return each tilted sum less its measurement, with each variable at its centre."""
        tilted_noise = self.theta * self.factors.noise
        return self._over_variables(self.fields.centres) + tilted_noise - self.factors.y

    def _tilt(self) -> Array:
        """Find θ by Newton's method. Return the cumulants of each sum less y, with their errors."""
        (centres, units, _), noise = self.fields, self.factors.noise
        # The first step sees a message as its belief, less the pull of its own factor.
        variances = self.moments[:, 2] * units**2
        pulls = self._over_variables(self.messages[:, 0], variances / units)
        miss = self.factors.y - self._over_variables(centres) + pulls
        self.theta = miss / (self._over_variables(self.columns, variances) + noise)
        for _ in range(TILTS):
            sums = self._cumulants()
            miss, variance = sums[0, 0], 2 * sums[0, 1]
            if (miss**2 < variance).all():
                return sums
            self.theta = self.theta - miss / variance
        raise TooShort(np.inf)

    def _cumulants(self) -> Array:
        parts = np.zeros((len(self.spans), 2, self.degree, len(self.theta)))
        self._by_spans(lambda k, i: cavities.sum_cumulants(*self._of(i), parts[k]))
        sums = parts.sum(axis=0)
        sums[0, 0] += self._offsets()
        sums[0, 1] += self.factors.noise / 2
        return sums

    def _send_by_cumulants(self, cumulants: Array, errors: Array, widths: Array) -> None:
        monomials = powers(1j * OMEGA / widths[:, None], 2 * self.degree + 1)
        first = monomials[:, 1 : self.degree + 1]
        spectra = np.exp(np.einsum("ka,akm->am", cumulants, first))
        # Far out the series diverge, so each spectrum is cut where it is least.
        sizes = np.nan_to_num(np.abs(spectra), nan=np.inf)
        spectra = np.where(np.arange(len(OMEGA)) <= sizes.argmin(axis=1)[:, None], spectra, 0.0)
        error = np.einsum("ka,akm,am->a", errors, np.abs(first), np.abs(spectra))
        require_accurate(float((error + sizes.min(axis=1)).max()))
        spectra[:, 0] /= 2
        # The moments of iω under a spectrum are the derivatives of its density.
        moments = cavities.in_blocks(np.einsum("akm,am->ka", monomials, spectra).real)
        self._by_spans(lambda _, i: cavities.send(*self._of(i), moments, self.fields.sums[i]))

    def _send_by_spectra(self, widths: Array) -> None:
        monomials = powers(1j * OMEGA[None], self.degree + 1)[0]
        scales, taylor = cavities.in_blocks(widths[None]), _as_rows(monomials.T)
        parts = np.zeros((len(self.spans), len(scales), len(taylor), cavities.BLOCK))
        parts[:, :, ::2] = 1
        errors = np.zeros((len(self.spans), len(scales), self.degree, cavities.BLOCK))
        self._by_spans(
            lambda k, i: cavities.multiply_spectra(
                *self._of(i), scales, taylor, parts[k], errors[k]
            )
        )
        frequencies = OMEGA[:, None] / widths
        spectra = np.exp(
            1j * frequencies * self._offsets() - self.factors.noise * frequencies**2 / 2
        )
        for part in (cavities.from_blocks(part, len(widths)) for part in parts):
            spectra *= part[::2] + 1j * part[1::2]
        bounds, sizes = cavities.from_blocks(errors.sum(axis=0), len(widths)), np.abs(spectra)
        error = np.einsum("ka,km,ma->a", bounds, np.abs(monomials[1:]), sizes)
        require_accurate(float((error + sizes[-2:].sum(axis=0)).max()))
        spectra[0] /= 2
        whole = cavities.in_blocks(_as_rows(spectra))
        self._by_spans(
            lambda _, i: cavities.send_by_spectra(
                *self._of(i), scales, taylor, whole, self.fields.sums[i]
            )
        )


def _as_rows(values: Complex) -> Array:
    """Let the real and the imaginary part of each row take turns."""
    rows = np.empty((2 * len(values), values.shape[1]))
    rows[::2], rows[1::2] = values.real, values.imag
    return rows
