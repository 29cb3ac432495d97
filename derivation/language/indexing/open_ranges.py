"""This module decides which letters a sum such as Σ_j or Σ_{i<j} binds, and over what range."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from derivation.language.assuming.facts import Facts
from derivation.language.choices import Choices
from derivation.language.constructs import OverIndices, PointProbability, RangeOf
from derivation.language.indexing.families import has_members
from derivation.language.resolving import arithmetic
from derivation.printing.as_text import text
from derivation.terms.arbitrary_laws import OverValues
from derivation.terms.arrays import MaxOver, MinOver
from derivation.terms.binders import Maximum, Minimum, Product, Sum, bound_variables
from derivation.terms.building import function_of, map_parts, restricted
from derivation.terms.functions import Arbitrary
from derivation.terms.names import Quoted, name_of
from derivation.terms.sorts import dependencies, free_indices

SERIES = {"sum": (Sum, S.Zero), "prod": (Product, S.One)}
EXTREMA = {"max": MaxOver, "min": MinOver}


class OpenRanges:
    def __init__(self, facts: Facts, statement: Sequence[Basic], choices: Choices) -> None:
        self.facts, self.choices = facts, choices
        self.free = set().union(*map(_surely_free, statement))
        self.has_constant_side = any(not side.free_symbols for s in statement for side in s.args)

    def closed(self, term: Basic, bound: frozenset[Symbol] = frozenset()) -> Any:
        """Return the term with two ends for every sum. `bound` are the variables bound round it."""
        if not term.has(OverIndices):
            return term
        if not isinstance(term, OverIndices):
            inner = bound.union(bound_variables(term))
            return map_parts(lambda part: self.closed(part, inner), term)
        (body, condition), ends = term.function.expr, {index: rest for index, *rest in term.ranges}
        variables = self._variables(term.function, ends, bound)
        body = self.closed(body, bound.union(variables))
        condition = sp.And(condition, *self._assumed([v for v in variables if not ends.get(v)]))
        for variable in reversed(variables):
            if self._is_over_values(term, variable, body):
                body = _over_values(term.operation.name, body, condition, variable)
                condition = sp.true
                continue
            own = [self.closed(end, bound) for end in ends.get(variable, ())] or range_of(
                variable, self.facts
            )
            body, condition = _over(term.operation.name, body, condition, variable, own), sp.true
        return body

    def _is_over_values(self, term: OverIndices, variable: Symbol, body: Expr) -> bool:
        """Whether a sum runs over the values of a function's argument, as Σ_x p(x) does."""
        is_open = not any(own[0] == variable and own[1:] for own in term.ranges)
        is_index = variable in self.facts.ranges or variable in free_indices(body)
        has_function = body.has(Arbitrary, PointProbability)
        return term.operation != Str("prod") and is_open and has_function and not is_index

    def _assumed(self, variables: list[Symbol]) -> list[Boolean]:
        """Return the assumptions that restrict a sum: those on an index that is nowhere free."""
        own = set(variables) - self.free
        plain = (c for c in self.facts.conditions if not (c.has(OverIndices) or has_members(c)))
        return [c for c in plain if c.free_symbols & own and self._restricts_sum(c, variables)]

    def _restricts_sum(self, condition: Boolean, variables: list[Symbol]) -> bool:
        """The i > j of "A_ij = 0 for i > j" may be meant for that assumption alone."""
        letters = condition.free_symbols - self.facts.sizes
        if not any(letters <= free_indices(other) for other in self.facts.conditions):
            return True
        return letters <= {*variables, *self.free} and self.choices.either(
            f"{text(condition)} in the sums too", "only in the assumption on entries"
        )

    def _variables(
        self, f: sp.Lambda, ends: dict[Symbol, Any], bound: frozenset[Symbol]
    ) -> list[Symbol]:
        """Return the letters that a sum binds.

        In Σ_{i≠j}, one that has a value already keeps it.
        """
        (first, *others), (body, condition) = f.variables, f.expr
        taken, used = bound | self.free | self.facts.sizes, dependencies(body)
        unbound = [v for v in others if v not in ends and v not in taken]
        if not unbound:
            return list(ends)
        if first in taken and not ends[first] and set(unbound) <= used:
            return unbound
        is_pair = name_of(first).letter < name_of(unbound[0]).letter
        is_unused = not set(unbound) & used
        if is_unused and not is_pair:
            return list(ends)
        may_be_free = (is_unused and first in used) or (
            self.has_constant_side and condition.has(sp.Ne)
        )
        if may_be_free or not is_pair:
            names = ", ".join(map(text, unbound))
            if not self.choices.either(f"a sum over {names} too", f"{names} free"):
                return list(ends)
        return [*ends, *unbound]


def range_of(index: Symbol, facts: Facts) -> Sequence[Expr]:
    """Return the two ends of an index. One that is not declared ends where its arrays do."""
    return facts.ranges.get(index, (S.One, RangeOf(Quoted(name_of(index)))))


def _over(kind: str, body: Expr, condition: Boolean, index: Symbol, ends: Sequence[Expr]) -> Expr:
    if kind in EXTREMA:
        domain = S.One if condition == sp.true else arithmetic.indicator(condition)
        return EXTREMA[kind](function_of(index, body), function_of(index, domain), *ends)
    operator, neutral = SERIES[kind]
    return operator(
        restricted(body, [] if condition == sp.true else [condition], neutral), (index, *ends)
    )


def _over_values(kind: str, body: Expr, condition: Boolean, variable: Symbol) -> Expr:
    if kind == "sum":
        kept = [] if condition == sp.true else [condition]
        return OverValues(function_of(variable, restricted(body, kept, S.Zero)))
    domain = S.One if condition == sp.true else arithmetic.indicator(condition)
    extremum = Maximum if kind == "max" else Minimum
    return extremum(function_of(variable, body), function_of(variable, domain))


def _surely_free(term: Basic) -> set[Symbol]:
    """Return the variables that are free however the open sums are read."""
    if isinstance(term, Symbol):
        return set(dependencies(term))
    bound = term.function.variables if isinstance(term, OverIndices) else bound_variables(term)
    return set().union(*map(_surely_free, term.args)) - set(bound)
