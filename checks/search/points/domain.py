"""The points of one region that the assumptions admit: many in floats, or one exactly."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import ctx
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from checks.evaluation.enclosure import compiled_condition, environment_at
from checks.evaluation.screened.operators import Columns
from checks.evaluation.screened.terms import Truth, screened, screened_condition
from checks.processes.deadline import attempt
from checks.search.points.sampling import Point
from derivation.exact.elimination import Projection
from derivation.exact.reduction import holds
from derivation.exact.regions import Range, Region
from derivation.scalars.limits import Root
from derivation.terms.binders import substitute
from derivation.terms.building import build, function_of
from numerics.precise.balls import NoEnclosure, NoValue
from numerics.screening.draws import over_all_scales
from numerics.screening.intervals import FloatInterval
from numerics.screening.roots import roots
from numerics.validation import Array, Mask

BITS, SECONDS = 1024, 2


class Batch(NamedTuple):
    """Many points of a region, in floats."""

    points: Array
    """A row for each point, and a column for each free symbol."""
    columns: Columns
    """The values of all the symbols, free or not."""
    in_ranges: Mask


@dataclass(frozen=True)
class Domain:
    """A region, with the assumptions that its points must meet.

    A symbol is free unless the region gives it as a formula in the others. One that an equation
    fixes only implicitly counts as free: its value is a start for Newton's method.
    """

    region: Region
    assumptions: Sequence[Boolean]
    integers: frozenset[Symbol]
    projection: Projection | None = None
    """Where the assumptions come from, if symbols were eliminated from those that were stated."""

    @cached_property
    def free(self) -> list[Symbol]:
        return [bounds.symbol for bounds in self.region.ranges if not bounds.is_point]

    @property
    def is_discrete(self) -> bool:
        return self.integers >= set(self.free)

    @cached_property
    def implicit(self) -> dict[Symbol, Expr]:
        """The symbols that equations fix implicitly, each with the term that it must make zero."""
        found: dict[Symbol, Expr] = {}
        for equation in (c for c in self._unsettled if isinstance(c, sp.Eq)):
            zero = self.region.pin(equation.lhs - equation.rhs)
            last = [v for v in self.free if zero.has(v)][-1:]
            if last and last[0] not in self.integers and not zero.has(sp.floor):
                found.setdefault(last[0], zero)
        return found

    @cached_property
    def conditions(self) -> list[Boolean]:
        """The conditions that a point within the ranges has yet to meet."""
        solved = self.implicit.values()
        return [
            c
            for c in self._unsettled
            if not (isinstance(c, sp.Eq) and self.region.pin(c.lhs - c.rhs) in solved)
        ]

    @property
    def has_unsolved_equation(self) -> bool:
        """Whether the domain may have points that no draw can hit."""
        movable = set(self.free) - self.integers - self.implicit.keys()
        return any(
            c.has(sp.Eq) and self.region.pin(c).free_symbols & movable for c in self.conditions
        )

    @cached_property
    def _unsettled(self) -> list[Boolean]:
        return [
            *self.region.side_conditions,
            *(a for a in self.assumptions if not is_true_on(a, self.region)),
        ]

    @cached_property
    def _bounds(self) -> Boolean:
        ends = ((r.lower, r.symbol, r.upper) for r in self.region.ranges if not r.is_point)
        pairs = (pair for p, v, q in ends for pair in ((p, v), (v, q)))
        return sp.And(
            *(build(sp.Lt, p, q) for p, q in pairs if not (p.is_infinite or q.is_infinite))
        )

    def draw(self, count: int, rng: np.random.Generator) -> Batch:
        def choose(bounds: Range, columns: Columns) -> Array:
            lower, upper = (
                screened(end)(columns).in_units_of()[0] for end in (bounds.lower, bounds.upper)
            )
            return over_all_scales(lower, upper, count, rng, bounds.symbol in self.integers)

        return self._complete(choose, count)

    def batch(self, points: Array) -> Batch:
        """Complete values of the free symbols to points: round integers, and solve equations."""
        given = dict(zip(self.free, points.T, strict=True))
        return self._complete(lambda bounds, _: given[bounds.symbol], len(points))

    def _complete(self, choose: Callable[[Range, Columns], Array], count: int) -> Batch:
        columns: dict[Symbol, FloatInterval] = {}
        for bounds in self.region.ranges:
            v = bounds.symbol
            if bounds.is_point:
                value = screened(bounds.lower)(columns)
            else:
                value = FloatInterval.of(choose(bounds, columns))
            if v in self.implicit:
                zero = screened(self.implicit[v])
                value = roots(lambda x: zero({**columns, v: x}), value)  # noqa: B023
            if v in self.integers:
                x, error = value.in_units_of()
                is_near = (np.abs(x - np.rint(x)) <= error) | (not bounds.is_point)
                value = FloatInterval.of(np.rint(x)).where(value.is_known & is_near)
            columns[v] = value.broadcast(count)
        is_known = np.all([column.is_known for column in columns.values()], axis=0)
        points = np.stack([columns[v].in_units_of()[0] for v in self.free], axis=1)
        return Batch(points, columns, is_known & screened_condition(self._bounds)(columns).yes)

    def contains(self, batch: Batch) -> Truth:
        """Return which points are certainly in the domain, and which certainly are not."""
        yes, no = screened_condition(sp.And(*self.conditions))(batch.columns)
        return Truth(batch.in_ranges & yes, ~batch.in_ranges | no)

    def point(self, values: Sequence[Expr], exact_roots: bool = False) -> Point:
        """Complete values of the free symbols to a point.

        With `exact_roots`, those of the implicit symbols solve their equations already.
        """
        point: Point = {}
        given = dict(zip(self.free, values, strict=True))
        for bounds in self.region.ranges:
            v = bounds.symbol
            point[v] = bounds.lower if bounds.is_point else given[v]
            if v in self.implicit and not exact_roots:
                point[v] = Root(function_of(v, self.implicit[v]), point[v])
        return point

    def admits(self, point: Point, is_thorough: bool = False) -> bool:
        """Return whether a point is certainly in the domain."""
        integrality = (build(sp.Eq, build(sp.floor, v), v) for v in self.integers & point.keys())
        # Evaluating a root shows that it exists. Any other value must be shown to be one.
        zeros = (
            build(sp.Eq, zero, sp.S.Zero)
            for v, zero in self.implicit.items()
            if not isinstance(point[v], Root)
        )
        finite = build(sp.Lt, build(sp.Add, *(build(sp.Abs, v) for v in point)), sp.oo)
        return _are_true_at(
            (self._bounds, *integrality, *self.conditions, *zeros, finite), point, is_thorough
        )

    def extended(self, point: Point) -> Point | None:
        """Add the eliminated symbols to a point. Return None if a stated assumption then fails."""
        assert self.projection
        whole = self.projection.extended(
            point, lambda gap: _are_true_at([build(sp.Gt, gap, sp.S.Zero)], point, is_thorough=True)
        )
        with suppress(NoEnclosure), ctx.workprec(BITS):
            at = environment_at(whole)
            for assumption in self.projection.assumptions:
                with suppress(NoEnclosure):  # balls cannot confirm an irrational boundary
                    if not compiled_condition(assumption)(at):
                        return None
        return whole

    @property
    def inequalities(self) -> Boolean:
        """The inequalities, which are all that a move along the free symbols can break."""
        return sp.And(self._bounds, *(c for c in self.conditions if not c.has(sp.Eq)))


def substituted(point: Point) -> Point:
    """Return the same point, with no value in terms of another."""
    values: Point = {}
    for symbol, value in point.items():
        values[symbol] = substitute(value, values)
    return values


def is_true_on(condition: Boolean, region: Region) -> bool:
    with attempt(SECONDS):
        return holds(condition, region)
    return False


def _are_true_at(conditions: Iterable[Boolean], point: Point, is_thorough: bool) -> bool:
    environment = cache(partial(environment_at, point))

    def is_true(condition: Boolean) -> bool:
        try:
            with ctx.workprec(BITS):
                return compiled_condition(condition)(environment())
        except NoValue:
            return False
        except NoEnclosure:  # on an irrational boundary only exact arithmetic can tell
            is_exact = is_thorough and not any(value.has(Root) for value in point.values())
            return is_exact and is_true_on(substitute(condition, substituted(point)), Region())

    return all(map(is_true, conditions))
