"""The working of a proof on one region: what each operator and each case came to.

`reduced` remembers its results, so these are the very values that the proof used.
"""

from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.relational import Relational

from derivation.exact import Undecided
from derivation.exact.asymptotics.limits import leading_terms
from derivation.exact.operators import far_variable, near_end, sides_of
from derivation.exact.reduction import Reduction, reduced
from derivation.exact.regions import Region, Split
from derivation.exact.zero import factored
from derivation.family import Member
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import SWITCHES, Mills
from derivation.scalars.substitution import evaluated_at
from derivation.terms.binders import DerivativeAt, Extremum, bound_variables
from derivation.terms.building import build, minus

LONGEST = 250
"""The most operations in a line. Nobody would read a longer one."""
RULES: dict[type | tuple[type, ...], str] = {
    sp.Integral: "Integration, between the kinks",
    (sp.Derivative, DerivativeAt): "Differentiation",
    (sp.Sum, sp.Product): "Summation",
    Extremum: "The best of the stationary points, kinks and ends",
    Member: "Its definition",
}


class Stage(IntEnum):
    CLOSED_FORM, TAIL, EXPANSION, VALUE, CASES, COMPARISON = range(6)


class Asymptotic(NamedTuple):
    """The sides of a line differ by at most a multiple of the size, on the way to a limit."""

    size: Expr
    variable: Symbol
    target: Expr
    sides: tuple[int, ...]


class Line(NamedTuple):
    stage: Stage
    relation: Relational
    why: str
    asymptotic: Asymptotic | None = None

    @property
    def is_worth_showing(self) -> bool:
        left, right = self.relation.args
        if self.relation.has(Unnamed) or sp.count_ops(self.relation) > LONGEST or left == right:
            return False
        return self.stage < Stage.COMPARISON or not (
            left.is_number or left.is_Atom or left.doit(integrals=False) == right
        )


def working(
    relation: Relational, slack: Expr | None, region: Region, found: Reduction
) -> list[Line]:
    """Return the proof's lines. Trivial ones stay, since they may merge with a neighbour's."""
    lines = list(_of_term(relation, region))
    for side, value in zip(relation.args, found[:2], strict=True):
        if side.has(*SWITCHES) and not any(line.relation.lhs == side for line in lines):
            lines.append(Line(Stage.CASES, build(sp.Eq, side, value), "The cases that apply"))
    return list(dict.fromkeys([*lines, *_comparison(relation, slack, found)]))


def _of_term(term: Basic, region: Region) -> Iterator[Line]:
    """Yield lines from the inside out, skipping binders and cases, whose parts may be undefined."""
    if isinstance(term, sp.Limit):
        yield from _of_limit(term, region)
    elif isinstance(term, sp.Derivative):
        yield from _closed_forms(term)
    elif not (bound_variables(term) or isinstance(term, sp.Piecewise | Extremum | DerivativeAt)):
        for part in term.args:
            yield from _of_term(part, region)
    if isinstance(term, Member) and term.is_smooth:
        yield from _closed_forms(term)
    elif why := next((why for kind, why in RULES.items() if isinstance(term, kind)), None):
        yield Line(Stage.VALUE, build(sp.Eq, term, reduced(term, region)), why)


def _closed_forms(term: Basic) -> Iterator[Line]:
    for member in sp.ordered(term.atoms(Member)):
        if member.is_smooth and member.free_symbols <= {*term.free_symbols, *bound_variables(term)}:
            equation = build(sp.Eq, member, member.unfold().doit())
            yield Line(
                Stage.CLOSED_FORM, equation, "Gaussian integrals, on each piece of the penalty"
            )


def _of_limit(limit: sp.Limit, region: Region) -> Iterator[Line]:
    yield from (forms := list(_closed_forms(limit)))
    for ratio in sp.ordered(sp.Tuple(*(line.relation for line in forms)).atoms(Mills)):
        yield from _expansion(
            ratio, limit, region, Stage.TAIL, "The expansion of the Gaussian tail"
        )
    body, *_ = limit.args
    if not body.has(sp.Limit):
        lines = _expansion(body, limit, region, Stage.EXPANSION, "Expansion, term by term")
        yield from (line for line in lines if line.asymptotic and line.asymptotic.size != 0)
    with suppress(Undecided, Split):  # an upper limit is shown only if it is a plain one
        plain = sp.Limit(*limit.args)
        yield Line(Stage.VALUE, build(sp.Eq, plain, reduced(plain, region)), "The leading term")


def _expansion(
    term: Expr, limit: sp.Limit, region: Region, stage: Stage, why: str
) -> Iterator[Line]:
    """Yield the term's expansion near the limit, unless it differs between the two sides."""
    _, variable, target, marks = limit.args
    target, v = reduced(target, region), far_variable(region)
    sides, found = sides_of(target, marks), set()
    with suppress(Undecided, Split):
        for side in sides:
            near = near_end(term, variable, target, side, region, reduced)
            terms, size = leading_terms(near, v, region)
            back = {v: -side * variable if target.is_infinite else side / (variable - target)}
            main = build(sp.Add, *(evaluated_at(part, back) for part in terms))
            found.add(
                (main, sp.S.Zero if size is None else evaluated_at(size, back).as_coeff_Mul()[1])
            )
        for main, size in found if len(found) == 1 else ():
            yield Line(
                stage, build(sp.Eq, term, main), why, Asymptotic(size, variable, target, sides)
            )


def _comparison(relation: Relational, slack: Expr | None, found: Reduction) -> Iterator[Line]:
    left, right, _ = found
    if relation.rel_op in ("==", "!=") or sp.Tuple(left, right).has(sp.oo, -sp.oo):
        yield Line(Stage.COMPARISON, build(relation.func, left, right), "Algebra")
        return
    closed = build(relation.func, left, right)
    if slack is None:
        difference, slack = minus(closed.gts, closed.lts), factored(closed.gts - closed.lts)
        why = "The sign of each factor, or of its derivatives"
    else:
        difference, why = (
            minus(relation.gts, relation.lts),
            "Squares and densities are not negative",
        )
    yield Line(Stage.COMPARISON, build(sp.Eq, difference, slack), "Algebra")
    yield Line(Stage.COMPARISON, build(sp.Ge if "=" in relation.rel_op else sp.Gt, slack, 0), why)
