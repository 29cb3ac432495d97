"""A short proof of a relation that the exact route has shown, region by region.

A new line is written only where no earlier one serves, as it stands or with |x| for x. So edges and
mirror images join the cases that they resemble.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial

import sympy as sp
from sympy import Expr, S, Symbol
from sympy.core.relational import Relational

from derivation.exact import Undecided
from derivation.exact.asymptotics.limits import truncated
from derivation.exact.operators import approaching, far_variable
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region, Split
from derivation.exact.unions import union_of
from derivation.exact.zero import factored
from derivation.proofs.lines import (
    TAIL,
    Assertion,
    Line,
    U,
    closed_forms_near,
    has_closed_form,
    limit_of,
    premises_used,
    rule_for,
    sign_asked,
    sign_is_evident,
    subjects_of,
    subjects_within,
    summands,
)
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import SWITCHES, Mills
from derivation.scalars.substitution import evaluated_at
from derivation.terms.building import build, evaluated, minus, rebuilt, replaced

LONGEST_LINE, MOST_LINES, LONGEST_TAIL = 250, 40, 6
"""The most operations in a line, lines in a proof, and terms in the expansion of the tail."""
CLOSED_FORM = "Gaussian integrals, on each piece of the penalty"
EXPANSION = "Expansion, term by term"
ALGEBRA = "Substitution and algebra"


def proof_of(relation: Relational, slack: Expr | None, regions: Sequence[Region]) -> list[Line]:
    """Return the lines in order, or none if they are too long or would only repeat the relation.

    The widest regions should come first.
    """
    composer, last = _Composer(), Line(Assertion(relation), ALGEBRA)
    try:
        for region in regions:
            if not _extends(last, composer.premises(relation, slack, region), region):
                return []
    except (Undecided, Split):
        return []
    sides = [{*map(evaluated, line.assertion.relation.args)} for line in (last, *last.uses)]
    if relation.is_Equality and sides[1:] == sides[:1]:  # its one premise says the same
        (last,) = last.uses
    return list(dict.fromkeys(_in_order(last))) if last.uses else []


def _in_order(line: Line) -> Iterator[Line]:
    for premise in line.uses:
        yield from _in_order(premise)
    yield line


def _extends(line: Line, premises: Sequence[Line], region: Region) -> bool:
    """Add a region to a line, if there it follows from these premises."""
    if (used := premises_used(line.assertion, line.why, premises, region)) is None:
        return False
    line.uses = list(dict.fromkeys([*line.uses, *used]))
    line.regions = list(dict.fromkeys([*line.regions, region]))
    return True


class _Composer:
    def __init__(self) -> None:
        self.lines: list[Line] = []
        reflection = Assertion(build(sp.Eq, Mills(U), Mills(U).reflected()))
        self.reflection = Line(reflection, "The two tails add up to 1")
        self.tail, self.tail_terms = Line(_tail(0), "The Gaussian tail, by parts"), 0

    def premises(self, relation: Relational, slack: Expr | None, region: Region) -> list[Line]:
        """Write the lines from which a relation follows on one region."""
        values = [self._value(subject, region) for subject in subjects_of(relation)]
        left, right = (reduced(side, region) for side in relation.args)
        if relation.rel_op in ("==", "!=") or sp.Tuple(left, right).has(sp.oo, -sp.oo):
            return values
        gap, why = minus(relation.gts, relation.lts), "Squares and densities are not negative"
        if slack is None:
            slack = factored(reduced(gap, region))
            why = "The sign of each factor, or of its derivatives"
        values += [self._value(subject, region) for subject in subjects_of(slack)]
        if slack == gap.doit(integrals=False):
            return values
        line = self._earlier(gap, values, region)
        if line is None and slack.is_number:
            return values
        line = line or self._derived(build(sp.Eq, gap, slack), ALGEBRA, values, region)
        if sign_is_evident(slack := line.assertion.relation.rhs, relation, region):
            return [line]
        sign = build(sign_asked(relation), slack, S.Zero)
        shown = self._line(Assertion(sign), why)
        shown.regions.append(region)
        return [line, shown]

    def _line(self, assertion: Assertion, why: str) -> Line:
        """Return the line that asserts this, which is new if there is none."""
        if found := next((line for line in self.lines if line.assertion == assertion), None):
            return found
        is_long = sp.count_ops(assertion.relation) > LONGEST_LINE or len(self.lines) >= MOST_LINES
        if is_long or assertion.relation.has(Unnamed):
            raise Undecided("a proof that nobody would read")
        self.lines.append(Line(assertion, why))
        return self.lines[-1]

    def _derived(self, relation: Relational, why: str, uses: list[Line], region: Region) -> Line:
        if not _extends(line := self._line(Assertion(relation), why), uses, region):
            raise Undecided("a line that does not follow")
        return line

    def _value(self, subject: Expr, region: Region) -> Line:
        """Return a line that gives the subject's value on a region."""
        if has_closed_form(subject):
            form = subject.at_arguments(lambda J: _by_parameters(subject.general_form(J))).doit()
            return self._line(Assertion(build(sp.Eq, subject, form)), CLOSED_FORM)
        premises = [self._value(inner, region) for inner in subjects_within(subject)]
        if isinstance(subject, sp.Limit):
            with suppress(Undecided, Split):
                return self._expansion(subject, premises, region)
        if line := self._earlier(subject, premises, region):
            return line
        relation = build(sp.Eq, subject, reduced(subject, region))
        return self._derived(relation, rule_for(subject) or "", premises, region)

    def _earlier(
        self, subject: Expr, premises: list[Line], region: Region, limit: sp.Limit | None = None
    ) -> Line | None:
        """Find a line about the subject that also holds on this region, perhaps mirrored."""
        alike = [
            line
            for line in self.lines
            if (line.assertion.subject, line.assertion.limit) == (subject, limit)
            and line.assertion.relation.is_Equality
        ]
        for line in sorted(alike, key=partial(_added_cases, region)):
            stated = line.assertion
            parts = [own for own in line.uses if own.why == EXPANSION]
            parts = [own for own in parts if _extends(own, premises, region)]
            for wider in (stated, *_mirrored(stated, line.regions, region)):
                line.assertion = wider
                is_fit = _decides(wider, region) and (wider is stated or line.follows)
                if is_fit and _extends(line, [*premises, *parts], region):
                    return line
            line.assertion = stated
        return None

    def _expansion(self, limit: sp.Limit, forms: list[Line], region: Region) -> Line:
        """Expand the body of a limit. Several terms with tails may cancel, so each goes first."""
        body, tails = limit.args[0], [self.reflection, self.tail]
        if body.has(sp.Limit):
            raise Undecided("a limit within a limit")
        if line := self._earlier(body, [*forms, *tails], region, limit):
            return line
        whole, parts = _expanded(body, limit, region), list[Line]()
        closed = replaced(body, {f.assertion.subject: f.assertion.relation.rhs for f in forms})
        terms = [term for term in summands(closed) if term.has(Mills)]
        if terms[1:]:
            alone = [_expanded(term, limit, region, whole.size) for term in terms]
            parts = [self._with_tail(own, [], region) for own in alone if own.relation.rhs != 0]
        return self._with_tail(whole, [*forms, *parts], region)

    def _with_tail(self, expansion: Assertion, premises: list[Line], region: Region) -> Line:
        """Write an expansion, and lengthen that of the tail until it suffices."""
        premises = [*premises, self.reflection, self.tail]
        for count in range(self.tail_terms, LONGEST_TAIL + 1):
            self.tail.assertion = _tail(count)
            if premises_used(expansion, EXPANSION, premises, region) is not None:
                self.tail_terms = count
                _extends(line := self._line(expansion, EXPANSION), premises, region)
                return line
        self.tail.assertion = _tail(self.tail_terms)
        raise Undecided("an expansion that does not follow")


