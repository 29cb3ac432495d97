"""Functions of float intervals."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import scipy

from numerics.screening.intervals import EPSILON, LARGEST_SCALE, ONE, ZERO, FloatInterval, select
from numerics.validation import Array, Mask

ULPS = 8
"""How far a library function may be off."""
LOG_2 = math.log(2)


def plain(
    function: Callable[[Array], Array], u: FloatInterval, *, is_periodic: bool = False
) -> FloatInterval:
    """Apply a function of floats. Its values at the ends of the argument's range bound the
    error."""
    x, r = u.in_units_of()
    y = function(x)
    rad = ULPS * EPSILON * np.abs(y)
    if np.any(r):
        r = r + EPSILON * np.abs(x) * (r > 0)
        rad = rad + np.maximum(np.abs(function(x + r) - y), np.abs(function(x - r) - y))
    has_underflowed = (np.abs(y) < 1e-290) & (np.abs(x) > 20)
    is_known = np.isfinite(y) & ~has_underflowed & (r < (0.25 if is_periodic else np.inf))
    return FloatInterval.of(y, rad).where(is_known, u.is_undefined)


def sin(u: FloatInterval) -> FloatInterval:
    return _wave(np.sin, u)


def cos(u: FloatInterval) -> FloatInterval:
    return _wave(np.cos, u)


def _wave(function: Callable[[Array], Array], u: FloatInterval) -> FloatInterval:
    value = plain(function, u, is_periodic=True)
    return select(value.is_known | ~u.is_known, value, FloatInterval.of(0.0, 1.0))


def exp(u: FloatInterval) -> FloatInterval:
    x, r = u.in_units_of()
    r = r + EPSILON * np.abs(x)
    scale = np.rint(x / LOG_2)
    mid = np.exp(x - scale * LOG_2)
    value = FloatInterval.of(
        mid, mid * (np.expm1(r + EPSILON * np.abs(x)) + EPSILON * ~u.is_zero), scale
    )
    if np.all(r < 0.25):
        return value
    # An exponent that is this blurred gives an upper bound only.
    top = FloatInterval.of(u.mid + u.rad + 4 * EPSILON * np.abs(u.mid), 0.0, u.scale).in_units_of()[
        0
    ]
    bound = FloatInterval.of(0.0, 1.0, np.ceil(np.maximum(top, -LARGEST_SCALE) / LOG_2))
    return select(r < 0.25, value, bound.where(u.is_known & (top < LARGEST_SCALE), u.is_undefined))


def log(u: FloatInterval) -> FloatInterval:
    # Near 1 the mantissa and the scale would cancel.
    is_near_one = u.scale == 1
    y = np.where(is_near_one, np.log(2 * u.mid), np.log(u.mid) + u.scale * LOG_2)
    rad = u.rad / (u.mid - u.rad) + ULPS * EPSILON * np.abs(y)
    return FloatInterval.of(y, rad).where(u.sign() > 0, u.is_undefined)


def abs(u: FloatInterval) -> FloatInterval:
    return u.__abs__()


def sign(u: FloatInterval) -> FloatInterval:
    return FloatInterval.of(u.sign()).where((u.sign() != 0) | u.is_zero, u.is_undefined)


def floor(u: FloatInterval) -> FloatInterval:
    x, r = u.in_units_of()
    r = r + EPSILON * np.abs(x) * (r > 0)
    low, high = np.floor(x - r), np.floor(x + r)
    return select(
        np.isfinite(low), FloatInterval.of((low + high) / 2, (high - low) * 0.51), u.widened(ONE)
    )


def ceil(u: FloatInterval) -> FloatInterval:
    return -floor(-u)


def gamma(u: FloatInterval) -> FloatInterval:
    x, r = u.in_units_of()
    size = exp(plain(scipy.special.gammaln, u).widened(FloatInterval.of(ULPS * EPSILON)))
    is_between_poles = (x > r) | (np.abs(x - np.rint(x)) > r)
    value = FloatInterval(
        size.mid * np.where(x > 0, 1.0, scipy.special.gammasgn(x)), size.rad, size.scale
    )
    return value.where(is_between_poles, u.is_undefined | (is_integer(u) & (x <= 0)))


def factorial(u: FloatInterval) -> FloatInterval:
    return gamma(u + ONE)


def binomial(top: FloatInterval, bottom: FloatInterval) -> FloatInterval:
    rest = top - bottom
    value = factorial(top) * (factorial(bottom) * factorial(rest)).reciprocal()
    is_outside = (is_integer(bottom) & (bottom.mid < 0)) | (
        is_integer(rest) & (rest.mid < 0) & (top.mid >= 0)
    )
    return select(
        is_outside, ZERO, value.where(value.is_known, top.is_undefined | bottom.is_undefined)
    )


def polygamma(order: FloatInterval, u: FloatInterval) -> FloatInterval:
    value = plain(lambda x: scipy.special.polygamma(int(order.in_units_of()[0]), x), u)
    return value.where(u.sign() > 0, u.is_undefined)


def mills_ratio(t: FloatInterval) -> FloatInterval:
    """R(t) = Φ(−t)/φ(t). For t < 0 it is √(2π)·exp(t²/2) − R(−t)."""
    upper = plain(lambda x: math.sqrt(math.pi / 2) * scipy.special.erfcx(x / math.sqrt(2)), abs(t))
    upper = upper.widened(upper * FloatInterval.of(4 * ULPS * EPSILON))
    if np.all(t.mid >= 0):
        return upper
    whole_line = FloatInterval.of(math.sqrt(2 * math.pi), 3 * EPSILON) * exp(
        t * t * FloatInterval.of(0.5)
    )
    return select(t.mid < 0, whole_line - upper, upper)


def is_integer(u: FloatInterval) -> Mask:
    x, _ = u.in_units_of()
    return (u.rad == 0) & (x == np.rint(x)) & ((x != 0) | u.is_zero)


def power(base: FloatInterval, exponent: FloatInterval) -> FloatInterval:
    (p, _), whole = exponent.in_units_of(), is_integer(exponent)
    if np.ndim(p) == 0 and whole and 0 < np.abs(p) <= 64:
        return _by_squaring(base if p > 0 else base.reciprocal(), int(np.abs(p)))
    size = exp(exponent * log(abs(base)))
    value = select((base.mid < 0) & (p % 2 == 1), -size, size)
    if np.all(base.sign() > 0):
        return value
    is_fraction = np.abs(p - np.rint(p)) > exponent.in_units_of()[1]
    is_undefined = ((base.sign() < 0) & is_fraction) | (base.is_zero & (exponent.sign() < 0))
    value = select(base.is_zero, select(exponent.is_zero, ONE, ZERO), value)
    is_known = (base.sign() > 0) | whole | (base.is_zero & (exponent.sign() > 0))
    return value.where(is_known, is_undefined | base.is_undefined | exponent.is_undefined)


def _by_squaring(base: FloatInterval, count: int) -> FloatInterval:
    if count == 1:
        return base
    rest = _by_squaring(base * base, count // 2)
    return rest * base if count % 2 else rest


def largest(*values: FloatInterval) -> FloatInterval:
    def larger(first: FloatInterval, second: FloatInterval) -> FloatInterval:
        gap = first - second
        is_close = (gap.sign() == 0) & ~gap.is_zero
        return select(is_close, first.widened(gap), select(gap.mid >= 0, first, second))

    return reduce(larger, values)


def least(*values: FloatInterval) -> FloatInterval:
    return -largest(*(-value for value in values))
