"""Looking for a counterexample where random points would miss it.

Along each variable in turn, the search visits every place where a part of the formula crosses zero
or turns, closes in on each from both sides, and follows each dip of the margin to its bottom.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq
from scipy.optimize import minimize
from sympy import Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.enclosure import compiled, compiled_condition, environment_at
from checks.evaluation.estimated import Environment, along, is_estimated, scanned_landmarks
from checks.evaluation.landmarks import probes
from checks.methods.sampling import Point
from derivation.exact.regions import SIGNS_THAT_SATISFY, Region
from derivation.functions import PERIODIC, STEPS
from derivation.special import SWITCHES, Mills, unfolded
from derivation.unevaluated import build
from numerics.precise import balls, estimates, scan
from numerics.precise.balls import NoEnclosure, Value
from numerics.validation import Array

MOST_CORNERS = 200
FAR_BITS = [side * 4**k for k in (5, 6, 8, 12, 30) for side in (1, -1)]
WAVES = [fmpq(k, 4) for k in range(-400, 401)]
SMALL_INTEGERS = [fmpq(k) for k in range(-20, 65)]
# An estimated value costs a quadrature, so its line is sampled sparsely and coarsely.
SPARSE_LINE = [fmpq(side * k, 10) for side in (1, -1) for k in (0, 1, 5, 10, 17, 30, 60, 200)]
SPARSE_BITS, SPARSE_DIGITS = 16, 15


class Unsettled(Exception):
    """The search cannot vouch for what lies beyond its reach. The message is a sentence."""


@dataclass(frozen=True)
class Search:
    relation: Relational
    assumptions: Sequence[Boolean]
    region: Region
    integers: Collection[Symbol]
    bits: int
    gaps: Sequence[Expr] = ()
    """Other forms of left − right, for where the two sides are too close to subtract."""

    def suspects(self, bases: Sequence[Point]) -> list[Point]:
        """Points where the relation fails or may fail, for a more careful test."""
        estimates.wanted_digits.set(SPARSE_DIGITS)
        with ctx.workprec(2 * self.bits + 64):
            found = [self._point(at) for at in islice(self._suspects(bases), 2 * scan.MOST_TURNS)]
            return found + list(self._far_out(bases[0]))

    def _far_out(self, base: Point) -> Iterator[Point]:
        """log log x < 10 fails only at a number with thousands of digits."""
        if is_estimated(self.relation) or any(bounds.is_point for bounds in self.region.ranges):
            return
        for variable, side, bits in product(base, (1, -1), FAR_BITS):
            far = build(sp.Pow, sp.S(2), sp.S(bits))
            point = {**base, variable: far if side > 0 else build(sp.Mul, sp.S.NegativeOne, far)}
            with suppress(NoEnclosure):
                if self._fails(arb(self._margin(environment_at(point)))):
                    yield point

    def _suspects(self, bases: Sequence[Point]) -> Iterator[Environment]:
        free = [bounds.symbol for bounds in self.region.ranges if not bounds.is_point]
        thorough = len(free) > 1 and not self._is_costly
        marks: dict[Symbol, list[fmpq]] = {}
        starts = [
            {v: balls.to_rational(x) for v, x in environment_at(b).items()} for b in bases[:3]
        ]
        # Moving one variable at a time cannot follow a curved valley, so a simplex goes first.
        descents = [
            self._descended(start, free, k != 1)
            for k, start in enumerate(starts * (thorough and self.relation.rel_op != "=="))
        ]
        for at in [starts[0], *descents]:
            for variable in free:
                parts = probes([*map(unfolded, self.relation.args), *self._conditions], variable)
                if self.relation.rel_op == "==" and not self.relation.has(*SWITCHES):
                    # Only a narrow bump could hide in an equation, and its argument gives it away.
                    parts = [part for part in parts if not part.has(Mills)]
                marks[variable] = scanned_landmarks(
                    list(map(compiled, parts)), variable, at, self.bits
                )
                found, dips = self._line(variable, at, marks[variable])
                yield from ({**at, variable: place} for place in found)
                at[variable] = next(iter(dips), at[variable])
        for corner in islice(
            product(*(m or [at[v]] for v, m in marks.items())), MOST_CORNERS * thorough
        ):
            there = {**at, **dict(zip(marks, corner, strict=True))}
            if self._fails(scan.value_at(lambda _: self._margin(there), fmpq(0))):  # noqa: B023
                yield there

    @cached_property
    def _is_costly(self) -> bool:
        return is_estimated(self.relation) and self.relation.has(sp.Integral, sp.Lambda, sp.Sum)

    @cached_property
    def _conditions(self) -> list[Boolean]:
        """Equations are left out: the region meets them already, and balls cannot confirm them."""
        return [
            c for c in (*self.region.conditions(), *self.assumptions) if not isinstance(c, sp.Eq)
        ]

    def _line(
        self, variable: Symbol, at: Environment, marks: list[fmpq]
    ) -> tuple[list[fmpq], list[fmpq]]:
        """The suspects and the dips along one variable."""
        places, bits = scan.LINE + scan.around(marks), self.bits
        if self.relation.has(*PERIODIC, *STEPS):
            places += WAVES + self._jumps(variable, at)
        if self._is_costly:
            near = [mark + offset for mark in marks[:4] for offset in scan.OFFSETS[2::9]]
            places, bits = SPARSE_LINE + marks[:8] + near, SPARSE_BITS
        margin, operator = along(self._margin, variable, at), self.relation.rel_op
        samples = scan.sampled(margin, self._allowed(variable, places))
        if variable in self.integers and not self._is_costly:
            samples = scan.sampled(margin, [*dict(samples), *SMALL_INTEGERS])
        if operator != "==" and variable in self.integers:
            self._require_settled([value for _, value in samples])
        dips = [] if operator == "==" else self._allowed(variable, scan.dips(margin, samples, bits))
        found = [
            place for place, value in samples + scan.sampled(margin, dips) if self._fails(value)
        ]
        found = sorted(found, key=lambda place: place.height_bits())[:3]
        # Where the margin all but vanishes, a finer look or exact arithmetic must decide.
        thin = arb(2) ** (-20 if self._is_costly else 32 - self.bits)
        special = [*dips, *self._allowed(variable, marks)] if operator != "==" else []
        if operator in ("<", ">"):
            special += [
                p
                for p, v in samples
                if p.q == 1 and abs(p) <= 10**5 and v is not None and v.contains(0)
            ][:1]
        found += [
            p
            for p, value in scan.sampled(margin, special)
            if value is not None and not abs(value) > thin
        ]
        return found + list(scan.zeros(margin, samples, bits) if operator == "!=" else ()), dips

    def _jumps(self, variable: Symbol, at: Environment) -> list[fmpq]:
        """The nearest jumps of each floor of a linear function, and places beside them."""
        found = []
        for step in self.relation.atoms(*STEPS):
            with suppress(NoEnclosure, KeyError, ZeroDivisionError):
                inner = along(compiled(step.args[0]), variable, at)
                here, next_ = (balls.to_rational(inner(at[variable] + k)) for k in (0, 1))
                found += [
                    at[variable] + (here.floor() + k - here) / (next_ - here) for k in range(-6, 7)
                ]
        return scan.around(found)

    def _require_settled(self, margins: list[arb | None]) -> None:
        """Long sums cannot be evaluated, so the margin must not be running out where they stop."""
        known = [margin for margin in margins if margin is not None]
        is_cut_off = margins[-1] is None and self.relation.has(sp.Sum, sp.Product) and known[1:]
        if is_cut_off and not 1000 * (known[-2] - known[-1]) <= known[-1] and known[-1] > 0:
            raise Unsettled("Its margin is still falling at the longest sum that can be evaluated.")

    def _allowed(self, variable: Symbol, places: list[fmpq]) -> list[fmpq]:
        if variable not in self.integers:
            return places
        return [fmpq(end) for place in places for end in (place.floor(), place.ceil())]

    def _descended(
        self, start: dict[Symbol, fmpq], free: list[Symbol], relative: bool
    ) -> dict[Symbol, fmpq]:
        def moved(values: Array) -> dict[Symbol, fmpq]:
            exact = (fmpq(*float(value).as_integer_ratio()) for value in np.clip(values, -1e6, 1e6))
            return {**start, **dict(zip(free, exact, strict=True))}

        def height(values: Array) -> float:
            with suppress(NoEnclosure):
                at = moved(values)
                size = sum(abs(arb(side)) for side in self._sides(at)) if relative else 1
                if abs(found := float(arb(self._margin(at)) / size)) < 1e100:
                    return found
            return 1e100

        first = np.array([float(start[v]) for v in free])
        simplex = np.vstack([first, first + np.diag(0.3 * np.abs(first) + 0.1)])
        options = {
            "maxfev": 150 * len(free),
            "xatol": 1e-12,
            "fatol": 0,
            "initial_simplex": simplex,
        }
        return moved(minimize(height, first, method="Nelder-Mead", options=options).x)

    def _completed(self, at: Environment) -> Environment:
        at = dict(at)
        for bounds in self.region.ranges:
            if bounds.is_point:
                at[bounds.symbol] = compiled(bounds.lower)(at)
        if not all(compiled_condition(condition)(at) for condition in self._conditions):
            raise NoEnclosure("outside the region")
        return at

    def _sides(self, at: Environment) -> list[Value]:
        at = self._completed(at)
        return [compiled(side)(at) for side in self.relation.args]

    def _margin(self, at: Environment) -> Value:
        """Positive where an inequality holds, and zero where an equation does."""
        left, right = self._sides(at)
        gap = left - right
        for form in self.gaps:
            if balls.sign(gap) is None:
                with suppress(NoEnclosure):
                    other = compiled(form)(self._completed(at))
                    gap = gap if balls.sign(other) is None else other
        return -gap if self.relation.rel_op in ("<", "<=") else gap

    def _fails(self, margin: arb | None) -> bool:
        allowed = SIGNS_THAT_SATISFY[self.relation.rel_op.replace("<", ">")]
        return margin is not None and balls.sign(margin) not in (None, *allowed)

    def _point(self, at: Environment) -> Point:
        point: Point = {}
        for bounds in self.region.ranges:
            value = sp.Rational(int(at[bounds.symbol].p), int(at[bounds.symbol].q))
            point[bounds.symbol] = sp.S(bounds.lower.xreplace(point)) if bounds.is_point else value
        return point
