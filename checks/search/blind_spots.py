"""Where a search that found nothing still cannot vouch for a statement."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.comparison import CLEARANCE, PRECISIONS
from checks.evaluation.enclosure import enclose, is_estimated
from checks.processes.deadline import attempt
from checks.search.confirmation import MOST_DIGITS, SECONDS, Outcome
from checks.search.margin import Margin, terms_of
from checks.search.phases import aperiodic_steps, has_swinging_limit, with_free_phases
from checks.search.points.sampling import Point, has_hidden_jump
from checks.search.screening import THIN, Screen
from checks.search.tally import Tally
from derivation.printing import text
from derivation.scalars.functions import STEPS
from derivation.scalars.unevaluated import substitute
from numerics.precise.balls import NoEnclosure

HIGHEST_ORDER, VANISHING = 4, arb(2) ** (-2 * PRECISIONS[0])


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
    elif tally.passed and all(_may_hide_gap(margin, *tried) for tried in tally.passed):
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


def _may_hide_gap(margin: Margin, point: Point, found: Outcome) -> bool:
    """A tie says little where 1 stands beside e^x, and the precision cannot hold them both.

    The gap is then of the order of their ratio, or of a low power of it.
    """
    if found.blur is None:
        return False
    sizes = [arb(1)]
    for part in _parts(margin.relation):
        with suppress(NoEnclosure):
            if not (value := enclose(part, point, PRECISIONS[0])).contains(0):
                sizes.append(value.abs_upper())
            elif 0 < value.abs_upper() < VANISHING:  # it has not cancelled, but underflowed
                return True
    return not found.blur < max(sizes) * (min(sizes) / max(sizes)) ** HIGHEST_ORDER


def _parts(relation: Relational) -> set[Expr]:
    """Those that have a value at a point. A sum is seen by its last term too."""
    last_terms = (
        substitute(node.function, {index: last for index, _, last in node.limits})
        for node in relation.atoms(sp.Sum, sp.Product)
    )
    return {
        part
        for part in sp.preorder_traversal(sp.Tuple(*relation.args, *last_terms))
        if isinstance(part, Expr) and not part.has(sp.oo, -sp.oo)
        if part.free_symbols <= relation.free_symbols
    }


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
