"""The lines of a proof in numbers, and what it means for one to follow from others.

A subject is a part such as an integral, a limit or F_β, whose value takes a line of its own. A line
follows from its premises if they give a value to each of its subjects, and algebra does the rest.
A remainder O(h) is put in as θh, where θ is an unknown that is merely bounded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol, oo
from sympy.core.relational import Relational

from derivation.exact import Undecided
from derivation.exact.asymptotics.limits import is_bounded, limit_at_infinity
from derivation.exact.linear import coefficients
from derivation.exact.operators import far_variable, near_end, sides_of
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region, Split
from derivation.exact.zero import are_equal, factored
from derivation.family import Member
from derivation.scalars.conditions import SIGNS_THAT_SATISFY
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import SWITCHES, Mills, argument_of
from derivation.terms.binders import DerivativeAt, Extremum, bound_variables
from derivation.terms.building import evaluated, factors_of, minus, over, plus, rebuilt, replaced
from derivation.terms.names import Name, internal, symbol

RULES: dict[type | tuple[type, ...], str] = {
    sp.Integral: "Integration, between the kinks",
    (sp.Derivative, DerivativeAt): "Differentiation",
    (sp.Sum, sp.Product): "Summation",
    sp.Limit: "The leading term",
    Extremum: "The best of the stationary points, kinks and ends",
    Member: "Its definition",
    SWITCHES: "The case that applies",
}
"""The kinds of subjects, each with the rule that gives its value."""
U = symbol(Name("u"))
"""The lines about the Mills ratio R(u) hold for every u."""


class Assertion(NamedTuple):
    """A relation. With a limit, its sides differ by O(size) on the way to that limit."""

    relation: Relational
    limit: sp.Limit | None = None
    size: Expr = S.Zero

    @property
    def subject(self) -> Expr:
        return self.relation.lhs

    def value(self, *label: int) -> Expr:
        """Return the right side with its remainder. Unlike remainders need unlike labels."""
        return self.relation.rhs + internal("theta", *label) * self.size


@dataclass(eq=False)
class Line:
    assertion: Assertion
    why: str
    uses: list["Line"] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    """With none, it holds wherever it has a meaning."""

    def premises_on(self, region: Region) -> list["Line"]:
        return [line for line in self.uses if not line.regions or region in line.regions]

    @property
    def follows(self) -> bool:
        """Whether it follows from the lines that it uses, on each of its regions."""
        return all(
            premises_used(self.assertion, self.why, self.premises_on(region), region) is not None
            for region in self.regions
        )


def rule_for(term: Basic) -> str | None:
    return next((why for kind, why in RULES.items() if isinstance(term, kind)), None)


def has_closed_form(term: Basic) -> bool:
    return isinstance(term, Member) and term.is_smooth


def subjects_of(term: Basic) -> Iterator[Expr]:
    """Yield the outermost subjects of a term. The |x| or sign(x) of a mere symbol is none."""
    if rule_for(term) and not (isinstance(term, sp.Abs | sp.sign) and argument_of(term).is_Atom):
        yield term
    elif not isinstance(term, sp.Lambda):
        for part in term.args:
            yield from subjects_of(part)


def subjects_within(subject: Expr) -> list[Expr]:
    """List what a subject's value rests on. Under a binder or in a case, a part may have none."""
    if isinstance(subject, sp.Limit | sp.Derivative):
        names = {*subject.free_symbols, *bound_variables(subject)}
        members = filter(has_closed_form, sp.ordered(subject.atoms(Member)))
        return [member for member in members if member.free_symbols <= names]
    if bound_variables(subject) or isinstance(subject, sp.Piecewise | Extremum | DerivativeAt):
        return []
    return [inner for part in subject.args for inner in subjects_of(part)]


def premises_used(
    assertion: Assertion, why: str, premises: Sequence[Line], region: Region
) -> list[Line] | None:
    """Return the premises from which an assertion follows on a region, or None if it does not."""
    inference = _Inference(premises, region)
    try:
        follows = inference.gives(assertion, by_its_rule=why == rule_for(assertion.subject))
    except (Undecided, Split):
        return None
    return [line for line in premises if line in inference.used] if follows else None


def summands(term: Expr) -> list[Expr]:
    """List the terms of a sum, with a factor multiplied into the one bracket that has tails."""
    if term.is_Add:
        return [inner for part in term.args for inner in summands(part)]
    brackets = [factor for factor in factors_of(term) if factor.is_Add and factor.has(Mills)]
    if len(brackets) != 1:
        return [term]
    rest = sp.Mul(*(evaluated(factor) for factor in factors_of(term) if factor is not brackets[0]))
    return [term] if rest.has(Mills) else [rest * part for part in summands(brackets[0])]


def sign_asked(relation: Relational) -> type[Relational]:
    """Return how the gap between the sides of an inequality must compare with zero."""
    return sp.Ge if "=" in relation.rel_op else sp.Gt


def sign_is_evident(gap: Expr, relation: Relational, region: Region) -> bool:
    """Tell whether a gap has the sign that an inequality asks, by squares and linear factors."""
    is_strict = sign_asked(relation) is sp.Gt
    factors = sp.Mul.make_args(gap)
    others = [f for f in factors if not (f.is_positive if is_strict else f.is_nonnegative)]
    if any(coefficients(factor.as_base_exp()[0]) is None for factor in others):
        return False
    try:
        return region.sign(sp.Mul(*others)) >= int(is_strict)
    except (Undecided, Split):
        return False


