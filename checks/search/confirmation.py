"""The careful look at one point, in balls and exact arithmetic. Nothing else refutes."""

from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS, Comparison, compare, display
from checks.evaluation.enclosure import enclose, environment_at, is_estimated
from checks.findings import Witness
from checks.processes.deadline import attempt
from checks.search.margin import Margin
from checks.search.points.domain import written_out
from checks.search.points.sampling import Point
from checks.search.points.witnesses import named, place_of
from derivation.exact import Divergent, Undecided, Undefined
from derivation.exact.reduction import Reduction, reduced
from derivation.exact.regions import SIGNS_THAT_SATISFY, Region
from derivation.exact.zero import cancelled, is_identically_zero
from derivation.scalars.limits import Convergent, Unnamed
from derivation.scalars.special import Mills
from derivation.scalars.unevaluated import build, substitute
from numerics.precise import balls
from numerics.precise.balls import Diverges, NoEnclosure, NoValue

# Beside a closed form, a few digits will do. Alone, they must see well past a slip of 1e-30.
CONFIRMING_DIGITS, DECIDING_DIGITS, MOST_DIGITS = 20, 45, 130
SECONDS = 3


class Kind(Enum):
    HOLDS = auto()
    FAILS = auto()
    DIVERGES = auto()
    """It fails, because a sum or an integral does not converge."""
    NO_VALUE = auto()
    SEEMS_TO_FAIL = auto()
    UNDECIDED = auto()
    DISAGREES = auto()
    """The closed form is not what the formula as written comes to."""


class Outcome(NamedTuple):
    kind: Kind
    sentence: str = ""
    witness: Witness | None = None
    blur: arb | None = None
    """If the sides could not be told apart, the gap that could hide between them."""


