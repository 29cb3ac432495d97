"""The trigonometric sums of `numerics.densities.fourier`, by rotating one phasor for each node."""

import numpy as np

from numerics.kernels.compiler import exact_kernel, kernel
from numerics.validation import Array, Complex


@kernel
def transform(masses: Array, phases: Array, harmonics: int) -> Complex:
    rows, nodes = masses.shape
    spectra = np.empty((rows, harmonics), np.complex128)
    cos, sin, real, imaginary = np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for j in range(rows):
        _phasors(phases[j], cos, sin)
        for m in range(nodes):
            real[m], imaginary[m] = masses[j, m], 0.0
        for k in range(harmonics):
            along = across = 0.0
            for m in range(nodes):
                p, q = real[m], imaginary[m]
                along, across = along + p, across + q
                real[m], imaginary[m] = p * cos[m] - q * sin[m], p * sin[m] + q * cos[m]
            spectra[j, k] = complex(along, across)
    return spectra


@kernel
def series(coefficients: Complex, phases: Array) -> Array:
    rows, nodes = phases.shape
    values = np.zeros((rows, nodes))
    cos, sin, imaginary = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for j in range(rows):
        _phasors(phases[j], cos, sin)
        real = values[j]
        imaginary[:] = 0.0
        for k in range(coefficients.shape[1] - 1, -1, -1):  # Horner's rule
            c = coefficients[j, k]
            for m in range(nodes):
                p, q = real[m], imaginary[m]
                real[m] = p * cos[m] - q * sin[m] + c.real
                imaginary[m] = p * sin[m] + q * cos[m] + c.imag
    return values


@exact_kernel
def _phasors(phases: Array, cos: Array, sin: Array) -> None:
    """The library's sine would not use vector instructions. This is Taylor's series at half the
    angle, which is then at most π/2, and one doubling."""
    for m in range(len(phases)):
        half = phases[m] / 2 - np.pi * np.rint(phases[m] * (0.5 / np.pi))
        square, c, s = half * half, 1.0, 1.0
        for k in range(10, 0, -1):
            c = 1 - c * square * (1 / (2 * k * (2 * k - 1)))
            s = 1 - s * square * (1 / (2 * k * (2 * k + 1)))
        s *= half
        cos[m], sin[m] = 1 - 2 * s * s, 2 * s * c
