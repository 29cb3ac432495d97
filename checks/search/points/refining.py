"""From a point in floats to exact ones: its decimals, a number that it resembles, or a minimum."""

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
from derivation.terms.building import build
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


class LocalMinimum(NamedTuple):
    values: list[Expr]
    touches_zero: bool


def as_decimals(row: Iterable[float]) -> list[Expr]:
    return [sp.Rational(repr(float(x))) for x in row]


def recognised(row: Iterable[float], tolerance: float) -> list[Expr]:
    """Replace each value by the simplest number within this relative distance of it.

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
            r = scan.simplest_between(*ends)
            if r.q <= LONGEST_DENOMINATOR and (not rank or abs(r.p) <= LONGEST_DENOMINATOR):
                options.append((int(r.q) * (1 + rank), rank, redo(sp.Rational(int(r.p), int(r.q)))))
    return min(options)[2] if options else as_decimals([x])[0]


def around_zero(part: Expr, row: Array, domain: Domain, bits: int) -> Iterator[list[Expr]]:
    """Yield a nearby zero of the part, if it has one, and neighbours too close for floats."""
    values = recognised(row, 1e-9)
    with suppress(NoEnclosure):
        if not enclose(part, domain.point(values, exact_roots=True), 4 * bits).contains(0):
            minimum = minimise(_square_of(part), row, domain, bits)
            if not (minimum and minimum.touches_zero):
                return
            yield (values := minimum.values)
        for k, (symbol, x) in enumerate(zip(domain.free, values, strict=True)):
            if symbol in part.free_symbols - domain.integers - domain.implicit.keys():
                yield from (
                    [*values[:k], x + step * (abs(x) or 1), *values[k + 1 :]] for step in OFFSETS
                )


def minimise(
    f: Callable[[Environment], Value], row: Iterable[float], domain: Domain, bits: int
) -> LocalMinimum | None:
    """Descend from a point to a local minimum of f, in balls."""
    is_inside = compiled_condition(domain.inequalities)

    def objective(place: polishing.Vector) -> Value:
        at = environment_at(domain.point(_rationals(place)))
        if not is_inside(at):
            raise NoEnclosure("outside the domain")
        return f(at)

    start = [fmpq(*float(x).as_integer_ratio()) for x in row]
    fixed = domain.integers | domain.implicit.keys()
    axes = (k for k, symbol in enumerate(domain.free) if symbol not in fixed)
    steps = [
        [(abs(x) or fmpq(1)) if j == k else fmpq(0) for j, x in enumerate(start)] for k in axes
    ]
    with ctx.workprec(4 * bits):
        minimum = polishing.polished(objective, start, steps, bits)
    return minimum and LocalMinimum(_rationals(minimum.place), minimum.touches_zero)


def _square_of(part: Expr) -> Callable[[Environment], Value]:
    return lambda at: (value := arb(compiled(part)(at))) * value


def may_be_double_root(row: Iterable[float], domain: Domain, bits: int) -> bool:
    """Return whether an equation's sides may touch near here, at a place not known exactly."""
    ranges = Domain(Region(domain.region.ranges), (), domain.integers)
    equations = replace(
        ranges, assumptions=[build(sp.Eq, z, sp.S.Zero) for z in domain.implicit.values()]
    )
    known = (
        equations.point(as_decimals(row)),
        equations.point(recognised(row, 1e-6), exact_roots=True),
    )
    if any(equations.admits(point, is_thorough=True) for point in known):
        return False
    minima = (minimise(_square_of(zero), row, ranges, bits) for zero in domain.implicit.values())
    return all(minimum and minimum.touches_zero for minimum in minima)


def _rationals(place: polishing.Vector) -> list[Expr]:
    return [sp.Rational(int(x.p), int(x.q)) for x in place]
