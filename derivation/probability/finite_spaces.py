"""A statement about arbitrary laws, as one about tables of numbers.

Each variable takes K values, and becomes an index from 1 to K. A law is a table of positive weights
over its total, an expectation is a finite sum, and a density is a mass over the width of its cell.
The methods for arrays then draw the tables, climb on the margin, and prove what holds for every K.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.arrays.arbitrary import Choice, Claimed
from derivation.exact import Undecided
from derivation.printing import text
from derivation.probability.families import Factor, example_of, letter_of, operands_of
from derivation.probability.finite_variables import SIGNS, FiniteVariables, symbol_of, whole_sum
from derivation.terms.arbitrary_laws import Identical, IdenticalEntries, IndependentEntries
from derivation.terms.arrays import Array, Entry, summed, tabulated
from derivation.terms.binders import Sum, substitute
from derivation.terms.building import build, function_of, map_parts, over, power, replaced, times
from derivation.terms.functions import Arbitrary, Density, OfClass, Property
from derivation.terms.measures import Counting, Integrated, PerIndex, PointMass
from derivation.terms.names import Name, Quoted, fresh, internal, name_of, symbol
from derivation.terms.operators.declaration import Operator
from derivation.terms.sorts import Indices, Shape

K = symbol(Name("outcomes", is_internal=True))
MOST_CELLS = 1024
"""The most entries of a table over all the variables of a statement."""
MOST_VARIABLES = 10


class FiniteSpace:
    """One model. A skewed one takes the fourth power of each weight, and has unequal cells."""

    def __init__(self, variables: FiniteVariables, *, skew: int, has_widths: bool) -> None:
        self.variables, self.skew, self.has_widths = variables, skew, has_widths
        self.arrays: dict[Hashable, Array] = {}
        self.conditions: list[Basic] = []
        self.ranges: list[sp.Tuple] = []
        self.shown: dict[Expr, Expr] = {}
        """What a witness lists: each table under the name that its author would give it."""
        self._indices: dict[Symbol, Symbol] = {}
        self._sequences = {
            node.variable: node
            for node in variables.whole.atoms(Integrated)
            if node.measure.has(IndependentEntries)
        }
        # The sum over a sequence has a term for each of its Kⁿ outcomes.
        self._atoms = S(3 if skew == 1 else 2)

    def choice(self, claimed: Claimed) -> Choice:
        for array in sp.ordered(claimed.relation.free_symbols & self._sequences.keys()):
            raise Undecided(f"The random array {text(array)} stands outside any expectation")
        relation, finite = self.lowered(claimed.relation), self.variables.symbols
        free = list(sp.ordered(finite & claimed.relation.free_symbols))
        for condition in claimed.conditions:
            self._assume(condition, free)
        for variable in free:
            self.ranges.append(sp.Tuple(self._index(variable), 1, K))
            is_valued = self.variables.alphabet(variable) in self.variables.valued
            self.shown[variable] = self._value(variable) if is_valued else self._index(variable)
        count = len({replace(name_of(v), primes=0) for v in finite})
        count = max([count, *(len(f.variables) for f in self.variables.families.values())])
        if count > MOST_VARIABLES:
            raise Undecided(f"It is past the limit of {MOST_VARIABLES} arbitrary variables")
        if finite:
            most = sp.integer_nthroot(MOST_CELLS, count)[0]
            self.conditions += build(sp.Ge, K, S(2)), build(sp.Le, K, S(most))
        ranges, integers = (*claimed.ranges, *self.ranges), claimed.integers | {K}
        return Choice(Claimed(relation, tuple(self.conditions), ranges, integers), {}, self.shown)

    def _assume(self, condition: Basic, free: Sequence[Symbol]) -> None:
        """Keep a condition. One on a variable of a law holds at all the values of that law."""
        if isinstance(condition, OfClass) and not any(
            map(condition.is_about, self.variables.tables)
        ):
            self.conditions.append(condition)
        if isinstance(condition, Property):
            return
        random = condition.free_symbols & {*self.variables.symbols, *self._sequences}
        uses = {e for e in condition.atoms(Entry) if e.has(*random & self._sequences.keys())}
        is_joint = len(random) > 1 and not condition.has(Arbitrary)
        if is_joint or (
            random & self._sequences.keys() and (len(uses) > 1 or condition.has(Operator))
        ):
            raise Undecided(f"Not all laws under which {text(condition, as_typed=True)} are known")
        lowered = self.lowered(condition)
        for variable in sp.ordered(random):
            if variable not in free or self._is_coordinate(variable):
                index = fresh(self._index(variable))
                lowered = replaced(lowered, {self._index(variable): index})
                self.ranges.append(
                    sp.Tuple(index, 1, self._atoms if variable in self._sequences else K)
                )
        self.conditions.append(lowered)

    def _is_coordinate(self, variable: Symbol) -> bool:
        """Say whether a law is that of the variable itself. In P(X = x), x is only one value."""
        calls = self.variables.densities
        return any(name_of(variable) in part for c in calls for part in c.function_name.signature)

    def lowered(self, term: Basic) -> Basic:
        finite = self.variables.symbols
        if (variable := symbol_of(term)) in finite:
            return self._value(variable)
        if variable in self._sequences or (
            isinstance(term, Entry) and symbol_of(term.array) in self._sequences
        ):
            return self._of_sequence(term)
        if isinstance(term, Density):
            return self._density(term)
        if isinstance(term, Arbitrary) and self.variables.is_table(term):
            return self._function(term)
        if (parts := whole_sum(term)) and parts[0] in finite:
            variable, body = parts
            index = self._index(variable)
            return Sum(times(self._width(variable, index), self.lowered(body)), (index, S.One, K))
        if isinstance(term, Integrated) and term.variable in self._sequences:
            return self._over_sequence(term)
        term = map_parts(self.lowered, term)
        if isinstance(term, Entry) and isinstance(term.array, Entry):
            return Entry(*term.array.args, *term.indices)
        return term

    def _index(self, variable: Symbol) -> Symbol:
        if variable not in self._indices:
            index = symbol(replace(name_of(variable), is_internal=True))
            self._indices[variable] = fresh(index) if variable.is_Dummy else index
        return self._indices[variable]

    def _array(self, key: Hashable, shape: Shape, sign: type | None = sp.Gt) -> Array:
        if key not in self.arrays:
            self.arrays[key] = Array(internal("w", len(self.arrays)), *shape)
            if sign:
                self.conditions.append(build(sign, self.arrays[key], S.Zero))
        return self.arrays[key]

    def _value(self, variable: Symbol) -> Expr:
        alphabet = self.variables.alphabet(variable)
        arrays = (a for a in self.variables.whole.atoms(Array) if a.symbol == variable)
        shape, is_new = next((a.shape for a in arrays), ()), alphabet not in self.arrays
        values = self._array(alphabet, (K, *shape), None)
        if is_new:
            self.shown[_caption("values of", variable)] = values
            if not shape and self._tells_values_apart():
                self._require_distinct(values, K)
        return Entry(values, self._index(variable))

    def _tells_values_apart(self) -> bool:
        """Say whether two equal values would count as two outcomes, as they do in an entropy."""
        whole, calls = self.variables.whole, self.variables.densities
        is_conditional = any(len(operands_of(call)) > len(call.arguments) for call in calls)
        is_pointwise = not whole.free_symbols.isdisjoint(self.variables.symbols)
        return (
            is_conditional
            or is_pointwise
            or any(f.has(Density) for f in whole.atoms(sp.log, sp.Pow))
        )

    def _require_distinct(self, values: Array, length: Expr) -> None:
        i, j = Dummy("i", real=True), Dummy("j", real=True)
        self.ranges += (sp.Tuple(index, 1, length) for index in (i, j))
        differ = build(sp.Ne, Entry(values, i), Entry(values, j))
        self.conditions.append(sp.Or(build(sp.Ge, i, j), differ))

    def _width(self, member: Hashable, index: Expr) -> Expr:
        """Return the width of a cell. It is 1 for a sum, and cancels beside a point mass."""
        alphabet = self.variables.alphabet(member)
        is_unit = alphabet in self.variables.valued or self.variables.is_discrete(alphabet)
        if is_unit or not self.has_widths:
            return S.One
        widths = self._array(("widths", alphabet), (K,))
        names = (v for v in sp.ordered(self.variables.symbols) if name_of(v) in alphabet)
        if (name := next(names, None)) is not None:
            self.shown[_caption("cell widths of", name)] = widths
        return Entry(widths, index)

    def _normalised(self, weights: Array, own: Indices, given: Indices) -> Expr:
        """Return an entry of a table whose first axes, as many as `own` has, sum to 1."""

        def weight(at: Indices) -> Expr:
            return power(Entry(weights, *at, *given), S(self.skew))

        return over(weight(own), summed(weight, weights.shape[: len(own)]))

    def _factor(self, call: Density, factor: Factor, at: Mapping[Name, Expr]) -> Expr:
        letter, count = letter_of(call), len(factor.own) + len(factor.parents)
        twins = (
            f for f in self.variables.whole.atoms(Identical) if Quoted(factor.own[0]) in f.args
        )
        weights = self._array((letter, next(twins, factor)), (K,) * count)
        return self._normalised(weights, *([at[v] for v in part] for part in factor))

    def _marginal(self, call: Density, at: Mapping[Name, Expr]) -> Expr:
        factors = self.variables.families[letter_of(call).name].factors_behind(at)
        hidden = [v for factor in factors for v in factor.own if v not in at]

        def joint(indices: Indices) -> Expr:
            everywhere = {**at, **dict(zip(hidden, indices, strict=True))}
            return times(*(self._factor(call, factor, everywhere) for factor in factors))

        return summed(joint, (K,) * len(hidden))

    def _density_at(self, call: Density, indices: Indices) -> Expr:
        own, given = self.variables.families[letter_of(call).name].signature(call)
        at = dict(zip((*own, *given), indices, strict=True))
        below = map(self._width, self.variables.places(call)[: len(own)], indices)
        divisor = times(self._marginal(call, {v: at[v] for v in given}), *below)
        return self._marginal(call, at) if divisor == 1 else over(self._marginal(call, at), divisor)

    def _density(self, call: Density) -> Expr:
        family = self.variables.families[letter_of(call).name]._replace(example=call)
        if not any(isinstance(f, Density) and letter_of(f) == letter_of(call) for f in self.shown):
            for example in (example_of(family, factor) for factor in family.factors):
                count = len(operands_of(example))
                self.shown[example] = tabulated(partial(self._density_at, example), (K,) * count)
        return self._density_at(call, [self._index(symbol_of(v)) for v in operands_of(call)])

    def _function(self, call: Arbitrary) -> Expr:
        letter, operands = letter_of(call), operands_of(call)
        kinds = (f.kind.name for f in self.variables.whole.atoms(OfClass) if f.is_about(call))
        signs = (SIGNS[kind] for kind in sorted(kinds, reverse=True) if kind in SIGNS)
        table = self._array((letter, len(operands)), (K,) * len(operands), next(signs, None))
        if table not in self.shown.values():
            self.shown[call] = table
        return Entry(table, *map(self._index, operands))

    def _law_of_entry(
        self, array: Symbol, place: Indices
    ) -> tuple[Callable[[Expr], Expr], Callable[[Expr], Expr]]:
        """Return the mass and the value of the k-th outcome of an entry, as functions of k."""
        node = self._sequences[array]
        lengths, place = ((), ()) if node.measure.has(IdenticalEntries) else (node.lengths, place)
        shape, is_new = (self._atoms, *lengths), array not in self.arrays
        weights, values = self._array((array, "weights"), shape), self._array(array, shape, None)
        if is_new:
            masses = tabulated(lambda at: self._normalised(weights, at[:1], at[1:]), shape)
            self.shown[_caption("values of the entries of", Array(array))] = values
            self.shown[_caption("probabilities of those of", Array(array))] = masses
        return (lambda k: self._normalised(weights, [k], place), lambda k: Entry(values, k, *place))

    def _of_sequence(self, use: Expr) -> Expr:
        """Return the value of an entry that stands alone in a condition or an expectation."""
        array, place = (
            (symbol_of(use.array), use.indices) if isinstance(use, Entry) else (symbol_of(use), ())
        )
        if not (place or self._sequences[array].measure.has(IdenticalEntries)):
            raise Undecided(f"Write what is assumed of {text(array)} for its entries")
        return self._law_of_entry(array, place)[1](self._index(array))

    def _over_sequence(self, node: Integrated) -> Expr:
        array, body = node.variable, node.body
        uses = {entry for entry in body.atoms(Entry) if symbol_of(entry.array) == array}
        is_one = len(uses) == 1 and not replaced(body, dict.fromkeys(uses, S.One)).has(array)
        if is_one and (use := uses.pop()).free_symbols <= body.free_symbols:
            index, (mass, _) = self._index(array), self._law_of_entry(array, use.indices)
            return Sum(times(mass(index), self.lowered(body)), (index, S.One, self._atoms))
        place = [Dummy("i", real=True) for _ in node.lengths]
        mass, value = self._law_of_entry(array, place)
        law = Counting(*(PointMass(mass(S(k)), value(S(k))) for k in range(1, self._atoms + 1)))
        for index in reversed(place):
            law = PerIndex(function_of(index, law))
        copy = fresh(array)
        body = self.lowered(substitute(body, {array: copy}))
        return Integrated(function_of(copy, body), law, *node.lengths)


def _caption(words: str, name: Basic) -> Quoted:
    return Quoted(Name(f"{words} {text(name)}"))
