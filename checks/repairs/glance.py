"""A glance at a link: its sides at a few points in floats. It decides nothing, but it tells which
of many candidates deserve the full check."""

from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import sympy as sp

from checks.evaluation.enclosure import enclose
from checks.evaluation.operators.arrays import OutOfRange
from checks.evaluation.tensors.axes import TooLarge
from checks.evaluation.tensors.integrals import LEAST_DRAWS, Resolution
from checks.instances.floats import admitted, evaluate_sides
from checks.instances.problem import Problem, Raw, Sizes
from checks.instances.sizes import MOST_SIZES, SizeChooser
from checks.processes.deadline import attempt
from derivation.arrays.arbitrary import Claimed
from derivation.language.readings import Link, Reading
from derivation.probability.choices import particular_cases
from derivation.terms.binders import DerivativeAt, Extremum, at_own_point
from derivation.terms.building import nesting, rewritten
from numerics.precise.balls import NoEnclosure
from numerics.validation import Array

DRAWN, POINTS, COSTLY_POINTS = 96, 24, 3
EXACT, ROUGH, SAMPLED = 1e-9, 1e-4, 0.05
"""The relative gaps that count as none: in algebra, by quadrature, and by Monte Carlo."""
SECONDS = 1


class Look(Enum):
    PASSES = auto()
    FAILS = auto()
    UNCLEAR = auto()


class Gaps(NamedTuple):
    """Each field has a row for each point, and a column for each entry of the relation."""

    gap: Array
    """It is positive where an inequality fails, and NaN where nothing is claimed."""
    noise: Array
    vanishes: bool
    """Whether both sides are 0 at every point."""


class Glance:
    """A few points that meet a link's assumptions. Use it under `np.errstate(all="ignore")`."""

    def __init__(self, link: Link, turn: int = 0) -> None:
        """Each `turn` takes other sizes and functions. It raises `Undecided` if there are none."""
        self.rng = np.random.default_rng(turn)
        link = link._replace(relation=rewritten(link.relation, sp.Derivative, at_own_point))
        choices = particular_cases(
            Claimed(link.relation, link.conditions, link.ranges or (), link.integers)
        )
        self.problem = problem = Problem(*choices[turn % len(choices)].claimed)
        term = problem.claim.term
        is_infinite = any(s.has(sp.oo, -sp.oo) for s in term.atoms(sp.Sum, sp.Product))
        self._needs_balls = link.ranges is None and (is_infinite or term.has(sp.Limit, Extremum))
        self._depth = max(1, nesting(term, sp.Integral))
        self._tolerance = ROUGH if problem.has_integrals or term.has(DerivativeAt) else EXACT
        self.sizes = self._sizes(turn)
        drawn = {v: self._drawn(shape) for v, shape in problem.dimensions(self.sizes).items()}
        at, is_admitted = admitted(problem, self.sizes, drawn, DRAWN, Resolution(self.rng))
        most = COSTLY_POINTS if problem.has_integrals or self._needs_balls else POINTS
        rows = np.nonzero(is_admitted)[0][: most if drawn else 1]
        self.count, self.raw = len(rows), {v: x[rows] for v, x in drawn.items()}
        self.values = {v: at[v][rows] for v in drawn if at[v].ndim == 1}
        """The value of each number at each point."""

    def _sizes(self, turn: int) -> Sizes:
        if len(self.problem.sizes) > MOST_SIZES or not (
            small := SizeChooser(self.problem, self.rng).small() if self.problem.sizes else [{}]
        ):
            raise TooLarge
        typical = sorted(
            small, key=lambda s: (min(s.values(), default=2) < 2, len(s) - len(set(s.values())))
        )
        return typical[min(turn, len(typical) - 1)]

    def _drawn(self, shape: tuple[int, ...]) -> Array:
        """Draw values near 1, most of them positive. An inequality needs other scales too."""
        full = (DRAWN, *shape)
        values = self.rng.uniform(0.25, 1.6, full) * self.rng.choice([1, 1, 1, -1], full)
        if self.problem.is_equation:
            return values
        return values * 2.0 ** self.rng.integers(-3, 4, (DRAWN, *[1] * len(shape)))

    def gaps(self, fixed: Raw | None = None) -> Gaps:
        """Evaluate the link, with some of its numbers `fixed` at one value for each point."""
        raw, resolution = {**self.raw, **(fixed or {})}, Resolution(self.rng, dimension=self._depth)
        resolution.most_draws = 4 * LEAST_DRAWS
        if self._needs_balls:
            left, right = self._in_balls({**self.values, **(fixed or {})})
        else:
            sides = evaluate_sides(self.problem, self.sizes, raw, self.count, resolution)
            left, right = (
                np.where(sides.is_claimed, side, np.nan).reshape(self.count, -1)
                for side in sides[:2]
            )
        size = np.nan_to_num(np.abs(left) + np.abs(right), nan=0, posinf=0).max(
            axis=1, keepdims=True
        )
        tolerance = SAMPLED if resolution.draws else self._tolerance
        gap = np.where(left == right, 0.0, self.problem.violation(left, right))
        return Gaps(gap, tolerance * (size + 1e-2) + 0 * np.nan_to_num(gap), not size.any())

    def _in_balls(self, values: Raw) -> tuple[Array, Array]:
        sides = np.full((2, self.count, 1), np.nan)
        for k in range(self.count):
            point = {v: sp.Rational(round(1024 * x[k]), 1024) for v, x in values.items()}
            point |= {v: sp.Integer(n) for v, n in self.sizes.items()}
            with suppress(NoEnclosure):
                sides[:, k, 0] = [
                    float(enclose(side, point, 64).mid()) for side in self.problem.relation.args
                ]
        return sides[0], sides[1]

    def look(self, gaps: Gaps) -> Look:
        gap = np.abs(gaps.gap) if self.problem.is_equation else gaps.gap
        if self.problem.relation.rel_op == "!=" or np.isnan(gap).all():
            return Look.UNCLEAR
        return Look.FAILS if (gap > gaps.noise).any() else Look.PASSES


def glance_at(link: Link, turn: int = 0) -> Glance | None:
    """Return a glance, or None if the link has no point at which floats can evaluate it."""
    with attempt(SECONDS), suppress(TooLarge, OutOfRange):
        if link.system is None and (found := Glance(link, turn)).count:
            return found
    return None


def gaps_of(glance: Glance, fixed: Raw | None = None) -> Gaps | None:
    with attempt(SECONDS), suppress(TooLarge, OutOfRange):
        return glance.gaps(fixed)
    return None


def look_at(links: Sequence[Link]) -> Look:
    """Glance at the links of one reading, twice if they have sizes or arbitrary functions."""
    found = Look.PASSES
    with np.errstate(all="ignore"):
        for link in links:
            for turn in range(1 if link.ranges is None and not link.integers else 2):
                gaps = (glance := glance_at(link, turn)) and gaps_of(glance)
                look = glance.look(gaps) if glance and gaps else Look.UNCLEAR
                if look is Look.FAILS:
                    return look
                found = look if look is Look.UNCLEAR else found
    return found


def vanishes(readings: Sequence[Reading]) -> bool:
    """Whether both sides of a link seem to be 0 everywhere."""
    glances = (glance_at(link) for reading in readings for link in reading.links)
    with np.errstate(all="ignore"):
        return any(g and (gaps := gaps_of(g)) and gaps.vanishes for g in glances)


def looks_at(readings: Sequence[Reading]) -> set[Look]:
    return {Look.UNCLEAR if r.problem else look_at(r.links) for r in readings}
