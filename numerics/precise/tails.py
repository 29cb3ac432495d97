"""Long sums and oscillating integrals, by a smooth cut-off.

Let w fall from 1 to 0 like an error function, over many wavelengths. Then Σ f·(1 − w) is, to within
exp(−wavelengths), the integral of the part of f that does not oscillate (Poisson's formula), and
the same holds for ∫ f·(1 − w). That leaves a short sum and a plain integral, however slowly the
terms decay. Two placings of the cut-off must agree, and their gap is the error.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import arb, ctx, fmpq

from numerics.precise import balls, estimates, panels, scan
from numerics.precise.balls import Ball, Diverges, NoEnclosure, Value
from numerics.precise.estimates import MOST_PANELS, wanted_digits
from numerics.precise.quadrature import Real
from numerics.precise.scan import BallFunction

QUICK_TERMS, NEAR_TERMS, MOST_TERMS = 300, 3000, 100_000


class Terms(NamedTuple):
    f: BallFunction
    landmarks: Sequence[fmpq]
    steady: BallFunction | None = None
    """The part of f that does not oscillate, if it is smooth beyond the landmarks."""
    frequency: float = 2 * math.pi
    """The least of the rest, as integers see it."""
    amplitudes: Sequence[BallFunction] = ()


def sum_term_by_term(f: BallFunction, first: int, last: int) -> Value:
    if last - first > MOST_TERMS:
        raise NoEnclosure("a sum has too many terms")
    total: Value = fmpq(0)
    for k in range(first, last + 1):
        total += f(fmpq(k))
        if isinstance(total, fmpq) and total.height_bits() > balls.MOST_EXACT_BITS:
            total = arb(total)
    return total


def long_sum(terms: Terms, first: int, last: int | None) -> Value:
    """Σ f(k) from `first` to `last`, or to ∞."""
    if (quick := _until_negligible(terms, first, last)) is not None:
        return quick
    if terms.steady is None:
        if last is None:
            raise NoEnclosure("the series diverges, or its terms cannot be followed")
        return sum_term_by_term(terms.f, first, last)
    for amplitude in terms.amplitudes if last is None else ():
        require_decay(amplitude, "a series")
    if last is not None and _fade(terms, first, 1)[1] + _fade(terms, last, -1)[1] >= last - first:
        return sum_term_by_term(terms.f, first, last)
    total, lower = _edge(terms, first, 1)
    upper: Value = arb.pos_inf()
    if last is not None:
        top, upper = _edge(terms, last, -1)
        total += top
    marks = [mark for mark in terms.landmarks if lower < mark < upper]
    for mark in marks:
        p, q, r = (arb(terms.steady(mark + step)) for step in (-1, 0, 1))
        if not abs(p - 2 * q + r) <= (abs(p) + abs(r)) / 100:
            raise NoEnclosure("a term far out changes too fast")
    return total + estimates.integral(terms.steady, lower, upper, list(map(balls.to_mpmath, marks)))


def _until_negligible(terms: Terms, first: int, last: int | None) -> Ball | None:
    """Return the sum, if its terms die out soon and stay so at every landmark and scale."""
    total, largest, quiet = arb(0), arb(0), 0
    negligible = arb(10) ** -(wanted_digits.get() + 10)
    count = QUICK_TERMS if terms.steady else NEAR_TERMS
    for k in range(first, first + count if last is None else min(first + count, last)):
        term = arb(terms.f(fmpq(k)))
        total, largest = total + term, largest.max(term.abs_upper())
        quiet = quiet + 1 if term.abs_upper() <= negligible * largest else 0
        if quiet == 20:
            beside = (int(mark.floor()) + step for mark in terms.landmarks for step in (0, 1))
            later = [*beside, *(k + 3**j for j in range(1, 130)), last or k]
            # Each later term stands for as many as its index.
            places = (fmpq(m) for m in later if k < m and (last is None or m <= last))
            if all(abs((m - k) * arb(terms.f(m))) <= 10**5 * negligible * largest for m in places):
                return total + arb(0, (10**8 * negligible * largest).upper())
    return None


class _Cutoff:
    """A cut-off that falls from 1 to 0 while the slowest wave's phase goes from 0 to `span`."""

    def __init__(self) -> None:
        self.digits = wanted_digits.get()
        self.reach = math.sqrt(math.log(10) * (self.digits + 3))
        self.span = 2 * self.reach * (2 * self.reach + 1)

    def agreed(self, evaluate: Callable[[BallFunction, int], Ball]) -> Ball:
        """`evaluate` is given the cut-off, as a function of the phase, and an order for Gauss."""

        def placed(shift: int) -> Ball:
            def w(phase: Value) -> Ball:
                with ctx.workprec(4 * self.digits + 64):
                    return (arb(phase) / (2 * self.reach) - self.reach - shift).erfc() / 2

            return evaluate(w, self.digits + 12 - 4 * shift)

        return panels.agreed(placed(0), placed(1))


