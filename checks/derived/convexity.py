"""What becomes of the derivation when the penalty is not convex."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.optimize import isotonic_regression
from sympy import Expr

from checks.claims import Claim
from checks.derived.penalty import SPIKES, UserPenalty
from checks.evaluation.enclosure import enclose
from checks.methods.formula import Formula
from checks.user_claims import generic_control
from derivation.symbols import b, s, x
from derivation.terms.binders import ArgMin, substitute
from derivation.terms.building import build
from numerics.precise.balls import NoEnclosure
from numerics.validation import Array

LEVELS = (1, 4, 16, 256, 65536, 10**9)
CANDIDATES = 8
u, v = sp.symbols("u v", real=True)


class Jump(NamedTuple):
    """A leap of the minimiser from one point to another, at the level b and the field x."""

    b: int
    x: float
    start: float
    end: float


def find_jump(penalty: UserPenalty) -> Jump | None:
    """Find a jump of the minimiser, which skips wherever J(s) + s²/2b is above its convex hull."""
    if penalty.level_bound != sp.oo:  # the derivation keeps to the levels at which it does not
        return None
    numbers = penalty.with_numbers
    at, values = numbers.samples
    for level in LEVELS:
        if rough := _jump_among(numbers, at, values, level):
            width = rough.end - rough.start
            near = np.linspace(
                max(at[0], rough.start - width), min(at[-1], rough.end + width), 8000
            )
            near = np.union1d(near, at[(near[0] <= at) & (at <= near[-1])])  # these have the kinks
            return _jump_among(numbers, near, numbers.values(numbers.formula, near), level) or rough
    return None


@np.errstate(all="ignore")  # a steep penalty overflows, and balls confirm whatever is found
def _jump_among(penalty: UserPenalty, at: Array, values: Array, level: int) -> Jump | None:
    """Find a jump among samples. The hull's slopes are the isotonic fit to those of the graph."""
    at, values = at[np.isfinite(values)], values[np.isfinite(values)]
    widths = np.diff(at)
    slopes = np.diff(values) / widths + (at[:-1] + widths / 2) / level
    fit, found = isotonic_regression(slopes, weights=widths), []
    for k in np.flatnonzero(np.diff(fit.blocks) > 1):
        start, end = fit.blocks[k : k + 2]
        inside = slice(start, end - 1)
        excess = np.cumsum((slopes[inside] - fit.x[start]) * widths[inside])
        size = np.abs(values[start : end + 1]).max() + 1e-300
        found.append((excess.max() / size, start, start + 1 + excess.argmax(), end))
    for _, start, peak, end in sorted(found, reverse=True)[:CANDIDATES]:
        if _is_above_chord(penalty.formula + s**2 / (2 * level), at[[start, peak, end]]):
            return Jump(level, level * fit.x[start], at[start], at[end])
    return None


def _is_above_chord(cost: Expr, points: Array) -> bool:
    """Return whether the middle point is above the chord. Balls decide, since floats may round."""
    p, q, r = map(sp.Rational, points)
    left, middle, right = (substitute(cost, {s: point}) for point in (p, q, r))
    with suppress(NoEnclosure):
        return bool(enclose(middle * (r - p) - left * (r - q) - right * (q - p), {}, 256) > 0)
    return False


def minimiser(penalty: UserPenalty, field: Expr = x) -> Expr:
    """η(field; b) by its definition."""
    inside = sp.Piecewise((1, penalty.domain_of(s)), (0, True))
    cost = build(sp.Add, penalty.formula, (s - field) ** 2 / (2 * b))
    return ArgMin(sp.Lambda(s, cost), sp.Lambda(s, inside))


def convex(penalty: UserPenalty) -> Claim:
    """Claim that J is convex or, if b has a bound, that J(s) + s²/2b is."""
    cost = penalty.formula + (0 if penalty.level_bound == sp.oo else s**2 / (2 * b))

    def J(point: Expr) -> Expr:
        return substitute(cost, {s: point})

    inside = [
        sp.Lt(*c.args)
        for p in (u, v)
        for c in sp.And.make_args(penalty.domain_of(p))
        if c != sp.true
    ]
    below = Formula(
        build(sp.Le, J((u + v) / 2), (J(u) + J(v)) / 2),
        (*inside, *penalty.assumptions),
        exact_seconds=3,
    )
    return Claim(below, generic_control(below))


def continuous(penalty: UserPenalty, jump: Jump) -> Claim:
    """Claim that η moves no further than its argument near the jump, as it would for a convex J."""
    width = jump.end - jump.start
    rounded = partial(round, ndigits=4 - int(np.floor(np.log10(width))))
    near = (sp.Rational(str(rounded(jump.x + side * width / 20))) for side in (-1, 1))
    point = zip((b, u, v), (jump.b, *near), strict=True)
    first, second = (minimiser(penalty.with_numbers, field) for field in (u, v))
    moved = build(sp.Abs, build(sp.Add, second, build(sp.Mul, -sp.S.One, first)))
    digits = 3 + int(np.log10(max(1, abs(jump.start) / width)))
    field, start, end = (f"{place:.{digits}g}" for place in jump[1:])
    return Claim(
        Formula(
            build(sp.Le, moved, abs(v - u)), tuple(sp.Eq(*pair) for pair in point), exact_seconds=3
        ),
        controls={"η is constant": Formula(sp.Eq(u, v, evaluate=False))},
        note=f"At b = {jump.b} the proximal map jumps from about {start} to "
        f"{end} near x = {field}. The posterior keeps two peaks there, so G_β does "
        "not fall as 1/β and Lemma III.3 fails. The expansion in Lemma III.4 fails too, since η′ "
        f"misses the jump. {SPIKES}",
    )
