"""The working of a formula's proof, as steps. Each is confirmed in balls on each of its regions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

import sympy as sp
from sympy import Basic, Expr, Rational
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS, compare
from checks.evaluation.enclosure import enclose
from checks.findings import Step, Verdict
from checks.search.examination import Examination
from checks.search.points.sampling import Point
from derivation.exact.operators import approaching
from derivation.exact.reduction import Reduction
from derivation.exact.regions import Region
from derivation.exact.unions import union_of
from derivation.language.constructs import BigO
from derivation.printing.arranging import arranged
from derivation.printing.sentences import sentence
from derivation.proof_lines import Asymptotic, Line, Stage, working
from derivation.terms.binders import substitute
from derivation.terms.building import build, minus, over
from derivation.terms.graphs import connected
from derivation.terms.names import internal
from numerics.precise.balls import NoEnclosure

MOST_STEPS, DIGITS = 40, 15
FAR, NEAR = [10 ** (12 << k) for k in range(8)], (20, 100)
"""Values on the way to a limit. A large constant can put off the point from which a bound holds,
and a bound that is exponentially small is lost in rounding at any but the near ones."""


def steps_of(relation: Relational, slack: Expr | None, parts: Sequence[Examination]) -> list[Step]:
    """Return the proof's steps, unless they only repeat the statement or are too many to follow."""
    found: list[tuple[Line, list[Examination]]] = []
    # A line that holds on a wide region often holds on its edge too.
    for part in sorted(parts, key=lambda part: -len(part.domain.free)):
        assert isinstance(part.reduction, Reduction)
        for line in working(relation, slack, region := part.domain.region, part.reduction):
            same = (own for other, own in found if _says_the_same(other, line, region))
            if (own := next(same, None)) is None:
                found.append((line, own := []))
            own.append(part)
    found = [(line, own) for line, own in found if line.is_worth_showing]
    subjects = list(dict.fromkeys((line.why, line.relation.lhs) for line, _ in found))
    found.sort(key=lambda pair: _place(pair[0], subjects, min(map(parts.index, pair[1]))))
    if len(found) > MOST_STEPS or all(_repeats(line, relation) for line, _ in found):
        return []
    return [step for line, own in found for step in _steps(line, own)]


def _place(line: Line, subjects: list[tuple[str, Expr]], region: int) -> tuple[int, int, int]:
    is_by_region = line.stage is Stage.COMPARISON
    return line.stage, 0 if is_by_region else subjects.index((line.why, line.relation.lhs)), region


def _repeats(line: Line, relation: Relational) -> bool:
    return (line.stage is Stage.COMPARISON and line.relation.func is relation.func) or (
        {*line.relation.args} == {*relation.args}
    )


def _says_the_same(wide: Line, line: Line, region: Region) -> bool:
    def pinned(own: Line) -> tuple[object, ...]:
        left, right = own.relation.args
        left = region.pin(left).doit(integrals=False) if own.stage is Stage.COMPARISON else left
        size = own.asymptotic and region.pin(own.asymptotic.size)
        return left, region.pin(right).doit(integrals=False), size

    is_alike = (wide.why, wide.relation.func) == (line.why, line.relation.func)
    return is_alike and (wide == line or pinned(wide) == pinned(line))


def _steps(line: Line, parts: list[Examination]) -> Iterator[Step]:
    # A closed form is the same on all regions, and its quadrature is slow.
    tried = parts[:1] if line.stage is Stage.CLOSED_FORM else parts
    outcomes = [_holds_at(line, part.tally.passed[0].point) for part in tried if part.tally.passed]
    verdict = Verdict.PROVED if True in outcomes else Verdict.SUPPORTED
    verdict = Verdict.REFUTED if False in outcomes else verdict
    left, right = line.relation.args
    left = arranged(left) if line.stage in (Stage.TAIL, Stage.COMPARISON) else left
    right, approach = arranged(right), None
    if line.asymptotic:
        size, variable, target, sides = line.asymptotic
        remainder = [] if size == 0 else [BigO(arranged(size))]
        right = build(sp.Add, *sp.Add.make_args(right), *remainder)
        approach = variable, target, sides
    relation = build(line.relation.func, left, right)
    options = union_of(part.domain.region for part in parts)
    if line.stage is Stage.CLOSED_FORM:
        needed = dict.fromkeys(relation.lhs.positive_arguments())
        options = [[build(sp.Gt, argument, sp.S.Zero) for argument in needed if argument.is_Symbol]]
    integers = parts[0].domain.integers
    for conditions in dict.fromkeys(_bearing_on(relation, c) for c in options):
        shown = [v for v in sp.ordered(integers) if sp.Tuple(relation, *conditions).has(v)]
        yield Step(*sentence(relation, conditions, shown, approach), line.why, verdict)


def _bearing_on(relation: Relational, conditions: list[Relational]) -> tuple[Relational, ...]:
    symbols = connected(relation.free_symbols, conditions)
    return tuple(c for c in conditions if c.free_symbols & symbols)


def _holds_at(line: Line, point: Point) -> bool | None:
    left, right = line.relation.args
    if line.asymptotic:
        is_within = partial(_is_within, minus(left, right), line.asymptotic, point)
        found = next((f for f in map(is_within, pairwise(FAR)) if f is not False), False)
        return found if found is not None else is_within(NEAR) or None
    if line.stage is Stage.CLOSED_FORM:
        left = left.as_integrals()
        point = dict.fromkeys(line.relation.free_symbols - point.keys(), Rational(3, 2)) | point
    outcome = compare(build(type(line.relation), left, right), point, DIGITS, PRECISIONS[:2])
    return outcome.holds or (False if outcome.refutes else None)


def _is_within(
    difference: Basic, bound: Asymptotic, point: Point, values: Sequence[int]
) -> bool | None:
    """Return whether the difference, divided by its bound, has stopped growing near the limit."""
    size, variable, target, sides = bound
    v = internal("far", positive=True)
    with suppress(NoEnclosure):
        for side in sides:
            ratio = over(difference, size) if size else difference
            ratio = substitute(ratio, {variable: approaching(target, side, v)})
            bits = PRECISIONS[1] + 8 * values[1].bit_length()
            near, far = (abs(enclose(ratio, point | {v: Rational(x)}, bits)) for x in values)
            if far > (10 * near + 1 if size else 0):
                return False
            if not far.rad() < 1:  # its terms cancel beyond the precision
                return None
        return True
    return None
