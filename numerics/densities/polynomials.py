"""The sum-product iteration on a large system, where each factor message is a few numbers.

One variable moves a factor's sum by O(1/√n) of its width. Over that range the logarithm of the
message a → i is a polynomial in s, to rounding error, and a few moments of the message i → a give
its characteristic function at every frequency that the sum has. Both updates are then matrix
products. Nothing is taken to be Gaussian: the last terms of each series measure what it leaves out,
and the series are lengthened until that is negligible. `propagation.py` is the plain twin.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from math import factorial
from typing import NamedTuple

import numpy as np

from numerics.densities import NEGLIGIBLE
from numerics.densities.fourier import powers
from numerics.densities.grid import Grid, normalised
from numerics.densities.lattice_sums import last_revival
from numerics.densities.propagation import GRID_ATTEMPTS, MANY_PANELS, Factors
from numerics.priors import Prior
from numerics.validation import Array, Complex, require_memory

SERIES_ERROR = 3e-8
"""The most that the last terms of the series may weigh. The error is a hundredth of that or so."""
LENGTHS = (10, 12, 14, 17, 20, 24, 28)
# A sum is measured in its standard deviations. These frequencies give it a period of 20.
OMEGA = np.pi / 10 * np.arange(33)
WIDEST_TERM = 9.0
TILTS = 8
EDGES_AT_ONCE, FACTORS_AT_ONCE = 2048, 128


class TooSmall(Exception):
    """One variable moves a sum too far for short series, or the sum has detail on that scale."""


@dataclass(frozen=True, eq=False)
class LogMessages:
    """The message a → i is exp Σ_k coefficients[i, k, a]·(s − centres[i])^k."""

    centres: Array
    coefficients: Array

    @cached_property
    def _totals(self) -> tuple[Array, Array]:
        """The sum of all the terms, and that of the sizes of the last two."""
        return self.coefficients.sum(axis=2), np.abs(self.coefficients[:, -2:]).sum(axis=2)

    def beliefs(self, grid: Grid) -> tuple[Array, float]:
        """Return the beliefs on a grid, with the error that the series have put into them."""
        (totals, last), length = self._totals, self.coefficients.shape[1]
        monomials = powers(grid.nodes - self.centres[:, None], length)
        masses = normalised(grid.log_prior + np.einsum("ik,ikm->im", totals, monomials))
        errors = np.einsum("ik,ikm,im->i", last, np.abs(monomials[:, -2:]), masses)
        return masses, float(errors.max())

    def slopes_at(self, points: Array) -> Array:
        """Return the slopes of the messages' logarithms, at one point for each variable."""
        length = self.coefficients.shape[1]
        monomials = powers((points - self.centres)[:, None], length - 1)[:, :, 0]
        return np.einsum("ik,ika->ia", monomials * np.arange(1, length), self.coefficients[:, 1:])


class Moments(NamedTuple):
    """values[i, k, a] is E (s − centres[i])^k for the message i → a, tilted by exp(θ_a A_ai s)."""

    centres: Array
    values: Array
    theta: Array
    width: Array
    """For each factor, the standard deviation of its tilted sum."""


def polynomial_steps(factors: Factors, first: Grid, prior: Prior) -> Iterator[Array]:
    """Yield the node means at each iteration, or raise `TooSmall` if accuracy is lost."""
    n, N = factors.A.shape
    factors = replace(factors, A=np.asfortranarray(factors.A))  # it is read by columns
    messages, lengths = LogMessages(np.zeros(N), np.zeros((N, 2, n))), list(LENGTHS)
    grid, *_ = _fitted(messages, first)
    while lengths:
        require_memory("sum_product", 8 * n * N * (2 * lengths[0] + 6))
        with np.errstate(all="ignore"):  # a series that diverges shows in its error
            grid, moments = _variable_update(factors, messages, grid, lengths[0])
            new, error = _factor_update(factors, moments)
            if error <= SERIES_ERROR:
                moved, beliefs, in_beliefs = _fitted(new, grid.under(prior))
                error = max(error, in_beliefs)
            needed = lengths[0] + np.log10(error / SERIES_ERROR)  # a term is worth at most a digit
        lengths = [length for length in LENGTHS if length >= needed]
        if error <= SERIES_ERROR:
            messages, grid = new, moved
            yield (beliefs * grid.nodes).sum(axis=1)
        del new, moments
    raise TooSmall


def _fitted(messages: LogMessages, grid: Grid) -> tuple[Grid, Array, float]:
    """Return a grid that holds and resolves the beliefs, with them and their error."""
    for _ in range(GRID_ATTEMPTS):
        beliefs, error = messages.beliefs(grid)
        if not np.isfinite(error) or grid.panels > MANY_PANELS:
            break
        if (fitted := grid.fitted(beliefs)) is grid and grid.resolves(beliefs):
            return grid, beliefs, error
        grid = grid.refined() if fitted is grid else fitted
    raise TooSmall


