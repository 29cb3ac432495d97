"""The test of one exact point, in balls and exact arithmetic. Nothing else refutes a formula."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property

import sympy as sp
from flint import arb, ctx
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS, Comparison, compare, display
from checks.evaluation.enclosure import enclose, environment_at, is_estimated
from checks.evaluation.outcomes import Outcome, Status, Tested
from checks.findings import Witness
from checks.processes.deadline import attempt
from checks.search.margin import Margin
from checks.search.points.domain import substituted
from checks.search.points.sampling import Point
from checks.search.points.witnesses import describe, place_of
from checks.search.ties import Tie, invisible_term, may_hide_gap
from derivation.exact import Divergent, Undecided, Undefined
from derivation.exact.reduction import Reduction, reduced
from derivation.exact.regions import Region
from derivation.exact.zero import cancelled, is_identically_zero
from derivation.printing import text
from derivation.scalars.conditions import SIGNS_THAT_SATISFY
from derivation.scalars.limits import Convergent, Unnamed
from derivation.scalars.special import Mills, argument_of
from derivation.terms.binders import substitute
from derivation.terms.building import build
from numerics.precise import balls
from numerics.precise.balls import Diverges, NoEnclosure, NoValue

# Beside a closed form, a few digits will do. Alone, they must see well past a slip of 1e-30.
CONFIRMING_DIGITS, DECIDING_DIGITS, MOST_DIGITS = 20, 45, 130
SECONDS = 3


class Technique(Flag):
    """The techniques that a region keeps track of, because they are costly or weak."""

    NONE = 0
    FINE_ESTIMATE = auto()
    """An estimated equation was compared to all its digits."""
    CROSS_CHECK = auto()
    """The closed form was compared with the formula as it is written."""
    TREND = auto()
    """A limit had no closed form, and was estimated from the trend of its values."""


@dataclass(frozen=True)
class Confirmation:
    """A relation, with what the exact route made of it on one region."""

    stated: Relational
    reduction: Reduction | Undecided

    @property
    def is_proved(self) -> bool:
        return isinstance(self.reduction, Reduction) and self.reduction.proved

    @cached_property
    def closed(self) -> Relational | None:
        if not isinstance(self.reduction, Reduction):
            return None
        return build(type(self.stated), self.reduction.left, self.reduction.right)

    @cached_property
    def margin(self) -> Margin:
        return Margin(self.stated, self.closed)

    @cached_property
    def digits(self) -> int:
        """The number of digits that it takes to see every number in the formula."""
        return max(DECIDING_DIGITS, 15 + _finest_digit(self.stated))

    def at(
        self, point: Point, is_thorough: bool, used: Technique = Technique.NONE
    ) -> tuple[Outcome, Technique]:
        """Return the outcome at a point, and the techniques that have now been used on the region.

        A thorough test breaks ties exactly, and compares the closed form with the formula.
        """
        closed = self._closed_at(point)
        if isinstance(closed, Undefined):
            return self._undefined(closed, point), used
        if closed is None and self.stated.has(sp.Limit):
            if not is_thorough:  # at an extreme point a trend says nothing
                return Outcome(Status.UNDECIDED), used
            used |= Technique.TREND
        found, used = self._compare(
            self.stated if closed is None else closed, point, is_thorough, used
        )
        # A closed form that still needs quadrature is slow, so it is cross-checked only once.
        is_slow = closed is not None and closed.has(Convergent) and bool(found.holds)
        needs_check = closed is not None and (is_thorough or found.holds is False)
        if needs_check and not (is_slow and Technique.CROSS_CHECK in used):
            used |= Technique.CROSS_CHECK
            if outcome := self._cross_check(found, point, is_thorough):
                return outcome, used
        return self._interpret(found, point, is_thorough and not is_slow), used

    def doubt_about_ties(self, passed: Sequence[Tested[Point]]) -> str | None:
        """Say why these points prove nothing, if all of them are ties that could hide a gap."""
        ties = [Tie(at, found.tie_radius) for at, found in passed if found.tie_radius is not None]
        relation = self.margin.relation
        if not ties or len(ties) < len(passed):
            return None
        if is_estimated(relation):
            if self.digits > MOST_DIGITS:
                return "A number in it is finer than its integrals or limits can be estimated."
            if (term := invisible_term(relation, ties)) is not None:
                return f"The term {text(term, as_typed=True)} is too small for the estimates."
        elif may_hide_gap(relation, ties):
            return (
                "Its parts differ so much in size that a gap between its sides could not be seen."
            )
        return None

    def _interpret(self, found: Comparison, point: Point, may_use_sympy: bool) -> Outcome:
        if isinstance(found.problem, NoValue):
            return self._undefined(found.problem, point)
        if self._has_divergent_side(found):
            return _divergence(found, point)
        if found.refutes:
            return _failure("" if found.certified else ", by a numerical estimate,", found, point)
        if found.holds and not found.is_tie:
            return Outcome(Status.HOLDS)
        if found.certified and found.is_tie and (outcome := self._by_margin(found, point)):
            return outcome
        if may_use_sympy and (outcome := self._exactly(point)):
            return outcome
        return _unsettled(found, point)

    def _by_margin(self, found: Comparison, point: Point) -> Outcome | None:
        """Break the tie of an inequality by a form of its margin that cancels less."""
        if not self.margin.is_equation:
            with suppress(NoEnclosure), ctx.workprec(PRECISIONS[1]):
                if (margin := self.margin.at(environment_at(point))) > 0:
                    return Outcome(Status.HOLDS)
                if margin < 0:
                    return _failure(f" by {display(-margin, arb(0))}", found, point)
        return None

    def _compare(
        self, relation: Relational, point: Point, is_thorough: bool, used: Technique
    ) -> tuple[Comparison, Technique]:
        """Compare the sides. An estimate is taken to a few digits first, which often suffices."""
        if is_estimated(relation):
            coarse = compare(relation, point, CONFIRMING_DIGITS)
            if relation.rel_op == "==" and coarse.holds:
                # An equation is analytic within a region, so a small gap shows at any one point.
                if not is_thorough or Technique.FINE_ESTIMATE in used:
                    return coarse, used
                used |= Technique.FINE_ESTIMATE
            elif not (coarse.is_tie or coarse.status is Status.SEEMS_TO_FAIL):
                return coarse, used
        precisions = PRECISIONS if is_thorough else PRECISIONS[:2]
        return compare(relation, point, min(self.digits, MOST_DIGITS), precisions), used

    def _cross_check(self, closed: Comparison, point: Point, is_thorough: bool) -> Outcome | None:
        """Evaluate the formula as it is written. Return an outcome if that settles the point."""
        if self.stated.has(sp.Limit) and not is_thorough:
            return None
        direct = compare(self.stated, point, CONFIRMING_DIGITS)
        is_contradicted = self.is_proved and False in (direct.holds, closed.holds)
        is_undefined = direct.status is Status.UNDEFINED and not self.stated.has(sp.Limit)
        if is_contradicted or is_undefined or not direct.consistent_with(closed):
            reason = "The exact and the numerical route disagree."
            return Outcome(Status.DISAGREES, reason, direct.witness(describe(point)))
        if self.is_proved and not self._has_divergent_side(closed):
            return Outcome(Status.HOLDS if direct.holds else Status.UNDECIDED)
        return None

    def _closed_at(self, point: Point) -> Relational | Undefined | None:
        """Return the closed form. A limit that has none on the region may have one at a point."""
        if isinstance(self.reduction, Undefined):
            return self.reduction
        if self.closed is None and self.stated.has(sp.Limit):
            with attempt(SECONDS):
                try:
                    return build(type(self.stated), *self._reduced_sides(point))
                except Undefined as problem:
                    return problem
        return self.closed

    def _reduced_sides(self, point: Point) -> list[Expr]:
        return [
            reduced(substitute(side, substituted(point)), Region()) for side in self.stated.args
        ]

    def _exactly(self, point: Point) -> Outcome | None:
        """Decide a point by the sign of left − right, once like terms have cancelled."""
        with attempt(SECONDS):
            left, right = self._reduced_sides(point)
            if sp.Tuple(left, right).has(Unnamed, sp.oo, -sp.oo):
                return None
            # At a point, each ratio's argument has a known sign.
            gap = (left - right).replace(
                lambda e: isinstance(e, Mills) and argument_of(e).is_negative, Mills.reflected
            )
            size = (
                arb(0) if is_identically_zero(gap) else enclose(cancelled(gap), {}, PRECISIONS[-1])
            )
            if (sign := balls.sign(size)) in SIGNS_THAT_SATISFY[self.stated.rel_op]:
                return Outcome(Status.HOLDS)
            if sign is not None:
                found = Comparison(
                    False, enclose(left, {}, PRECISIONS[0]), enclose(right, {}, PRECISIONS[0]), True
                )
                return _failure(f", with left − right = {display(size, arb(0))},", found, point)
        return None

    def _has_divergent_side(self, found: Comparison) -> bool:
        """Return whether a sum or an integral is infinite, though the statement does not say so."""
        sides = zip(self.stated.args, (found.left, found.right), strict=True)
        is_said = found.holds and {sp.oo, -sp.oo} & set(self.stated.args)
        return not is_said and any(
            balls.is_infinite(value) and side.has(sp.Sum, sp.Integral) and not side.has(sp.Limit)
            for side, value in sides
        )

    def _undefined(self, problem: Exception, point: Point) -> Outcome:
        """An undefined statement is also false, if it equates a divergent sum to a number."""
        if isinstance(problem, Divergent | Diverges):
            sides = [_display_side(side, point) for side in self.stated.args]
            if sides.count("divergent") == 1 and "" not in sides:
                witness = Witness(describe(point), *sides)
                reason = f"It has {problem}, and so fails {witness}."
                return Outcome(Status.DIVERGES, reason, witness)
        return Outcome(Status.UNDEFINED, f"It has no value{place_of(point)} ({problem}).")


def _display_side(side: Expr, point: Point) -> str:
    """Return the side's value, "divergent", or "" if it is undefined for another reason."""
    found = compare(build(sp.Eq, side, sp.S.Zero), point, CONFIRMING_DIGITS)
    if not found.problem:
        return display(found.left, arb(0))
    may_diverge = isinstance(found.problem, Diverges) or not isinstance(found.problem, NoValue)
    return "divergent" if may_diverge and side.has(sp.Sum, sp.Integral, sp.Product) else ""


