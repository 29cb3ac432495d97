"""The few points that must be tried where each one is costly."""

from collections.abc import Iterator
from itertools import islice, product

import sympy as sp
from sympy import Basic, Expr, Rational

from checks.search.points.domain import Domain
from checks.search.points.sampling import Point
from derivation.scalars.substitution import evaluated_at

POSITIONS = (Rational(1, 200), Rational(40), Rational(200))
LARGEST_NUMBER, MOST_COMBINATIONS = 200, 40


def essential_points(domain: Domain, base: Point, formula: Basic) -> Iterator[Point]:
    """Move a point near each end, to the formula's own numbers, and to small integers."""
    numbers = {abs(r) for r in formula.atoms(Rational) if abs(r) <= LARGEST_NUMBER} | {sp.S.One}
    ranges = [r for r in domain.region.ranges if not r.is_point]

    def moved(values: dict[Expr, Expr]) -> Point:
        return domain.point([values.get(v, base[v]) for v in domain.free])

    # Between two kinks an equation is analytic, so only a stated end can lie beyond its truth.
    is_analytic = isinstance(formula, sp.Eq) and not formula.has(sp.Limit)
    for bounds in ranges:
        is_integer = bounds.symbol in domain.integers
        if (
            is_analytic
            and not is_integer
            and sp.Tuple(bounds.lower, bounds.upper).has(sp.oo, -sp.oo)
        ):
            continue
        places = [evaluated_at(sp.S(bounds.at(position)), base) for position in POSITIONS]
        for place in (*places, *sorted(numbers)):
            yield moved({bounds.symbol: sp.ceiling(place) if is_integer else place})
    discrete = [r for r in ranges if r.symbol in domain.integers]
    steps = sorted(product(range(1, 9), repeat=min(len(discrete), 3)), key=sum)
    for step in islice(steps, MOST_COMBINATIONS):
        starts = (
            sp.floor(evaluated_at(r.lower, base)) if r.lower.is_finite else sp.S(-4)
            for r in discrete
        )
        yield moved(
            {r.symbol: start + k for r, start, k in zip(discrete, starts, step, strict=False)}
        )
