"""A message is its node's value plus a correction, which Taylor's formula gives."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from itertools import product

import sympy as sp
from sympy import Basic, Dummy, Expr, Mul, Rational, S, Symbol, oo

from derivation.cavity import NotReducible
from derivation.cavity.ensemble import Ensemble
from derivation.cavity.jumps import Continuity
from derivation.cavity.rules import EdgeRules
from derivation.cavity.series import Terms
from derivation.cavity.terms import (
    AtNode,
    Correction,
    Total,
    at_node,
    collected,
    has_edge,
    inlined,
    is_iterate_value,
    is_message,
    mapped,
)
from derivation.iterations.system import iterate_of
from derivation.terms.arrays import Entry
from derivation.terms.functions import AtTime, InlinedDefinition, Partials, Smooth
from derivation.terms.measures import Integrated
from derivation.terms.names import name_of

ANYWHERE = Dummy("a", real=True)
"""It stands for the target of a message, where that does not matter."""


class Discontinuous(NotReducible):
    """The rule for this iterate, or the terms of this sum, may jump."""

    def __init__(self, owner: Expr) -> None:
        super().__init__("A rule jumps.")
        self.owner = owner


class Messages(Ensemble):
    """The expansion of messages about their nodes' values. A subclass gives the order of a sum."""

    def __init__(
        self, rules: EdgeRules, orders: Mapping[Symbol, Rational], *, with_corrections: bool = True
    ) -> None:
        """Take the orders of the iterates.

        One with no order belongs to its edge, and its rule is written in its place.
        """
        super().__init__(rules)
        self.orders, self._with_corrections = orders, with_corrections
        self.corrected: dict[Symbol, None] = {}
        """These messages' corrections have been asked for. Each comes after those that it uses."""
        self.continuity = Continuity(rules, self.fluctuates)
        self.node_value, self.next_term = cache(self._node_value), cache(self._next_term_of)
        self._open: list[Basic] = []

    def order_of_sum(self, total: Total) -> Rational:
        raise NotImplementedError

    def fluctuates(self, total: Total) -> bool:
        """Tell whether a sum's terms have mean zero to leading order. If not, it is an average."""
        term = self.with_edge_rules(self.rules.summand(total)[1].term)
        return bool(self.order(term) != self.order(total) + 2)

    def leaf(self, term: Expr) -> Terms | Expr | None:
        if isinstance(term, Total):
            return {order: term} if (order := self.order_of_sum(term)) != oo else {}
        if isinstance(term, AtNode):
            return {self.orders[term.symbol]: term}
        if isinstance(term, Correction):
            return {self.orders[iterate_of(term.message).symbol] + 1: term}
        if isinstance(term, InlinedDefinition):
            return self._call(term.written, term.value)
        if not (is_iterate_value(term) and (name := iterate_of(term).symbol) in self.rules.in_loop):
            return super().leaf(term)
        if name not in self.orders:
            return self.rule(term)
        if not is_message(term):
            return {self.orders[name]: term}
        return {self.orders[name]: at_node(term), self.orders[name] + 1: Correction(term)}

    def _node_value(self, iterate: Expr) -> Expr:
        """Return the leading term of an iterate's rule, or of its start."""
        name, rule = iterate_of(iterate).symbol, self.rule(iterate)
        value = self.at(rule, self.orders[name])
        if self.order(rule) < self.orders[name] or (
            is_message(iterate) and value.has(iterate.indices[-1])
        ):
            raise NotReducible(
                "A start differs from edge to edge by as much as its own size, so its node has no "
                "value. Start each message from its node, as in x^0_{i→a} = ξ_i."
            )
        return value

    def correction(self, message: Expr, within: tuple[Symbol, ...] = ()) -> Expr:
        """Return the leading term of a message's correction.

        The correction of the same message at an earlier time is left standing.
        """
        name = iterate_of(message).symbol
        if not self._with_corrections:
            return S.Zero
        term = self.next_term(message, self.rule(message), self.orders[name])
        term = self.resolved(term, (*within, name))
        self.corrected[name] = None
        return self._in_node_values(collected(term))

    def _in_node_values(self, term: Expr) -> Expr:
        """Write m for tanh(u), where that is the rule for the node's value m."""
        known = {}
        for name in self.orders:
            if not is_message(head := self.rules.heads[name]):
                continue
            _, head_time, (source, _) = iterate_of(head)
            for own, other in product(_at_nodes(self.node_value(head)), _at_nodes(term)):
                if own.symbol == other.symbol and own.node == source:
                    time = head_time + other.time - own.time
                    message = Entry(AtTime(name, time), other.node, ANYWHERE)
                    if not time.is_Integer or self.rules.has_value(message):
                        known[self.node_value(message)] = at_node(message)
        calls = [value for value in sp.ordered(known) if value.has(sp.Function, Smooth)]

        def change(part: Expr) -> Expr | None:
            for value in reversed(calls):
                if {*Mul.make_args(value)} <= {*Mul.make_args(part)}:
                    return known[value] * mapped(part / value, Expr, change)
            return None

        return mapped(term, Expr, change)

    def resolved(self, term: Expr, within: tuple[Symbol, ...] = ()) -> Expr:
        """Write out the corrections, apart from those of the messages `within` which they stand."""

        def change(part: Correction) -> Expr:
            is_earlier = iterate_of(part.message).symbol in within
            return part if is_earlier else self.correction(part.message, within)

        return mapped(term, Correction, change)

    def _next_term_of(self, owner: Expr, formula: Expr, order: Rational) -> Expr:
        """Return the term of the next order by Taylor's formula, or raise if the formula jumps."""
        terms = self.up_to(formula, order + 1)
        if any(order < other < order + 1 for other in terms):
            raise NotReducible("A rule has a term in a power of N that is no multiple of ½.")
        if not self.continuity.is_shown(self._without_small_terms(formula)):
            raise Discontinuous(owner)
        return collected(terms.get(order + 1, S.Zero))

    def _without_small_terms(self, formula: Expr) -> Expr:
        """Drop the terms of higher order. They may jump, since only their values are needed."""

        def change(part: Expr) -> Expr:
            if isinstance(part, InlinedDefinition):
                return self._without_small_terms(part.value)
            if not part.is_Add:
                return part
            large = (term for term in part.args if self.order(term) <= self.order(part))
            return sp.Add(*map(self._without_small_terms, large))

        kept_whole = Total | Entry | Integrated | sp.Integral | Smooth
        return mapped(formula, InlinedDefinition | sp.Add | kept_whole, change)

    def may_jump(self, message: Expr, within: tuple[Symbol, ...] = ()) -> bool:
        """Tell whether a message may jump, by its own rule or by that of another on its edge."""
        rule, within = self.rule(message), (*within, iterate_of(message).symbol)
        others = (
            e for e in rule.atoms(Entry) if is_message(e) and iterate_of(e).symbol not in within
        )
        own = (other for other in others if other.indices == message.indices)
        return not Continuity(self.rules, self.fluctuates).is_shown(rule) or any(
            self.may_jump(other, within) for other in own
        )

    def rule(self, iterate: Expr) -> Expr:
        with self.writing_out(iterate_of(iterate).symbol):
            return self.with_edge_rules(self.rules.value(iterate))

    def with_edge_rules(self, term: Expr) -> Expr:
        """Write out the iterates that belong to an edge."""

        def change(part: Entry | AtTime) -> Expr | None:
            if not is_iterate_value(part):
                return None
            is_kept = iterate_of(part).symbol not in self.rules.in_loop - {*self.orders}
            return part if is_kept else self.rule(part)

        return mapped(term, Entry | AtTime, change)

    @contextmanager
    def writing_out(self, name: Basic) -> Iterator[None]:
        if name in self._open:
            raise NotReducible(
                "No message is close to a value of its node: each depends on where it is sent by "
                "as much as its own size."
            )
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()

    def _call(self, written: Partials, value: Expr) -> Expr:
        """Keep the name of an author's function, unless its formula would change the expansion."""
        arguments, rules = written.call.arguments, self.rules
        inside, outside = (inlined(t).atoms(Symbol, Entry, Total) for t in (value, arguments))
        own = sp.Tuple(*(inside - outside))
        hides_a_scale = own.has(*rules.growing) or any(rules.iterates_in(own)) or has_edge(own)
        is_scaled = any(self.order(argument) not in (0, oo) for argument in arguments)
        is_random = has_edge(sp.Tuple(*map(self.leading, arguments)))
        # ∂_b f(…) is in a parameter only if no b stands in the arguments.
        letters = set(map(name_of, arguments.free_symbols))
        pairs = list(zip(written.parameter_names, arguments, strict=True))[1:]
        is_unclear = any(name_of(b) in letters and any(rules.iterates_in(a)) for b, a in pairs)
        return value if hides_a_scale or is_scaled or is_random or is_unclear else written


def _at_nodes(term: Expr) -> list[AtNode]:
    """List the values at nodes. A sum counts as one, with its number in place of a symbol."""
    totals = (total for total in sp.ordered(term.atoms(Total)) if total.times and total.indices)
    sums = (AtNode(total.number, *total.times, *total.indices) for total in totals)
    return [*sp.ordered(term.atoms(AtNode)), *sums]
