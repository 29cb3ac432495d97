"""Integrals, limits, derivatives, sums and minima of a function of balls.

The results are balls too, but their radii are estimates: these can cross-check, not certify.
"""

import math
from collections.abc import Sequence
from contextvars import ContextVar
from functools import reduce

from flint import arb, ctx, fmpq
from mpmath import mp

from numerics.precise import balls, scan
from numerics.precise.balls import Ball, NoEnclosure, Value
from numerics.precise.quadrature import Real, integrate
from numerics.precise.scan import BallFunction

INTEGRAND_BITS = 1024
# Sampled parameters reach 1e±12, so only these are safely "large" beside their powers.
FAR = tuple(fmpq(10) ** k for k in (100, 200, 400))
LIMIT_BITS = 8192
MOST_LANDMARKS, MOST_TERMS = 16, 20_000

wanted_digits: ContextVar[int] = ContextVar("wanted_digits", default=25)


def integral(f: BallFunction, lower: Value, upper: Value, landmarks: Sequence[Real]) -> Ball:
    """∫ f, whose kinks and peaks are among the `landmarks`."""
    digits = wanted_digits.get()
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
        inner = {mark for mark in landmarks if low < mark < high}
    if mp.isnan(start) or mp.isnan(end) or len(inner) > MOST_LANDMARKS:
        raise NoEnclosure("an integral without ends, or with too many peaks")
    value, error = integrate(midpoint, [low, *inner, high], digits)
    if balls.sign(blur - largest * arb(10) ** -(digits + 60)) not in (-1, 0):
        raise NoEnclosure("the integrand loses too many digits")
    return balls.from_mpmath(value, error) * (1 if start <= end else -1)


def limit_at_infinity(f: BallFunction) -> Ball:
    """Where f settles. Values that neither settle nor run away give no enclosure."""
    with ctx.workprec(LIMIT_BITS):
        first, second, third = (arb(f(v)) for v in FAR)
        if not all(value.is_finite() for value in (first, second, third)):
            raise NoEnclosure("the values are not finite")
        if all(balls.sign(q / p - 10**10) == 1 for p, q in ((first, second), (second, third))):
            return balls.known_sign(third) * arb.pos_inf()
        early, late = abs(second - first).upper(), abs(third - second).upper()
        settled = (early / 10**10).max(third.abs_upper().max(1) / 2**1000)
        if balls.sign(late - settled) != -1:
            raise NoEnclosure("the values do not settle")
        # Neighbours of the last point expose a function that oscillates with the powers of ten.
        for shifted in (FAR[-1] + 1, FAR[-1] * 7, FAR[-1] + fmpq(100, 317)):
            near = scan.value_at(f, shifted)  # a sequence may have no value between the integers
            if near is not None and balls.sign(abs(near - third) - 2 * late - settled) != -1:
                raise NoEnclosure("the values do not settle")
        return third + arb(0, 2 * late)


def derivative(f: BallFunction, at: Value, order: int = 1) -> Ball:
    """The ball around one-sided differences on both sides, at two steps. At a kink it is wide."""

    def difference(step: fmpq) -> Ball:
        terms = (
            (-1) ** (order - k) * math.comb(order, k) * f(at + k * step) for k in range(order + 1)
        )
        return arb(sum(terms, fmpq(0)) / step**order)

    with ctx.workprec(4 * INTEGRAND_BITS):
        span = reduce(arb.union, (difference(fmpq(k, 2**600)) for k in (1, -1, 2, -2)))
        return span + arb(0, 2 * span.rad())


def series(f: BallFunction, first: int, *, is_rational: bool) -> Ball:
    """Σ f(k) from `first` on, if the terms die out fast or are ± a rational function of k."""
    total, largest, quiet = arb(0), arb(0), 0
    negligible = arb(10) ** -(wanted_digits.get() + 10)
    for k in range(first, first + (400 if is_rational else MOST_TERMS)):
        term = arb(f(fmpq(k)))
        total, largest = total + term, largest.max(term.abs_upper())
        quiet = quiet + 1 if term.abs_upper() <= negligible * largest else 0
        # Each later term stands for as many as its index.
        later = (abs(m * arb(f(fmpq(m)))) for m in (abs(k) + 3**j for j in range(1, 130)))
        if quiet == 20 and all(mass <= 10**5 * negligible * largest for mass in later):
            return total + arb(0, (10**8 * negligible * largest).upper())
    far = [arb(f(fmpq(10**40 + k))) for k in (0, 1)]
    if not (is_rational and abs(far[0]) < 1e-30 and abs(far[0] + far[1]) < 1e-70):
        raise NoEnclosure("the series diverges, or converges too slowly")

    def pair(k: Real) -> Real:
        return balls.to_mpmath(f(fmpq(first + 2 * int(k))) + f(fmpq(first + 2 * int(k) + 1)))

    values = []
    for digits in (wanted_digits.get() + 5, wanted_digits.get() + 20):
        with mp.workdps(digits):
            values.append(balls.from_mpmath(mp.nsum(pair, [0, mp.inf], method="richardson")))
    return values[1] + arb(0, (10 * abs(values[1] - values[0]) + negligible * largest).upper())


def minimum(f: BallFunction, marks: Sequence[fmpq]) -> tuple[Ball, Ball]:
    """The least value of f, which has none outside its domain, and the one place it is taken."""
    bits = 4 * wanted_digits.get() + 40
    samples = scan.sampled(f, [*scan.LINE, *scan.around(marks)])
    refined = scan.sampled(f, [*scan.dips(f, samples, bits), *marks])
    known = [(value.mid(), place, value) for place, value in refined if value is not None]
    if not known:
        raise NoEnclosure("no minimum was found")
    _, place, least = min(known, key=lambda entry: entry[:2])
    step = (abs(place) + 1) * fmpq(2) ** (12 - bits)
    beside = [v for side in (1, -1) if (v := scan.value_at(f, place + side * step)) is not None]
    value = reduce(arb.union, [least, *beside, *(2 * least - v for v in beside)])
    if any(other is not None and other < value for _, other in samples):
        raise NoEnclosure("the function falls further, towards the end of its domain")
    rivals = [p for p, other in samples + refined if other is not None and not other > value]
    is_alone = all(abs(rival - place) <= (abs(place) + 1) / 10**15 for rival in rivals)
    return value, arb(place) + arb(0, arb(step).upper()) if is_alone else arb.nan()


def roots(coefficients: Sequence[Value]) -> list[Real]:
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
