"""The regions that a formula's assumptions admit, and points in each."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import chain, cycle, islice
from random import Random

import sympy as sp
from sympy import Expr, Rational, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import holds, sign_of
from derivation.exact.regions import Region
from derivation.scalars.definedness import requirements
from derivation.scalars.oscillation import harmonics
from derivation.scalars.special import SWITCHES, boundaries, unfolded
from derivation.scalars.substitution import evaluated_at
from derivation.terms.binders import substitute
from derivation.terms.names import in_order

Point = dict[Symbol, Expr]
"""A value may be a formula in the symbols before it."""

SIDE_CONDITIONS = 3
JUMPS = (sp.sign, sp.Piecewise)

# A position is a distance from a region's edge, so the extremes hug kinks as well as 0 and ∞.
DECADES = 12
PLAIN = (Rational(3, 2), Rational(2), Rational(5, 7), Rational(3), Rational(1, 3))


def assumed_regions(
    symbols: set[Symbol],
    assumptions: Sequence[Boolean],
    integers: Collection[Symbol],
    side_conditions: int = SIDE_CONDITIONS,
) -> list[Region]:
    """Cover the assumptions by regions, which may be too large but are never too small."""
    symbols = symbols | sp.Tuple(*assumptions).free_symbols
    regions = [Region.of(symbols, _solved_for(assumptions, integers))]
    for assumption in sorted(assumptions, key=sp.count_ops):
        cases = chain.from_iterable(
            r.cases(partial(holds, assumption), side_conditions) for r in regions
        )
        regions = [r for r, met in cases if met is not False and not isinstance(met, Undefined)]
    return regions


def admitted_regions(
    relation: Relational, assumptions: Sequence[Boolean], integers: Collection[Symbol] = ()
) -> list[Region]:
    """Cover the assumptions by regions, cut along every kink, jump and pole in sight."""
    regions = assumed_regions(relation.free_symbols, assumptions, integers)
    sharp = [
        *edges_of(relation, JUMPS),
        *_resonances(relation),
        *(needed.lhs - needed.rhs for needed in requirements(relation)),
    ]
    for edge in dict.fromkeys([*edges_of(relation, SWITCHES), *sharp]):
        # A point need not hit a kink exactly, and integers hit whatever they can.
        limit = SIDE_CONDITIONS if edge in sharp and not edge.free_symbols <= set(integers) else 0
        regions = [part for r in regions for part, _ in r.cases(partial(sign_of, edge), limit)]
    return regions


def _solved_for(assumptions: Sequence[Boolean], integers: Collection[Symbol]) -> list[Symbol]:
    """Return the symbol of each equation that is most easily written in terms of the others."""
    found: dict[Symbol, None] = {}
    for equation in (a for a in assumptions if isinstance(a, sp.Eq)):
        unused = in_order(v for v in equation.free_symbols if v not in found)
        ranked = sorted(
            unused, key=lambda v: (v not in integers, -equation.count(v), v in equation.args)
        )
        found |= dict.fromkeys(ranked[-1:])
    return list(found)


def edges_of(relation: Relational, kinds: Sequence[type]) -> list[Expr]:
    """Return the terms at whose zeros a function of these kinds changes its formula."""
    switches = sp.Tuple(*map(unfolded, relation.args)).atoms(*kinds)
    edges = (edge for switch in sp.ordered(switches) for edge in boundaries(switch))
    return [edge for edge in edges if edge.free_symbols <= relation.free_symbols]


def _resonances(relation: Relational) -> Iterator[Expr]:
    """Yield frequencies, since an infinite sum or integral can jump where one of them is 0."""
    for node in sp.ordered(relation.atoms(sp.Sum, sp.Integral)):
        s, *ends = node.limits[0]
        split = harmonics(node.function, s) if sp.Tuple(*ends).has(sp.oo, -sp.oo) else None
        for frequency in (u.diff(s) for wave in (split[1] if split else ()) for u in wave.args):
            if set() < frequency.free_symbols <= relation.free_symbols:
                yield sp.sin(frequency / 2) if isinstance(node, sp.Sum) else frequency


def has_hidden_jump(relation: Relational, region: Region, integers: Collection[Symbol]) -> bool:
    """Return whether a jump may cross the region where no cut could be made."""
    edges = (e for e in edges_of(relation, JUMPS) if not e.free_symbols <= set(integers))
    outcomes = (outcome for e in edges for _, outcome in region.cases(partial(sign_of, e)))
    return any(isinstance(o, Undecided) and not isinstance(o, Undefined) for o in outcomes)


def points(
    region: Region, rng: Random, integers: Collection[Symbol] = ()
) -> Iterator[tuple[Point, bool]]:
    """Yield points without end, each with whether it is plain: of moderate size, and off the edges.

    Plain ones come first, since they make readable witnesses. Rounding an integer may leave the
    region.
    """
    for positions in _positions(len(region.ranges), rng):
        point: Point = {}
        for bounds, position in zip(region.ranges, positions, strict=True):
            value = sp.S(_at(bounds.at(position), point))
            if bounds.symbol in integers and not bounds.is_point:
                value = sp.ceiling(value) if bounds.upper == sp.oo else sp.floor(value)
            point[bounds.symbol] = value
        yield point, all(Rational(1, 5) < position < 5 for position in positions)


def _at(formula: Expr, point: Point) -> Expr:
    """Evaluate a formula at a point, but leave a power such as 3^(10¹²) as it is."""
    is_risky = any(not power.exp.is_number for power in formula.atoms(sp.Pow))
    values = {v: point[v] for v in formula.free_symbols if v in point}
    return substitute(formula, values) if is_risky else evaluated_at(formula, values)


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
