"""Points where a formula is undefined: which are left out, and what would rule out the rest."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from random import Random

import sympy as sp
from sympy import Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.enclosure import enclose, is_estimated, satisfies
from checks.processes.deadline import attempt
from checks.search.points.sampling import assumed_regions, points
from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region, Split, UnknownSign
from derivation.printing import text
from derivation.scalars.definedness import requirements
from derivation.terms.building import build
from numerics.precise import balls
from numerics.precise.balls import NoEnclosure

SECONDS = 2
SMALL_SIZES = 4
NEGATIONS = {"<": (sp.Gt, sp.Ge), ">": (sp.Lt, sp.Le), "==": (sp.Ne,)}


def left_out(
    relation: Relational, assumptions: Sequence[Boolean], integers: Collection[Symbol]
) -> list[Boolean]:
    """Return the conditions that go without saying: no denominator is 0, and no size too small.

    A denominator is left out only where its zeros have measure zero.
    """
    found: list[Boolean] = []
    for needed in requirements(relation):
        with attempt(SECONDS):
            if needed.lhs.is_positive and not needed.free_symbols <= set(integers):
                continue
            regions = assumed_regions(needed.free_symbols, [*assumptions, *found], integers)
            if needed.free_symbols <= set(integers):
                found += _least_size(needed, regions)
            elif isinstance(needed, sp.Ne) and _vanishes_rarely(needed.lhs, regions, integers):
                found.append(needed)
    return found


def _vanishes_rarely(expr: sp.Expr, regions: list[Region], integers: Collection[Symbol]) -> bool:
    """Return whether a term may vanish, but only on a set of lower dimension than the domain."""

    def dimension(region: Region) -> int:
        ranges = (r for r in region.ranges if not r.is_point and r.symbol not in integers)
        return sum(1 for _ in ranges) - sum(not sign for _, sign in region.signs)

    def sign(region: Region) -> int | None:
        smooth = reduced(expr, region)
        try:
            return region.sign(smooth)
        except UnknownSign:  # what is analytic vanishes either rarely or everywhere
            return None if not is_estimated(smooth) and _is_ever_nonzero(smooth, region) else 0

    full = max(map(dimension, regions), default=0)
    cases = [case for region in regions for case in region.cases(sign)]
    signs = [
        (dimension(part) == full, found)
        for part, found in cases
        if not isinstance(found, Undefined)
    ]
    is_rare = not any(
        is_full and (found == 0 or isinstance(found, Undecided)) for is_full, found in signs
    )
    return is_rare and any(found in (0, None) for _, found in signs)


def _is_ever_nonzero(expr: sp.Expr, region: Region) -> bool:
    for point, _ in islice(points(region, Random(0)), 3):
        with suppress(NoEnclosure):
            if balls.sign(enclose(expr, point, 256)):
                return True
    return False


def _least_size(needed: Relational, regions: list[Region]) -> list[Boolean]:
    """Return n ≥ k if that skips the few first sizes that do not meet a requirement."""
    if len(needed.free_symbols) != 1 or not regions:
        return []
    (n,) = needed.free_symbols
    ranges = [bounds for region in regions for bounds in region.ranges if bounds.symbol == n]
    first = min(sp.ceiling(r.lower) if r.is_point else sp.floor(r.lower) + 1 for r in ranges)
    if not first.is_Integer:
        return []
    sizes = range(first, first + 2 * SMALL_SIZES)
    is_met = [satisfies(needed, {n: sp.Integer(size)}, 256) for size in sizes]
    skipped = is_met.count(False)
    is_enough = 0 < skipped <= SMALL_SIZES and all(is_met[skipped:])
    return [build(sp.Ge, n, first + skipped)] if is_enough else []


def advice(unwanted: Sequence[Region], rest: Sequence[Region]) -> str:
    """Return a sentence with assumptions that rule out the unwanted regions and keep the rest."""
    with attempt(SECONDS):
        options = [
            c
            for region in unwanted
            for c in _negated_conditions(region)
            if all(has_truth_value(c, r, True) for r in rest)
        ]
        left, chosen = list(unwanted), []
        while left and rest and options:
            best = max(options, key=lambda c: sum(has_truth_value(c, r, False) for r in left))
            options.remove(best)
            left = [region for region in left if not has_truth_value(best, region, False)]
            chosen.append(best.reversed if best.lhs.is_number else best)
        if chosen and not left:
            return f"Assume {' and '.join(map(text, chosen))} to rule that out."
    return "Rule that out with an assumption." if any(r.ranges for r in unwanted) else ""


def _negated_conditions(region: Region) -> Iterator[Relational]:
    for condition in region.conditions():
        yield from (build(kind, *condition.args) for kind in NEGATIONS[condition.rel_op])


def has_truth_value(condition: Boolean, region: Region, value: bool) -> bool:
    with suppress(Undecided, Split):
        return holds(condition, region) == value
    return False
