"""The Kolmogorov distance between a sum of independent terms and its Gaussian.

It comes from the exact law, never from samples. By Gil-Pelaez's inversion formula, the
distribution functions of two standardised laws differ at u by

    (1/π) ∫₀^∞ Im[e^(−iωu) (ψ(ω) − φ(ω))] dω/ω,

where φ and ψ are their characteristic functions. The midpoint rule on this integral errs
only by the laws' mass beyond ±PERIOD/2, and by the harmonics left out.
"""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from mpmath import mp
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from numerics.precise.quadrature import Real, integrate, log_concave_moments
from numerics.validation import Array

PERIOD = 40.0
FUNDAMENTAL = 2 * np.pi / PERIOD
BATCH, MOST_BATCHES = 16, 200
# Harmonics are added until the sum's characteristic function has fallen below this.
SPECTRUM_FLOOR = 1e-15
DIGITS = 30


class Distance(NamedTuple):
    value: float
    error: float


def kolmogorov_distance(characteristic: Callable[[Array], NDArray[np.complex128]]) -> Distance:
    """sup |P(X ≤ u) − Φ(u)|, for X of mean 0 and variance 1 with this characteristic function."""
    values = np.empty(0, dtype=np.complex128)
    for batch in range(MOST_BATCHES):
        values = np.append(
            values, characteristic(FUNDAMENTAL * (np.arange(BATCH) + batch * BATCH + 0.5))
        )
        last = float(np.abs(values[-BATCH // 2 :]).max())
        if last < SPECTRUM_FLOOR:
            break
    omega = FUNDAMENTAL * (np.arange(len(values)) + 0.5)
    weights = (np.exp(-(omega**2) / 2) - values) * FUNDAMENTAL / (np.pi * omega)

    def gap(u: Array) -> Array:
        return np.abs((np.exp(-1j * np.multiply.outer(u, omega)) @ weights).imag)

    grid, step = np.linspace(-6, 6, 1201, retstep=True)
    best = grid[gap(grid).argmax()]
    bounds = (best - step, best + step)
    peak = minimize_scalar(lambda u: -gap(u), bounds=bounds, options={"xatol": 1e-9})
    aliasing = gap(np.array(PERIOD / 2))
    return Distance(-float(peak.fun), float(last + aliasing + len(values) * np.finfo(float).eps))


class Term(NamedTuple):
    """`coefficient`·s, where s has the density f_β(s; x, b)."""

    coefficient: float
    x: float
    b: float
    beta: float


def distance_of_sum(terms: Mapping[Term, int]) -> Distance:
    """The Kolmogorov distance of a sum from its Gaussian. Each term comes with its multiplicity.

    Up to a shift and a scale, which change no such distance, this sum is a factor message.
    """
    with mp.workdps(DIGITS):
        shapes = {term: central_moments(*term[1:]) for term in terms}
        spread = mp.sqrt(sum(k * t.coefficient**2 * shapes[t].variance for t, k in terms.items()))

        def characteristic(omega: float) -> complex:
            return complex(
                mp.fprod(
                    _centred_characteristic(t, t.coefficient * omega / spread) ** k
                    for t, k in terms.items()
                )
            )

        return kolmogorov_distance(lambda omegas: np.array([characteristic(w) for w in omegas]))


class Shape(NamedTuple):
    mean: Real
    variance: Real
    third: Real
    absolute_third: Real
    absolute_cube: Real
    """E|s|³, about zero."""


@cache
def central_moments(x: float, b: float, beta: float) -> Shape:
    """The mean of f_β(·; x, b) and its moments about that mean, by quadrature."""

    def exponent(s: Real) -> Real:
        return -beta * (abs(s) + (s - x) ** 2 / (2 * b))

    with mp.workdps(DIGITS):
        mean, variance = (q.value for q in log_concave_moments(exponent, [0], DIGITS))
        level = exponent(mean)
        density = cache(lambda s: mp.exp(exponent(s) - level))
        points = [-mp.inf, 0, mean, mp.inf]
        mass, *cubes = (
            integrate(integrand, points, DIGITS).value
            for integrand in (
                density,
                lambda s: (s - mean) ** 3 * density(s),
                lambda s: abs(s - mean) ** 3 * density(s),
                lambda s: abs(s) ** 3 * density(s),
            )
        )
        return Shape(mean, variance, *(cube / mass for cube in cubes))


@lru_cache(maxsize=4096)
def _centred_characteristic(term: Term, omega: Real) -> Real:
    x, b, beta = map(mp.mpf, term[1:])

    def mass(field: Real) -> Real:
        # ∫ exp(−β|s| − β(s² − 2s·field)/2b) ds, up to a constant, at any complex field.
        halves = ((b - field) * mp.sqrt(beta / (2 * b)), (b + field) * mp.sqrt(beta / (2 * b)))
        return sum(mp.exp(u**2) * mp.erfc(u) for u in halves)

    mean = central_moments(*term[1:]).mean
    return mass(x + 1j * omega * b / beta) / mass(x) * mp.expj(-omega * mean)
