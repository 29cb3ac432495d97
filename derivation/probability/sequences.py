"""Arrays whose entries are independent, with arbitrary laws on two or three values."""

from collections.abc import Callable

from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.exact import Undecided
from derivation.printing import text
from derivation.probability.finite_variables import symbol_of
from derivation.probability.tables import Tables, caption
from derivation.terms.arbitrary_laws import IdenticalEntries, IndependentEntries
from derivation.terms.arrays import Array, Entry, tabulated
from derivation.terms.binders import Sum, substitute
from derivation.terms.building import function_of, replaced, times
from derivation.terms.measures import Counting, Integrated, PerIndex, PointMass
from derivation.terms.names import fresh, name_of
from derivation.terms.sorts import Indices


class Sequences:
    def __init__(self, statement: Basic, tables: Tables) -> None:
        self.tables = tables
        self.averages = {
            node.variable: node
            for node in statement.atoms(Integrated)
            if node.measure.has(IndependentEntries)
        }
        # An expectation sums over all outcomes of the whole array, so two values reach further.
        self.outcomes = S(3 if tables.skew == 1 else 2)

    def array_in(self, use: Basic) -> Symbol | None:
        """Return the array if the term is one of these, or an entry of one."""
        array = symbol_of(use.array if isinstance(use, Entry) else use)
        return array if array in self.averages else None

    def value(self, use: Expr) -> Expr:
        """Return the value of an entry that stands alone in a condition or in an expectation."""
        array, place = self.array_in(use), use.indices if isinstance(use, Entry) else ()
        if not (place or self.averages[array].measure.has(IdenticalEntries)):
            raise Undecided(f"Write what is assumed of {text(array)} for its entries")
        _, value = self._outcome(array, place, self.tables.index(array))
        return value

    def expectation(self, node: Integrated, lowered: Callable[[Expr], Expr]) -> Expr:
        """Sum over the outcomes of the one entry that the body holds, or else over all of them."""
        array, body = node.variable, node.body
        uses = {entry for entry in body.atoms(Entry) if self.array_in(entry) == array}
        is_one = len(uses) == 1 and not replaced(body, dict.fromkeys(uses, S.One)).has(array)
        if is_one and (use := uses.pop()).free_symbols <= body.free_symbols:
            index = self.tables.index(array)
            mass, _ = self._outcome(array, use.indices, index)
            return Sum(times(mass, lowered(body)), (index, S.One, self.outcomes))
        place = [Dummy("i", real=True) for _ in node.lengths]
        outcomes = (self._outcome(array, place, S(k + 1)) for k in range(self.outcomes))
        law = Counting(*(PointMass(mass, value) for mass, value in outcomes))
        for index in reversed(place):
            law = PerIndex(function_of(index, law))
        copy = fresh(array)
        body = lowered(substitute(body, {array: copy}))
        return Integrated(function_of(copy, body), law, *node.lengths)

    def _outcome(self, array: Symbol, place: Indices, k: Expr) -> tuple[Expr, Expr]:
        """Return the probability and the value of the k-th outcome of the entry at a place."""
        node, tables = self.averages[array], self.tables
        lengths, place = ((), ()) if node.measure.has(IdenticalEntries) else (node.lengths, place)
        shape = (self.outcomes, *lengths)
        name = name_of(array)  # which its bound copies share
        weights, values = tables.weights((name, "weights"), shape), tables.array(name, shape, None)
        masses = tabulated(lambda at: tables.probability(weights, at[:1], at[1:]), shape)
        tables.shown[caption("values of the entries of", Array(array))] = values
        tables.shown[caption("probabilities of the values of", Array(array))] = masses
        return tables.probability(weights, [k], place), Entry(values, k, *place)
