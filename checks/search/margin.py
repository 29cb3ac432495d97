"""The margin of a relation: the amount by which it holds.

For a ≥ b it is a − b, and for a ≠ b it is |a − b|. The margin of an equation should be zero.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import TypeVar

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.enclosure import compiled, is_estimated
from checks.evaluation.operators.compiled import Environment
from checks.evaluation.screened.operators import Columns
from checks.evaluation.screened.terms import screened
from checks.processes.deadline import attempt
from derivation.exact.zero import cancelled
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import Mills, difference
from numerics.precise import balls
from numerics.precise.balls import Ball, NoEnclosure, NoValue
from numerics.screening import intervals
from numerics.screening.intervals import FloatInterval

V = TypeVar("V", FloatInterval, Ball)

SECONDS = 2


@dataclass(frozen=True)
class Margin:
    stated: Relational
    closed: Relational | None = None
    """The same relation in closed form, on the region at hand."""

    @property
    def relation(self) -> Relational:
        return self.stated if self.closed is None else self.closed

    @property
    def is_equation(self) -> bool:
        return bool(self.stated.rel_op == "==")

    @property
    def is_strict(self) -> bool:
        return self.stated.rel_op in ("<", ">", "!=")

    @cached_property
    def is_costly(self) -> bool:
        """Whether each point needs a quadrature or a sum of its own."""
        return is_estimated(self.relation) or any(
            factor.free_symbols > set(series.variables)
            for series in self.relation.atoms(sp.Sum, sp.Product)
            for factor in sp.Mul.make_args(series.function)
        )

    @cached_property
    def _preferred(self) -> Relational:
        """The stated relation, unless it has operators: sinh x cancels less than exponentials."""
        has_operators = is_estimated(self.stated) or self.stated.has(sp.Sum, sp.Product)
        return self.relation if has_operators else self.stated

    @cached_property
    def _forms(self) -> list[Expr]:
        """Several ways to write left − right. Each may cancel where another does not."""
        forms, closed = [difference(self._preferred), difference(self.relation)], self.closed
        if closed is not None and not self.is_equation and not closed.has(Unnamed, sp.oo, -sp.oo):
            with attempt(SECONDS):
                gap = closed.lhs - closed.rhs
                mirrorings = (False, True) if gap.has(Mills) else (False,)
                forms += [cancelled(gap, mirrored=mirrored) for mirrored in mirrorings]
        return list(dict.fromkeys(forms))

    def screened(self, columns: Columns, count: int) -> tuple[FloatInterval, FloatInterval]:
        """Return the margin at many points, and the sum of the sizes of its terms."""
        left, right = (
            [screened(t)(columns) for t in terms_of(side)] for side in self._preferred.args
        )
        gap = (reduce(add, left) - reduce(add, right)).broadcast(count)
        size = reduce(add, map(abs, left + right)).broadcast(count)
        for form in self._forms[1:]:
            is_unclear = ~gap.is_known if self.is_equation else gap.sign() == 0
            if len(rows := np.nonzero(is_unclear & ~gap.is_undefined & ~gap.is_zero)[0]):
                other = screened(form)({v: column[rows] for v, column in columns.items()})
                gap = gap.replaced(rows, intervals.sharpest(gap[rows], other))
        return self._oriented(gap), size

    def at(self, environment: Environment) -> Ball:
        """Return the margin at one point, by the first form that has a definite sign."""
        found = []
        for form in self._forms:
            try:
                found.append(gap := arb(compiled(form)(environment)))
            except NoEnclosure as problem:
                if isinstance(problem, NoValue) and form is self._forms[0]:
                    raise
                continue
            if balls.sign(gap) is not None:
                return self._oriented(gap)
        if not found:
            raise NoEnclosure("the margin could not be evaluated")
        return self._oriented(min(found, key=arb.rad))

    def relative(self, environment: Environment) -> Ball:
        """Return the margin over the sum of the sizes of the two sides."""
        sides = (abs(arb(compiled(side)(environment))) for side in self.relation.args)
        return self.at(environment) / sum(sides, arb(0))

    def _oriented(self, gap: V) -> V:
        if self.stated.rel_op == "!=":
            return abs(gap)
        return -gap if self.stated.rel_op in ("<", "<=") else gap


def terms_of(side: Expr) -> list[Expr]:
    return [term for part in side.args for term in terms_of(part)] if side.is_Add else [side]
