"""Integrals, limits, derivatives and minima of a function of balls.

The results are balls too, but their radii are estimates: these can cross-check, not certify.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, reduce

from flint import acb, arb, ctx, fmpq
from mpmath import mp

from numerics.precise import balls, panels, scan
from numerics.precise.balls import Ball, Diverges, NoEnclosure, Value
from numerics.precise.quadrature import Quadrature, Real, integrate
from numerics.precise.scan import BallFunction

INTEGRAND_BITS = 1024
LIMIT_BITS, STEP_BITS = 8192, 600
MOST_LANDMARKS, MOST_PANELS = 24, 400
# The values that stand for ∞, as powers of 2. Parameters reach 1e±12, so all are far beyond that.
NEAR = (150, 300, 450)
FAR = (333, 666, 1332)
FARTHEST = (2**64, 2**256, 2**1024)

wanted_digits: ContextVar[int] = ContextVar("wanted_digits", default=25)


@contextmanager
def to_digits(digits: int) -> Iterator[None]:
    token = wanted_digits.set(digits)
    try:
        yield
    finally:
        wanted_digits.reset(token)


class _Integrand:
    """A function of balls as one of mpmath's numbers. It keeps track of what that drops."""

    def __init__(self, f: BallFunction, cuts: Sequence[Real]) -> None:
        self.f, self.cuts = f, [balls.from_mpmath(cut) for cut in cuts if mp.isfinite(cut)]
        self.blur = arb(0)

    def __call__(self, s: Real) -> Real:
        place = balls.from_mpmath(s)
        bits = 4 * wanted_digits.get()
        for precision in (bits + 96, ctx.prec):
            with suppress(NoEnclosure), ctx.workprec(precision):
                if balls.is_sharp(value := arb(self.f(place)), bits) and value.is_finite():
                    return balls.to_mpmath(value)
        with ctx.workprec(4 * ctx.prec):
            if not (value := arb(self.f(place))).is_finite():
                raise NoEnclosure("the integrand is not finite")
        reach = balls.least(*(abs(place - cut) for cut in self.cuts or [0]))
        self.blur = self.blur.max(value.rad() * reach)
        return balls.to_mpmath(value)

    def ball(self, result: Quadrature) -> Ball:
        return balls.from_mpmath(*result) + arb(0, (1000 * self.blur).upper())


def integral(f: BallFunction, lower: Value, upper: Value, landmarks: Sequence[Real]) -> Ball:
    """∫ f, whose kinks and peaks are among the `landmarks`."""
    with mp.workprec(INTEGRAND_BITS):
        start, end = balls.to_mpmath(lower), balls.to_mpmath(upper)
        low, high = sorted((start, end))
        inner = {mark for mark in landmarks if low < mark < high}
    if mp.isnan(start) or mp.isnan(end) or len(inner) > MOST_PANELS:
        raise NoEnclosure("an integral without ends, or with too many peaks")
    cuts, digits = [low, *sorted(inner), high], wanted_digits.get()
    # So many landmarks come from a wave, and between them there is little to scan for.
    if len(inner) > MOST_LANDMARKS and mp.isfinite(high - low):
        places = list(map(balls.from_mpmath, cuts if start <= end else cuts[::-1]))
        return panels.agreed(*(panels.gauss_legendre(f, places, digits + k) for k in (8, 0)))
    integrand = _Integrand(f, cuts)
    try:
        result = integrate(integrand, cuts, digits)
    except OverflowError as problem:
        raise NoEnclosure(str(problem)) from None
    if mp.isnan(result.value):
        raise Diverges("an integral that diverges in both directions")
    return integrand.ball(result) * (1 if start <= end else -1)


def enclosed_integral(
    f: Callable[[acb, bool], acb], lower: Value, upper: Value, size: Ball
) -> Ball:
    """FLINT's rigorous integral. `size` is roughly that of ∫|f|."""
    bits = 10 * wanted_digits.get() // 3 + 10
    with ctx.workprec(bits + 64):
        tolerance = arb(2) ** -bits
        tolerances = {"rel_tol": tolerance, "abs_tol": (tolerance * size).upper()}
        try:
            value = acb.integral(f, lower, upper, eval_limit=400 * bits, **tolerances)
        except SystemError as error:
            raise _first_cause(error) from None
        allowed = 2**12 * tolerance * size.max(value.real.abs_lower())
        if not (value.is_finite() and value.imag.contains(0) and value.real.rad() <= allowed):
            raise NoEnclosure("the integral could not be enclosed")
        return value.real


def _first_cause(error: BaseException) -> BaseException:
    """FLINT wraps an interruption of its integrand, such as a deadline, in many `SystemError`s."""
    while isinstance(error, SystemError) and error.__cause__:
        error = error.__cause__
    return error


