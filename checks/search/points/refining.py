"""From a point in floats to exact ones: as typed, as a number that it resembles, or polished."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Expr

from checks.evaluation.enclosure import compiled, compiled_condition, enclose, environment_at
from checks.evaluation.operators.compiled import Environment
from checks.search.points.domain import Domain
from derivation.exact.regions import Region
from derivation.scalars.unevaluated import build
from numerics.precise import polishing, scan
from numerics.precise.balls import NoEnclosure, Value
from numerics.validation import Array

LONGEST_DENOMINATOR = 1000
OFFSETS = [side * sp.Rational(1, 10**k) for k in (14, 20, 35, 60) for side in (1, -1)]
# A number may be a simple fraction once one of these is undone.
FORMS: list[tuple[Callable[[float], float], Callable[[Expr], Expr]]] = [
    (lambda x: x, lambda r: r),
    (lambda x: x / math.pi, lambda r: r * sp.pi),
    (lambda x: x * abs(x), lambda r: sp.sign(r) * sp.sqrt(abs(r))),
    (math.log, sp.exp),
    (math.exp, sp.log),
]


class Polished(NamedTuple):
    values: list[Expr]
    touches_zero: bool


def as_typed(row: Iterable[float]) -> list[Expr]:
    return [sp.Rational(repr(float(x))) for x in row]


def recognised(row: Iterable[float], tolerance: float) -> list[Expr]:
    """Each value as the simplest number within this relative distance, such as 37/10 or π/2.

    >>> recognised([3.70000001, 1.5707963, 1e-30], 1e-7)
    [37/10, pi/2, 0]
    """
    return [_recognised(float(x), tolerance) for x in row]


def _recognised(x: float, tolerance: float) -> Expr:
    options = []
    for rank, (undo, redo) in enumerate(FORMS):
        with suppress(ValueError, OverflowError):
            ends = sorted(
                fmpq(*undo(x + side * tolerance * max(abs(x), 1e-3)).as_integer_ratio())
                for side in (1, -1)
            )
            if (r := scan.simplest_between(*ends)).q <= LONGEST_DENOMINATOR and (
                not rank or abs(r.p) <= LONGEST_DENOMINATOR
            ):
                options.append((int(r.q) * (1 + rank), rank, redo(sp.Rational(int(r.p), int(r.q)))))
    return min(options)[2] if options else as_typed([x])[0]


def around_zero(part: Expr, row: Array, domain: Domain, bits: int) -> Iterator[list[Expr]]:
    """If the part vanishes near here: the very place, and neighbours too close for floats."""
    values = recognised(row, 1e-9)
    with suppress(NoEnclosure):
        if not enclose(part, domain.point(values, exact_roots=True), 4 * bits).contains(0):
            bottom = polished(_square_of(part), row, domain, bits)
            if not (bottom and bottom.touches_zero):
                return
            yield (values := bottom.values)
        for k, (symbol, x) in enumerate(zip(domain.free, values, strict=True)):
            if symbol in part.free_symbols - domain.integers - domain.implicit.keys():
                yield from (
                    [*values[:k], x + step * (abs(x) or 1), *values[k + 1 :]] for step in OFFSETS
                )


def polished(
    f: Callable[[Environment], Value], row: Iterable[float], domain: Domain, bits: int
) -> Polished | None:
    """The bottom of the valley of f that a point lies in."""
    is_inside = compiled_condition(domain.plain_conditions)

    def height(place: polishing.Vector) -> Value:
        at = environment_at(domain.point(_rationals(place)))
        if not is_inside(at):
            raise NoEnclosure("outside the domain")
        return f(at)

    start = [fmpq(*float(x).as_integer_ratio()) for x in row]
    fixed = domain.integers | domain.implicit.keys()
    axes = (k for k, symbol in enumerate(domain.free) if symbol not in fixed)
    steps = [[(abs(x) or fmpq(1)) * (j == k) for j, x in enumerate(start)] for k in axes]
    with ctx.workprec(4 * bits):
        bottom = polishing.polished(height, start, steps, bits)
    return bottom and Polished(_rationals(bottom.place), bottom.touches_zero)


def _square_of(part: Expr) -> Callable[[Environment], Value]:
    return lambda at: (value := arb(compiled(part)(at))) * value


def may_be_double_root(row: Iterable[float], domain: Domain, bits: int) -> bool:
    """Whether an equation's two sides may touch here, at a place that is not known exactly."""
    ranges = Domain(Region(domain.region.ranges), (), domain.integers)
    equations = replace(
        ranges, assumptions=[build(sp.Eq, z, sp.S.Zero) for z in domain.implicit.values()]
    )
    known = equations.point(as_typed(row)), equations.point(recognised(row, 1e-6), exact_roots=True)
    if any(equations.admits(point, is_thorough=True) for point in known):
        return False
    bottoms = (polished(_square_of(zero), row, ranges, bits) for zero in domain.implicit.values())
    return all(bottom and bottom.touches_zero for bottom in bottoms)


def _rationals(place: polishing.Vector) -> list[Expr]:
    return [sp.Rational(int(x.p), int(x.q)) for x in place]
