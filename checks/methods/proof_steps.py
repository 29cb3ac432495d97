"""The proof of a formula, as steps. Each must follow from those that it uses, and hold in balls."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise

import sympy as sp
from sympy import Expr, Rational, Symbol
from sympy.core.relational import Relational

from checks.claims import Shown, gathered
from checks.evaluation.comparison import PRECISIONS, compare
from checks.evaluation.enclosure import enclose
from checks.findings import Step, Verdict
from checks.search.examination import Examination
from checks.search.points.sampling import Point
from derivation.exact.operators import approaching, sides_of
from derivation.exact.regions import Region
from derivation.exact.unions import union_of
from derivation.language.constructs import BigO
from derivation.printing.arranging import arranged
from derivation.printing.sentences import Approach, Sentence, sentence
from derivation.proofs.composing import CLOSED_FORM, proof_of
from derivation.proofs.lines import Assertion, Line, U, rule_for
from derivation.scalars.special import Mills
from derivation.symbols import unused_name
from derivation.terms.binders import substitute
from derivation.terms.building import build, minus, over, plus, replaced
from derivation.terms.graphs import connected
from derivation.terms.names import internal, symbol
from numerics.precise.balls import NoEnclosure

DIGITS = 15
FAR, NEAR = [10 ** (12 << k) for k in range(8)], (20, 100)
"""Values on the way to a limit. A large constant can put off the point from which a bound holds,
and a bound that is exponentially small is lost in rounding at any but the near ones."""


def steps_of(
    relation: Relational, slack: Expr | None, parts: Sequence[Examination], shown: Shown
) -> list[Step]:
    """Return the proof's steps. The last is the statement, which is printed as it is `shown`."""
    widest_first = sorted(parts, key=lambda part: -len(part.domain.free))
    lines = proof_of(relation, slack, [part.domain.region for part in widest_first])
    if not lines:
        return []
    inner = {part.domain.region: _inner_point(part) for part in widest_first}
    points = {region: point for region, point in inner.items() if point is not None}
    integers = list(sp.ordered(parts[0].domain.integers))
    in_use, steps = {*relation.atoms(Symbol), *parts[0].domain.region.symbols}, []
    for line in lines:
        is_last = line is lines[-1]
        # The statement itself has been confirmed at many points.
        verdict = _verdict(line, {} if is_last else points)
        printed = (
            Sentence(*shown.latex, *shown.text) if is_last else _printed(line, integers, in_use)
        )
        uses = sorted(lines.index(premise) + 1 for premise in line.uses)
        steps.append(Step(*printed, line.why, verdict, uses=tuple(uses)))
    return steps


def _inner_point(part: Examination) -> Point | None:
    """Return one point that was tried, if any lies within the region. Some lie on its edge."""
    conditions = part.domain.region.conditions()
    for tested in part.tally.passed:
        if all(_is_true(own, tested.point) for own in conditions):
            return tested.point
    return None


def _verdict(line: Line, points: Mapping[Region, Point]) -> Verdict:
    # A line with no regions is the same on all, and its quadrature is slow.
    tried = [points[r] for r in line.regions or list(points)[:1] if r in points]
    outcomes = [_holds_at(line, point) for point in tried]
    if False in outcomes:
        return Verdict.REFUTED
    is_sign = not (line.assertion.relation.is_Equality or line.uses)  # the exact route showed it
    if not (is_sign or line.follows):
        return Verdict.INCONCLUSIVE
    return Verdict.PROVED if line.regions or True in outcomes else Verdict.SUPPORTED


def _printed(line: Line, integers: Sequence[Symbol], in_use: set[Symbol]) -> Sentence:
    stated, limit, size = line.assertion
    approach = limit and _approach(limit)
    left, right = stated.lhs, arranged(stated.rhs)
    if not (rule_for(left) or line.uses) or left.has(Mills):
        left = arranged(left)
    if approach:
        right = plus(*_largest_first(stated.rhs, approach), BigO(arranged(size)))
    relation = build(stated.func, left, right)
    if left == Mills(U):
        u = symbol(unused_name("u v w t", in_use))
        relation, approach = replaced(relation, {U: u}), approach and (u, *approach[1:])
    options = union_of(line.regions) or [[]]
    if line.why == CLOSED_FORM:
        needed = dict.fromkeys(left.positive_arguments())
        options = [[build(sp.Gt, argument, sp.S.Zero) for argument in needed if argument.is_Symbol]]
    cases = []
    for conditions in dict.fromkeys(_bearing_on(relation, option) for option in options):
        whole = [v for v in integers if sp.Tuple(relation, *conditions).has(v)]
        cases.append(sentence(relation, conditions, whole, approach, in_use))
    in_latex, in_text = zip(*cases, strict=True)
    return Sentence(gathered(in_latex), "\n".join(in_text))


def _largest_first(terms: Expr, approach: Approach) -> list[Expr]:
    """Order the terms of an expansion by their powers. Terms of one power keep together."""
    variable, target, _ = approach
    by_power: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(terms):
        power = term.as_coeff_exponent(variable)[1]
        by_power[power if power.is_Rational else sp.S.Zero] += term
    parts = (arranged(by_power[power]) for power in sorted(by_power, reverse=target.is_infinite))
    return [term for part in parts for term in sp.Add.make_args(part)]


def _approach(limit: sp.Limit) -> Approach:
    _, variable, target, marks = limit.args
    return variable, target, sides_of(target, marks)


def _bearing_on(relation: Relational, conditions: list[Relational]) -> tuple[Relational, ...]:
    symbols = connected(relation.free_symbols, conditions)
    return tuple(c for c in conditions if c.free_symbols & symbols)


def _holds_at(line: Line, point: Point) -> bool | None:
    relation, limit, _ = line.assertion
    if limit is not None:
        is_within = partial(_is_within, line.assertion, _approach(limit), point)
        found = next((f for f in map(is_within, pairwise(FAR)) if f is not False), False)
        return found if found is not None else is_within(NEAR) or None
    point = dict.fromkeys(relation.free_symbols - point.keys(), Rational(3, 2)) | point
    if line.why == CLOSED_FORM:
        return _agrees_with_quadrature(substitute(relation, point))
    return _is_true(relation, point)


@lru_cache(maxsize=256)  # many proofs start from one closed form, and its quadrature is slow
def _agrees_with_quadrature(form: Relational) -> bool | None:
    return _is_true(build(sp.Eq, form.lhs.as_integrals(), form.rhs), {})


def _is_true(relation: Relational, point: Point) -> bool | None:
    outcome = compare(relation, point, DIGITS, PRECISIONS[:2])
    return outcome.holds or (False if outcome.refutes else None)


def _is_within(
    expansion: Assertion, approach: Approach, point: Point, values: Sequence[int]
) -> bool | None:
    """Return whether the remainder, divided by its bound, has stopped growing near the limit."""
    variable, target, sides = approach
    v, ratio = internal("far", positive=True), over(minus(*expansion.relation.args), expansion.size)
    with suppress(NoEnclosure):
        for side in sides:
            moving = substitute(ratio, {variable: approaching(target, side, v)})
            bits = PRECISIONS[1] + 8 * values[1].bit_length()
            near, far = (abs(enclose(moving, point | {v: Rational(x)}, bits)) for x in values)
            if far > 10 * near + 1:
                return False
            if not far.rad() < 1:  # its terms cancel beyond the precision
                return None
        return True
    return None