class _Inference:
    """It puts premises into an assertion, and remembers which of them it has used."""

    def __init__(self, premises: Sequence[Line], region: Region) -> None:
        self.premises, self.region, self.used = premises, region, set[Line]()

    def gives(self, assertion: Assertion, *, by_its_rule: bool) -> bool:
        relation = assertion.relation
        if assertion.limit is not None:
            return self._gives_expansion(assertion, assertion.limit)
        is_inequality = relation.rel_op not in ("==", "!=")
        if is_inequality and (known := self._premise(minus(relation.gts, relation.lts))):
            return self._gives_sign(known.relation.rhs, relation)
        if by_its_rule:
            sides = self._put_in(relation.lhs, subjects_within(relation.lhs)), relation.rhs
        else:
            sides = self._put_in(relation, subjects_of(relation)).args
        left, right = (reduced(side, self.region) for side in sides)
        if is_inequality and not sp.Tuple(left, right).has(oo, -oo):
            gap = left - right if ">" in relation.rel_op else right - left
            return sign_is_evident(factored(gap), relation, self.region)
        if relation.is_Equality and _are_apart(left, right, self.region):
            return False
        sign = 0 if are_equal(left, right) else self.region.compare(left, right)
        return sign in SIGNS_THAT_SATISFY[relation.rel_op]

    def _premise(
        self, subject: Expr, kind: type = sp.Eq, limit: sp.Limit | None = None
    ) -> Assertion | None:
        for line in self.premises:
            own = line.assertion
            is_alike = isinstance(own.relation, kind) and _way(own.limit) == _way(limit)
            if is_alike and own.subject == subject:
                self.used.add(line)
                return own
        return None

    def _put_in(self, term: Basic, subjects: Iterator[Expr] | Sequence[Expr]) -> Expr:
        return replaced(term, {subject: self._value(subject) for subject in subjects})

    def _value(self, subject: Expr) -> Expr:
        if known := self._premise(subject):
            return known.relation.rhs
        if isinstance(subject, sp.Limit) and (
            near := self._premise(subject.args[0], limit=subject)
        ):
            return limit_of(near, self.region)
        raise Undecided("no premise gives the value of {}", subject)

    def _gives_sign(self, gap: Expr, relation: Relational) -> bool:
        if sign_is_evident(gap, relation, self.region):
            return True
        return self._premise(gap, sign_asked(relation)) is not None

    def _gives_expansion(self, assertion: Assertion, limit: sp.Limit) -> bool:
        term = self._put_in(assertion.subject, subjects_within(limit))
        if any(_way(line.assertion.limit) == _way(limit) for line in self.premises):
            parts = enumerate(summands(term))
            term = plus(*(self._expanded(part, limit, number) for number, part in parts))
        ratio = over(minus(term, assertion.relation.rhs), assertion.size)
        v = far_variable(self.region)
        nearby = closed_forms_near(ratio, limit, self.region).values()
        return all(is_bounded(self._with_tails(near, v), v, self.region) for near in nearby)

    def _expanded(self, part: Expr, limit: sp.Limit, number: int) -> Expr:
        known = self._premise(part, limit=limit)
        return known.value(0, number) if known else part

    def _with_tails(self, term: Expr, v: Symbol) -> Expr:
        """Put in what the premises say of each Mills ratio whose argument runs off."""
        labels: dict[Expr, int] = {}

        def far_out(ratio: Mills) -> Expr:
            u = argument_of(ratio)
            if (end := limit_at_infinity(u, v, self.region)) not in (oo, -oo):
                return ratio
            known = self._premise(Mills(U), limit=TAIL if end == oo else None)
            if known is None:
                raise Undecided("no premise gives the tail")
            value = known.value(1, labels.setdefault(u, len(labels))).xreplace({U: u})
            return value if end == oo else value.xreplace({Mills(-u): far_out(Mills(-u))})

        return term.replace(lambda part: isinstance(part, Mills) and part.has(v), far_out)


def _are_apart(left: Expr, right: Expr, region: Region) -> bool:
    """Tell whether two values differ at one point. That is far cheaper than algebra that fails."""
    if left == right or region.signs or sp.Tuple(left, right).has(Unnamed, oo, -oo):
        return False
    point: dict[Symbol, Expr] = {}
    for bounds in region.ranges:
        point[bounds.symbol] = bounds.at(sp.Rational(7 + len(point), 5)).xreplace(point)
    gap = (left - right).xreplace(point).evalf(5, maxn=30)
    return bool(gap.is_Float and abs(gap) > 1e-6)


TAIL = sp.Limit(Mills(U), U, oo)


def _way(limit: sp.Limit | None) -> tuple[Basic, ...]:
    """Return the variable, the target and the sides of a limit."""
    return () if limit is None else tuple(limit.args[1:])


def closed_forms_near(term: Expr, limit: sp.Limit, region: Region) -> dict[int, Expr]:
    """Return a term's closed form in the `far_variable`, on each side from which a limit comes."""
    variable, target, marks = _way(limit)
    target = reduced(target, region)
    sides = sides_of(target, marks)
    return {side: near_end(term, variable, target, side, region, reduced) for side in sides}


def limit_of(expansion: Assertion, region: Region) -> Expr:
    """Return the limit that an expansion gives. It is undecided if the remainder bears on it."""
    assert expansion.limit is not None
    value = reduced(rebuilt(expansion.limit, [expansion.value(2), *_way(expansion.limit)]), region)
    if value.has(internal("theta", 2)):
        raise Undecided("an expansion that is too short")
    return value
