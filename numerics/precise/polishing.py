"""Taking a minimum or a root from the accuracy of floats to that of balls."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import arb, ctx, fmpq

from numerics.precise import balls
from numerics.precise.balls import Ball, NoEnclosure, Value
from numerics.precise.scan import GOLDEN, BallFunction, value_at

Vector = Sequence[fmpq]

FIRST_STEP = fmpq(1, 2**27)
MOST_DOUBLINGS, MOST_SWEEPS = 24, 8


class Bottom(NamedTuple):
    place: Vector
    height: Ball
    touches_zero: bool
    """Whether it is the bottom of a valley, and too low to be told from zero."""


def polished(
    f: Callable[[Vector], Value], start: Vector, steps: Sequence[Vector], bits: int
) -> Bottom | None:
    """Powell's method, along the `steps` at first. It stops where f is negative, or stays put.

    None if f has no value at the start.
    """
    place, directions = list(start), list(steps)

    def along(step: Vector) -> BallFunction:
        return lambda t: f(_moved(place, step, balls.to_rational(t)))

    if (height := value_at(lambda _: f(place), fmpq(0))) is None:
        return None
    for _ in range(MOST_SWEEPS):
        origin, before = place, height
        for step in [*directions, None] if len(directions) > 1 else directions:
            if step is None:  # the net move of a sweep is conjugate to the earlier ones
                step = [(p - q) / FIRST_STEP for p, q in zip(place, origin, strict=True)]
                directions = [*directions[1:], step] if any(step) else directions
            t, height, rims = _line_minimum(along(step), height, bits)
            place = _moved(place, step, t)
            is_touching = rims is not None and not height > rims * arb(2) ** (-bits // 3)
            if is_touching or not height > 0:
                return Bottom(place, height, is_touching and not height < 0)
        if not height < before / 2:
            break
    return Bottom(place, height, False)


def _moved(place: Vector, step: Vector, t: fmpq) -> list[fmpq]:
    return [
        balls.to_rational(arb(x + t * dx)) if t * dx else x
        for x, dx in zip(place, step, strict=True)
    ]


def _line_minimum(f: BallFunction, height: Ball, bits: int) -> tuple[fmpq, Ball, Ball | None]:
    """Return the place and value of a minimum near 0, and any height to which both sides rise."""
    (a, fa), (b, fb), (c, fc) = (
        (t, value_at(f, t) if t else height) for t in (-FIRST_STEP, fmpq(0), FIRST_STEP)
    )
    assert fb is not None
    for _ in range(MOST_DOUBLINGS):
        if fa is not None and fa < fb:
            (a, fa), (b, fb), (c, fc) = (c, fc), (b, fb), (a, fa)
        if fc is None or not fc < fb:
            break
        (a, fa), (b, fb), c = (b, fb), (c, fc), c + 2 * (c - b)
        fc = value_at(f, c)
    else:
        return b, fb, None
    rims = fa.min(fc) if fa is not None and fc is not None and fa > fb and fc > fb else None
    for turn in range(bits if rims is not None else bits // 3):
        is_level = all(v is not None and not v - fb > abs(fb) / 1000 for v in (fa, fc))
        if is_level or not fb > 0 or abs(c - a) < fmpq(1, 2**bits):
            break
        if abs(a - b) > abs(c - b):
            (a, fa), (c, fc) = (c, fc), (a, fa)
        t = _vertex((a, fa), (b, fb), (c, fc)) if turn % 3 < 2 else None
        t = balls.to_rational(arb(b + (c - b) * GOLDEN)) if t is None else t
        if (t - b) * (c - b) < 0:
            (a, fa), (c, fc) = (c, fc), (a, fa)
        if (ft := value_at(f, t)) is not None and ft < fb:
            (a, fa), (b, fb) = (b, fb), (t, ft)
        else:
            c, fc = t, ft
        if rims is not None and not fb > rims * arb(2) ** (-2 * bits):
            break
    # Beside a jump, one side stays high however close it comes.
    beside = (value_at(f, b + side * fmpq(1, 2 ** (bits // 2))) for side in (1, -1))
    is_smooth = rims is not None and all(v is not None and v < rims for v in beside)
    return b, fb, rims if is_smooth else None


def _vertex(*points: tuple[fmpq, Ball | None]) -> fmpq | None:
    """Return the vertex of the parabola through three points, if it lies between the outer two."""
    (a, fa), (b, fb), (c, fc) = points
    if fa is None or fb is None or fc is None:
        return None
    p, q = (b - a) * (fb - fc), (b - c) * (fb - fa)
    with suppress(NoEnclosure):
        vertex = b - ((b - a) * p - (b - c) * q) / (2 * (p - q))
        if vertex.is_finite() and (t := balls.to_rational(vertex)) != b and (t - a) * (t - c) < 0:
            return t
    return None


def root_near(f: BallFunction, start: fmpq) -> Ball:
    """Find a narrow ball across which f changes sign, by the secant method."""
    width = (abs(start) or fmpq(1)) / 2 ** (3 * ctx.prec // 4)
    a, b = start, start + (abs(start) or fmpq(1)) / 2**40
    fa, fb = arb(f(a)), arb(f(b))
    for _ in range(25):
        if not balls.sign(fb - fa) or not balls.sign(fb) or abs(b - a) < width / 16:
            break
        a, fa, b = b, fb, balls.to_rational(b - fb * (b - a) / (fb - fa))
        if abs(b - start) > (abs(start) or fmpq(1)) / 1000:
            raise NoEnclosure("there is no root nearby")
        fb = arb(f(b))
    if balls.known_sign(f(b - width)) * balls.known_sign(f(b + width)) >= 0:
        raise NoEnclosure("there is no change of sign nearby")
    return arb(b) + arb(0, arb(width).upper())
