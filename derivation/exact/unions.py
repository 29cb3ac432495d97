"""Neighbouring regions, joined so that a reader sees −b ≤ x ≤ b and not five cases."""

from collections.abc import Iterable
from itertools import permutations
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol, oo
from sympy.core.relational import Relational

from derivation.exact.regions import Region
from derivation.terms.building import build


class _Interval(NamedTuple):
    symbol: Symbol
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


def union_of(regions: Iterable[Region]) -> list[list[Relational]]:
    """Return the conditions of each of a few regions that together make up these.

    >>> from derivation.symbols import x
    >>> parts = Region.of([x]).cases(lambda region: region.sign(x - 1))
    >>> union_of(region for region, sign in parts if sign <= 0)
    [[x <= 1]]
    """
    cells = list(map(_cell, regions))
    while pair := next(
        ((p, q, both) for p, q in permutations(cells, 2) if (both := _joined(p, q))), None
    ):
        cells = [pair[2] if cell == pair[0] else cell for cell in cells if cell != pair[1]]
    return [[*(c for span in spans for c in span.conditions()), *sides] for spans, sides in cells]


def _cell(region: Region) -> _Cell:
    spans = (_Interval(*bounds, bounds.is_point, bounds.is_point) for bounds in region.ranges)
    return tuple(spans), tuple(region.side_conditions)


def _joined(first: _Cell, second: _Cell) -> _Cell | None:
    """Join two cells if they meet along one symbol and agree in all the others."""
    unlike = [(p, q) for p, q in zip(first[0], second[0], strict=True) if p != q]
    if first[1] != second[1] or len(unlike) != 1:
        return None
    ((left, right),) = unlike
    if left.upper != right.lower or left.has_upper == right.has_lower:
        return None
    whole = left._replace(upper=right.upper, has_upper=right.has_upper)
    return tuple(whole if span == left else span for span in first[0]), first[1]
