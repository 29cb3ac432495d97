"""The textbook sum-product for entries ±1/√n: densities on an even lattice, convolved by FFT."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from numerics.leave_one_out import over_others

Array = NDArray[np.float64]

HALF_WIDTH = 5.0


def extrapolated(
    A: Array, y: Array, beta: float, start: float, iterations: int, step: float
) -> Array:
    """Richardson's extrapolation removes the error of order step² that the kink of |s| leaves."""
    coarse, fine = (on_lattice(A, y, beta, start, iterations, h) for h in (2 * step, step))
    return (4 * fine - coarse) / 3


def on_lattice(
    A: Array, y: Array, beta: float, start: float, iterations: int, step: float
) -> Array:
    (n, N), positive = A.shape, (A > 0)[:, :, None]
    offsets = np.arange(-round(HALF_WIDTH / step), round(HALF_WIDTH / step) + 1)
    s, period = step * offsets, fft.next_fast_len(int((4 * HALF_WIDTH + 4 * N**0.5) / step), True)
    omega = 2 * np.pi * fft.rfftfreq(period, step)
    log_messages = np.broadcast_to(-beta * s**2 / (2 * start), (n, N, len(s)))
    estimates, log_factors = [], np.empty((n, N, len(s)))
    for _ in range(iterations):
        for a in range(n):
            masses, terms = _normalised(log_messages[a]), np.zeros((N, period))
            terms[:, offsets] = np.where(positive[a], masses, masses[:, ::-1])
            others = over_others(np.multiply, fft.rfft(terms))
            sums = fft.irfft(others * np.exp(1j * omega * y[a] * n**0.5), period)[:, offsets]
            log_factors[a] = np.log(np.maximum(np.where(positive[a], sums[:, ::-1], sums), 1e-18))
        estimates.append(_normalised(log_factors.sum(axis=0) - beta * np.abs(s)) @ s)
        log_messages = log_factors.sum(axis=0) - log_factors - beta * np.abs(s)
    return np.array(estimates)


def _normalised(logs: Array) -> Array:
    masses = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return masses / masses.sum(axis=-1, keepdims=True)
