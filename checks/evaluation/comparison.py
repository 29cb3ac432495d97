"""Whether a relation holds at a point: yes, no, or undecided."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb, ctx
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from checks.evaluation.enclosure import enclose, is_estimated
from checks.evaluation.outcomes import Status
from checks.findings import Witness
from derivation.scalars.conditions import SIGNS_THAT_SATISFY
from numerics.precise import balls, estimates
from numerics.precise.balls import Ball, NoEnclosure, NoValue

PRECISIONS = (256, 1024, 4096)
AGREEING_BITS = 40
CLEARANCE = 10**6
"""How many estimated radii must lie between two values for them to count as different."""


class Comparison(NamedTuple):
    holds: bool | None
    left: Ball
    right: Ball
    certified: bool
    is_tie: bool = False
    """Whether the two balls overlap, so that a difference could hide in their radii."""
    problem: NoEnclosure | None = None

    def consistent_with(self, other: "Comparison") -> bool:
        return _overlap(self.left, other.left) and _overlap(self.right, other.right)

    @property
    def refutes(self) -> bool:
        """Certified balls refute if they are apart, and estimated ones if they are far apart."""
        if self.holds is not False or self.certified:
            return self.holds is False
        if not (self.left.is_finite() and self.right.is_finite()):
            return True
        with ctx.workprec(PRECISIONS[-1]):
            return abs(self.left - self.right) > CLEARANCE * self.radius

    @property
    def radius(self) -> Ball:
        return self.left.rad() + self.right.rad()

    @property
    def status(self) -> Status:
        if self.holds is None:
            return Status.UNDEFINED if isinstance(self.problem, NoValue) else Status.UNDECIDED
        if self.holds:
            return Status.HOLDS
        return Status.FAILS if self.refutes else Status.SEEMS_TO_FAIL

    def witness(self, at: dict[str, str]) -> Witness:
        return Witness(at, display(self.left, self.right), display(self.right, self.left))


def compare(
    relation: Relational,
    point: Mapping[Symbol, Expr],
    digits: int = 100,
    precisions: Sequence[int] = PRECISIONS,
) -> Comparison:
    """Raise the precision until the two sides come apart, or the precisions run out.

    Estimates aim at `digits` digits. Balls that overlap agree only if they are narrow.
    """
    certified, allowed = not is_estimated(relation), SIGNS_THAT_SATISFY[relation.rel_op]
    precisions = precisions if certified else PRECISIONS[-1:]
    estimates.wanted_digits.set(digits)
    for bits in precisions:
        try:
            sides = enclose(relation.lhs, point, bits), enclose(relation.rhs, point, bits)
        except NoEnclosure as problem:
            if bits == precisions[-1] or isinstance(problem, NoValue):
                return Comparison(None, arb.nan(), arb.nan(), certified, problem=problem)
            continue
        with ctx.workprec(bits):
            sign = _sign_of_difference(*sides)
        if sign is not None:
            return Comparison(sign in allowed, *sides, certified)
    agree = 0 in allowed and _agree(*sides, 3 * (digits - 3) if certified else AGREEING_BITS)
    return Comparison(True if agree else None, *sides, certified, is_tie=True)


def display(ball: Ball, other: Ball) -> str:
    """Write a value with enough digits to tell it from `other`."""
    if balls.is_infinite(ball):
        return "∞" if balls.sign(ball) == 1 else "-∞"
    if not balls.sign(ball):
        return "0" if balls.sign(ball) == 0 else f"0 ± {ball.abs_upper().str(2, radius=False)}"
    digits = 12
    while (
        digits < 200
        and not ball.overlaps(other)
        and ball.str(digits, radius=False) == other.str(digits, radius=False)
    ):
        digits *= 2
    mantissa, mark, exponent = (shown := ball.str(digits, radius=False)).partition("e")
    if ball != other and other.is_exact() and shown == other.str(digits, radius=False):
        gap = ball - other  # it lies too far down to be written out
        return f"{display(other, arb(0))} {'+' if gap > 0 else '-'} {abs(gap).str(3, radius=False)}"
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def _sign_of_difference(left: Ball, right: Ball) -> int | None:
    if all(map(balls.is_infinite, (left, right))) and balls.sign(left) == balls.sign(right):
        return 0
    return balls.sign(left - right)


def _overlap(first: Ball, second: Ball) -> bool:
    return not _sign_of_difference(first, second)


def _agree(left: Ball, right: Ball, bits: int) -> bool:
    if all(balls.is_sharp(side, bits) for side in (left, right)):
        return True
    # Zero has no relative accuracy.
    return all(side.contains(0) and side.rad() < arb(2) ** -bits for side in (left, right))