def _fade(terms: Terms, end: int, inward: int) -> tuple[int, int]:
    """Return how far from one end the cut-off starts, past the nearby landmarks, and stops."""
    offsets = (inward * (mark - end) for mark in terms.landmarks)
    start = 8 + max((int(d.ceil()) for d in offsets if 0 < d < NEAR_TERMS), default=0)
    return start, start + math.ceil(_Cutoff().span / max(terms.frequency, 1e-30))


def _edge(terms: Terms, end: int, inward: int) -> tuple[Ball, fmpq]:
    """Return the sum from one end to the place where an integral takes over."""
    cutoff, steady, (start, stop) = _Cutoff(), terms.steady, _fade(terms, end, inward)
    assert steady is not None
    if stop - start > MOST_TERMS / 10:
        raise NoEnclosure("the terms oscillate too slowly")
    values = [arb(terms.f(fmpq(end + inward * k))) for k in range(stop + 1)]
    cuts = _graded(start, stop)

    def cut_off(w: BallFunction, order: int) -> Ball:
        def weight(k: Value) -> Value:
            return w((arb(k) - start) * terms.frequency)

        head = sum(
            (value * weight(fmpq(k)) for k, value in enumerate(values[start:], start)), arb(0)
        )
        return head + panels.gauss_legendre(
            lambda k: steady(end + inward * k) * (1 - weight(k)), cuts, order
        )

    return sum(values[:start], cutoff.agreed(cut_off)), fmpq(end + inward * stop)


def _graded(start: int, stop: int) -> list[fmpq]:
    """Even panels for the cut-off, and shorter ones where the terms still change fast."""
    even = (start + fmpq((stop - start) * k, 4) for k in range(5))
    return sorted({*even, *(fmpq(start * 3**k) for k in range(1, 12) if 4 * start * 3**k < stop)})


def oscillating_integral(
    f: BallFunction,
    steady: BallFunction,
    phases: Sequence[BallFunction],
    lower: Value,
    landmarks: Sequence[Real],
) -> Ball:
    """∫ f from `lower` to ∞, where f is `steady` plus waves whose amplitudes die out."""
    cutoff = _Cutoff()
    past = balls.to_rational(balls.largest(lower, *map(balls.from_mpmath, landmarks)))
    start = min(_advanced(phase, past, 3) for phase in phases)
    stop, slowest = max(
        ((_advanced(p, start, cutoff.span), p) for p in phases), key=lambda pair: pair[0]
    )
    turns = max(float(abs(arb(phase(stop) - phase(start)))) for phase in phases)
    if not turns < 30 * MOST_PANELS:
        raise NoEnclosure("its periods differ too much in length")
    count, origin = math.ceil(turns / 30), slowest(start)
    # The first panels are short, since an amplitude such as 1/s still changes fast there.
    angles = sorted({4, 12, *(cutoff.span * k / count for k in range(1, count))})
    inner = (_advanced(slowest, start, angle) for angle in angles)
    cuts = [start, *inner, stop]

    def cut_off(w: BallFunction, order: int) -> Ball:
        def blend(s: Value) -> Value:
            return (mean := steady(s)) + (f(s) - mean) * w(abs(slowest(s) - origin))

        return panels.gauss_legendre(blend, cuts, order)

    head = estimates.integral(f, lower, start, landmarks)
    return head + cutoff.agreed(cut_off) + estimates.integral(steady, stop, arb.pos_inf(), [])


def _advanced(phase: BallFunction, start: fmpq, angle: float) -> fmpq:
    """Return a place where the phase has moved on by about this angle."""
    origin = scan.value_at(phase, start)
    for low, high in pairwise(start + fmpq(4) ** k for k in range(-50, 100)):
        if origin is not None and abs(phase(high) - origin) > angle:
            for _ in range(8):
                middle = (low + high) / 2
                low, high = (low, middle) if abs(phase(middle) - origin) > angle else (middle, high)
            return high
    raise NoEnclosure("a period is too long to be followed")


def require_decay(amplitude: BallFunction, what: str) -> None:
    values = (scan.value_at(amplitude, arb(2) ** power) for power in (50, 100, 2**64))
    first, *_, last = [abs(value) for value in values if value is not None] * 2 or [arb.nan()] * 2
    if last > 0 and not last < first:
        raise Diverges(f"{what} that oscillates without dying out")
    if not last <= first.upper() / 10**10:
        raise NoEnclosure(f"{what} that oscillates, and may not die out")
