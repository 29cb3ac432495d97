"""Enclosures: python-flint's balls, with comparisons that may stay undecided.

An Arb comparison is False both when it is false and when the balls overlap, so it is never
used as a `bool` outside this module.
"""

from flint import arb
from mpmath import mp

from numerics.precise.quadrature import Real

Ball = arb


def sign(ball: Ball) -> int | None:
    """1, 0 or −1 if every number in the ball has that sign, else None."""
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    return 0 if ball.is_zero() else None


def is_infinite(ball: Ball) -> bool:
    return not ball.is_finite() and sign(ball) is not None


def is_sharp(ball: Ball, bits: int) -> bool:
    """Whether the ball fixes its value to this many bits."""
    return is_infinite(ball) or (ball.is_finite() and ball.rel_accuracy_bits() >= bits)


def mills_ratio(t: Ball) -> Ball:
    """R(t) = Φ(−t)/φ(t)."""
    return (arb.pi() / 2).sqrt() * (t * t / 2).exp() * (t / arb(2).sqrt()).erfc()


def from_mpmath(value: Real, error: Real = 0) -> Ball:
    if not mp.isfinite(error) or mp.isnan(value):
        return arb.nan()
    if mp.isinf(value):
        return arb.pos_inf() if value > 0 else arb.neg_inf()
    return arb(_exact(value), _exact(error))


def to_mpmath(ball: Ball) -> Real:
    """The ball's midpoint, at mpmath's working precision."""
    if not ball.is_finite():
        return sign(ball) * mp.inf if is_infinite(ball) else mp.nan
    mantissa, exponent = ball.mid().man_exp()
    return mp.mpf((int(mantissa), int(exponent)))


def _exact(value: Real) -> tuple[int, int]:
    negative, mantissa, exponent, _ = mp.mpmathify(value)._mpf_
    return int(-mantissa if negative else mantissa), int(exponent)
