"""The regularised incomplete gamma and beta functions of float intervals.

SciPy's values underflow, and lose digits in the tails of very large shapes. There a tail is its
first term, which has an exponent of its own, times a series that lies between two geometric ones.
"""

from collections.abc import Callable

import numpy as np
import scipy

from numerics.screening import functions
from numerics.screening.intervals import EPSILON, ONE, UNKNOWN, ZERO, FloatInterval, select
from numerics.validation import Array

ACCURACY, SMALLEST, LARGEST_DIRECT, MOST_UNIFORM = 1e-11, 1e-250, 1e5, 60
UNIT_INTERVAL = FloatInterval.of(0.5, 0.5)


def lower_gamma(a: FloatInterval, x: FloatInterval) -> FloatInterval:
    return _gamma(a, x, is_upper=False)


def upper_gamma(a: FloatInterval, x: FloatInterval) -> FloatInterval:
    return _gamma(a, x, is_upper=True)


def _gamma(shape: FloatInterval, point: FloatInterval, *, is_upper: bool) -> FloatInterval:
    (a_low, a_high), (x_low, x_high) = _ends(shape), _ends(point)

    def direct(a: Array, x: Array) -> Array:
        f = scipy.special.gammaincc if is_upper else scipy.special.gammainc
        is_reliable = (a < LARGEST_DIRECT) | (np.abs(x - a) < 4 * np.sqrt(a))
        found = f(np.where(is_reliable, a, np.nan), np.maximum(x, 0))
        return np.where(a <= 0, float(not is_upper), found)

    a, x = (a_low + a_high) / 2, (x_low + x_high) / 2
    first = functions.exp(shape * functions.log(point) - point - _log_gamma(shape))
    below = first * shape.reciprocal() * _series(lambda k: x / (a + 1 + k), 0.0)
    above = _series(lambda k: np.maximum(a - 1 - k, np.minimum(a - 1, 0)) / x, 0.0)
    tail = select(x < a, below, first * point.reciprocal() * above)
    far = select((x < a) != is_upper, tail, ONE - tail)
    value = _best(direct(a_low, x_high), direct(a_high, x_low), far)
    value = select(point.is_zero | (point.sign() < 0), ONE if is_upper else ZERO, value)
    value = select(a_high <= 0, ZERO if is_upper else ONE, value)
    return value.where(shape.is_known & point.is_known, shape.is_undefined | point.is_undefined)


def incomplete_beta(left: FloatInterval, right: FloatInterval, p: FloatInterval) -> FloatInterval:
    (a_low, a_high), (b_low, b_high), (x_low, x_high) = map(_ends, (left, right, p))

    def direct(a: Array, b: Array, x: Array) -> Array:
        is_quick = np.minimum(a, b) < LARGEST_DIRECT
        found = scipy.special.betainc(np.where(is_quick, a, np.nan), b, np.clip(x, 0, 1))
        return np.where(a <= 0, 1.0, np.where(b <= 0, 0.0, found))

    is_lower = x_low * (a_low + b_low) < a_low
    pairs = ((left, right), (right, left), (p, ONE - p), (ONE - p, p))
    tail = _beta_tail(*(select(is_lower, *pair) for pair in pairs))
    far = select(is_lower, tail, ONE - tail)
    value = _best(direct(a_high, b_low, x_low), direct(a_low, b_high, x_high), far)
    value = select((a_low > 0) & ((b_high <= 0) | p.is_zero), ZERO, select(a_high <= 0, ONE, value))
    is_undefined = left.is_undefined | right.is_undefined | p.is_undefined
    is_undefined = is_undefined | (x_high < 0) | (x_low > 1)
    return value.where(left.is_known & right.is_known & p.is_known, is_undefined)


def _beta_tail(
    left: FloatInterval, right: FloatInterval, p: FloatInterval, rest: FloatInterval
) -> FloatInterval:
    a, b, x = (u.in_units_of()[0] for u in (left, right, p))
    log_beta = _log_gamma(left) + _log_gamma(right) - _log_gamma(left + right)
    first = functions.exp(left * functions.log(p) + right * functions.log(rest) - log_beta)
    return first * left.reciprocal() * _series(lambda k: x * (a + b + k) / (a + 1 + k), x)


def uniform_sum(count: FloatInterval, point: FloatInterval) -> FloatInterval:
    """Sum the alternating terms in the nearer tail, or else bound that tail as Chernoff does."""
    is_lower = (count - point - point).mid >= 0
    near = select(is_lower, point, count - point)
    n, x, error = np.broadcast_arrays(count.in_units_of()[0], *near.in_units_of())
    total, size = np.ones(x.shape), np.ones(x.shape)
    for k in range(1, MOST_UNIFORM):  # each term is divided by the first, xⁿ/n!
        if (rows := (x > k) & (x < MOST_UNIFORM)).any():
            term = np.zeros(x.shape)
            term[rows] = scipy.special.binom(n[rows], k) * (1 - k / x[rows]) ** n[rows]
            total, size = total + (-1) ** k * term, size + term
    series = FloatInterval.of(total, size * (n + 100) * (4 * EPSILON + 2 * error / np.abs(x)))
    first = functions.exp(count * functions.log(near) - _log_gamma(count + ONE))
    tail = select(x < MOST_UNIFORM, first * series, UNKNOWN)
    # A uniform variable is sub-Gaussian with its own variance, 1/12.
    offset = count * FloatInterval.of(0.5) - near
    bound = functions.exp(FloatInterval.of(-6.0) * offset * offset * count.reciprocal())
    tail = select(tail.sign() > 0, tail, bound * UNIT_INTERVAL)
    tail = select(near.is_zero | (near.sign() < 0), ZERO, tail)
    value = select(is_lower, tail, ONE - tail)
    return value.where(count.is_known & point.is_known, count.is_undefined | point.is_undefined)


def _ends(u: FloatInterval) -> tuple[Array, Array]:
    x, r = u.in_units_of()
    r = r + EPSILON * np.abs(x) * (r > 0)
    return x - r, x + r


def _log_gamma(u: FloatInterval) -> FloatInterval:
    return functions.plain(scipy.special.gammaln, u).widened(FloatInterval.of(8 * EPSILON))


def _series(ratio: Callable[[Array | float], Array], limit: Array | float) -> FloatInterval:
    """Enclose 1 + r₀ + r₀r₁ + …, given the monotone r_k and their limit."""
    most = np.maximum(ratio(0.0), limit)
    count = np.ceil(3 / (1 - most))
    least = np.minimum(ratio(0.0), ratio(count))
    low, high = (1 - np.abs(least) ** count) / (1 - least), 1 / (1 - most)
    radius = np.abs(high - low) / 2 + ACCURACY * high**2
    return select(most < 1, FloatInterval.of((low + high) / 2, radius), UNKNOWN)


def _best(first: Array, second: Array, far: FloatInterval) -> FloatInterval:
    """Return the hull of SciPy's values at two corners, or the series where those are lost."""
    middle = (first + second) / 2
    hull = FloatInterval.of(middle, np.abs(first - second) / 2 + ACCURACY * middle)
    far = select(far.is_known & (far.log2_of_bound() < 1), far, UNIT_INTERVAL)
    return select(middle > SMALLEST, hull, far)
