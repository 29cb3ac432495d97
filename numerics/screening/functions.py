"""Functions of rough numbers."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import scipy

from numerics.screening.rough import EPSILON, LARGEST_SCALE, ONE, ZERO, Mask, Rough, select
from numerics.validation import Array

ULPS = 8
"""How far a library function may be off."""
LOG_2 = math.log(2)


def plain(function: Callable[[Array], Array], u: Rough, *, is_periodic: bool = False) -> Rough:
    """A function of floats. Its values at the two ends of the argument's range bound the error."""
    x, r = u.in_units_of()
    y = function(x)
    rad = ULPS * EPSILON * np.abs(y)
    if np.any(r):
        r = r + EPSILON * np.abs(x) * (r > 0)
        rad = rad + np.maximum(np.abs(function(x + r) - y), np.abs(function(x - r) - y))
    has_underflowed = (np.abs(y) < 1e-290) & (np.abs(x) > 20)
    is_known = np.isfinite(y) & ~has_underflowed & (r < (0.25 if is_periodic else np.inf))
    return Rough.of(y, rad).where(is_known, u.is_void)


def sin(u: Rough) -> Rough:
    return _wave(np.sin, u)


def cos(u: Rough) -> Rough:
    return _wave(np.cos, u)


def _wave(function: Callable[[Array], Array], u: Rough) -> Rough:
    value = plain(function, u, is_periodic=True)
    return select(value.is_known | ~u.is_known, value, Rough.of(0.0, 1.0))


def exp(u: Rough) -> Rough:
    x, r = u.in_units_of()
    r = r + EPSILON * np.abs(x)
    scale = np.rint(x / LOG_2)
    mid = np.exp(x - scale * LOG_2)
    value = Rough.of(mid, mid * (np.expm1(r + EPSILON * np.abs(x)) + EPSILON * ~u.is_zero), scale)
    if np.all(r < 0.25):
        return value
    # An exponent that is this blurred gives an upper bound only.
    top = Rough.of(u.mid + u.rad + 4 * EPSILON * np.abs(u.mid), 0.0, u.scale).in_units_of()[0]
    bound = Rough.of(0.0, 1.0, np.ceil(np.maximum(top, -LARGEST_SCALE) / LOG_2))
    return select(r < 0.25, value, bound.where(u.is_known & (top < LARGEST_SCALE), u.is_void))


def log(u: Rough) -> Rough:
    # Near 1 the mantissa and the scale would cancel.
    is_near_one = u.scale == 1
    y = np.where(is_near_one, np.log(2 * u.mid), np.log(u.mid) + u.scale * LOG_2)
    rad = u.rad / (u.mid - u.rad) + ULPS * EPSILON * np.abs(y)
    return Rough.of(y, rad).where(u.sign() > 0, u.is_void)


def abs(u: Rough) -> Rough:
    return u.__abs__()


def sign(u: Rough) -> Rough:
    return Rough.of(u.sign()).where((u.sign() != 0) | u.is_zero, u.is_void)


def floor(u: Rough) -> Rough:
    x, r = u.in_units_of()
    r = r + EPSILON * np.abs(x) * (r > 0)
    low, high = np.floor(x - r), np.floor(x + r)
    return select(np.isfinite(low), Rough.of((low + high) / 2, (high - low) * 0.51), u.widened(ONE))


def ceil(u: Rough) -> Rough:
    return -floor(-u)


def gamma(u: Rough) -> Rough:
    x, r = u.in_units_of()
    size = exp(plain(scipy.special.gammaln, u).widened(Rough.of(ULPS * EPSILON)))
    is_between_poles = (x > r) | (np.abs(x - np.rint(x)) > r)
    value = Rough(size.mid * np.where(x > 0, 1.0, scipy.special.gammasgn(x)), size.rad, size.scale)
    return value.where(is_between_poles, u.is_void | (is_whole(u) & (x <= 0)))


def factorial(u: Rough) -> Rough:
    return gamma(u + ONE)


def binomial(top: Rough, bottom: Rough) -> Rough:
    rest = top - bottom
    value = factorial(top) * (factorial(bottom) * factorial(rest)).reciprocal()
    is_outside = (is_whole(bottom) & (bottom.mid < 0)) | (
        is_whole(rest) & (rest.mid < 0) & (top.mid >= 0)
    )
    return select(is_outside, ZERO, value.where(value.is_known, top.is_void | bottom.is_void))


def polygamma(order: Rough, u: Rough) -> Rough:
    value = plain(lambda x: scipy.special.polygamma(int(order.in_units_of()[0]), x), u)
    return value.where(u.sign() > 0, u.is_void)


def mills_ratio(t: Rough) -> Rough:
    """R(t) = Φ(−t)/φ(t). For t < 0 it is √(2π)·exp(t²/2) − R(−t)."""
    upper = plain(lambda x: math.sqrt(math.pi / 2) * scipy.special.erfcx(x / math.sqrt(2)), abs(t))
    upper = upper.widened(upper * Rough.of(4 * ULPS * EPSILON))
    if np.all(t.mid >= 0):
        return upper
    whole_line = Rough.of(math.sqrt(2 * math.pi), 3 * EPSILON) * exp(t * t * Rough.of(0.5))
    return select(t.mid < 0, whole_line - upper, upper)


def is_whole(u: Rough) -> Mask:
    x, _ = u.in_units_of()
    return (u.rad == 0) & (x == np.rint(x)) & ((x != 0) | u.is_zero)


def power(base: Rough, exponent: Rough) -> Rough:
    (p, _), whole = exponent.in_units_of(), is_whole(exponent)
    if np.ndim(p) == 0 and whole and 0 < np.abs(p) <= 64:
        return _by_squaring(base if p > 0 else base.reciprocal(), int(np.abs(p)))
    size = exp(exponent * log(abs(base)))
    value = select((base.mid < 0) & (p % 2 == 1), -size, size)
    if np.all(base.sign() > 0):
        return value
    is_fraction = np.abs(p - np.rint(p)) > exponent.in_units_of()[1]
    is_void = ((base.sign() < 0) & is_fraction) | (base.is_zero & (exponent.sign() < 0))
    value = select(base.is_zero, select(exponent.is_zero, ONE, ZERO), value)
    is_known = (base.sign() > 0) | whole | (base.is_zero & (exponent.sign() > 0))
    return value.where(is_known, is_void | base.is_void | exponent.is_void)


def _by_squaring(base: Rough, count: int) -> Rough:
    if count == 1:
        return base
    rest = _by_squaring(base * base, count // 2)
    return rest * base if count % 2 else rest


def largest(*values: Rough) -> Rough:
    def larger(first: Rough, second: Rough) -> Rough:
        gap = first - second
        is_close = (gap.sign() == 0) & ~gap.is_zero
        return select(is_close, first.widened(gap), select(gap.mid >= 0, first, second))

    return reduce(larger, values)


def least(*values: Rough) -> Rough:
    return -largest(*(-value for value in values))
