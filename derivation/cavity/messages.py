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
    gathered,
    is_dated,
    is_message,
    mapped,
    spelled_out,
)
from derivation.iterations.system import parts_of
from derivation.terms.arrays import Entry
from derivation.terms.functions import AtTime, InlinedDefinition, Partials, Smooth
from derivation.terms.measures import Integrated
from derivation.terms.names import name_of

ANYWHERE = Dummy("a", real=True)
"""Where a message is sent, if that does not matter."""


class Jumping(NotReducible):
    """The rule for this iterate, or the terms of this sum, may jump."""

    def __init__(self, owner: Expr) -> None:
        super().__init__("A rule jumps.")
        self.owner = owner


class Messages(Ensemble):
    """A subclass says how large a sum is."""

    def __init__(
        self, rules: EdgeRules, orders: Mapping[Symbol, Rational], *, with_corrections: bool = True
    ) -> None:
        """An iterate with no order belongs to its edge, and its rule is written in its place."""
        super().__init__(rules)
        self.orders, self._with_corrections = orders, with_corrections
        self.corrected: dict[Symbol, None] = {}
        """The messages whose corrections have been asked for, each after those that it uses."""
        self.continuity = Continuity(rules, self.fluctuates)
        self.node_value, self.next_term = cache(self._node_value), cache(self._next_term_of)
        self._open: list[Basic] = []

    def order_of_sum(self, total: Total) -> Rational:
        raise NotImplementedError

    def fluctuates(self, total: Total) -> bool:
        """Whether its terms have mean zero, to leading order. If not, it is an average."""
        term = self.with_edge_rules(self.rules.summand(total)[1].term)
        return bool(self.order(term) != self.order(total) + 2)

    def leaf(self, term: Expr) -> Terms | Expr | None:
        if isinstance(term, Total):
            return {order: term} if (order := self.order_of_sum(term)) != oo else {}
        if isinstance(term, AtNode):
            return {self.orders[term.args[0]]: term}
        if isinstance(term, Correction):
            return {self.orders[parts_of(term.args[0])[0]] + 1: term}
        if isinstance(term, InlinedDefinition):
            return self._call(*term.args)
        if not (is_dated(term) and (name := parts_of(term)[0]) in self.rules.in_loop):
            return super().leaf(term)
        if name not in self.orders:
            return self.rule(term)
        if not is_message(term):
            return {self.orders[name]: term}
        return {self.orders[name]: at_node(term), self.orders[name] + 1: Correction(term)}

    def _node_value(self, iterate: Expr) -> Expr:
        """The leading term of its rule, or of its start."""
        name, rule = parts_of(iterate)[0], self.rule(iterate)
        value = self.at(rule, self.orders[name])
        if self.order(rule) < self.orders[name] or (
            is_message(iterate) and value.has(iterate.args[2])
        ):
            raise NotReducible(
                "A start differs from edge to edge by as much as its own size, so its node has no "
                "value. Start each message from its node, as in x^0_{i→a} = ξ_i."
            )
        return value

    def correction(self, message: Expr, within: tuple[Symbol, ...] = ()) -> Expr:
        """Its leading term. That of the same message at an earlier time is left standing."""
        name = parts_of(message)[0]
        if not self._with_corrections:
            return S.Zero
        term = self.next_term(message, self.rule(message), self.orders[name])
        term = self.resolved(term, (*within, name))
        self.corrected[name] = None
        return self._in_node_values(gathered(term))

    def _in_node_values(self, term: Expr) -> Expr:
        """With m for tanh(u), where that is the rule for m."""
        known = {}
        for name in self.orders:
            if not is_message(head := self.rules.heads[name]):
                continue
            for own, other in product(*(_dated(t) for t in (self.node_value(head), term))):
                if own[0] == other[0] and own[2] == head.args[1]:
                    time = parts_of(head)[1] + other[1] - own[1]
                    message = Entry(AtTime(name, time), other[2], ANYWHERE)
                    if not time.is_Integer or self.rules.has_value(message):
                        known[self.node_value(message)] = at_node(message)
        calls = [value for value in sp.ordered(known) if value.has(sp.Function, Smooth)]

        def change(part: Basic) -> Expr | None:
            for value in reversed(calls):
                if isinstance(part, Expr) and {*Mul.make_args(value)} <= {*Mul.make_args(part)}:
                    return known[value] * mapped(part / value, change)
            return None

        return mapped(term, change)

    def resolved(self, term: Expr, within: tuple[Symbol, ...] = ()) -> Expr:
        def change(part: Basic) -> Expr | None:
            if not isinstance(part, Correction):
                return None
            is_earlier = parts_of(part.args[0])[0] in within
            return part if is_earlier else self.correction(part.args[0], within)

        return mapped(term, change)

    def _next_term_of(self, owner: Expr, formula: Expr, order: Rational) -> Expr:
        """The one after that order. Taylor's formula gives it, unless the formula jumps."""
        terms = self.up_to(formula, order + 1)
        if any(order < other < order + 1 for other in terms):
            raise NotReducible("A rule has a term in a power of N that is no multiple of ½.")
        if not self.continuity.is_shown(self._without_small_terms(formula)):
            raise Jumping(owner)
        return gathered(terms.get(order + 1, S.Zero))

    def _without_small_terms(self, formula: Expr) -> Expr:
        """They may jump, since only their values are needed."""

        def change(part: Basic) -> Expr | None:
            if isinstance(part, InlinedDefinition):
                return self._without_small_terms(part.args[1])
            if isinstance(part, Total | Entry | Integrated | sp.Integral | Smooth):
                return part
            if not part.is_Add:
                return None
            large = (term for term in part.args if self.order(term) <= self.order(part))
            return sp.Add(*map(self._without_small_terms, large))

        return mapped(formula, change)

    def may_jump(self, message: Expr, within: tuple[Symbol, ...] = ()) -> bool:
        """By its own rule, or by that of another message on its edge."""
        rule, within = self.rule(message), (*within, parts_of(message)[0])
        others = (e for e in rule.atoms(Entry) if is_message(e) and parts_of(e)[0] not in within)
        own = (other for other in others if other.args[1:] == message.args[1:])
        return not Continuity(self.rules, self.fluctuates).is_shown(rule) or any(
            self.may_jump(other, within) for other in own
        )

    def rule(self, iterate: Expr) -> Expr:
        with self.writing_out(parts_of(iterate)[0]):
            return self.with_edge_rules(self.rules.value(iterate))

    def with_edge_rules(self, term: Expr) -> Expr:
        """With the iterates that belong to an edge written out."""

        def change(part: Basic) -> Expr | None:
            if not is_dated(part):
                return None
            is_kept = parts_of(part)[0] not in self.rules.in_loop - {*self.orders}
            return part if is_kept else self.rule(part)

        return mapped(term, change)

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

    def _call(self, call: Partials, value: Expr) -> Expr:
        """An author's function keeps its name, if its formula would not change the expansion."""
        arguments, rules = call.args[0].args[1], self.rules
        inside, outside = (spelled_out(t).atoms(Symbol, Entry, Total) for t in (value, arguments))
        own = sp.Tuple(*(inside - outside))
        hides_a_scale = own.has(*rules.growing) or any(rules.iterates_in(own)) or _has_edge(own)
        is_scaled = any(self.order(argument) not in (0, oo) for argument in arguments)
        is_random = _has_edge(sp.Tuple(*map(self.leading, arguments)))
        # ∂_b f(…) is in a parameter only if no b stands in the arguments.
        letters = set(map(name_of, arguments.free_symbols))
        pairs = list(zip(call.args[1], arguments, strict=True))[1:]
        is_unclear = any(name_of(b) in letters and any(rules.iterates_in(a)) for b, a in pairs)
        return value if hides_a_scale or is_scaled or is_random or is_unclear else call


def _has_edge(term: Basic) -> bool:
    return any(len(entry.args) > 2 for entry in term.atoms(Entry))


def _dated(term: Expr) -> list[tuple[Basic, Expr, Expr]]:
    """The name, the time and the node of each value and each sum at a node."""
    sums = ((s.args[0], *s.args[1], *s.args[2]) for s in sp.ordered(term.atoms(Total)))
    return [*(v.args for v in sp.ordered(term.atoms(AtNode))), *(s for s in sums if s[2:])]