@lru_cache(maxsize=256)
def _by_parameters(quotient: Expr) -> Expr:
    """Write a quotient of polynomials in Mills ratios as a sum, with the parameters drawn out.

    >>> from derivation.symbols import b, x
    >>> _by_parameters((x * Mills(b) + x + b) / (Mills(b) + 1))
    b/(Mills(b) + 1) + x
    """
    names = {ratio: sp.Dummy(positive=True) for ratio in sp.ordered(quotient.atoms(Mills))}
    if len(names) not in (1, 2) or quotient.has(sp.Piecewise):
        return quotient
    top, bottom = quotient.xreplace(names).as_numer_denom()
    groups: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for term in sp.Add.make_args(sp.expand(top)):
        number, rest = term.as_coeff_Mul()
        parameters, ratios = rest.as_independent(*names.values(), as_Add=False)
        groups[parameters] += number * ratios
    whole = sp.Add(*(sp.factor(own * ratios / bottom) for own, ratios in groups.items()))
    return whole.xreplace({name: ratio for ratio, name in names.items()})


@cache
def _tail(count: int) -> Assertion:
    """Expand the Mills ratio to so many terms."""
    v = far_variable(Region())
    main, size = truncated(Mills(v), v, Region(), v ** -(2 * count + 1))
    return Assertion(build(sp.Eq, Mills(U), main.xreplace({v: U})), TAIL, size.xreplace({v: U}))