@dataclass
class Confirmation:
    stated: Relational
    reduction: Reduction | Undecided
    has_used_trend: bool = False
    _has_looked_finely: bool = False
    _has_cross_checked: bool = False

    @cached_property
    def closed(self) -> Relational | None:
        if not isinstance(self.reduction, Reduction):
            return None
        return build(type(self.stated), *self.reduction[:2])

    @cached_property
    def margin(self) -> Margin:
        return Margin(self.stated, self.closed)

    @cached_property
    def digits(self) -> int:
        """What it takes to see every number in the formula."""
        return max(DECIDING_DIGITS, 15 + _finest_digit(self.stated))

    def at(self, point: Point, *, is_thorough: bool) -> Outcome:
        """A thorough look breaks ties exactly, and sets the closed form against the formula."""
        if isinstance(self.reduction, Undefined):
            return self._without_value(self.reduction, point)
        closed = self.closed
        if closed is None and self.stated.has(sp.Limit):
            try:
                closed = self._closed_at(point)
            except Undefined as problem:
                return self._without_value(problem, point)
            if closed is None and not is_thorough:  # at an extreme point a trend says nothing
                return Outcome(Kind.UNDECIDED)
            self.has_used_trend |= closed is None
        found = self._compared(self.stated if closed is None else closed, point, is_thorough)
        # A closed form that still needs quadrature is slow, so it is cross-checked only once.
        is_slow = closed is not None and closed.has(Convergent) and bool(found.holds)
        is_checked = closed is not None and (is_thorough or found.holds is False)
        if is_checked and not (is_slow and self._has_cross_checked):
            self._has_cross_checked = True
            if outcome := self._cross_checked(found, point, is_thorough):
                return outcome
        if isinstance(found.problem, NoValue):
            return self._without_value(found.problem, point)
        if self._has_divergent_side(found):
            return self._divergence(found, point)
        if found.refutes:
            how = "" if found.certified else ", by a numerical estimate,"
            return _failure(how, _witness(point, found))
        if found.holds and not found.is_tie:
            return Outcome(Kind.HOLDS)
        outcome = self._in_other_forms(point, found) if found.certified and found.is_tie else None
        return (
            outcome
            or (self._exactly(point) if is_thorough and not is_slow else None)
            or _as_found(found, point)
        )

    def _in_other_forms(self, point: Point, found: Comparison) -> Outcome | None:
        if not self.margin.is_equation:
            with suppress(NoEnclosure), ctx.workprec(PRECISIONS[1]):
                if (gap := self.margin.at(environment_at(point))) > 0:
                    return Outcome(Kind.HOLDS)
                if gap < 0:
                    return _failure(f" by {display(-gap, arb(0))}", _witness(point, found))
        return None

    def _compared(self, relation: Relational, point: Point, is_thorough: bool) -> Comparison:
        precisions = PRECISIONS if is_thorough else PRECISIONS[:2]
        sides = relation.lhs, relation.rel_op, relation.rhs
        if is_estimated(relation):
            rough = compare(*sides, point, CONFIRMING_DIGITS)
            is_open = rough.is_tie or (rough.holds is False and not rough.refutes)
            # An equation is analytic within a region, so a small gap shows at any point.
            if relation.rel_op == "==" and rough.holds:
                is_open = is_thorough and not self._has_looked_finely
                self._has_looked_finely |= is_open
            if not is_open:
                return rough
        return compare(*sides, point, min(self.digits, MOST_DIGITS), precisions)

    def _cross_checked(self, closed: Comparison, point: Point, is_plain: bool) -> Outcome | None:
        if self.stated.has(sp.Limit) and not is_plain:
            return None
        direct = compare(
            self.stated.lhs, self.stated.rel_op, self.stated.rhs, point, CONFIRMING_DIGITS
        )
        is_proved = isinstance(self.reduction, Reduction) and self.reduction.proved
        is_contradicted = is_proved and False in (direct.holds, closed.holds)
        has_no_value = isinstance(direct.problem, NoValue) and not self.stated.has(sp.Limit)
        if is_contradicted or has_no_value or not direct.consistent_with(closed):
            reason = "The exact and the numerical route disagree."
            return Outcome(Kind.DISAGREES, reason, _witness(point, direct))
        if is_proved and not self._has_divergent_side(closed):
            return Outcome(Kind.HOLDS if direct.holds else Kind.UNDECIDED)
        return None

    def _closed_at(self, point: Point) -> Relational | None:
        """A limit that has no closed form on the region may have one at each point."""
        problem = None
        with attempt(SECONDS):
            try:
                return build(type(self.stated), *self._reduced_sides(point))
            except Undefined as undefined:
                problem = undefined
        if problem:
            raise problem
        return None

    def _reduced_sides(self, point: Point) -> list[Expr]:
        return [
            reduced(substitute(side, written_out(point)), Region()) for side in self.stated.args
        ]

    def _exactly(self, point: Point) -> Outcome | None:
        """By left − right, once like terms have cancelled."""
        with attempt(SECONDS):
            left, right = self._reduced_sides(point)
            if sp.Tuple(left, right).has(Unnamed, sp.oo, -sp.oo):
                return None
            # At a point, each ratio's argument has a known sign.
            gap = (left - right).replace(
                lambda e: isinstance(e, Mills) and e.args[0].is_negative, Mills.reflected
            )
            size = (
                arb(0) if is_identically_zero(gap) else enclose(cancelled(gap), {}, PRECISIONS[-1])
            )
            if (sign := balls.sign(size)) in SIGNS_THAT_SATISFY[self.stated.rel_op]:
                return Outcome(Kind.HOLDS)
            if sign is not None:
                sides = [enclose(side, {}, PRECISIONS[0]) for side in (left, right)]
                witness = _witness(point, Comparison(False, sides[0], sides[1], True))
                return _failure(f", with left − right = {display(size, arb(0))},", witness)
        return None

    def _has_divergent_side(self, found: Comparison) -> bool:
        """A sum or an integral that is infinite, in a statement that does not say so."""
        sides = zip(self.stated.args, (found.left, found.right), strict=True)
        is_said = found.holds and {sp.oo, -sp.oo} & set(self.stated.args)
        return not is_said and any(
            balls.is_infinite(value) and side.has(sp.Sum, sp.Integral) and not side.has(sp.Limit)
            for side, value in sides
        )

    def _divergence(self, found: Comparison, point: Point) -> Outcome:
        if found.holds:
            return Outcome(
                Kind.NO_VALUE, f"It has no value{place_of(point)} (a sum or an integral diverges)."
            )
        witness = _witness(point, found)
        return Outcome(Kind.DIVERGES, f"It diverges, and so fails {witness}.", witness)

    def _without_value(self, problem: Exception, point: Point) -> Outcome:
        """To say that a divergent series equals a number is false."""
        if isinstance(problem, Divergent | Diverges):
            sides = [self._shown(side, point) for side in self.stated.args]
            if sides.count("divergent") == 1 and "" not in sides:
                witness = Witness(named(point), *sides)
                return Outcome(Kind.DIVERGES, f"It has {problem}, and so fails {witness}.", witness)
        return Outcome(Kind.NO_VALUE, f"It has no value{place_of(point)} ({problem}).")

    def _shown(self, side: Expr, point: Point) -> str:
        found = compare(side, "==", sp.S.Zero, point, CONFIRMING_DIGITS)
        if found.problem:
            is_endless = isinstance(found.problem, Diverges) or not isinstance(
                found.problem, NoValue
            )
            return "divergent" * (is_endless and side.has(sp.Sum, sp.Integral, sp.Product))
        return display(found.left, arb(0))


def _as_found(found: Comparison, point: Point) -> Outcome:
    if found.holds:
        return Outcome(
            Kind.HOLDS, blur=found.left.rad() + found.right.rad() if found.is_tie else None
        )
    if found.holds is False:
        sentence = f"It seems to fail{place_of(point)}, but the estimates are too rough to be sure."
        return Outcome(Kind.SEEMS_TO_FAIL, sentence)
    cause = found.problem or "the two sides cannot be told apart"
    return Outcome(Kind.UNDECIDED, f"It could not be decided{place_of(point)}: {cause}.")


def _finest_digit(expr: sp.Basic) -> int:
    """How many digits it takes to see every number in it beside 1."""
    finest = 0
    for part in sp.preorder_traversal(expr):
        if part.is_Rational:
            finest = max(finest, int(max(abs(part.p), part.q).bit_length() * 0.302))
        elif isinstance(part, Expr) and part.is_number and not is_estimated(part):
            with suppress(NoEnclosure):
                size = abs(enclose(part, {}, PRECISIONS[0]))
                if size > 0 and size.is_finite():
                    finest = max(finest, int(min(float(abs(size.log())) / 2.3, 10**6)))
    return finest


def _witness(point: Point, comparison: Comparison) -> Witness:
    left, right = comparison.left, comparison.right
    return Witness(named(point), display(left, right), display(right, left))


def _failure(how: str, witness: Witness) -> Outcome:
    return Outcome(Kind.FAILS, f"It fails{how} {witness}.", witness)
