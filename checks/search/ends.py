"""The ends of each variable's range, beyond any float. Only there does log log x < 10 fail."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from checks.processes.deadline import attempt
from checks.search.points.domain import Domain, substituted
from checks.search.points.sampling import Point
from derivation.exact.asymptotics.limits import FarOut
from derivation.exact.reduction import holds
from derivation.exact.regions import Region
from derivation.printing import text
from derivation.scalars.substitution import evaluated_at
from derivation.terms.binders import substitute
from derivation.terms.building import build

SECONDS = 2
LARGE = sp.Dummy("v", positive=True)
POWERS = [sp.Integer(10) ** 2**k for k in range(11)]
TREND, FAR = [sp.Integer(n) for n in (25, 250, 2500)], sp.Integer(10) ** 32
TOWERS = [build(sp.Pow, sp.S(2), build(sp.Pow, sp.S(2), sp.S(k))) for k in (16, 64, 1024, 16384)]


class End(NamedTuple):
    """One end of a variable's range, such as x → ∞, with a path that leads there."""

    symbol: Symbol
    target: Expr
    path: Point
    """A point in terms of `LARGE`, which tends to the end as that grows."""

    def __str__(self) -> str:
        return f"as {text(self.symbol)} → {text(self.target)}"

    def at(self, size: Expr) -> Point:
        put_in = evaluated_at if size.is_Integer else substitute  # a tower must stay unevaluated
        return {v: put_in(value, {LARGE: size}) for v, value in self.path.items()}

    def far_points(self) -> list[Point]:
        return list(map(self.at, POWERS + TOWERS if self.target.is_infinite else POWERS))

    def holds_eventually(self, relation: Relational, domain: Domain) -> bool | None:
        """Decide the relation near the end by expansions. It holds if the assumptions end first."""
        region, values = FarOut.of_variable(LARGE, Region()), substituted(self.path)
        with attempt(SECONDS):
            is_admitted = holds(substitute(domain.inequalities, values), region)
            return not is_admitted or holds(substitute(relation, values), region)
        return None


def ends_of(domain: Domain, base: Point) -> Iterator[End]:
    """Move one variable at a time from a point. Others whose ranges move keep to their middle."""
    ranges = () if domain.implicit else domain.region.ranges
    for k, (symbol, lower, upper) in enumerate(ranges):
        for target, side in ((lower, 1), (upper, -1)):
            if ranges[k].is_point or (symbol in domain.integers and not target.is_infinite):
                continue
            path = {**base, symbol: -side * LARGE if target.is_infinite else target + side / LARGE}
            moved = {symbol}
            for later in ranges[k + 1 :]:
                if sp.Tuple(later.lower, later.upper).free_symbols & moved:
                    path[later.symbol] = sp.S(later.at(sp.S.One))
                    moved.add(later.symbol)
            yield End(symbol, target, path)


def may_turn_negative(margins: Sequence[arb]) -> bool:
    """Extrapolate the margins at three sizes in geometric progression, as a geometric series."""
    early, late = (p - q for p, q in pairwise(margins))
    if not late > 0:
        return False
    ratio = late / early
    return not (0 < ratio < 0.5 and late * ratio / (1 - ratio) < 1.02 * margins[-1])
