"""Where a function of one variable crosses zero or turns, at any scale.

Balls never underflow, so a peak shows in its neighbours' values however narrow it is.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from flint import arb, ctx, fmpq

from numerics.precise import balls
from numerics.precise.balls import NoEnclosure, Value

BallFunction = Callable[[Value], Value]
Samples = list[tuple[fmpq, arb | None]]

_SIZES = sorted(
    {fmpq(k, 8) for k in range(1, 17)}
    | {fmpq(k, 2) for k in range(4, 21)}
    | {fmpq(m) * fmpq(10) ** k for m in (1, 2, 5) for k in range(-3, 5)}
    | {fmpq(10) ** (side * k) for side in (1, -1) for k in (4, 5, 6, 8, 10, 12, 16, 24, 40, 80)}
)
LINE = [*(-size for size in reversed(_SIZES)), fmpq(0), *_SIZES]
OFFSETS = [side * fmpq(10) ** -k for side in (1, -1) for k in (1, 2, 3, 5, 8, 12, 20, 35, 60)]
GOLDEN = fmpq(25033, 65536)
MOST_TURNS, MOST_SAMPLES = 12, 20_000
LEVEL = 1e-4
"""A peak is located once the function varies by less than this around it."""
GUESSES = (16, 48)
"""After so many steps, a search tries whether a simple fraction is the very spot."""


def sampled(f: BallFunction, places: Iterable[fmpq]) -> Samples:
    return [(place, value_at(f, place)) for place in sorted(set(places))]


def value_at(f: BallFunction, place: Value) -> arb | None:
    try:
        value = arb(f(place))
    except NoEnclosure:
        return None
    return value if value.is_finite() else None


def around(marks: Iterable[fmpq]) -> list[fmpq]:
    """Return the marks, points ever closer to each on both sides, and points between them."""
    marks = sorted(set(marks))
    near = [mark + offset * (abs(mark) or 1) for mark in marks for offset in OFFSETS]
    between = [p + (q - p) * fmpq(k, 8) for p, q in pairwise(marks) for k in range(1, 8)]
    return marks + near + between


def landmarks(f: BallFunction, places: Iterable[fmpq], bits: int) -> list[fmpq]:
    """Return the zeros, peaks and dips that these samples reveal, to about `bits` bits."""
    samples = sampled(f, places)
    negated = [(place, None if value is None else -value) for place, value in samples]
    turns = [*dips(f, samples, bits, LEVEL), *dips(lambda v: -f(v), negated, bits, LEVEL)]
    # A dip may go below zero between two samples that are above it.
    samples = sorted(dict(samples + sampled(f, turns)).items(), key=lambda sample: sample[0])
    return turns + list(zeros(f, samples, bits))


def zeros(
    f: BallFunction, samples: Samples, bits: int, most: int = 2 * MOST_TURNS
) -> Iterator[fmpq]:
    signs = [(place, balls.sign(value)) for place, value in samples if value is not None]
    changes = [(p, q) for p, q in pairwise(signs) if p[1] != q[1] and None not in (p[1], q[1])]
    changes += [
        (p, r)
        for p, q, r in zip(signs, signs[1:], signs[2:], strict=False)
        if q[1] is None and p[1] and r[1] == -p[1]
    ]
    for (low, before), (high, after) in changes[:most]:
        if not (before and after):
            yield high if before else low
            continue
        for turn in range(bits):
            if turn in GUESSES and value_at(f, simple := simplest_between(low, high)) == 0:
                low = high = simple
                break
            value = value_at(f, middle := (low + high) / 2)
            if value is None or not (sign := balls.sign(value)):
                low = high = middle
                break
            low, high = (middle, high) if sign == before else (low, middle)
        yield simplest_between(low, high)


def dips(f: BallFunction, samples: Samples, bits: int, level: float = 0) -> list[fmpq]:
    """Return the local minima between samples, lowest first, each refined by golden sections."""
    found = []
    for k in range(1, len(samples) - 1):
        (low, before), (middle, value) = samples[k - 1 : k + 1]
        if before is None or value is None or not value < before:
            continue
        # Two samples may be level on the two sides of a dip.
        for high, after in samples[k + 1 : k + 3]:
            if after is None or after < value:
                break
            if value < after:
                found.append((value.mid(), low, middle, high))
                break
    return [
        _refined(f, low, at, high, bits, level) for _, low, at, high in sorted(found)[:MOST_TURNS]
    ]


def through_waves(
    f: BallFunction, phases: list[BallFunction], samples: Samples, dips: Samples
) -> Samples:
    """Return the samples, with more wherever a wave could take f below them unseen."""
    found, waiting = dict(samples), list(pairwise(place for place, _ in samples))
    least = arb(balls.least(arb.pos_inf(), *(v for _, v in samples + dips if v is not None)))
    least -= abs(least) / 2**26  # a ball's radius has only 30 bits
    while waiting:
        low, high = waiting.pop()
        if found[low] is None and found[high] is None:
            continue
        stretch = arb(low).union(arb(high))
        turns = (value_at(phase, stretch) for phase in phases)
        is_slow = all(turn is not None and turn.rad() < 0.125 for turn in turns)
        if is_slow or ((bound := value_at(f, stretch)) is not None and bound > least):
            continue
        if len(found) > MOST_SAMPLES:
            raise NoEnclosure("it oscillates too often to be searched")
        middle = (low + high) / 2
        found[middle] = value_at(f, middle)
        waiting += [(low, middle), (middle, high)]
    return sorted(found.items(), key=lambda sample: sample[0])


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """Return the fraction with the least denominator. A formula often turns just there."""
    if low <= 0 <= high:
        return fmpq(0)
    if high < 0:
        return -simplest_between(-high, -low)
    terms = []
    while low.ceil() > high:
        terms.append(whole := low.floor())
        low, high = 1 / (high - whole), 1 / (low - whole)
    result = fmpq(low.ceil())
    for whole in reversed(terms):
        result = whole + 1 / result
    return result


def _refined(f: BallFunction, low: fmpq, middle: fmpq, high: fmpq, bits: int, level: float) -> fmpq:
    least = arb(f(middle))
    for turn in range(3 * bits // 2):
        if level and turn % 8 == 0:
            rims, allowed = (value_at(f, end) for end in (low, high)), level * abs(least).min(1)
            if all(rim is not None and not rim - least > allowed for rim in rims):
                break
        if turn in GUESSES and _is_bottom(f, simple := simplest_between(low, high), least, bits):
            return simple
        far = high if high - middle > middle - low else low
        with ctx.workprec(2 * bits + 64):
            trial = balls.to_rational(arb(middle + (far - middle) * GOLDEN))
        if (value := value_at(f, trial)) is not None and value < least:
            low, high = sorted((middle, far))
            middle, least = trial, value
        else:
            low, high = (low, trial) if far == high else (trial, high)
    simple = simplest_between(low, high)
    value = value_at(f, simple)
    return middle if value is None or value > least else simple


def _is_bottom(f: BallFunction, place: fmpq, least: arb, bits: int) -> bool:
    """Return whether f is at most `least` there, and rises on both sides within the last bit."""
    if (value := value_at(f, place)) is None or value > least:
        return False
    step = (abs(place) or fmpq(1, 2**bits)) / 2**bits
    beside = (value_at(f, place + side * step) for side in (1, -1))
    return all(other is not None and other > value for other in beside)
