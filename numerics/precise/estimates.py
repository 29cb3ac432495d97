"""Integrals, limits and derivatives of a function of balls.

The results are balls too, but their radii are estimates: these can cross-check, not certify.
"""

from collections.abc import Callable, Sequence
from functools import reduce

from flint import arb, ctx, fmpq
from mpmath import mp

from numerics.precise import balls
from numerics.precise.balls import Ball, NoEnclosure, Value
from numerics.precise.quadrature import Real, integrate

BallFunction = Callable[[Value], Value]

DIGITS = 30
INTEGRAND_BITS = 1024
# Sampled parameters reach 1e±12, so only these are safely "large" beside their powers.
FAR = tuple(fmpq(10) ** k for k in (100, 200, 400))
LIMIT_BITS = 8192


def integral(
    f: BallFunction, lower: Value, upper: Value, landmarks: Sequence[Sequence[Value]]
) -> Ball:
    """∫ f, whose kinks and peaks are among the roots of the `landmarks` polynomials."""
    largest = blur = arb(0)

    def midpoint(s: Real) -> Real:
        nonlocal largest, blur
        value = arb(f(balls.from_mpmath(s)))
        if not value.is_finite():
            raise NoEnclosure("the integrand is not finite")
        largest, blur = largest.max(value.abs_lower()), blur.max(value.rad())
        return balls.to_mpmath(value)

    with mp.workprec(INTEGRAND_BITS):
        start, end = balls.to_mpmath(lower), balls.to_mpmath(upper)
        low, high = sorted((start, end))
        inner = [root for p in landmarks for root in _roots(p) if low < root < high]
    value, error = integrate(midpoint, [low, *inner, high], DIGITS)
    if balls.sign(blur - largest * arb(10) ** (-4 * DIGITS)) not in (-1, 0):
        raise NoEnclosure("the integrand loses too many digits")
    return balls.from_mpmath(value, error) * (1 if start <= end else -1)


def limit_at_infinity(f: BallFunction) -> Ball:
    """Where f settles. Values that neither settle nor run away give no enclosure."""
    with ctx.workprec(LIMIT_BITS):
        first, second, third = (arb(f(v)) for v in FAR)
        if all(balls.sign(q / p - 10**10) == 1 for p, q in ((first, second), (second, third))):
            return balls.known_sign(third) * arb.pos_inf()
        early, late = abs(second - first).upper(), abs(third - second).upper()
        settled = (early / 10**10).max(third.abs_upper().max(1) / 2**1000)
        if balls.sign(late - settled) != -1:
            raise NoEnclosure("the values do not settle")
        return third + arb(0, 2 * late)


def derivative(f: BallFunction, at: Value) -> Ball:
    """The ball around one-sided differences on both sides, at two steps. At a kink it is wide."""
    with ctx.workprec(4 * INTEGRAND_BITS):
        centre, steps = f(at), (fmpq(k, 2**400) for k in (1, -1, 2, -2))
        span = reduce(arb.union, (arb((f(at + step) - centre) / step) for step in steps))
        return span + arb(0, 2 * span.rad())


def _roots(coefficients: Sequence[Value]) -> list[Real]:
    """The real parts of a polynomial's roots."""
    numbers = [balls.to_mpmath(c) for c in coefficients]
    while numbers and not numbers[0]:
        numbers.pop(0)
    if len(numbers) <= 2:
        return [-constant / numbers[0] for constant in numbers[1:]]
    try:
        return [mp.re(root) for root in mp.polyroots(numbers, 200, extraprec=mp.prec)]
    except mp.NoConvergence:
        raise NoEnclosure("the integrand's peaks cannot be located") from None