def limit_at_infinity(f: BallFunction, ladders: Sequence[Sequence[int]], bits: int) -> Ball:
    """Return the value at which f settles, on the first ladder of powers of 2 that it can
    follow."""
    with ctx.workprec(bits):
        for ladder in ladders:
            if ladder is FARTHEST:
                values = [scan.value_at(f, arb(2) ** power) for power in ladder]
                sharp = [
                    v
                    for v in values
                    if v is not None and (balls.is_sharp(v, 64) or v.rad() < 2.0**-1000)
                ]
                if sharp[2:]:
                    return _trend(*sharp)
                continue
            *early, last = (fmpq(2) ** power for power in ladder)
            # The last point's neighbours expose what oscillates. A sequence may lack one of them.
            shifts = (last + 1, 7 * last, last + fmpq(100, 317))[: 3 if ladder is FAR else 1]
            beside = [v for v in (scan.value_at(f, place) for place in shifts) if v is not None]
            return _trend(*(arb(f(place)) for place in (*early, last)), *beside)
    raise NoEnclosure("the values cannot be followed far enough")


def _trend(first: Ball, second: Ball, *last: Ball) -> Ball:
    """Values that neither settle nor run away give no enclosure."""
    if not all(value.is_finite() for value in (first, second, *last)):
        raise NoEnclosure("the values are not finite")
    if all(q / p > 10**10 for p, q in ((first, second), *((second, value) for value in last))):
        return balls.known_sign(second) * arb.pos_inf()
    early, late = abs(second - first).upper(), arb(balls.largest(*(abs(v - second) for v in last)))
    noise = 8 * sum((value.rad() for value in (second, *last)), arb(0))
    floor = noise.min(second.abs_upper().max(1) / 10**10) + second.abs_upper().max(1) / 2**1000
    if not late < (early / 10**10).max(floor):
        raise NoEnclosure("the values do not settle")
    return last[0] + arb(0, 2 * late.upper())


def derivative(f: BallFunction, at: Value, order: int = 1, bits: int = STEP_BITS) -> Ball:
    """Return a ball around one-sided differences on both sides. At a kink it is wide.

    The step is 2^−bits, and shorter still if the caller works at a higher precision than usual.
    """
    scale = max(1, ctx.prec // (4 * INTEGRAND_BITS))
    with ctx.workprec(4 * INTEGRAND_BITS * scale):
        steps = (fmpq(k, 2 ** (bits * scale)) for k in (1, -1, 2, -2))
        span = reduce(arb.union, (_difference(f, at, step, order) for step in steps))
        return span + arb(0, 2 * span.rad())


def derivative_of_estimate(f: BallFunction, at: Value, order: int) -> Ball:
    """Each digit of f is costly, so this takes central differences, which need half as many."""
    digits = wanted_digits.get() // 2 + 3
    step, known = fmpq(1, 10**digits), cache(lambda shift: f(at + shift))
    with to_digits((2 + order) * digits), ctx.workprec(4 * INTEGRAND_BITS):
        fine, coarse = (_difference(known, -order * h, 2 * h, order) for h in (step, 2 * step))
        one_sided = _difference(known, step, step, order)
        if not abs(one_sided - fine) < (abs(fine) + abs(known(step))) * arb(step).sqrt():
            raise NoEnclosure("a derivative at what may be a kink")
        return fine + arb(0, (2 * abs(fine - coarse)).upper())


def _difference(f: BallFunction, at: Value, step: fmpq, order: int) -> Ball:
    terms = ((-1) ** (order - k) * math.comb(order, k) * f(at + k * step) for k in range(order + 1))
    return arb(sum(terms, fmpq(0)) / step**order)


def minimum(
    f: BallFunction, marks: Sequence[fmpq], phases: list[BallFunction]
) -> tuple[Ball, Ball]:
    """Return the least value of f on its domain, and the one place where it is taken."""
    bits = 4 * wanted_digits.get() + 40
    samples = scan.sampled(f, [*scan.LINE, *scan.around(marks)])
    if phases:
        known_dips = scan.sampled(f, scan.dips(f, samples, bits))
        samples = scan.through_waves(f, phases, samples, known_dips)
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
    """Return the real parts of a polynomial's roots."""
    numbers = [balls.to_mpmath(c) for c in coefficients]
    while numbers and not numbers[0]:
        numbers.pop(0)
    if len(numbers) <= 2:
        return [-constant / numbers[0] for constant in numbers[1:]]
    try:
        return [mp.re(root) for root in mp.polyroots(numbers, 200, extraprec=mp.prec)]
    except mp.NoConvergence:
        raise NoEnclosure("the integrand's peaks cannot be located") from None