def _divergence(found: Comparison, point: Point) -> Outcome:
    if found.holds:
        reason = f"It has no value{place_of(point)} (a sum or an integral diverges)."
        return Outcome(Status.UNDEFINED, reason)
    witness = found.witness(describe(point))
    return Outcome(Status.DIVERGES, f"It diverges, and so fails {witness}.", witness)


def _failure(how: str, found: Comparison, point: Point) -> Outcome:
    witness = found.witness(describe(point))
    return Outcome(Status.FAILS, f"It fails{how} {witness}.", witness)


def _unsettled(found: Comparison, point: Point) -> Outcome:
    """Return the outcome of a tie that nothing could break, or of sides that are too uncertain."""
    if found.holds:
        return Outcome(Status.HOLDS, tie_radius=found.radius)
    if found.status is Status.SEEMS_TO_FAIL:
        reason = f"It seems to fail{place_of(point)}, but the estimates are too rough to be sure."
        return Outcome(Status.SEEMS_TO_FAIL, reason)
    cause = found.problem or "the two sides cannot be told apart"
    return Outcome(Status.UNDECIDED, f"It could not be decided{place_of(point)}: {cause}.")


def _finest_digit(expr: sp.Basic) -> int:
    """Return how many digits it takes to see every number in a term beside 1."""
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
