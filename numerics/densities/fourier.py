"""Trigonometric sums at uneven phases, for many variables at once.

With few harmonics, writing k = B·q + r turns a sum over B² of them into one small matrix
product, with 2B powers of each phase instead of B². With many, each phase is moved to the
nearest point of an even lattice, and a Taylor series in that shift leaves only FFTs.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from numerics import kernels
from numerics.validation import Array, Complex

Scalar = TypeVar("Scalar", np.float64, np.complex128)

LARGEST_BLOCK = 20
# With two lattice points per harmonic, |k·shift| ≤ π/2, and (π/2)^21/21! is below 1e-15.
TAYLOR_TERMS = 21


def transform(masses: Array, phases: Array, block: int) -> Complex:
    """Σ_m masses[j, m]·exp(i·k·phases[j, m]) for each row j and each k below block²."""
    if _compiled(phases, block):
        from numerics.kernels import harmonics

        return harmonics.transform(masses, phases, block**2)
    if block <= LARGEST_BLOCK:
        low, high = _split_powers(phases, block)
        return ((high * masses[:, None]) @ low.transpose(0, 2, 1)).reshape(len(masses), -1)
    size, cells, shifts, slopes = _lattice(phases, block**2)
    total, factor = np.zeros((len(masses), block**2), np.complex128), np.ones_like(slopes)
    for order in range(1, TAYLOR_TERMS + 1):
        binned = np.bincount(cells.ravel(), masses.ravel(), len(masses) * size)
        total += factor * fft.rfft(binned.reshape(-1, size))[:, : block**2].conj()
        masses, factor = masses * shifts, factor * slopes / order
    return total


def series(coefficients: Complex, phases: Array) -> Array:
    """Re Σ_k coefficients[j, k]·exp(i·k·phases[j, m]) for each row j and each m."""
    block = math.isqrt(coefficients.shape[1] - 1) + 1
    if _compiled(phases, block):
        from numerics.kernels import harmonics

        return harmonics.series(coefficients, phases)
    coefficients = np.pad(coefficients, ((0, 0), (0, block**2 - coefficients.shape[1])))
    if block <= LARGEST_BLOCK:
        low, high = _split_powers(phases, block)
        return np.einsum("jqm,jqm->jm", coefficients.reshape(-1, block, block) @ low, high).real
    size, cells, shifts, slopes = _lattice(phases, block**2)
    # irfft counts every harmonic but the first twice.
    coefficients = np.hstack([coefficients[:, :1], coefficients[:, 1:] / 2])
    total, factor = np.zeros(phases.shape), np.ones(phases.shape)
    for order in range(1, TAYLOR_TERMS + 1):
        total += factor * fft.irfft(coefficients, size, norm="forward").ravel()[cells]
        coefficients, factor = coefficients * slopes, factor * shifts / order
    return total


def _compiled(phases: Array, block: int) -> bool:
    # A run makes these calls for every factor, and there are about as many factors as rows here.
    return block <= LARGEST_BLOCK and kernels.worthwhile(len(phases) * phases.size * block // 2)


def _lattice(phases: Array, harmonics: int) -> tuple[int, NDArray[np.int64], Array, Complex]:
    """Return the lattice's size, each phase's cell and shift, and each exponent's slope."""
    size = fft.next_fast_len(2 * harmonics, real=True)
    position = phases * (size / (2 * np.pi))
    nearest = np.rint(position)
    cells = nearest.astype(np.int64) % size + size * np.arange(len(phases))[:, None]
    return size, cells, position - nearest, 2j * np.pi * np.arange(harmonics) / size


def _split_powers(phases: Array, block: int) -> tuple[Complex, Complex]:
    unit = np.exp(1j * phases)
    low = powers(unit, block)
    return low, powers(low[:, -1] * unit, block)


def powers(bases: NDArray[Scalar], count: int) -> NDArray[Scalar]:
    """Return the powers of each entry from the 0th to below the count, on a new axis 1."""
    found = np.ones((len(bases), count, bases.shape[1]), bases.dtype)
    for k in range(1, count):
        np.multiply(found[:, k - 1], bases, out=found[:, k])
    return found
