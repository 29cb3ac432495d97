"""The Kolmogorov distance between a sum of independent terms and its Gaussian.

It comes from the exact law, never from samples. By Gil-Pelaez's inversion formula, the
distribution functions of two standardised laws differ at u by

    (1/π) ∫₀^∞ Im[e^(−iωu) (ψ(ω) − φ(ω))] dω/ω,

where φ and ψ are their characteristic functions. The midpoint rule on this integral errs
only by the laws' mass beyond ±PERIOD/2, and by the harmonics left out.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx
from mpmath import mp
from scipy.optimize import minimize_scalar

from numerics.precise.balls import from_mpmath
from numerics.precise.quadrature import Real, integrate, log_concave_moments
from numerics.validation import Array, Complex

PERIOD = 40.0
FUNDAMENTAL = 2 * np.pi / PERIOD
BATCH, MOST_BATCHES = 16, 200
# Harmonics are added until the sum's characteristic function has fallen below this.
SPECTRUM_FLOOR = 1e-15
DIGITS, BITS = 30, 160


class Distance(NamedTuple):
    value: float
    error: float


def kolmogorov_distance(characteristic: Callable[[Array], Complex]) -> Distance:
    """sup |P(X ≤ u) − Φ(u)|, for X of mean 0 and variance 1 with this characteristic function.

    That is called with frequencies that lie `FUNDAMENTAL` apart.
    """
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
        return np.abs((weights @ waves(-np.atleast_1d(u), omega)).imag).squeeze()

    grid, step = np.linspace(-6, 6, 1201, retstep=True)
    best = grid[gap(grid).argmax()]
    bounds = (best - step, best + step)
    peak = minimize_scalar(lambda u: -gap(u), bounds=bounds, options={"xatol": 1e-9})
    aliasing = gap(np.array(PERIOD / 2))
    return Distance(-float(peak.fun), float(last + aliasing + len(values) * np.finfo(float).eps))


def waves(u: Array, omega: Array) -> Complex:
    """e^(iωu), with ω on a new first axis. Each harmonic is one product away from the last."""
    found = np.empty((len(omega), *u.shape), np.complex128)
    found[0], found[1:] = np.exp(1j * omega[0] * u), np.exp(1j * FUNDAMENTAL * u)
    return np.cumprod(found, axis=0, out=found)


class Term(NamedTuple):
    """`coefficient`·s, where s has the density f_β(s; x, b)."""

    coefficient: float
    x: float
    b: float
    beta: float


def distance_of_sum(terms: Mapping[Term, int]) -> Distance:
    """Return the Kolmogorov distance from its Gaussian of a sum of terms with multiplicities.

    Up to a shift and a scale, which change no such distance, this sum is a factor message.
    """
    with mp.workdps(DIGITS), ctx.workprec(BITS):
        variances = {t: t.coefficient**2 * central_moments(*t[1:]).variance for t in terms}
        spread = from_mpmath(mp.fsum(k * variances[t] for t, k in terms.items())).sqrt()
        factors = [(_centred_characteristic(t, spread), k) for t, k in terms.items()]

        def characteristic(omega: float) -> complex:
            return complex(math.prod(factor(omega) ** k for factor, k in factors))

        return kolmogorov_distance(lambda omegas: np.array([*map(characteristic, omegas.tolist())]))


class Shape(NamedTuple):
    mean: Real
    variance: Real
    third: Real
    absolute_third: Real


@cache
def central_moments(x: float, b: float, beta: float) -> Shape:
    """Return the mean of f_β(·; x, b) and its moments about that mean, by quadrature."""

    def exponent(s: Real) -> Real:
        return -beta * (abs(s) + (s - x) ** 2 / (2 * b))

    with mp.workdps(DIGITS):
        mean, variance = (q.value for q in log_concave_moments(exponent, [0], DIGITS))
        level = exponent(mean)
        density = cache(lambda s: mp.exp(exponent(s) - level, dps=DIGITS + 5))
        points = [-mp.inf, 0, mean, mp.inf]
        mass, *cubes = (
            integrate(integrand, points, DIGITS).value
            for integrand in (
                density,
                lambda s: (s - mean) ** 3 * density(s),
                lambda s: abs(s - mean) ** 3 * density(s),
            )
        )
        return Shape(mean, variance, *(cube / mass for cube in cubes))


def _centred_characteristic(term: Term, spread: arb) -> Callable[[float], acb]:
    """Return the characteristic function of the term less its mean, over `spread`."""
    coefficient, x, b, beta = map(arb, term)

    def mass(field: acb) -> acb:
        # ∫ exp(−β|s| − β(s² − 2s·field)/2b) ds, up to a constant, at any complex field.
        first, second = ((b + side * field) * (beta / (2 * b)).sqrt() for side in (1, -1))
        return (first**2).exp() * first.erfc() + (second**2).exp() * second.erfc()

    mean, total = from_mpmath(central_moments(*term[1:]).mean), mass(acb(x))

    def characteristic(omega: float) -> acb:
        frequency = acb(0, coefficient * omega / spread)
        return mass(x + frequency * b / beta) / total * (-frequency * mean).exp()

    return characteristic
