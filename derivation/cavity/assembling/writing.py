"""The terms of an expansion, written out in iterates and sums."""

from collections.abc import Collection

import sympy as sp
from sympy import Basic, Expr, S, Symbol

from derivation.cavity import NotReducible
from derivation.cavity.assembling.notation import Notation
from derivation.cavity.expansion import Expansion
from derivation.cavity.terms import AtNode, Correction, Total, at_node, distributed, mapped
from derivation.printing.arranging import arranged
from derivation.terms.arrays import Entry
from derivation.terms.binders import Sum
from derivation.terms.building import build, restricted
from derivation.terms.functions import AtTime, InlinedDefinition
from derivation.terms.measures import Integrated


class Writer:
    def __init__(
        self, notation: Notation, expansion: Expansion, named: Collection[Expr] = ()
    ) -> None:
        """The sums with these numbers get a name of their own."""
        self.notation, self.expansion, self.rules = notation, expansion, expansion.rules
        self._named = named

    def on_edges(self, term: Basic) -> Basic:
        """A node's value is then a function of the messages."""
        return self.notation.lettered(distributed(self._written(term, is_exact=True)))

    def on_nodes(self, term: Basic) -> Basic:
        """With no message left in it."""
        return self.notation.lettered(distributed(self._written(term, is_exact=False)))

    def final(self, written: Basic) -> Basic:
        """To be printed, and not computed with."""
        if written.has(Integrated):
            raise NotReducible(
                "A rule holds an expectation. Define a function for it, and use that."
            )
        return arranged(self.notation.with_authors_times(written))

    def sum_of(self, total: Total) -> Expr:
        k, (term, length, skipped) = self.rules.summand(total)
        kept = [build(sp.Ne, k, other) for other in skipped]
        return Sum(restricted(term, kept, S.Zero), (k, S.One, length))

    def general(self, total: Total) -> Total:
        """At the time t, and at a node with the usual letter."""
        number, times, indices = total.args
        letters = (self.notation.node_letter(self.rules.lengths[index]) for index in indices)
        return Total(number, sp.Tuple(*[self.rules.counter] * len(times)), sp.Tuple(*letters))

    def _written(self, term: Basic, *, is_exact: bool) -> Basic:
        notation = self.notation

        def change(part: Basic) -> Basic | None:
            if isinstance(part, InlinedDefinition):
                return mapped(part.args[0], change)
            if isinstance(part, Correction):
                return part.args[0] - change(at_node(part.args[0]))
            if isinstance(part, AtNode):
                return _iterate(notation.node_name(part.args[0]), *part.args[1:])
            if isinstance(part, Total) and (number := part.args[0]) in self._named:
                return _iterate(notation.field_name(number), *part.args[1], *part.args[2])
            if isinstance(part, Total):
                value = self.sum_of(part) if is_exact else self.expansion.survivors(part).limit
                return mapped(value, change)
            if not is_exact and isinstance(part, AtTime) and part.args[0] in self.rules.in_loop:
                return AtTime(notation.node_name(part.args[0]), part.args[1])
            return None

        return mapped(term, change)


def _iterate(name: Symbol, time: Expr, *indices: Expr) -> Expr:
    return Entry(AtTime(name, time), *indices) if indices else AtTime(name, time)
