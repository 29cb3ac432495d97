"""Sums such as Σ_j and Σ_{i<j}: which letters they bind, and over what."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.arrays.nodes import MaxOver, MinOver
from derivation.language.assuming.facts import Facts
from derivation.language.choices import Choices
from derivation.language.resolving import arithmetic
from derivation.language.terms import OverIndices, RangeOf, sort_of
from derivation.scalars.unevaluated import (
    Product,
    Sum,
    bound_variables,
    build,
    function_of,
    rebuilt,
)
from derivation.symbols import Element

SERIES = {"sum": (Sum, S.Zero), "prod": (Product, S.One)}
EXTREMA = {"max": MaxOver, "min": MinOver}


class OpenRanges:
    def __init__(self, facts: Facts, statement: Sequence[Basic], choices: Choices) -> None:
        self.facts, self.choices = facts, choices
        self.free = set().union(*map(_surely_free, statement))
        self.has_plain_side = any(not side.free_symbols for s in statement for side in s.args)

    def closed(self, term: Basic, bound: frozenset[Symbol] = frozenset()) -> Any:
        if not term.has(OverIndices):
            return term
        if not isinstance(term, OverIndices):
            inner = bound.union(bound_variables(term))
            return rebuilt(term, [self.closed(part, inner) for part in term.args])
        kind, f, *stated = term.args
        (body, condition), ends = f.expr, {index: rest for index, *rest in stated}
        variables = self._variables(f, ends, bound)
        body = self.closed(body, bound.union(variables))
        condition = sp.And(condition, *self._assumed([v for v in variables if not ends.get(v)]))
        for variable in reversed(variables):
            own = [self.closed(end, bound) for end in ends.get(variable, ())] or self._ends(
                variable
            )
            body, condition = _over(str(kind), body, condition, variable, own), sp.true
        return body

    def _ends(self, variable: Symbol) -> Sequence[Expr]:
        return self.facts.ranges.get(variable, (S.One, RangeOf(sp.core.symbol.Str(variable.name))))

    def _assumed(self, variables: list[Symbol]) -> list[Boolean]:
        """What is assumed of an index holds in a sum over it, unless it is meant for a free one."""
        own = set(variables) - self.free
        plain = (c for c in self.facts.conditions if not c.has(Element, OverIndices))
        return [c for c in plain if c.free_symbols & own]

    def _variables(
        self, f: sp.Lambda, ends: dict[Symbol, Any], bound: frozenset[Symbol]
    ) -> list[Symbol]:
        """In Σ_{i≠j}, a letter that has a value already keeps it. The rest are summed over."""
        taken, used = bound | self.free | self.facts.sizes, sort_of(f.expr[0]).depends_on
        first, *others = f.variables
        open_ = [v for v in others if v not in ends and v not in taken]
        if not open_:
            return list(ends)
        if first in taken and not ends[first] and set(open_) <= used:
            return open_
        is_pair = first.name < open_[0].name
        if not set(open_) & used and (first in used or not is_pair):
            return list(ends)
        if not is_pair or (self.has_plain_side and f.expr[1].has(sp.Ne)):
            names = ", ".join(v.name for v in open_)
            if not self.choices.either(f"a sum over {names} too", f"{names} free"):
                return list(ends)
        return [*ends, *open_]


def _over(kind: str, body: Expr, condition: Boolean, index: Symbol, ends: Sequence[Expr]) -> Expr:
    if kind in EXTREMA:
        domain = S.One if condition == sp.true else arithmetic.indicator(condition)
        return EXTREMA[kind](function_of(index, body), function_of(index, domain), *ends)
    operator, neutral = SERIES[kind]
    if condition != sp.true:
        body = build(sp.Piecewise, (body, condition), (neutral, sp.true))
    return operator(body, (index, *ends))


def _surely_free(term: Basic) -> set[Symbol]:
    if isinstance(term, Symbol):
        return set(sort_of(term).depends_on)
    bound = term.args[1].variables if isinstance(term, OverIndices) else bound_variables(term)
    return set().union(*map(_surely_free, term.args)) - set(bound)
