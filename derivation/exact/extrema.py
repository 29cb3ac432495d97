"""Minima and maxima over one variable, found from where the function rises and falls."""

from contextlib import suppress
from typing import NamedTuple

from sympy import Expr, oo

from derivation.exact import Undecided, Undefined
from derivation.exact.operators import Reduce, bound_variable, one_sided, stretches
from derivation.exact.regions import Region
from derivation.exact.zero import are_equal
from derivation.terms.binders import Extremum, substitute


class Candidate(NamedTuple):
    value: Expr
    place: Expr | None
    """None for a value that is only approached."""
    is_flat: bool = False


def extremum(problem: Extremum, region: Region, reduced: Reduce) -> Expr:
    s = bound_variable(len(region.ranges))
    f, domain = (substitute(part.expr, {part.variables[0]: s}) for part in problem.args)

    def shape(part: Region) -> tuple[Expr, int] | None:
        if reduced(domain, part) == 0:
            return None
        smooth = problem.sense * reduced(f, part)
        if smooth.has(oo, -oo):
            raise Undecided("an infinite value")
        return smooth, part.sign(reduced(smooth.diff(s), part))

    def approached(smooth: Expr, end: Expr, side: int) -> Expr:
        if not end.is_infinite:
            with suppress(Undefined):  # a closed form is continuous wherever it has a value
                return reduced(substitute(smooth, {s: end}), region)
        return one_sided(smooth, s, end, side, region, reduced)

    pieces, candidates = list(stretches(shape, s, -oo, oo, region)), []
    for (lower, _), found in pieces:
        if found is not None and not found[1]:
            candidates.append(Candidate(approached(found[0], lower, 1), lower, is_flat=True))
    # Only where the function stops falling, or starts rising, can it be least.
    shapes = [None, *(found for _, found in pieces), None]
    for place, before, after in zip(
        [-oo, *(end for (_, end), _ in pieces)], shapes, shapes[1:], strict=False
    ):
        sides = [(found, side) for found, side in ((before, -1), (after, 1)) if found]
        limits = [
            (approached(smooth, place, side), slope * side) for (smooth, slope), side in sides
        ]
        if not place.is_infinite and reduced(substitute(domain, {s: place}), region) != 0:
            value = problem.sense * reduced(substitute(f, {s: place}), region)
            is_continuous = all(are_equal(limit, value) for limit, _ in limits)
            if not is_continuous or all(rise >= 0 for _, rise in limits):
                candidates.append(Candidate(value, place))
            if is_continuous:
                continue
        candidates += [Candidate(limit, None) for limit, rise in limits if rise > 0]
    return _answer(problem, _least(candidates, region))


def _least(candidates: list[Candidate], region: Region) -> list[Candidate]:
    best = candidates[:1]
    for other in candidates[1:]:
        order = (
            0
            if are_equal(other.value, best[0].value)
            else region.compare(other.value, best[0].value)
        )
        if order <= 0:
            best = [other] if order < 0 else [*best, other]
    return best


def _answer(problem: Extremum, best: list[Candidate]) -> Expr:
    attained = [candidate for candidate in best if candidate.place is not None]
    if not best:
        raise Undefined(f"a {problem.label} over an empty set")
    if problem.label not in ("inf", "sup") and not attained:
        raise Undefined(f"the {problem.label} is not attained")
    if not problem.label.startswith("arg"):
        return problem.sense * best[0].value
    if attained[1:] or attained[0].is_flat:
        raise Undefined(f"the {problem.label} is not unique")
    return attained[0].place
