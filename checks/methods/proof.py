"""Proving a relation on one region, by exact steps."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from random import Random

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.enclosure import enclose
from checks.search.points.sampling import points
from derivation.exact import Undecided
from derivation.exact.monotonicity import signs_by_slope
from derivation.exact.reduction import Reduction, holds, reduced, sign_of
from derivation.exact.regions import Region
from derivation.exact.zero import is_identically_zero
from derivation.family import Mean
from derivation.scalars.conditions import SIGNS_THAT_SATISFY
from derivation.scalars.limits import Convergent
from numerics.precise import balls
from numerics.precise.balls import NoEnclosure


class Excluded(Undecided):
    """The assumptions rule the region out."""


def prove(
    relation: Relational, slack: Expr | None, assumptions: Sequence[Boolean], region: Region
) -> Reduction:
    # A smaller region may settle an assumption that a larger one could not.
    if any(_fails(assumption, region) for assumption in assumptions):
        raise Excluded
    left, right = (reduced(side, region) for side in relation.args)
    if left == right or (_may_vanish(left - right, region) and is_identically_zero(left - right)):
        signs = {0}
    elif slack is not None:
        direction = 1 if relation.gts == relation.lhs else -1
        fits = is_identically_zero(direction * (left - right) - reduced(slack, region))
        signs = {direction * sign for sign in _signs(slack, region)} if fits else {-1, 0, 1}
    elif relation.rel_op == "==":
        signs = {-1, 0, 1}
    else:
        try:
            signs = {region.compare(left, right)}
        except Undecided:
            signs = set(signs_by_slope(left - right, region))
    return Reduction(left, right, signs <= SIGNS_THAT_SATISFY[relation.rel_op])


def _may_vanish(difference: Expr, region: Region) -> bool:
    """Test one point for a zero, which is far cheaper than algebra that cannot succeed."""
    if difference.has(Convergent):
        return False
    with suppress(NoEnclosure):
        return not balls.sign(enclose(difference, next(points(region, Random(0)))[0], 256))
    return True


def _fails(assumption: Boolean, region: Region) -> bool:
    try:
        return not holds(assumption, region)
    except Undecided:
        return False


def _signs(slack: Expr, region: Region) -> set[int]:
    """Return the signs that a sum of squares and integrals can have."""
    if slack.is_Add:
        parts = [_signs(part, region) for part in slack.args]
        if any(-1 in part for part in parts):
            return {-1, 0, 1}
        return {1} if {1} in parts else {0, 1}
    if slack.is_Pow and slack.exp == 2:
        return {0, 1}
    if not isinstance(slack, sp.Integral) or slack.limits[0][1:] != (-sp.oo, sp.oo):
        return {-1, 0, 1}
    ((s, _, _),) = slack.limits
    # What holds for every real number holds for a mean, whose own sign is hard to come by.
    unknowns = {m: sp.Dummy(real=True) for m in slack.atoms(Mean) if s not in m.free_symbols}
    for variable in (*unknowns.values(), s):
        region = region.within(variable, -sp.oo, sp.oo)
    cases = region.cases(partial(sign_of, slack.function.xreplace(unknowns)))
    found = [sign for part, sign in cases if not part.ranges[-1].is_point]
    if not all(sign in (0, 1) for sign in found):
        return {-1, 0, 1}
    return {1} if all(found) else {0, 1}
