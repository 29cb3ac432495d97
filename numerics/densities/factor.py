"""The messages of one factor, held as Fourier series.

The message a → i at s is the density of Σ_{j≠i} A_aj s_j + noise at y_a − A_ai s. Its
characteristic function is the product of those of the terms.
"""

from dataclasses import dataclass

import numpy as np

from numerics.densities import NEGLIGIBLE, fourier
from numerics.densities.grid import Grid
from numerics.densities.lattice_sums import last_revival
from numerics.densities.tilt import Tilted
from numerics.leave_one_out import over_others
from numerics.validation import Array, Complex

# Rounding, truncation and aliasing together, relative to a message's peak.
NOISE_FLOOR = 1e-13
# For each message. It gets many only if noise or smoothing makes them decay.
FEW_HARMONICS, MOST_HARMONICS = 400, 1_000_000


class CoarseGrid(Exception):
    """The nodes do not resolve the harmonics that a factor needs."""

    def __init__(self, factor: float) -> None:
        self.factor = factor


class SlowDecay(Exception):
    """A factor has so few terms that their kinks keep its spectrum from dying out."""


@dataclass(frozen=True, eq=False)
class FactorMessages:
    row: Array
    theta: float
    period: float
    offsets: Array
    """Where A_ai s puts the tilted sum of the other terms at its mean."""
    coefficients: Complex

    def log_values(self, nodes: Array) -> tuple[Array, Array]:
        """Return the logarithm of each message, up to a constant, and its relative error.

        Values lost in the noise floor, or outside the period, count as zero.
        """
        terms = self.row[:, None] * nodes
        turns = (terms - self.offsets[:, None]) / self.period
        values = fourier.series(self.coefficients, 2 * np.pi * turns)
        known = (values > NOISE_FLOOR) & (np.abs(turns) < 0.5)
        values = np.where(known, values, NOISE_FLOOR)
        return np.where(known, np.log(values) + self.theta * terms, -np.inf), NOISE_FLOOR / values


def convolve(
    row: Array, target: float, tilted: Tilted, noise: float, smoothing: float, grid: Grid
) -> FactorMessages:
    """All messages of a factor, from its tilted incoming ones."""
    narrowest = over_others(np.add, tilted.variances).min()
    revival = (
        last_revival(row, target, grid.as_mixture(tilted.masses), noise) if grid.has_atoms else 0
    )
    if 0 < revival < np.inf:  # the spectrum ends by itself, and smoothing would hide a part of it
        most_harmonics = MOST_HARMONICS
    else:
        noise += smoothing * narrowest
        most_harmonics = MOST_HARMONICS if smoothing else FEW_HARMONICS
    centred = row[:, None] * grid.nodes - tilted.means[:, None]
    # Bernstein's inequality: a sum reaches a few standard deviations past its widest term.
    widest = np.abs(centred[tilted.masses > np.exp(-NEGLIGIBLE)]).max()
    period = 2 * (widest + np.sqrt(2 * NEGLIGIBLE * (tilted.variances.sum() + noise)))
    fundamental = 2 * np.pi / period
    # No law's spectrum dies out much before that of the Gaussian with its variance.
    needed = max(_bandwidth(narrowest + noise), min(revival, _bandwidth(noise))) / fundamental
    while needed <= most_harmonics:
        block = int(np.sqrt(needed)) + 2
        omega = fundamental * np.arange(block**2)
        spectra = fourier.transform(tilted.masses, fundamental * centred, block)
        coefficients = over_others(np.multiply, spectra) * np.exp(-noise * omega**2 / 2)
        coefficients[:, 0] /= 2
        coefficients /= np.abs(coefficients).sum(axis=1, keepdims=True)
        heard = np.flatnonzero(np.abs(coefficients).max(axis=0) > NOISE_FLOOR / 10)[-1]
        shortfall = (omega[heard] * np.abs(row) / grid.highest_frequency).max()
        if shortfall > 1:
            raise CoarseGrid(1.2 * shortfall)
        if heard < block**2 - block // 2:
            offsets = target - tilted.theta * noise - over_others(np.add, tilted.means)
            return FactorMessages(
                row, tilted.theta, period, offsets, coefficients[:, : heard + 1].copy()
            )
        needed = 1.5 * block**2
    raise SlowDecay


def _bandwidth(variance: float) -> float:
    """Return the frequency at which the spectrum of a Gaussian has died out."""
    return float(np.sqrt(2 * NEGLIGIBLE / max(variance, 1e-300)))
