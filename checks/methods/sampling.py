"""The regions that a formula's assumptions admit, and points in each."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, cycle, islice
from random import Random

import sympy as sp
from sympy import Expr, Rational, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.landmarks import boundaries
from derivation.exact import Undecided
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region
from derivation.special import SWITCHES, unfolded

Point = dict[Symbol, Expr]

# A position is a distance from a region's edge, so the extremes hug kinks as well as 0 and ∞.
DECADES = 12
PLAIN = (Rational(3, 2), Rational(2), Rational(5, 7), Rational(3), Rational(1, 3))


def admitted_regions(relation: Relational, assumptions: Sequence[Boolean]) -> list[Region]:
    """Regions that cover the assumptions, cut along every kink and case boundary in sight.

    Where an assumption cannot be decided, the region is kept: it may be too large, never too small.
    """
    symbols = sp.Tuple(relation, *assumptions).free_symbols
    regions = [Region.of(symbols)]
    for assumption in assumptions:
        cases = chain.from_iterable(r.cases(partial(holds, assumption)) for r in regions)
        regions = [region for region, outcome in cases if outcome is not False]
    switches = sp.Tuple(*map(unfolded, relation.args)).atoms(*SWITCHES)
    kinks = [e for switch in sp.ordered(switches) for e in boundaries(switch)]

    def cut(region: Region) -> None:
        for kink in kinks:
            if kink.free_symbols <= symbols:
                with suppress(Undecided):
                    region.sign(reduced(kink, region))

    return [part for region in regions for part, _ in region.cases(cut)]


def has_hidden(kinds: Sequence[type], relation: Relational, region: Region) -> bool:
    """Whether a switch of these kinds may cross the region where no cut could be made."""

    def sign(boundary: Expr, part: Region) -> int:
        return part.sign(reduced(boundary, part))

    jumps = sp.Tuple(*map(unfolded, relation.args)).atoms(*kinds)
    edges = [
        e for jump in jumps for e in boundaries(jump) if e.free_symbols <= relation.free_symbols
    ]
    outcomes = (outcome for e in edges for _, outcome in region.cases(partial(sign, e)))
    return any(type(outcome) is Undecided for outcome in outcomes)


def points(
    region: Region, rng: Random, integers: Collection[Symbol] = ()
) -> Iterator[tuple[Point, bool]]:
    """Plain points first, which make readable witnesses; then extreme and random ones.

    Each comes with whether it is moderate. Integers are rounded, which may leave the region.
    """
    for positions in _positions(len(region.ranges), rng):
        point: Point = {}
        for bounds, position in zip(region.ranges, positions, strict=True):
            value = sp.S(bounds.at(position).xreplace(point))
            if bounds.symbol in integers and not bounds.is_point:
                value = sp.ceiling(value) if bounds.upper == sp.oo else sp.floor(value)
            point[bounds.symbol] = value
        yield point, all(Rational(1, 5) < position < 5 for position in positions)


def _positions(size: int, rng: Random) -> Iterator[list[Expr]]:
    yield [sp.S.One] * size
    yield list(islice(cycle(PLAIN), size))
    yield [Rational(1, 2)] * size
    while True:
        yield [Rational(10) ** rng.choice((-DECADES, 0, DECADES)) for _ in range(size)]
        for spread in (1, DECADES, 0):
            yield [
                Rational(rng.randint(100, 999), 317) * Rational(10) ** rng.randint(-spread, spread)
                for _ in range(size)
            ]
