"""The tables of numbers that stand for the arbitrary laws of one statement."""

from collections.abc import Hashable
from dataclasses import replace

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.printing import text
from derivation.terms.arrays import Array, Entry, summed
from derivation.terms.building import build, over, plus, power
from derivation.terms.names import Name, Quoted, fresh, internal, name_of, symbol
from derivation.terms.sorts import Indices, Shape

LEAST_WEIGHT = sp.Rational(1, 10**6)
"""A zero of a sparse pattern gets this weight, so that logarithms and conditionals exist."""


class Tables:
    """It makes each table when that is first asked for, and gathers what is assumed of them."""

    def __init__(self, skew: int) -> None:
        """A probability is a weight over the total of those. The greater the `skew`, the more
        the weights differ."""
        self.skew = skew
        self.conditions: list[Basic] = []
        self.ranges: list[sp.Tuple] = []
        self.shown: dict[Expr, Expr] = {}
        """What a witness lists: each table under the name that its author would give it."""
        self.weight_symbols: set[Symbol] = set()
        self._arrays: dict[Hashable, Array] = {}
        self._indices: dict[Symbol, Symbol] = {}

    def array(self, key: Hashable, shape: Shape, sign: type | None = sp.Gt) -> Array:
        """Return a table, whose entries are positive unless another `sign` or none is given."""
        if key not in self._arrays:
            self._arrays[key] = Array(internal("w", len(self._arrays)), *shape)
            if sign:
                self.conditions.append(build(sign, self._arrays[key], S.Zero))
        return self._arrays[key]

    def weights(self, key: Hashable, shape: Shape) -> Array:
        table = self.array(key, shape, sp.Gt if self.skew == 1 else None)
        self.weight_symbols.add(table.symbol)
        return table

    def index(self, variable: Symbol) -> Symbol:
        """Return the index that says which of its values a variable takes."""
        if variable not in self._indices:
            index = symbol(replace(name_of(variable), is_internal=True))
            self._indices[variable] = fresh(index) if variable.is_Dummy else index
        return self._indices[variable]

    def probability(self, weights: Array, own: Indices, given: Indices) -> Expr:
        """Return an entry of a table whose first axes, as many as `own` has, sum to 1."""

        def weight(at: Indices) -> Expr:
            entry = Entry(weights, *at, *given)
            return entry if self.skew == 1 else plus(power(entry, S(self.skew)), LEAST_WEIGHT)

        return over(weight(own), summed(weight, weights.shape[: len(own)]))

    def require_distinct(self, values: Array) -> None:
        i, j = Dummy("i", real=True), Dummy("j", real=True)
        self.ranges += (sp.Tuple(index, 1, *values.shape) for index in (i, j))
        differ = build(sp.Ne, Entry(values, i), Entry(values, j))
        self.conditions.append(sp.Or(build(sp.Ge, i, j), differ))


def caption(words: str, name: Basic) -> Quoted:
    return Quoted(Name(f"{words} {text(name)}"))
