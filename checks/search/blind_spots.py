"""Where a search that found nothing still cannot vouch for a statement."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from sympy import Expr

from checks.evaluation.comparison import CLEARANCE, PRECISIONS
from checks.evaluation.enclosure import enclose, is_estimated
from checks.processes.deadline import attempt
from checks.search.confirmation import MOST_DIGITS, SECONDS
from checks.search.margin import Margin, terms_of
from checks.search.phases import aperiodic_steps, has_swinging_limit, with_free_phases
from checks.search.points.sampling import Point, has_hidden_jump
from checks.search.screening import THIN, Screen
from checks.search.tally import Tally
from checks.search.ties import may_hide_gap
from derivation.printing import text
from derivation.scalars.functions import STEPS
from numerics.precise.balls import NoEnclosure


def blind_spots(margin: Margin, tally: Tally) -> Iterator[str]:
    if tally.domain.has_unsolved_equation:
        yield "Not all solutions of its assumptions are known."
    if _may_hide_whole_solution(margin, tally):
        yield "It fails wherever an equation has a solution in whole numbers, and it may have one."
    if not tally.has_points:
        return
    if tally.confirmation.has_used_trend and has_swinging_limit(margin.stated):
        yield "Only a trend supports its limit, and a trend cannot follow an oscillation."
    if margin.is_equation and aperiodic_steps(margin.relation, tally.domain):
        yield "It held at every point tried, but its floors have no period."
    if not tally.passed:
        yield "There is a region in which it could not be tested at any point."
    if _has_unvisited_jump(margin, tally):
        yield "It held at every point tried, but it jumps where no point can hit exactly."
    if not margin.is_equation and _fails_at_some_phases(margin, tally):
        yield "It held at every point tried, but its sines or floors have no common period."
    if is_estimated(margin.relation):
        yield from _unseen_terms(margin, tally)
    elif tally.passed and may_hide_gap(margin.relation, tally.passed):
        yield "Its parts differ so much in size that a gap between its sides could not be seen."


def _may_hide_whole_solution(margin: Margin, tally: Tally) -> bool:
    domain = tally.domain
    if not (domain.free and domain.integers >= set(domain.free)):
        return False
    is_curve = any(r.is_point and r.lower.free_symbols for r in domain.region.ranges)
    if is_curve and not tally.has_points:
        return margin.is_strict
    is_open = len(domain.free) > 1 or margin.stated.has(*STEPS)
    return margin.stated.rel_op == "!=" and is_open


def _has_unvisited_jump(margin: Margin, tally: Tally) -> bool:
    relation, domain = margin.relation, tally.domain
    reals = relation.free_symbols - domain.integers
    steps = (step.args[0] for step in relation.atoms(*STEPS))
    moving = [
        u
        for u in steps
        if domain.region.pin(u).free_symbols & reals and u.free_symbols <= relation.free_symbols
    ]
    with attempt(SECONDS):
        is_visited = (any(_is_whole(u, point) for point, _ in tally.passed) for u in moving)
        return not all(is_visited) or has_hidden_jump(relation, domain.region, domain.integers)
    return True


def _is_whole(expr: Expr, point: Point) -> bool:
    with suppress(NoEnclosure):
        return bool(enclose(expr, point, PRECISIONS[0]).is_integer())
    return False


def _fails_at_some_phases(margin: Margin, tally: Tally) -> bool:
    if not (freed := with_free_phases(margin.relation, tally.domain)):
        return False
    with np.errstate(all="ignore"):
        calls = Screen(Margin(freed[0]), freed[1], 0).closest_calls
    return bool(calls.fails.any() or (margin.is_strict and (calls.heights[:, 1] < THIN).any()))


def _unseen_terms(margin: Margin, tally: Tally) -> Iterator[str]:
    """An estimate cannot vouch for a term that is lost in its radius."""
    blurs = [(point, found.blur) for point, found in tally.passed if found.blur is not None]
    if len(blurs) < len(tally.passed):
        return
    if tally.confirmation.digits > MOST_DIGITS:
        yield "A number in it is finer than its integrals or limits can be estimated."
    for term in (t for side in margin.relation.args for t in terms_of(side) if not is_estimated(t)):
        with suppress(NoEnclosure):
            sizes = [(abs(enclose(term, point, PRECISIONS[1])), blur) for point, blur in blurs]
            is_seen = any(size > CLEARANCE * blur for size, blur in sizes)
            if not is_seen and any(size > 0 for size, _ in sizes):
                yield f"The term {text(term, as_typed=True)} is too small for the estimates."
