"""Sums, integrals and extrema at many points at once, by fixed rules and within a budget.

Points past the budget are left unknown. A tail that grows counts as undefined, so that it
gets a careful look.
"""

import operator
from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import sympy as sp
from sympy import Symbol, oo

from checks.evaluation.standard_integrals import StandardRange, standardise
from checks.evaluation.walk import Compiler, Program
from derivation.scalars.functions import PERIODIC
from derivation.scalars.substitution import outermost
from derivation.terms.binders import Extremum, substitute
from numerics.precise.balls import NoEnclosure
from numerics.screening import intervals
from numerics.screening.functions import is_integer
from numerics.screening.intervals import ONE, UNKNOWN, ZERO, FloatInterval, select
from numerics.validation import Array, Indices

Columns = Mapping[Symbol, FloatInterval]
"""The values of each symbol, with an entry for each point."""

LONGEST_SUM, TERMS_FOR_EACH_POINT, LEAST_BUDGET, MOST_BUDGET = 2**20, 4, 2**14, 2**17
SERIES_TERMS = 256
FAR_TERMS = 2.0 ** np.array([9, 10, 12, 14, 18, 25, 40])
STEP = 1 / 24


def _size(columns: Columns) -> int:
    return max((np.size(column.mid) for column in columns.values()), default=1)


def _budget(columns: Columns) -> int:
    return int(np.clip(TERMS_FOR_EACH_POINT * _size(columns), LEAST_BUDGET, MOST_BUDGET))


def _rows(columns: Columns, rows: Indices) -> Columns:
    return {v: column.broadcast(_size(columns))[rows] for v, column in columns.items()}


def _table(
    body: Program[FloatInterval], variable: Symbol, columns: Columns, places: FloatInterval
) -> FloatInterval:
    shape = (_size(columns), np.shape(places.mid)[-1])

    def flat(field: Array) -> Array:
        return np.broadcast_to(field, shape).ravel()

    repeated = {v: c.rearranged(lambda f: flat(np.reshape(f, (-1, 1)))) for v, c in columns.items()}
    values = body({**repeated, variable: places.rearranged(flat)})
    return values.broadcast(shape[0] * shape[1]).rearranged(lambda field: field.reshape(shape))


