"""Terms in numbers, evaluated at many points at once, with a bound on their errors."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from checks.runs.arithmetic import FUNCTIONS, IN_RUNS, depth_of, tolerance_of
from checks.runs.batches import TOLERANCE
from derivation.iterations import NotRunnable
from derivation.iterations.derivatives import without_derivatives
from derivation.iterations.splitting import MOST_WRITTEN_OUT
from derivation.printing import text
from derivation.terms.arrays import Array as ArrayName
from derivation.terms.binders import Extremum, binding_of, substitute
from derivation.terms.building import build, map_parts, minus, nesting, rewritten
from derivation.terms.functions import AtTime, by_values
from derivation.terms.implicit import bounds_of
from derivation.terms.lowering import Entries
from derivation.terms.measures import Integrated
from derivation.terms.names import internal
from numerics.equations.systems import Equations, Range
from numerics.validation import Array

Values = Mapping[Symbol, Any]
ROUGH, ROUNDING = 1e-7, 1e-14
BINDING = (sp.Lambda, sp.Integral)


def is_in_numbers(term: Basic) -> bool:
    return not term.has(AtTime, ArrayName)


class Number:
    """A term whose free names are all numbers."""

    def __init__(self, term: Expr) -> None:
        if not is_in_numbers(term):
            raise NotRunnable(f"{text(term, as_typed=True)} must be a formula in numbers alone.")
        lowered = rewritten(Entries(as_sums=True).at(by_values(term)), sp.Sum, _written_out)
        self.term = _with_numbered_variables(without_derivatives(lowered))
        self._program = IN_RUNS.compiled(self.term)

    @property
    def depth(self) -> int:
        """How many integrals and optima lie within one another."""
        return depth_of(self.term) + nesting(self.term, Extremum)

    @property
    def tolerance(self) -> float:
        return tolerance_of(self.term) if self.depth else ROUNDING

    def __call__(self, at: Values, *, is_rough: bool = False) -> Array:
        coarser = {TOLERANCE: ROUGH} if is_rough else {}
        return np.asarray(self._program({**at, FUNCTIONS: {}, **coarser}), float)

    def error(self, at: Values) -> Array:
        return self.tolerance * np.asarray(
            self._size({**at, FUNCTIONS: {}, TOLERANCE: 1e-3}), float
        )

    @cached_property
    def _size(self) -> Any:
        return IN_RUNS.compiled(_unsigned(self.term))


number = lru_cache(maxsize=256)(Number)


def _unsigned(term: Expr) -> Expr:
    """Bound the size of a term before its parts cancel."""
    if term.is_Add or term.is_Mul:
        return map_parts(_unsigned, term)
    if isinstance(term, Integrated):
        return term.with_body(_unsigned(term.body))
    if isinstance(term, sp.Integral):
        return build(sp.Abs, term.func(_unsigned(term.function), *term.limits))
    if isinstance(term, sp.log):  # its error is the relative one of its argument
        return build(sp.Add, build(sp.Abs, term), S.One)
    return build(sp.Abs, term)


def _written_out(series: sp.Sum) -> Expr:
    ((index, first, last),) = series.limits
    if not (first.is_Integer and last.is_Integer and last - first < MOST_WRITTEN_OUT):
        raise NotRunnable(f"Here a sum can have at most {MOST_WRITTEN_OUT} terms, between numbers.")
    terms = (substitute(series.function, {index: S(k)}) for k in range(int(first), int(last) + 1))
    return build(sp.Add, *terms)


def _with_numbered_variables(term: Basic) -> Any:
    """Rename the bound variables, so that equal integrals are one term, and are computed once."""
    term = map_parts(_with_numbered_variables, term) if term.has(*BINDING) else term
    if not (isinstance(term, BINDING) and term.free_symbols and (binding := binding_of(term))):
        return term
    new = internal("b", nesting(binding.body, *BINDING))
    return binding.rebuild(
        [new], substitute(binding.body, {binding.variables[0]: new}), binding.ends
    )


def equations_of(
    sides: Sequence[tuple[Number, Number]], names: Sequence[Symbol], at: Values
) -> Equations:
    """Make the equations into functions of the names, with all else at the given values."""

    def columns(points: Array, of: Any) -> Array:
        known = {**at, **dict(zip(names, points.T, strict=True))}
        found = [[np.broadcast_to(of(side, known), len(points)) for side in own] for own in sides]
        return np.array(found).transpose(1, 2, 0)

    def evaluated(points: Array, *, is_rough: bool) -> tuple[Array, Array]:
        left, right = columns(points, lambda side, known: side(known, is_rough=is_rough))
        return left, right

    return Equations(
        lambda points: evaluated(points, is_rough=True),
        lambda points: evaluated(points, is_rough=False),
        lambda points: columns(points, Number.error).sum(axis=0),
    )


def range_at(variable: Symbol, conditions: Iterable[Boolean], at: Values) -> Range:
    """Return the range that a variable has by those conditions whose other names have values."""
    bounds = bounds_of(variable, (c for c in conditions if c.free_symbols <= {variable, *at}))
    lower, upper, *admitted = (
        float(number(end)(at)) for end in (bounds.lower, bounds.upper, *bounds.admitted)
    )
    return Range(
        lower, upper, tuple(end for end in {lower, upper} if end in admitted and lower <= upper)
    )


def is_exactly_met(equation: sp.Eq, at: Values) -> bool:
    """Tell whether the values, rounded to short decimals, make an equation an identity."""
    left, right = map(number, equation.args)
    exact = {v: sp.Rational(f"{x:.12g}") for v, x in at.items()}
    gap = substitute(minus(left.term, right.term), exact)
    return not (left.depth or right.depth) and _exact_value(gap) == 0


def _exact_value(term: Basic) -> Basic:
    if term.is_Pow and not abs(term.exp.n(2) if term.exp.is_number else 0) < 100:
        return term  # its exact value would be too long
    return term.func(*map(_exact_value, term.args)) if term.args else term
