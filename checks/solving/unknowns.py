"""All that a term needs to have solved, and the points that come of solving it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Settings
from checks.solving.lifting import Lifting, Stage
from checks.solving.numbers import Number, is_exactly_met, is_in_numbers, number, range_at
from checks.solving.parameters import spread_out, value_at
from checks.solving.settling import settled
from checks.solving.stages import solutions_of
from derivation.iterations import NotRunnable
from derivation.iterations.equations import solve_equations
from derivation.iterations.system import System, is_iterate, iterate_of, shapes_in, times_in
from derivation.printing import text
from derivation.scalars.conditions import SIGNS_THAT_SATISFY
from derivation.terms.binders import substitute
from derivation.terms.graphs import connected, reachable
from derivation.terms.implicit import Eventually, Stationary
from numerics.equations.systems import NotIsolated
from numerics.validation import Array

SAFETY = 100


def needs_solving(term: Basic, system: System) -> bool:
    return bool(system.solved) or sp.Tuple(term, system).has(Stationary, Eventually)


class Point(NamedTuple):
    values: dict[Symbol, Any]
    errors: dict[Symbol, float]
    """It has the values that were solved for."""

    @property
    def as_rationals(self) -> dict[Symbol, sp.Rational]:
        return {v: sp.Rational(repr(float(x))) for v, x in self.values.items()}

    def also(
        self, names: Sequence[Symbol], values: Iterable[Any], errors: Iterable[Any]
    ) -> "Point":
        return Point(
            self.values | dict(zip(names, map(np.float64, values), strict=True)),
            self.errors | dict(zip(names, map(float, errors), strict=False)),
        )


class Case(NamedTuple):
    """Values of the parameters, with all the solutions that were found there."""

    places: Array
    parameters: Point
    solutions: list[Point]


class Gap(NamedTuple):
    left: float
    right: float
    error: float

    @property
    def sign(self) -> int:
        """It is 0 if the sides agree to within their error."""
        return (
            int(np.sign(self.left - self.right)) if abs(self.left - self.right) > self.error else 0
        )


class Unknowns:
    """A term and its system, in which each `extr` and each limit in the time has become a name."""

    def __init__(self, term: Basic, system: System, given: Mapping[Any, Any] = {}) -> None:
        lifting = Lifting(system)
        self.term, system = lifting.lift(term), lifting.lift(system)
        self.labels, self._stages, self._ranges = lifting.labels, lifting.stages, lifting.ranges
        for names, equations in (own.args for own in system.solved):
            if {*names} - given.keys():
                self._stages.append(Stage(tuple(v for v in names if v not in given), (*equations,)))
        self.given = {v: np.float64(x) for v, x in given.items() if _is_number(v, x)}
        self.system = System(*system.args[:-1], sp.Tuple())
        self._plain_terms: dict[Basic, Any] = {}
        self._sort_conditions({*given})

    def _sort_conditions(self, given: set[Symbol]) -> None:
        """Find the free parameters, the names that an equation gives, and what is left to test."""
        system, solved = self.system, {v for stage in self._stages for v in stage.names}
        equations = sp.Tuple(*(equation for own in self._stages for equation in own.equations))
        whole = sp.Tuple(self.term, system, equations)
        limits = sp.Tuple(*(stage.limit for stage in self._stages if stage.limit is not None))
        times = {v for part in (self.term, *system.rules) for v in times_in(part)}
        others = {*times, *shapes_in(whole), *(law.variable for law in system.laws)}
        others |= {index for index, *_ in system.ranges}
        if shapes_in(sp.Tuple(whole, limits)):
            others |= {*system.sizes}
        names = {v for v in sp.Tuple(whole, limits).free_symbols - others if not is_iterate(v)}
        lone = {c.lhs.as_base_exp()[0] for c in system.conditions if isinstance(c, sp.Eq)}
        settings, _ = solve_equations(system, given, solved | (names - lone), others)
        self._settings = {v: own.right for v, own in settings.items() if v in names}
        free = names - solved - settings.keys() - given
        _, checks = solve_equations(system, given, solved | free, others)
        tested = [c for c in checks if c.free_symbols <= names and is_in_numbers(c)]
        self._conditions = [self._plain(c) for c in (*tested, *self._ranges) if c != sp.true]
        needed = self._plain(sp.Tuple(self.term, system.rules, system.laws, equations, limits))
        self.parameters = list(sp.ordered(free & connected(needed.free_symbols, self._conditions)))
        kept = sp.Tuple(*(c for c in system.conditions if c not in tested))
        self.open_system = System(system.rules, system.laws, kept, *system.args[3:])
        """It lacks the conditions that each point is tested against here."""

    def _plain(self, term: Basic) -> Any:
        """Put in the names that an equation gives. It is asked for the same terms at each point."""
        if (found := self._plain_terms.get(term)) is None:
            found = term
            while found.free_symbols & self._settings.keys():
                found = substitute(found, self._settings)
            self._plain_terms[term] = found
        return found

    def number(self, term: Expr) -> Number:
        return number(self._plain(term))

    def label(self, name: Symbol) -> str:
        return self.labels.get(name) or text(name)

    @property
    def solved_names(self) -> list[Symbol]:
        return [name for stage in self._stages if stage.equations for name in stage.names]

    @cached_property
    def depth(self) -> int:
        equations = (*(e for stage in self._stages for e in stage.equations), *self._assumed)
        return max((self.number(side).depth for own in equations for side in own.args), default=0)

    def at(self, point: Point) -> tuple[Basic, System]:
        """Return the term and its system, with the values of a point put in."""
        values = point.as_rationals
        rules, laws, conditions, ranges, sizes, *others = self.open_system.args
        sizes = sp.Tuple(*(v for v in sizes if v not in values))
        system = System(rules, laws, conditions, ranges, sizes, *others)
        return substitute(self.term, values), substitute(system, values)

    def gap(self, relation: Relational, point: Point) -> Gap:
        """Evaluate both sides. The error has that of the quadrature and that of the solutions."""
        left, right = map(self.number, relation.args)
        moves = np.eye(len(point.errors))
        moves = np.vstack([np.zeros(len(point.errors)), moves, -moves])
        at = point.values | {
            v: point.values[v] + error * moves[:, k]
            for k, (v, error) in enumerate(point.errors.items())
        }
        sides = np.array([np.broadcast_to(side(at), len(moves)) for side in (left, right)])
        gaps = sides[0] - sides[1]
        spread = np.nansum(np.abs(gaps - gaps[0]))
        own = left.error(point.values) + right.error(point.values)
        return Gap(float(sides[0, 0]), float(sides[1, 0]), float(SAFETY * own + 10 * spread))

    def is_blurred(self, point: Point) -> bool:
        """Tell whether a solution has lost about half of its digits, as a multiple root does."""
        sides = (side for own in self._stages for e in own.equations for side in e.args)
        share = max((self.number(side).tolerance for side in sides), default=0) ** 0.5 / 10
        return any(point.errors[v] > share * (1 + abs(point.values[v])) for v in self.solved_names)

    def _holds(self, condition: Boolean, point: Point, equations: Sequence[sp.Eq]) -> bool:
        if isinstance(condition, Relational):
            gap = self.gap(condition, point)
            if not np.isfinite(gap.error):
                return False
            if gap.sign in SIGNS_THAT_SATISFY[condition.rel_op]:
                return True
            # A solution that only rounding puts on a strict bound may lie within it.
            on_bound = {v: x for v, x in point.values.items() if v not in point.errors}
            on_bound |= {v: point.values[v] for v in condition.free_symbols}
            is_close = bool(equations) and not gap.sign and gap.error > 0
            return is_close and not any(is_exactly_met(self._plain(e), on_bound) for e in equations)
        parts = [self._holds(part, point, equations) for part in condition.args]
        if not isinstance(condition, sp.And | sp.Or):
            raise NotRunnable(f"The assumption {text(condition)} cannot be tested here.")
        return all(parts) if isinstance(condition, sp.And) else any(parts)

    def _admits(self, point: Point, stage: Stage) -> bool:
        """Test the conditions that the names of a stage have made testable."""
        fresh = {*stage.names}
        for name in fresh & {*self.system.sizes}:
            if abs(point.values[name] - round(point.values[name])) > SAFETY * point.errors[name]:
                return False
        testable = (c for c in self._conditions if c.free_symbols <= point.values.keys())
        due = (c for c in testable if c.free_symbols & fresh or not fresh)
        return all(self._holds(c, point, stage.equations) for c in due)

    @cached_property
    def _assumed(self) -> list[sp.Eq]:
        """The assumed equations that tie the free parameters."""
        solved = {v for stage in self._stages for v in stage.names}
        equations = (c for c in self._conditions if isinstance(c, sp.Eq))
        return [
            c
            for c in equations
            if c.free_symbols
            and not c.free_symbols & solved
            and c.free_symbols & {*self.parameters}
        ]

    def cases(self, count: int, settings: Settings) -> Iterator[Case]:
        """Try so many values of the parameters."""
        count = count if len(self.parameters) > len(self._choices[0]) else 1
        rng = np.random.default_rng(settings.seed)
        for k, places in enumerate(spread_out(count, len(self.parameters), rng)):
            yield from self.cases_at(places, settings, choice=k, digits=3)

    @cached_property
    def _choices(self) -> list[tuple[Symbol, ...]]:
        """The assumed equations are solved for one of these sets of parameters after another."""
        tied = [v for v in self.parameters if sp.Tuple(*self._assumed).has(v)]
        return list(combinations(tied, min(len(self._assumed), len(tied))))

    def cases_at(
        self, places: Array, settings: Settings, *, choice: int = 0, digits: int = 6
    ) -> Iterator[Case]:
        tied, drawn = self._choices[choice % len(self._choices)], Point(self.given, {})
        for name, place in zip(self.parameters, places, strict=True):
            if name not in tied:
                whole = range_at(name, self._conditions, drawn.values)
                value = value_at(place, whole, is_integer=name in self.system.sizes, digits=digits)
                drawn = drawn.also([name], [value], ())
        if np.isfinite([*drawn.values.values()]).all() and self._admits(drawn, Stage(())):
            assumed = [Stage(tied, (*self._assumed,), is_assumed=True)] if tied else []
            for point in self._through(assumed, drawn, settings):
                yield Case(places, point, self._through(self._stages, point, settings))

    def _through(self, stages: Sequence[Stage], point: Point, settings: Settings) -> list[Point]:
        """Solve the stages, each after those that it rests on."""
        if not stages:
            return [point]
        waiting = {name for stage in stages for name in stage.names}
        ready = [own for own in stages if not self._rests_on(own) & (waiting - {*own.names})]
        if not ready:
            raise NotRunnable("Its systems of equations rest on one another. Solve them as one.")
        rest = [own for own in stages if own is not ready[0]]
        found = (p for p in self._solved(ready[0], point, settings) if self._admits(p, ready[0]))
        return [last for own in found for last in self._through(rest, own, settings)]

    def _rests_on(self, stage: Stage) -> set[Symbol]:
        if stage.limit is None:
            return self._plain(sp.Tuple(*stage.equations)).free_symbols
        rules = [({iterate_of(rule.left).symbol}, rule.free_symbols) for rule in self.system.rules]
        rules += (({law.variable}, law.free_symbols) for law in self.system.laws)
        rules += (({v}, value.free_symbols) for v, value in self._settings.items())
        return reachable(stage.limit.free_symbols, rules)

    def _solved(self, stage: Stage, point: Point, settings: Settings) -> list[Point]:
        if stage.limit is not None:
            limit = substitute(stage.limit, point.as_rationals)
            value, error = settled(limit, self.at(point)[1], settings)
            return [point.also(stage.names, [value], [error])]
        equations = self._plain(sp.Tuple(*stage.equations))
        ranges = {v: range_at(v, self._conditions, point.values) for v in stage.names}
        try:
            found = solutions_of(equations, ranges, point.values, settings)
        except NotIsolated:
            if stage.is_assumed:
                return []
            names = ", ".join(map(self.label, stage.names))
            raise NotRunnable(
                f"The equations do not fix {names}{self.shown(point, ' at ')}: they have a "
                "continuum of solutions, or very many. Assume a range."
            ) from None
        return [point.also(stage.names, *own) for own in found]

    def named(self, point: Point) -> dict[str, str]:
        return {
            self.label(v): f"{x + 0:.10g}" for v, x in point.values.items() if v not in self.given
        }

    def shown(self, point: Point, lead: str = "") -> str:
        listed = ", ".join(f"{name} = {value}" for name, value in self.named(point).items())
        return lead + listed if listed else ""

    def only_point(self, settings: Settings) -> Point:
        """Return the one solution. It raises `NotRunnable` if there is none, or several."""
        for name in self.parameters[:1]:
            raise NotRunnable(f"It cannot be run, since {text(name)} has no value.")
        points = [point for case in self.cases(1, settings) for point in case.solutions]
        if len(points) != 1:
            listed = "; ".join(map(self.shown, points))
            raise NotRunnable(
                f"The equations have several solutions: {listed}. Assume a range that has one."
                if points
                else "No solution of the equations was found in the assumed range."
            )
        return points[0]


def solved(term: Any, system: System, given: dict[Any, Any]) -> tuple[Any, System, dict[Any, Any]]:
    """Add the one solution of a term's equations to what is given."""
    if not needs_solving(term, system):
        return term, system, given
    unknowns = Unknowns(term, system, given)
    with np.errstate(all="ignore"):
        point = unknowns.only_point(Settings())
    return unknowns.term, unknowns.open_system, given | point.values


def _is_number(name: Any, value: Any) -> bool:
    return isinstance(name, Symbol) and not callable(value) and not np.ndim(value)
