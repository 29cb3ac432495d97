"""A statement about arbitrary laws, as one about tables of numbers.

Each variable takes a few values, and becomes an index. A law is a table of positive weights over
its total, an expectation is a finite sum, and a density is a mass over the width of its cell. The
methods for arrays then draw the tables, climb on the margin, and prove what holds at every size.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol

from derivation.arrays.arbitrary import Choice, Claimed
from derivation.exact import Undecided
from derivation.printing import text
from derivation.probability.families import Factor, example_of, letter_of
from derivation.probability.finite_variables import (
    SIGNS,
    FiniteVariables,
    point_events,
    symbol_of,
    whole_sum,
)
from derivation.probability.sequences import Sequences
from derivation.probability.tables import Tables, caption
from derivation.terms.arbitrary_laws import Identical
from derivation.terms.arrays import Array, Entry, MaxOver, MinOver, summed, tabulated
from derivation.terms.binders import Extremum, Sum
from derivation.terms.building import build, function_of, map_parts, over, plus, replaced, times
from derivation.terms.functions import Arbitrary, Density, OfClass, Property
from derivation.terms.measures import Integrated
from derivation.terms.names import Name, Quoted, fresh, internal, name_of, symbol
from derivation.terms.operators.declaration import Operator
from derivation.terms.sorts import Indices, Shape

OUTCOMES = symbol(Name("outcomes", is_internal=True))
MOST_VARIABLES, MOST_CELLS = 10, 256
"""The most variables of a statement, and about the most entries of a table over them all."""


class Design(NamedTuple):
    """How the tables of one model are laid out."""

    length: Callable[[int, int], Expr]
    """It gives the number of values of the k-th set of values, of so many."""
    skew: int = 1
    has_widths: bool = True
    pinned: tuple[Symbol, Expr] | None = None
    """A variable, and a number that is to be its first value."""
    is_on_lattice: bool = False
    """Whether the values are −1, 0, 1, …, so that sums of them keep coinciding as tables change."""


def _staircase(k: int, count: int) -> Expr:
    return OUTCOMES + (k if count <= 3 else k % 2)


DESIGNS = (
    Design(lambda *_: OUTCOMES, has_widths=False),
    Design(_staircase, skew=4),
    Design(lambda k, count: _staircase(count - 1 - k, count), skew=2),
)
"""The first gives plain witnesses. The others have unequal sizes and nearly certain outcomes."""
GENERAL = Design(lambda k, _: internal("K", k))


class FiniteSpace:
    def __init__(self, variables: FiniteVariables, design: Design) -> None:
        self.variables, self.design, self.tables = variables, design, Tables(design.skew)
        self.sequences = Sequences(variables.whole, self.tables)

    def choice(self, claimed: Claimed) -> Choice:
        variables, tables = self.variables, self.tables
        for array in sp.ordered(claimed.relation.free_symbols & self.sequences.averages.keys()):
            raise Undecided(f"The random array {text(array)} stands outside any expectation")
        if variables.count > MOST_VARIABLES:
            raise Undecided(f"It is past the limit of {MOST_VARIABLES} arbitrary variables")
        relation = self._lowered(claimed.relation)
        free = list(sp.ordered(variables.symbols & claimed.relation.free_symbols))
        for condition in claimed.conditions:
            self._assume(condition, free)
        for variable in free:
            tables.ranges.append(sp.Tuple(tables.index(variable), 1, self._length(variable)))
            is_valued = variables.alphabet(variable) in variables.valued
            tables.shown[variable] = self._value(variable) if is_valued else tables.index(variable)
        self._fix_values()
        self._keep_off_thresholds()
        limit = sp.true
        if variables.count:
            most, _ = sp.integer_nthroot(MOST_CELLS, variables.count)
            limit = build(sp.Le, OUTCOMES, S(max(2, most)))
            tables.conditions += (build(sp.Ge, OUTCOMES, S(2)), limit)
        sizes = sp.Tuple(*map(self._length, variables.symbols)).free_symbols
        ranges = (*claimed.ranges, *tables.ranges)
        finite = Claimed(relation, tuple(tables.conditions), ranges, claimed.integers | sizes)
        return Choice(finite, {}, tables.shown, frozenset(tables.weight_symbols), limit)

    def _fix_values(self) -> None:
        tables, variables = self.tables, self.variables
        if self.design.pinned:
            variable, value = self.design.pinned
            tables.conditions.append(build(sp.Eq, Entry(self._value(variable).array, S.One), value))
        free = variables.valued - variables.restricted if self.design.is_on_lattice else set()
        for variable in (v for v in sp.ordered(variables.symbols) if variables.alphabet(v) in free):
            if not (values := self._value(variable).array).shape[1:]:
                lattice = tabulated(lambda k: plus(*k, S(-2)), values.shape)
                tables.conditions.append(build(sp.Eq, values, lattice))

    def _keep_off_thresholds(self) -> None:
        """Keep a point mass that stands for a density away from where the integrand jumps."""
        tables = self.tables
        for test in self.variables.thresholds():
            differ = self._lowered(build(sp.Ne, *test.args))
            for variable in sp.ordered(test.free_symbols & self.variables.symbols):
                index = fresh(tables.index(variable))
                differ = replaced(differ, {tables.index(variable): index})
                tables.ranges.append(sp.Tuple(index, 1, self._length(variable)))
            tables.conditions.append(differ)

    def _assume(self, condition: Basic, free: Sequence[Symbol]) -> None:
        """Keep a condition. One on the variable of a law holds at all the values of that law."""
        tables, arrays = self.tables, self.sequences.averages.keys()
        if isinstance(condition, Property):
            if isinstance(condition, OfClass):
                tables.conditions.append(condition)
            return
        random = condition.free_symbols & {*self.variables.symbols, *arrays}
        entries = {entry for entry in condition.atoms(Entry) if self.sequences.array_in(entry)}
        ties_entries = len(entries) > 1 or condition.has(Operator)
        is_joint = len(random) > 1 and not condition.has(Arbitrary)
        # P(X = x) = P(X = −x) is meant for all x, though it would be kept for one.
        is_for_all = condition.has(Density) and any(
            point.free_symbols & condition.free_symbols for point in point_events(condition)
        )
        if is_joint or is_for_all or (random & arrays and ties_entries):
            raise Undecided(f"Not all laws under which {text(condition, as_typed=True)} are known")
        lowered = self._lowered(condition)
        for variable in sp.ordered(random):
            if variable not in free or self.variables.has_own_law(variable):
                index = fresh(tables.index(variable))
                lowered = replaced(lowered, {tables.index(variable): index})
                length = self.sequences.outcomes if variable in arrays else self._length(variable)
                tables.ranges.append(sp.Tuple(index, 1, length))
        tables.conditions.append(lowered)

    def _lowered(self, term: Basic) -> Basic:
        finite = self.variables.symbols
        if (variable := symbol_of(term)) in finite:
            return self._value(variable)
        if self.sequences.array_in(term):
            return self.sequences.value(term)
        if isinstance(term, Arbitrary) and self.variables.is_table(term):
            return self._density(term) if isinstance(term, Density) else self._function(term)
        if (parts := whole_sum(term)) and parts[0] in finite:
            return self._over_values(term, *parts)
        if isinstance(term, Integrated) and term.variable in self.sequences.averages:
            return self.sequences.expectation(term, self._lowered)
        term = map_parts(self._lowered, term)
        if isinstance(term, Entry) and isinstance(term.array, Entry):
            return Entry(*term.array.args, *term.indices)
        return term

    def _over_values(self, node: Basic, variable: Symbol, body: Expr) -> Expr:
        index, body = self.tables.index(variable), self._lowered(body)
        ends = S.One, self._length(variable)
        if isinstance(node, Extremum):
            kind = MinOver if node.sense > 0 else MaxOver
            return kind(function_of(index, body), function_of(index, S.One), *ends)
        return Sum(times(self._width(variable, index), body), (index, *ends))

    def _length(self, member: Hashable) -> Expr:
        """Return the number of values of a variable, or of an argument of a function."""
        alphabet, alphabets = self.variables.alphabet(member), self.variables.alphabets
        if alphabet not in alphabets:
            raise Undecided("The values of one of its variables are not clear")
        if alphabet in self.variables.restricted and self.design is not GENERAL:
            return OUTCOMES  # it may have room for two values only
        return self.design.length(alphabets.index(alphabet), len(alphabets))

    def _value(self, variable: Symbol) -> Expr:
        arrays = (a for a in self.variables.whole.atoms(Array) if a.symbol == variable)
        shape = (self._length(variable), *next((a.shape for a in arrays), ()))
        values = self.tables.array(self.variables.alphabet(variable), shape, None)
        if values not in self.tables.shown.values():
            self.tables.shown[caption("values of", variable)] = values
            if not shape[1:] and self.variables.tells_values_apart:
                self.tables.require_distinct(values)
        return Entry(values, self.tables.index(variable))

    def _width(self, member: Hashable, index: Expr) -> Expr:
        """Return the width of a cell. It is 1 for a sum, and cancels beside a point mass."""
        variables, alphabet = self.variables, self.variables.alphabet(member)
        is_unit = alphabet in variables.valued or variables.is_discrete(alphabet)
        if is_unit or not self.design.has_widths:
            return S.One
        widths = self.tables.array(("widths", alphabet), (self._length(member),))
        for name in [v for v in sp.ordered(variables.symbols) if name_of(v) in alphabet][:1]:
            self.tables.shown[caption("cell widths of", name)] = widths
        return Entry(widths, index)

    def _shape(self, call: Density, names: Sequence[Name]) -> Shape:
        return tuple(self._length(self.variables.place(call, name)) for name in names)

    def _factor(self, call: Density, factor: Factor, at: Mapping[Name, Expr]) -> Expr:
        facts = self.variables.whole.atoms(Identical)
        shared = (fact for fact in facts if Quoted(factor.own[0]) in fact.variables)
        shape = self._shape(call, (*factor.own, *factor.parents))
        weights = self.tables.weights((letter_of(call), next(shared, factor)), shape)
        return self.tables.probability(weights, *([at[v] for v in part] for part in factor))

    def _marginal(self, call: Density, at: Mapping[Name, Expr]) -> Expr:
        factors = self.variables.family(call).factors_behind(at)
        hidden = [v for factor in factors for v in factor.own if v not in at]

        def joint(indices: Indices) -> Expr:
            everywhere = {**at, **dict(zip(hidden, indices, strict=True))}
            return times(*(self._factor(call, factor, everywhere) for factor in factors))

        return summed(joint, self._shape(call, hidden))

    def _density_at(self, call: Density, indices: Indices) -> Expr:
        own, given = self.variables.family(call).signature(call)
        at = dict(zip((*own, *given), indices, strict=True))
        widths = (self._width(self.variables.place(call, v), at[v]) for v in own)
        divisor = times(self._marginal(call, {v: at[v] for v in given}), *widths)
        return self._marginal(call, at) if divisor == 1 else over(self._marginal(call, at), divisor)

    def _density(self, call: Density) -> Expr:
        family, shown = self.variables.family(call)._replace(example=call), self.tables.shown
        if not any(isinstance(f, Density) and letter_of(f) == letter_of(call) for f in shown):
            for factor in family.factors:
                example, names = example_of(family, factor), (*factor.own, *factor.parents)
                entry = partial(self._density_at, example)
                shown[example] = tabulated(entry, self._shape(call, names))
        return self._density_at(call, [self.tables.index(symbol_of(v)) for v in call.operands])

    def _function(self, call: Arbitrary) -> Expr:
        operands = call.operands
        kinds = (f.kind.name for f in self.variables.whole.atoms(OfClass) if f.is_about(call))
        signs = (SIGNS[kind] for kind in sorted(kinds, reverse=True) if kind in SIGNS)
        shape = tuple(map(self._length, operands))
        table = self.tables.array((letter_of(call), len(shape)), shape, next(signs, None))
        if table not in self.tables.shown.values():
            self.tables.shown[call] = table
        return Entry(table, *map(self.tables.index, operands))
