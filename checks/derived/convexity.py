"""What becomes of the derivation when the penalty is not convex."""

from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.optimize import isotonic_regression
from sympy import Expr

from checks.claims import Claim
from checks.derived.penalty import SPIKES, OwnPenalty
from checks.methods.formula import Formula
from checks.user_claims import generic_control
from derivation.extrema import ArgMin
from derivation.symbols import b, s, x
from derivation.unevaluated import build, substitute

LEVELS = (1, 4, 16, 256, 65536, 10**9)
u, v = sp.symbols("u v", real=True)


class Jump(NamedTuple):
    """At the level b and the field x, the minimiser leaps from one point to another."""

    b: int
    x: float
    start: float
    end: float


def find_jump(penalty: OwnPenalty) -> Jump | None:
    """The minimiser skips wherever J(s) + s²/2b lies above its convex hull."""
    if penalty.level_bound != sp.oo:  # the derivation keeps to the levels at which it does not
        return None
    at, values = penalty.with_numbers.samples
    for level in LEVELS:
        # The slopes of the hull are the rising ones that best fit those of the graph.
        heights, widths = values + at**2 / (2 * level), np.diff(at)
        fit = isotonic_regression(np.diff(heights) / widths, weights=widths)
        hull = fit.blocks
        excess = (heights - np.interp(at, at[hull], heights[hull])) / (1e-3 + np.abs(heights))
        if excess.max() > 1e-7:
            start, end = hull[np.searchsorted(hull, excess.argmax()) + np.array([-1, 0])]
            return Jump(level, level * fit.x[start], at[start], at[end])
    return None


def minimiser(penalty: OwnPenalty, field: Expr = x) -> Expr:
    """η(field; b) by its definition."""
    inside = sp.Piecewise((1, penalty.domain_of(s)), (0, True))
    cost = build(sp.Add, penalty.formula, (s - field) ** 2 / (2 * b))
    return ArgMin(sp.Lambda(s, cost), sp.Lambda(s, inside))


def convex(penalty: OwnPenalty) -> Claim:
    """Under a bound on b, it is said of J(s) + s²/2b."""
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


def continuous(penalty: OwnPenalty, jump: Jump) -> Claim:
    """A convex penalty's η never moves further than its argument does."""
    near = (jump.x + side * (jump.end - jump.start) / 20 for side in (-1, 1))
    point = zip((b, u, v), (jump.b, *(sp.Rational(f"{field:.6g}") for field in near)), strict=True)
    first, second = (minimiser(penalty.with_numbers, field) for field in (u, v))
    moved = build(sp.Abs, build(sp.Add, second, build(sp.Mul, -sp.S.One, first)))
    return Claim(
        Formula(
            build(sp.Le, moved, abs(v - u)), tuple(sp.Eq(*pair) for pair in point), exact_seconds=3
        ),
        controls={"η is constant": Formula(sp.Eq(u, v, evaluate=False))},
        note=f"At b = {jump.b} the proximal map jumps from about {jump.start:.3g} to "
        f"{jump.end:.3g} near x = {jump.x:.3g}. The posterior keeps two peaks there, so G_β does "
        "not fall as 1/β and Lemma III.3 fails. The expansion in Lemma III.4 fails too, since η′ "
        f"misses the jump. {SPIKES}",
    )
