"""Where a search that found nothing still cannot vouch for a statement."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.enclosure import enclose
from checks.processes.deadline import attempt
from checks.search.confirmation import SECONDS
from checks.search.margin import Margin
from checks.search.phases import aperiodic_steps, has_oscillating_limit, with_free_phases
from checks.search.points.domain import Domain
from checks.search.points.sampling import Point, has_hidden_jump
from checks.search.screening import THIN, PointScreen
from checks.search.tally import RegionTally
from derivation.scalars.functions import STEPS
from numerics.precise.balls import NoEnclosure


def blind_spots(tally: RegionTally) -> Iterator[str]:
    """Yield the reasons why the points that passed may not speak for the whole region."""
    margin, domain = tally.confirmation.margin, tally.domain
    if domain.has_unsolved_equation:
        yield "Not all solutions of its assumptions are known."
    if _may_hide_integer_solution(margin, domain, tally.has_points):
        yield "It fails wherever an equation has a solution in integers, and it may have one."
    if not tally.has_points:
        return
    if tally.has_used_trend and has_oscillating_limit(margin.stated):
        yield "Only a trend supports its limit, and a trend cannot follow an oscillation."
    if margin.is_equation and aperiodic_steps(margin.relation, domain):
        yield "It held at every point tried, but its floors have no period."
    if not tally.passed:
        yield "There is a region in which it could not be tested at any point."
    if _has_unvisited_jump(margin.relation, tally):
        yield "It held at every point tried, but it jumps where no point can hit exactly."
    if not margin.is_equation and _fails_at_some_phases(margin, domain):
        yield "It held at every point tried, but its sines or floors have no common period."
    if doubt := tally.confirmation.doubt_about_ties(tally.passed):
        yield doubt


def _may_hide_integer_solution(margin: Margin, domain: Domain, has_points: bool) -> bool:
    """No sample shows that an equation has no solution in integers, as x³ + y³ ≠ z³ claims."""
    if not (domain.free and domain.is_discrete):
        return False
    is_curve = any(r.is_point and r.lower.free_symbols for r in domain.region.ranges)
    if is_curve and not has_points:
        return margin.is_strict
    is_diophantine = len(domain.free) > 1 or margin.stated.has(*STEPS)
    return margin.stated.rel_op == "!=" and is_diophantine


def _has_unvisited_jump(relation: Relational, tally: RegionTally) -> bool:
    domain = tally.domain
    reals = relation.free_symbols - domain.integers
    rounded = [
        u
        for step in relation.atoms(*STEPS)
        for u in step.args
        if domain.region.pin(u).free_symbols & reals and u.free_symbols <= relation.free_symbols
    ]
    with attempt(SECONDS):
        is_visited = (any(_is_integer(u, point) for point, _ in tally.passed) for u in rounded)
        return not all(is_visited) or has_hidden_jump(relation, domain.region, domain.integers)
    return True


def _is_integer(expr: Expr, point: Point) -> bool:
    with suppress(NoEnclosure):
        return bool(enclose(expr, point, PRECISIONS[0]).is_integer())
    return False


def _fails_at_some_phases(margin: Margin, domain: Domain) -> bool:
    if not (freed := with_free_phases(margin.relation, domain)):
        return False
    relation, wider = freed
    with np.errstate(all="ignore"):
        minima = PointScreen(Margin(relation), wider, 0).minima
    return bool(minima.fails.any() or (margin.is_strict and (minima.log_relative < THIN).any()))