def _expanded(term: Expr, limit: sp.Limit, region: Region, size: Expr | None = None) -> Assertion:
    """Expand a term down to a size, or else just far enough to show its limit."""
    _, variable, target, marks = limit.args
    v, end, found = far_variable(region), reduced(target, region), set()
    for side, near in closed_forms_near(term, limit, region).items():
        bound = size and evaluated_at(size, {variable: approaching(end, side, v)})
        back = {v: -side * variable if end.is_infinite else side / (variable - end)}
        main, rest = (evaluated_at(part, back) for part in truncated(near, v, region, bound))
        if side > 0 and end == 0:  # SymPy does not know that the variable is then positive
            main, rest = (sp.powdenest(part, force=True) for part in (main, rest))
        found.add((main, rest.as_coeff_Mul()[1]))
    (main, rest), *others = found
    if others or not sp.powsimp(evaluated(term) / rest).has(variable):
        raise Undecided("an expansion that differs between the two sides, or says nothing")
    return Assertion(
        build(sp.Eq, term, main), rebuilt(limit, [term, variable, target, marks]), rest
    )


def _added_cases(region: Region, line: Line) -> int:
    """Count the cases that a region would add to a line as it is printed. A neighbour adds none."""
    return len(union_of([*line.regions, region])) - len(union_of(line.regions))


def _decides(assertion: Assertion, region: Region) -> bool:
    """Tell whether an assertion is a plain value, or an expansion that gives a limit."""
    with suppress(Undecided, Split):
        return assertion.limit is None or limit_of(assertion, region) is not None
    return False


def _mirrored(stated: Assertion, regions: Sequence[Region], mirror: Region) -> Iterator[Assertion]:
    """Yield the even and the odd continuation of a line, from where a symbol is positive."""
    if stated.relation.rhs.has(*SWITCHES) or stated.subject.is_Add:
        return
    for v in sp.ordered(stated.subject.free_symbols):
        if _sign(v, mirror) == -1 and all(_sign(v, region) in (0, 1) for region in regions):
            even, size = (part.xreplace({v: abs(v)}) for part in (stated.relation.rhs, stated.size))
            for value in (even, sp.sign(v) * even):
                yield Assertion(build(sp.Eq, stated.subject, value), stated.limit, size)


def _sign(v: Symbol, region: Region) -> int | None:
    with suppress(Undecided, Split):
        return region.sign(v)
    return None
