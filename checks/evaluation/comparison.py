"""Whether a relation holds at a point: yes, no, or undecided."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx
from sympy import Expr, Symbol

from checks.evaluation.enclosure import ESTIMATED, enclose
from derivation.exact.regions import SIGNS_THAT_SATISFY
from numerics.precise import balls
from numerics.precise.balls import Ball, NoEnclosure

PRECISIONS = (256, 1024, 4096)
# Overlapping balls count as agreement only if they fix this many bits (24 digits).
AGREEMENT_BITS = 80


class Comparison(NamedTuple):
    holds: bool | None
    left: Ball
    right: Ball
    certified: bool

    def consistent_with(self, other: "Comparison") -> bool:
        return _overlap(self.left, other.left) and _overlap(self.right, other.right)


def compare(left: Expr, relation: str, right: Expr, point: Mapping[Symbol, Expr]) -> Comparison:
    """Raise the precision until the two sides come apart, or the precisions run out."""
    certified = not sp.Tuple(left, right).has(*ESTIMATED)
    precisions = PRECISIONS if certified else PRECISIONS[-1:]
    for bits in precisions:
        try:
            sides = enclose(left, point, bits), enclose(right, point, bits)
        except NoEnclosure:
            if bits == precisions[-1]:
                return Comparison(None, arb.nan(), arb.nan(), certified)
            continue
        with ctx.workprec(bits):
            sign = _sign_of_difference(*sides)
        if sign is not None:
            return Comparison(sign in SIGNS_THAT_SATISFY[relation], *sides, certified)
    agree = 0 in SIGNS_THAT_SATISFY[relation] and _agree(*sides)
    return Comparison(True if agree else None, *sides, certified)


def display(ball: Ball, other: Ball) -> str:
    """A value, with enough digits to tell it from `other`."""
    if balls.is_infinite(ball):
        return "∞" if balls.sign(ball) == 1 else "-∞"
    if not balls.sign(ball):
        return "0" if balls.sign(ball) == 0 else f"0 ± {ball.abs_upper().str(2, radius=False)}"
    digits = 12
    while digits < 200 and ball.str(digits, radius=False) == other.str(digits, radius=False):
        digits *= 2
    mantissa, mark, exponent = ball.str(digits, radius=False).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def _sign_of_difference(left: Ball, right: Ball) -> int | None:
    if (
        balls.is_infinite(left)
        and balls.is_infinite(right)
        and balls.sign(left) == balls.sign(right)
    ):
        return 0
    return balls.sign(left - right)


def _overlap(first: Ball, second: Ball) -> bool:
    return not _sign_of_difference(first, second)


def _agree(left: Ball, right: Ball) -> bool:
    if all(balls.is_sharp(side, AGREEMENT_BITS) for side in (left, right)):
        return True
    # Zero has no relative accuracy.
    tiny = arb(2) ** -AGREEMENT_BITS
    return all(balls.sign(side.abs_upper() - tiny) == -1 for side in (left, right))
