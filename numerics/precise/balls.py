"""Enclosures: python-flint's balls, with comparisons that may stay undecided.

An Arb comparison is False both when it is false and when the balls overlap, so it is never
used as a `bool` outside this module.
"""

import math
from functools import reduce
from typing import TypeAlias

from flint import acb, arb, fmpq
from mpmath import mp

from numerics.precise.quadrature import Real

Ball: TypeAlias = arb
Value: TypeAlias = arb | fmpq
"""A ball, or a rational that is still exact."""

# Larger powers of a rational are cheaper as balls.
MOST_EXACT_BITS = 20_000


class NoEnclosure(ArithmeticError):
    """A value could not be enclosed. This says nothing about whether it exists."""


class NoValue(NoEnclosure):
    """There is certainly no real value."""


class Singular(NoValue):
    """A division by zero, or the inverse of a singular matrix."""


class Diverges(NoValue):
    """A sum or an integral tends neither to a number nor to ±∞."""


def sign(ball: Value) -> int | None:
    """Return 1, 0 or −1 if every number in the ball has that sign, and otherwise None."""
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    return 0 if ball == 0 else None


def known_sign(ball: Value) -> int:
    if (found := sign(ball)) is None:
        raise NoEnclosure("a sign is undecided")
    return found


def power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, fmpq):  # nearly every power is a square or a division
        if isinstance(base, arb) and exponent == 2:
            return base * base
        if exponent == -1 and sign(base):
            return 1 / base
    if isinstance(exponent, arb) and exponent.is_integer() and abs(exponent) < 2**64:
        exponent = fmpq(exponent.unique_fmpz())
    if sign(base) == 0 and sign(exponent) == -1:
        raise Singular("a division by zero")
    if not isinstance(exponent, fmpq) or exponent.q != 1:
        if sign(base) == -1 and not arb(exponent).contains_integer():
            raise NoValue("a root of a negative number")
        return fmpq(0) if sign(base) == 0 and sign(exponent) == 1 else arb(base) ** exponent
    if exponent < 0 and not sign(base):
        raise NoEnclosure("a division by a number that may be zero")
    if isinstance(base, fmpq) and base.height_bits() * abs(exponent) <= MOST_EXACT_BITS:
        return base ** int(exponent.p)
    if isinstance(base, fmpq) and base in (0, 1, -1):
        return base ** (2 + int(exponent.p) % 2)
    if sign(base) is None and 0 <= exponent <= 64:  # Arb's power gives NaN on a ball around zero
        return math.prod([base] * int(exponent.p), start=arb(1))
    return arb(base) ** int(exponent.p)


absolute = abs


def signum(value: Value) -> Value:
    return fmpq(known_sign(value))


def floor(value: Value) -> Value:
    """Return the floor, which is exact unless the ball straddles an integer or is too large."""
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    if not abs(value) < arb(2) ** MOST_EXACT_BITS:
        return value - arb(fmpq(1, 2), fmpq(1, 2))
    step = value.floor()
    return step if (whole := step.unique_fmpz()) is None else fmpq(whole)


def ceiling(value: Value) -> Value:
    return -floor(-value)


def gamma(value: Value) -> Value:
    return factorial(value - 1)


def factorial(value: Value) -> Value:
    if isinstance(value, fmpq) and value.q == 1 and value <= 1000:
        if value < 0:
            raise NoValue("a pole of the gamma function")
        return fmpq(math.factorial(int(value.p)))
    return (arb(value) + 1).gamma()


def binomial(top: Value, bottom: Value) -> Value:
    if isinstance(bottom, fmpq) and bottom.q == 1 and bottom <= 1000:
        falling = math.prod((top - k for k in range(int(bottom.p))), start=fmpq(1))
        return falling / factorial(bottom) if bottom >= 0 else fmpq(0)
    # 1/Γ vanishes at the poles, which makes the coefficient zero for k > n.
    return factorial(top) * arb(bottom + 1).rgamma() * arb(top - bottom + 1).rgamma()


def polygamma(order: Value, value: Value) -> Value:
    return acb(value).polygamma(acb(order)).real


def to_rational(value: Value) -> fmpq:
    """Return the midpoint, exactly."""
    if isinstance(value, fmpq):
        return value
    mantissa, exponent = value.mid().man_exp()
    if abs(exponent) > MOST_EXACT_BITS:
        raise NoEnclosure("a number too large or small to write out")
    return mantissa * fmpq(2) ** int(exponent)


def largest(*values: Value) -> Value:
    if all(isinstance(value, fmpq) for value in values):
        return max(values)
    return reduce(arb.max, map(arb, values))


def least(*values: Value) -> Value:
    return -largest(*(-value for value in values))


def is_infinite(ball: Ball) -> bool:
    return not ball.is_finite() and sign(ball) is not None


def is_sharp(ball: Ball, bits: int) -> bool:
    """Return whether the ball fixes its value to this many bits."""
    return is_infinite(ball) or (ball.is_finite() and ball.rel_accuracy_bits() >= bits)


def mills_ratio(value: Value) -> Ball:
    """R(t) = Φ(−t)/φ(t)."""
    t = arb(value)
    if t > 100:  # far out, Arb's erfc is too loose in relative terms to be scaled back up
        half = fmpq(1, 2)
        return (t * t / 2).hypgeom_u(half, half) / arb(2).sqrt()
    return (arb.pi() / 2).sqrt() * (t * t / 2).exp() * (t / arb(2).sqrt()).erfc()


def erfc(value: Value) -> Ball:
    u = arb(value)
    if u > 100:
        return (2 / arb.pi()).sqrt() * (-u * u).exp() * mills_ratio(arb(2).sqrt() * u)
    return 2 - erfc(-u) if u < -100 else u.erfc()


def from_mpmath(value: Real, error: Real = 0) -> Ball:
    if not error and mp.isnormal(value):
        return arb(_exact(value))
    if not mp.isfinite(error) or mp.isnan(value):
        return arb.nan()
    if mp.isinf(value):
        return arb.pos_inf() if value > 0 else arb.neg_inf()
    return arb(_exact(value), _exact(error))


def to_mpmath(value: Value) -> Real:
    """Return the midpoint, at mpmath's working precision."""
    ball = arb(value)
    if not ball.is_finite():
        return known_sign(ball) * mp.inf if is_infinite(ball) else mp.nan
    mantissa, exponent = ball.mid().man_exp()
    return mp.mpf((int(mantissa), int(exponent)))


def _exact(value: Real) -> tuple[int, int]:
    negative, mantissa, exponent, _ = mp.mpmathify(value)._mpf_
    return int(-mantissa if negative else mantissa), int(exponent)