def _on_first_rows(rule: Program[FloatInterval], cost: int) -> Program[FloatInterval]:
    def evaluate(columns: Columns) -> FloatInterval:
        rows = np.arange(min(_size(columns), max(1, 2 * _budget(columns) // cost)))
        return UNKNOWN.broadcast(_size(columns)).replaced(rows, rule(_rows(columns, rows)))

    return evaluate


def _column(value: FloatInterval) -> FloatInterval:
    return value.rearranged(lambda field: np.reshape(field, (-1, 1)))


def series(node: sp.Sum | sp.Product, compiled: Compiler[FloatInterval]) -> Program[FloatInterval]:
    k, term, (lower, upper) = outermost(node)
    is_sum = isinstance(node, sp.Sum)
    if not (lower.is_infinite or upper.is_infinite):
        weight, term = (
            term.as_independent(k, as_Add=False) if is_sum and term.is_Mul else (sp.S.One, term)
        )
        is_shared = term.free_symbols <= {k} and lower.is_Integer
        finite = _Finite(compiled(term), k, compiled(lower), compiled(upper), is_sum)
        return lambda at: compiled(weight)(at) * (finite.shared if is_shared else finite.each)(at)
    if not is_sum or upper != oo:
        raise NoEnclosure("this series is left to the balls")
    if lower == -oo:
        term, lower = term + substitute(term, {k: -1 - k}), sp.S.Zero
    return _on_first_rows(partial(_infinite, compiled(term), k, compiled(lower)), SERIES_TERMS)


class _Finite:
    def __init__(
        self,
        term: Program[FloatInterval],
        k: Symbol,
        lower: Program[FloatInterval],
        upper: Program[FloatInterval],
        is_sum: bool,
    ) -> None:
        self.term, self.k, self.lower, self.upper = term, k, lower, upper
        self.combine, self.empty = (operator.add, ZERO) if is_sum else (operator.mul, ONE)
        self._running = self.empty.broadcast(1)

    def _counts(self, columns: Columns) -> Indices:
        """Return the number of terms at each point, or −1 if that is unknown or too large."""
        span = (self.upper(columns) - self.lower(columns) + ONE).broadcast(_size(columns))
        count = np.maximum(span.in_units_of()[0], 0)
        return np.where(is_integer(span) & (count <= LONGEST_SUM), count, -1).astype(np.intp)

    def shared(self, columns: Columns) -> FloatInterval:
        """All points have the same terms, so one running total serves them."""
        counts = self._counts(columns)
        if counts.max() >= len(self._running.mid):
            length = min(LONGEST_SUM, 8 * int(counts.max()))
            terms = self.term({self.k: self.lower({}) + FloatInterval.of(np.arange(float(length)))})
            padded = FloatInterval.joined([self.empty.broadcast(1), terms.broadcast(length)])
            self._running = intervals.accumulated(padded, self.combine)
        return self._running[counts].where(counts >= 0)

    def each(self, columns: Columns) -> FloatInterval:
        """Evaluate each point by itself. Each class of lengths gets the same budget."""
        counts, budget = self._counts(columns), _budget(columns)
        result = self.empty.broadcast(len(counts)).where(counts == 0)
        for length in (4**power for power in range(9) if 4**power <= budget):
            rows = np.nonzero((length // 4 < counts) & (counts <= length))[0][: budget // length]
            if len(rows):
                part, steps = _rows(columns, rows), np.arange(float(counts[rows].max()))
                terms = _table(
                    self.term, self.k, part, _column(self.lower(part)) + FloatInterval.of(steps)
                )
                totals = intervals.accumulated(terms, self.combine)[
                    np.arange(len(rows)), counts[rows] - 1
                ]
                result = result.replaced(rows, totals)
        return result


def _infinite(
    term: Program[FloatInterval], k: Symbol, lower: Program[FloatInterval], columns: Columns
) -> FloatInterval:
    """The tail is bounded as if each doubling of the length added less by the same factor."""
    steps = np.append(np.arange(float(SERIES_TERMS)), FAR_TERMS)
    terms = _table(term, k, columns, _column(lower(columns)) + FloatInterval.of(steps))
    late, last = (
        intervals.total(abs(terms[:, SERIES_TERMS // p : 2 * SERIES_TERMS // p])) for p in (4, 2)
    )
    ratio = np.nan_to_num(np.exp2(last.log2_of_bound() - late.log2_of_bound()))
    masses = abs(terms[:, SERIES_TERMS:]) * FloatInterval.of(4 * FAR_TERMS)
    value = intervals.total(terms[:, :SERIES_TERMS]).widened(
        last * FloatInterval.of(2 * ratio / (1 - ratio))
    )
    is_growing = (masses[:, -1].sign() > 0) & (np.diff(masses[:, -2:].log2_of_bound())[:, 0] > 5)
    return value.widened(intervals.total(masses)).where(
        ratio < 0.95, value.is_undefined | is_growing
    )


@cache
def _double_exponential_rule(over: StandardRange) -> tuple[FloatInterval, FloatInterval]:
    """Return the nodes and the weights. Every second node, or fourth, makes a coarser rule."""
    t = STEP * (np.arange(-72, 73) if over is StandardRange.UNIT_INTERVAL else np.arange(-96, 87))
    u, du = np.pi / 2 * np.sinh(t), STEP * np.pi / 2 * np.cosh(t)
    nodes, weights = {
        StandardRange.UNIT_INTERVAL: (1 / (1 + np.exp(-2 * u)), du / (2 * np.cosh(u) ** 2)),
        StandardRange.HALF_LINE: (np.exp(u), du * np.exp(u)),
        StandardRange.LINE: (np.sinh(u), du * np.cosh(u)),
    }[over]
    return FloatInterval.of(nodes), FloatInterval.of(weights)


def integral(node: sp.Integral, compiled: Compiler[FloatInterval]) -> Program[FloatInterval]:
    """Integrate by a double-exponential rule, whose error shows at two coarser steps."""
    standard = standardise(node, compiled)
    nodes, weights = _double_exponential_rule(standard.range)

    def rule(columns: Columns) -> FloatInterval:
        places = _column(standard.origin(columns)) + _column(standard.scale(columns)) * nodes
        values = _table(standard.integrand, standard.variable, columns, places)
        terms = values * (_column(standard.factor(columns)) * weights)
        fine, coarse, coarsest = (
            intervals.total(terms[:, ::k]) * FloatInterval.of(k) for k in (1, 2, 4)
        )
        error = (abs(fine - coarse) + intervals.total(abs(terms[:, [0, -1]]))) * FloatInterval.of(
            10.0
        )
        size = intervals.total(abs(terms)).log2_of_bound()
        # Two steps may agree by chance on a wave that neither resolves.
        is_resolved = (error.log2_of_bound() < size - 6) & (
            (coarse - coarsest).log2_of_bound() < size - 5
        )
        far, farthest = terms[:, [-8, -1]].log2_of_bound().T
        is_growing = (terms[:, -1].sign() != 0) & (farthest > far + 10)
        return fine.widened(error).where(is_resolved, fine.is_undefined | is_growing)

    return _on_first_rows(rule, len(nodes.mid))


def extremum(problem: Extremum, compiled: Compiler[FloatInterval]) -> Program[FloatInterval]:
    """Take the best point of a grid over all scales, and then of ever finer grids around it."""
    ((s,), body), ((t,), domain) = (part.args for part in problem.args)
    if domain.has(sp.floor) or body.has(*PERIODIC):
        raise NoEnclosure("integers and periodic terms are left to the balls")
    f, inside = compiled(body), compiled(domain)
    sizes = 10 ** np.sinh(np.linspace(-3.3, 3.3, 121))
    line = np.concatenate([-sizes[::-1], [0], sizes])

    def rule(columns: Columns) -> FloatInterval:
        grid, each = np.tile(line, (_size(columns), 1)), np.arange(_size(columns))
        is_interior = np.array(True)
        for zoom in range(12):
            values = _table(f, s, columns, FloatInterval.of(grid))
            is_allowed = (
                _table(inside, t, columns, FloatInterval.of(grid)).sign() > 0
            ) & values.is_known
            heights = np.where(is_allowed, problem.sense * values.in_units_of()[0], np.inf)
            best, last = heights.argmin(axis=1), grid.shape[1] - 1
            is_interior = (
                is_interior if zoom else (best > 0) & (best < last) & is_allowed[each, best]
            )
            sides = np.maximum(best - 1, 0), np.minimum(best + 1, last)
            place, (low, high) = grid[each, best], (grid[each, side] for side in sides)
            halves = np.linspace(low, place, 6, axis=1)[:, :-1], np.linspace(place, high, 6, axis=1)
            grid = np.concatenate(halves, axis=1)
        if problem.label.startswith("arg"):
            return FloatInterval.of(place, 1e-5 * (np.abs(place) + 1)).where(is_interior)
        value = values[each, best]
        for side in sides:
            value = value.widened(
                select(is_allowed[each, side], values[each, side] - values[each, best], ZERO)
            )
        return value.widened(value * FloatInterval.of(1e-6)).where(is_interior)

    return _on_first_rows(rule, len(line) + 12 * 11)