def _variable_update(
    factors: Factors, messages: LogMessages, grid: Grid, length: int
) -> tuple[Grid, Moments]:
    """The tilt puts each measurement near the middle of its sum, by Newton's method."""
    A, y, noise = factors.A, factors.y, factors.noise
    beliefs, values = messages.beliefs(grid)[0], np.empty((A.shape[1], length, len(y)))
    laws = grid.as_mixture(beliefs)
    if grid.has_atoms and any(last_revival(A[a], y[a], laws, noise) for a in range(len(y))):
        raise TooSmall
    centres = (beliefs * grid.nodes).sum(axis=1)
    variances = (beliefs * (grid.nodes - centres[:, None]) ** 2).sum(axis=1)
    # The first step sees a message as its belief, less the pull of its own factor.
    pulls = messages.slopes_at(centres).T
    theta = (y - A @ centres + (A * pulls) @ variances) / (A**2 @ variances + noise)
    for _ in range(TILTS):
        heaviest = _fill(values, A * theta[:, None], messages, grid, beliefs, centres)
        means = values[:, 1].T
        width = np.sqrt((A**2 * (values[:, 2].T - means**2)).sum(axis=1) + noise)
        miss = y - theta * noise - A @ centres - (A * means).sum(axis=1)
        reach = np.abs(grid.nodes - centres[:, None]) * (heaviest > np.exp(-NEGLIGIBLE))
        if not (np.abs(A * reach.max(axis=1)).max(axis=1) < WIDEST_TERM * width).all():
            break
        if (fitted := grid.fitted(heaviest)) is grid and (np.abs(miss) < width).all():
            if grid.resolves(heaviest / 2):
                return grid, Moments(centres, values, theta, width)
            fitted = grid.refined()
        if fitted is not grid:
            grid, beliefs = fitted, messages.beliefs(fitted)[0]
        theta = theta + miss / width**2
    raise TooSmall


def _fill(
    values: Array, tilts: Array, messages: LogMessages, grid: Grid, beliefs: Array, centres: Array
) -> Array:
    """Fill `values` with the moments, and return a bound on any message's mass on each node."""
    largest = np.zeros(grid.nodes.shape)
    old = powers(grid.nodes - messages.centres[:, None], messages.coefficients.shape[1])
    weights = powers(grid.nodes - centres[:, None], values.shape[1]) * beliefs[:, None]
    for i, a in _tiles(*tilts.shape):
        exponents = -messages.coefficients[i, :, a]
        exponents[:, 1] += tilts.T[i, a]
        ratios = old[i].mT @ exponents
        np.exp(ratios, out=ratios)  # of each message to the belief
        sums = weights[i] @ ratios
        np.divide(sums, sums[:, :1], out=values[i, :, a])
        ratios *= 1 / sums[:, :1]
        np.maximum(largest[i], ratios.max(axis=2), out=largest[i])
    return beliefs * largest


def _factor_update(factors: Factors, moments: Moments) -> tuple[LogMessages, float]:
    """Overwrite the moments with the messages. Return those, and the error of their truncation."""
    (centres, values, theta, width), (n, N) = moments, factors.A.shape
    scales, taylor = factors.A.T / width, _taylor_matrix(length := values.shape[1])

    def spectra(i: slice, a: slice) -> Complex:
        """Return the spectrum of each term, along the last axis."""
        return (values[i, :, a].mT @ taylor.view(np.float64)).view(np.complex128)

    target = (factors.y - theta * factors.noise - factors.A @ centres) / width
    whole = np.exp(-np.outer(factors.noise / width**2, OMEGA**2) / 2 - 1j * np.outer(target, OMEGA))
    last = np.zeros((2, n))
    for i, a in _tiles(n, N):
        values[i, :, a] *= powers(scales[i, a], length)
        whole[a] *= spectra(i, a).prod(axis=0)
        last[:, a] += np.abs(values[i, -2:, a]).sum(axis=0)
    sizes = np.abs(whole)
    error = (last.T @ np.abs(taylor[-2:]) * sizes).sum(axis=1) + sizes[:, -2:].sum(axis=1)
    whole[:, 0] /= 2
    inverse = taylor.conj().view(np.float64)  # with it, a real product takes the real part
    for i, a in _tiles(n, N):
        series = inverse @ (whole[a] / spectra(i, a)).view(np.float64).mT
        values[i, :, a] = _logarithm(series) * powers(scales[i, a], length)
        values[i, 1, a] += theta[a] * factors.A.T[i, a]
    return LogMessages(centres, values), float(error.max())


def _logarithm(series: Array) -> Array:
    """Return log f up to a constant, for power series along axis 1, from f′ = f·(log f)′."""
    f = series / series[:, :1]
    orders = np.arange(f.shape[1])[:, None]
    slopes = f * orders
    for k in range(2, f.shape[1]):
        slopes[:, k] -= np.einsum("ika,ika->ia", slopes[:, 1:k], f[:, k - 1 : 0 : -1])
    return slopes / np.maximum(orders, 1)


@cache
def _taylor_matrix(length: int) -> Complex:
    """(iω)^k/k!"""
    return np.array([1j**k * OMEGA**k / factorial(k) for k in range(length)])


def _tiles(n: int, N: int) -> Iterator[tuple[slice, slice]]:
    """Yield tiles of variables and factors.

    A tile stays in the cache, and its products are too small for BLAS to share them among threads.
    Those would wait for each other at every product, which on a busy machine takes far longer.
    """
    count = EDGES_AT_ONCE // min(n, FACTORS_AT_ONCE)
    for i, a in product(range(0, N, count), range(0, n, FACTORS_AT_ONCE)):
        yield slice(i, i + count), slice(a, a + FACTORS_AT_ONCE)
