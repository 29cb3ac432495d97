"""Neighbouring regions, joined so that a reader sees −b ≤ x ≤ b and not five cases."""

from collections.abc import Callable, Iterable
from itertools import permutations
from typing import NamedTuple

import sympy as sp
from sympy import Expr, oo
from sympy.core.relational import Relational

from derivation.exact.regions import Region
from derivation.terms.building import build


class _Interval(NamedTuple):
    symbol: Expr
    lower: Expr
    upper: Expr
    has_lower: bool
    has_upper: bool

    def conditions(self) -> list[Relational]:
        symbol, lower, upper, has_lower, has_upper = self
        if lower == upper:
            return [build(sp.Eq, symbol, lower)]
        above = build(sp.Ge if has_lower else sp.Gt, symbol, lower)
        below = build(sp.Le if has_upper else sp.Lt, symbol, upper)
        return [bound for bound in (above, below) if bound.rhs not in (oo, -oo)]


_Cell = tuple[tuple[_Interval, ...], tuple[Relational, ...]]
"""With its side conditions."""
_Join = Callable[[_Interval, _Interval], _Interval | None]


def union_of(regions: Iterable[Region]) -> list[list[Relational]]:
    """Return the conditions of each of a few regions that together make up these.

    >>> from derivation.symbols import x
    >>> parts = Region.of([x]).cases(lambda region: region.sign(x - 1))
    >>> union_of(region for region, sign in parts if sign <= 0)
    [[x <= 1]]
    """
    cells = _merged(_merged(list(dict.fromkeys(map(_cell, regions))), _adjacent), _opposite)
    return [[*(c for span in spans for c in span.conditions()), *sides] for spans, sides in cells]


def _merged(cells: list[_Cell], join: _Join) -> list[_Cell]:
    for first, second in permutations(cells, 2):
        if both := _joined(first, second, join):
            return _merged([both if c == first else c for c in cells if c != second], join)
    return cells


def _cell(region: Region) -> _Cell:
    spans = (_Interval(*bounds, bounds.is_point, bounds.is_point) for bounds in region.ranges)
    return tuple(spans), tuple(region.side_conditions)


def _joined(first: _Cell, second: _Cell, join: _Join) -> _Cell | None:
    """Join two cells if they agree in all symbols but one, and its intervals can be joined."""
    unlike = [(p, q) for p, q in zip(first[0], second[0], strict=True) if p != q]
    if first[1] != second[1] or len(unlike) != 1 or not (whole := join(*unlike[0])):
        return None
    return tuple(whole if span == unlike[0][0] else span for span in first[0]), first[1]


def _adjacent(left: _Interval, right: _Interval) -> _Interval | None:
    if left.upper != right.lower or left.has_upper == right.has_lower:
        return None
    return left._replace(upper=right.upper, has_upper=right.has_upper)


def _opposite(right: _Interval, left: _Interval) -> _Interval | None:
    """Join x > b and x < −b into |x| > b."""
    mirrored = _Interval(left.symbol, -left.upper, -left.lower, left.has_upper, left.has_lower)
    if right != mirrored or not right.lower.is_nonnegative:
        return None
    return right._replace(symbol=abs(right.symbol))
