"""The regularised incomplete gamma and beta functions in balls, with relative accuracy far out.

FLINT can be slow at large shapes, in code that no deadline interrupts. There a tail is its
first term times a series 1 + r₀ + r₀r₁ + … with monotone ratios, whose remainder lies between
two geometric series.
"""

import math
from collections.abc import Callable
from functools import partial

from flint import arb, ctx, fmpq

from numerics.precise.balls import NoEnclosure, NoValue, Value, is_sharp, known_sign, sign

LARGEST_DIRECT, MOST_UNIFORM_TERMS, MOST_BITS = 200, 400, 1024
MOST_TERMS = 1500
UNIT_INTERVAL = arb(0.5, 0.5)


def lower_gamma(a: Value, x: Value) -> Value:
    return _gamma(a, x, is_upper=False)


def upper_gamma(a: Value, x: Value) -> Value:
    return _gamma(a, x, is_upper=True)


def _gamma(shape: Value, point: Value, *, is_upper: bool) -> Value:
    if known_sign(shape) <= 0 or known_sign(point) <= 0:
        return fmpq(int(is_upper == (shape > 0)))
    a, x = arb(shape), arb(point)
    first = (a * x.log() - x - a.lgamma()).exp()
    direct = partial(x.gamma_upper, a, regularized=1)
    if x < a:
        tail = first / a * _series(lambda k: x / (a + 1 + k), arb(0))
    elif a < LARGEST_DIRECT and x < 1e30 and (found := _sharpened(direct)) is not None:
        tail = found
    else:  # the ratios are those of the series only while they are positive
        terms = MOST_TERMS if a > MOST_TERMS + 1 else max(0, int(float(a.lower())) - 1)
        tail = first / x * _series(lambda k: (a - 1 - k).max((a - 1).min(0)) / x, arb(0), terms)
    return _as_probability(tail if bool(x < a) != is_upper else 1 - tail)


def incomplete_beta(a: Value, b: Value, x: Value) -> Value:
    if x < 0 or x > 1:
        raise NoValue("a probability outside [0, 1]")
    if known_sign(a) <= 0 or known_sign(b) <= 0:
        return fmpq(int(not a > 0))
    if x in (0, 1):
        return x
    if isinstance(x, fmpq) and all(_is_small_integer(k) for k in (a, b)):
        least, count = int(a.p), int((a + b).p) - 1  # exact, so that a tie can be decided
        terms = range(least, count + 1)
        return sum((math.comb(count, k) * x**k * (1 - x) ** (count - k) for k in terms), fmpq(0))
    if a == 1:
        return -(b * (-arb(x)).log1p()).expm1() if 2 * x < 1 else 1 - _power_of_rest(x, b)
    is_lower = x * (a + b) < a
    tail = _beta_tail(*map(arb, (a, b, x) if is_lower else (b, a, 1 - x)))
    return _as_probability(tail if is_lower else 1 - tail)


def _is_small_integer(value: Value) -> bool:
    return isinstance(value, fmpq) and value.q == 1 and value <= 30


def _power_of_rest(x: Value, exponent: Value) -> arb:
    rest = arb(1 - x)
    return rest**exponent if rest > 0 else arb(0).union(rest.abs_upper() ** exponent)


def _beta_tail(a: arb, b: arb, x: arb) -> arb:
    is_direct = a + b < LARGEST_DIRECT
    if is_direct and (found := _sharpened(lambda: x.beta_lower(a, b, regularized=1))) is not None:
        return found
    log_beta = a.lgamma() + b.lgamma() - (a + b).lgamma()
    first = (a * x.log() + b * (-x).log1p() - log_beta).exp() / a
    return first * _series(lambda k: x * (a + b + k) / (a + 1 + k), x)


def uniform_sum(count: Value, x: Value) -> Value:
    if sign(x) in (0, -1) or x >= count:
        return fmpq(int(x > 0))
    if 2 * x > count:
        return 1 - uniform_sum(count, count - x)
    if not x < MOST_UNIFORM_TERMS:
        raise NoEnclosure("a sum of too many uniform variables")
    last = int(arb(x).upper().floor().unique_fmpz())
    if isinstance(x, fmpq) and _is_small_integer(count):
        n = int(count.p)
        terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(last + 1))
        return sum(terms, fmpq(0)) / math.factorial(n)
    with ctx.workprec(ctx.prec + 4 * last):  # the terms alternate
        total, weight = arb(0), arb(count + 1).rgamma()
        for k in range(last + 1):
            rest = arb(x - k)
            total += weight * (rest**count if rest > 0 else _power_of_rest(1 - rest, count))
            weight *= -arb(count - k) / (k + 1)
        return total


def _sharpened(value: Callable[[], arb]) -> arb | None:
    """Return the value at the working precision or at the highest, if either is sharp."""
    for bits in sorted({min(ctx.prec, MOST_BITS), MOST_BITS}):
        with ctx.workprec(bits):
            if is_sharp(found := value(), 50):
                return found
    return None


def _series(ratio: Callable[[arb], arb], limit: arb, terms: int = MOST_TERMS) -> arb:
    """Enclose 1 + r₀ + r₀r₁ + …, given r_k and its limit. At most so many terms are added up."""
    total, term, start, negligible = arb(0), arb(1), arb(0), arb(2) ** -min(ctx.prec, MOST_BITS)
    while start < terms and not term < negligible:
        total, term, start = total + term, term * ratio(start), start + 1
    first = ratio(start)
    if not (most := first.max(limit)) < 1:
        return arb.nan()
    count = (3 / (1 - most)).upper().ceil()
    least = first.min(ratio(start + count))
    left_out = least.abs_upper() ** count
    return total + term * ((1 - left_out) / (1 - least)).union(1 / (1 - most))


def _as_probability(ball: arb) -> arb:
    return ball if ball.is_finite() and ball.rad() < 1 else UNIT_INTERVAL
