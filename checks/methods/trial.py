"""A formula on one region, put to the test at points."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from random import Random

import sympy as sp
from flint import arb
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from checks.claims import Settings
from checks.evaluation.comparison import CLEARANCE, PRECISIONS, Comparison, compare, display
from checks.evaluation.enclosure import enclose, satisfies
from checks.evaluation.estimated import is_estimated
from checks.findings import Finding, Verdict, Witness
from checks.methods.proof import Reduction, exact_difference
from checks.methods.sampling import Point, has_hidden, points
from checks.methods.search import Search, Unsettled
from checks.running.deadline import DeadlineMissed, deadline
from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import holds
from derivation.exact.regions import SIGNS_THAT_SATISFY, Region
from derivation.exact.zero import cancelled
from derivation.functions import PERIODIC, STEPS
from derivation.printing import text
from derivation.special import SWITCHES
from derivation.unevaluated import build, substitute
from numerics.precise import balls
from numerics.precise.balls import NoEnclosure, NoValue

# Beside a closed form, a few digits will do. Alone, they must see well past a slip of 1e-30.
CONFIRMING_DIGITS, DECIDING_DIGITS, MOST_DIGITS = 20, 45, 130
DRAWS = 150
TIE_SECONDS = 3


@dataclass
class Trial:
    stated: sp.Rel
    assume: Sequence[Boolean]
    integers: frozenset[Symbol]
    region: Region
    reduction: Reduction | Undecided
    tried: int = 0
    agreed: int = 0
    ties: int = 0
    passed: list[tuple[Point, arb]] = field(default_factory=list)
    """The moderate points at which it held, each with the radius of the difference."""
    trouble: str = ""

    @property
    def proved(self) -> bool:
        return isinstance(self.reduction, Reduction) and self.reduction.proved

    @property
    def where(self) -> str:
        return ", ".join(map(text, self.region.conditions()))

    @property
    def _is_point(self) -> bool:
        return all(bounds.is_point for bounds in self.region.ranges)

    @cached_property
    def relation(self) -> sp.Rel:
        """In closed form, if there is one."""
        if not isinstance(self.reduction, Reduction):
            return self.stated
        return build(type(self.stated), *self.reduction[:2])

    @cached_property
    def digits(self) -> int:
        if isinstance(self.reduction, Reduction):
            return CONFIRMING_DIGITS
        return max(DECIDING_DIGITS, 15 + _finest_digit(self.relation))

    def sample(self, settings: Settings) -> Finding | None:
        """Try plain, extreme and random points. Returns the finding that ends the check, if any."""
        count, seen = 1 if self._is_point else settings.pick(4, 8, 40), list[Point]()
        if self.stated.has(sp.Integral):
            count = (count + 1) // 2 + 1 - self.proved
        drawn = points(self.region, Random(settings.seed), self.integers)
        for point, moderate in islice(drawn, DRAWS):
            if len(seen) < count and point not in seen and self._admits(point):
                seen.append(point)
                if ending := self._test(point, moderate):
                    return ending
        return None

    def search(self) -> Finding | None:
        relation = self.relation
        if self.proved or not self.passed or self.trouble:
            return None
        # Without kinks an equation is analytic, and random points would have found a gap.
        if relation.rel_op == "==" and is_estimated(relation) and not self._hides(SWITCHES):
            return None
        bits = 4 * max(DECIDING_DIGITS, min(_finest_digit(relation), 500))
        unsettled = [a for a in self.assume if not _is_true_on(a, self.region)]
        if relation.rel_op != "==" and any(len(a.free_symbols) > 1 for a in unsettled):
            self.trouble = (
                "It held at every point tried, but the edge of its domain cannot be followed."
            )
        gaps = []
        if isinstance(self.reduction, Reduction) and relation.rel_op != "==":
            with suppress(DeadlineMissed, Exception), deadline(TIE_SECONDS):
                gaps = [cancelled(relation.lhs - relation.rhs, mirrored=m) for m in (False, True)]
        search = Search(relation, unsettled, self.region, self.integers, bits, gaps)
        try:
            suspects = search.suspects([point for point, _ in self.passed])
        except Unsettled as doubt:
            suspects, self.trouble = [], str(doubt)
        if relation.rel_op != "==" and _beats(relation):
            self.trouble = "It held at every point tried, but its waves do not repeat."
        for k, point in enumerate(suspects):
            is_new = point not in suspects[:k] and self._admits(point)
            if is_new and (ending := self._test(point, moderate=True, is_suspect=True)):
                return ending
        return None

    def doubt(self) -> str:
        """Why the region cannot count as passed, though nothing failed in it."""
        place = f" where {self.where}" if self.where else ""
        if isinstance(self.reduction, Undefined):
            return f"It has no value{place} ({self.reduction}). Rule that out with an assumption."
        if self.proved or self.trouble:
            return "" if self.proved else self.trouble
        if not self.passed or 2 * self.agreed < self.tried:
            return f"It could not be tested at enough points{place}."
        if any(c.has(sp.Eq) and not _is_true_on(c, self.region) for c in self.assume):
            return (
                "It held at every point tried, but not all solutions of its assumptions are known."
            )
        if self.ties == self.agreed and self.relation.rel_op != "==" and not self._is_point:
            return f"The two sides could never be told apart{place}."
        if self._hides((sp.sign, sp.Piecewise)) or self._has_hidden_steps():
            return "It held at every point tried, but it jumps where no point can hit exactly."
        return self._unseen_term()

    def _hides(self, kinds: tuple[type, ...]) -> bool:
        with suppress(DeadlineMissed), deadline(TIE_SECONDS):
            return has_hidden(kinds, self.relation, self.region)
        return True

    def _has_hidden_steps(self) -> bool:
        """The search hits the jumps of a floor only where its argument is linear and rational."""
        real = self.relation.free_symbols - self.integers
        arguments = (step.args[0].doit() for step in self.relation.atoms(*STEPS))
        return any(
            not (slope.is_Rational or (slope.free_symbols and slope.free_symbols <= self.integers))
            or u.has(sp.pi, sp.E)
            for u in arguments
            for slope in map(u.diff, u.free_symbols & real)
        )

    def _unseen_term(self) -> str:
        if not (is_estimated(self.relation) and self.ties == self.agreed):
            return ""
        if self.digits > MOST_DIGITS:
            return "A number in it is finer than its integrals or limits can be estimated."
        terms = [t for side in self.relation.args for t in _terms(side) if not is_estimated(t)]
        for term in terms:
            with suppress(NoEnclosure):
                sizes = [(abs(enclose(term, p, PRECISIONS[1])), blur) for p, blur in self.passed]
                seen = any(size > CLEARANCE * blur for size, blur in sizes)
                if not seen and any(size > 0 for size, _ in sizes):
                    return f"The term {text(term, as_typed=True)} is too small for the estimates."
        return ""

    def _admits(self, point: Point) -> bool:
        if not all(point[v].is_Integer for v in self.integers & set(point)):
            return False
        inside = self.region.conditions() if self.integers else []
        return all(_is_true(condition, point) for condition in (*self.assume, *inside))

    def _test(self, point: Point, moderate: bool, is_suspect: bool = False) -> Finding | None:
        """Set the formula as written against its closed form, and its sides against each other."""
        (left, right), operator = self.stated.args, self.relation.rel_op
        best = direct = compare(left, operator, right, point, min(self.digits, MOST_DIGITS))
        if isinstance(self.reduction, Reduction):
            best = compare(self.reduction.left, operator, self.reduction.right, point)
            contradicted = self.proved and False in (direct.holds, best.holds)
            has_no_value = isinstance(direct.problem, NoValue) and direct.certified
            if contradicted or has_no_value or not direct.consistent_with(best):
                reason = "The exact and the numerical route disagree."
                return Finding(Verdict.INCONCLUSIVE, reason, witness=_witness(point, direct))
        for comparison in (best, direct):
            if comparison.refutes and not isinstance(self.reduction, Undefined):
                how = "" if comparison.certified else ", by a numerical estimate,"
                return _refuted(how, _witness(point, comparison))
        outcome = direct.holds if self.proved else best.holds
        if best.is_tie and moderate and not self.proved and (is_suspect or len(self.passed) < 2):
            sign, size = self._break_tie(point)
            if sign is not None and sign not in SIGNS_THAT_SATISFY[operator]:
                return _refuted(f", with left − right = {size},", _witness(point, best))
            outcome = outcome if sign is None else True
        elif is_suspect and outcome and 0 not in SIGNS_THAT_SATISFY[operator]:
            # Beside a jump, a margin may come as close to zero as it likes.
            outcome = None if _nearly_equal(best) and not self.relation.has(*STEPS) else outcome
        self._record(point, moderate, outcome, best)
        return None

    def _break_tie(self, point: Point) -> tuple[int | None, str]:
        with suppress(DeadlineMissed, Exception), deadline(TIE_SECONDS):
            gap = enclose(exact_difference(self.stated, point), {}, PRECISIONS[-1])
            return balls.sign(gap), display(gap, arb(0))
        return None, ""

    def _record(
        self, point: Point, moderate: bool, outcome: bool | None, found: Comparison
    ) -> None:
        self.tried, self.agreed = self.tried + 1, self.agreed + bool(outcome)
        self.ties += bool(outcome) and found.is_tie
        if outcome and moderate:
            self.passed.append((point, found.left.rad() + found.right.rad()))
        at = " at " + ", ".join(f"{k} = {v}" for k, v in _named(point).items()) if point else ""
        if isinstance(found.problem, NoValue):
            self.trouble = (
                f"It has no value{at} ({found.problem}). Rule that out with an assumption."
            )
        elif outcome is False:
            self.trouble = f"It seems to fail{at}, but the estimates are too rough to be sure."
        elif outcome is None and moderate and not self.trouble:
            cause = found.problem or "the two sides cannot be told apart"
            self.trouble = f"It could not be decided{at}: {cause}."


def _is_true(condition: sp.Basic, point: Point) -> bool:
    try:
        return satisfies(condition, point, PRECISIONS[1])
    except NoValue:
        return False
    except NoEnclosure:  # on an irrational boundary only exact arithmetic can tell
        return _is_true_on(substitute(condition, point), Region())


def _is_true_on(condition: sp.Basic, region: Region) -> bool:
    with suppress(DeadlineMissed, Exception), deadline(TIE_SECONDS):
        return holds(condition, region)
    return False


def _beats(relation: sp.Rel) -> bool:
    """Whether its sines and cosines lack a common period, so that no finite scan sees them all."""
    waves = relation.atoms(*PERIODIC)
    phases = [w.args[0].doit() for w in waves if w.free_symbols & relation.free_symbols]
    for variable in relation.free_symbols:
        rates = [rate for phase in phases if (rate := phase.diff(variable)) != 0]
        if any(rate.has(variable) or not (rate / rates[0]).is_Rational for rate in rates):
            return True
    return False


def _terms(expr: Expr) -> list[Expr]:
    return [term for part in expr.args for term in _terms(part)] if expr.is_Add else [expr]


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


def _nearly_equal(found: Comparison) -> bool:
    """At the bottom of a dip, a margin this thin may be zero at a point just beside."""
    return not abs(found.left - found.right) > 2.0 ** (-140 if found.certified else -20)


def _named(point: Point) -> dict[str, str]:
    return {symbol.name: _spelled(value) for symbol, value in point.items()}


def _spelled(value: Expr) -> str:
    """Exactly: as a decimal, where a fraction would be harder to read."""
    if value.is_Rational and max(abs(value.p), value.q).bit_length() > 1000:
        return f"about {value.evalf(60)}"
    if value.is_Rational and value.q > 4:
        for places in (k for k in range(70) if 10**k % value.q == 0):
            return format(Decimal(f"{value.p * 10**places // value.q}e-{places}"), "g")
    return str(value)


def _witness(point: Point, comparison: Comparison) -> Witness:
    left, right = comparison.left, comparison.right
    return Witness(_named(point), display(left, right), display(right, left))


def _refuted(how: str, witness: Witness) -> Finding:
    return Finding(Verdict.REFUTED, f"It fails{how} {witness}.", witness=witness)
