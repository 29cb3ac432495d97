"""The expansion: a message is its node's value plus a correction, and a sum keeps what survives.

A term of order q adds up to order q − 1 if its mean is zero, and to q − 2 if it is not. So a sum
keeps its leading term, whose mean is zero, and the mean of the next. That mean is where the
corrections come in: each holds the entry of its own edge, which they meet again in the sum.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Dummy, Expr, Mul, Rational, S, Symbol, oo

from derivation.arrays.nodes import AtTime, Entry, Partials, Smooth, Spelled
from derivation.cavity import NotReducible
from derivation.cavity.ensemble import Ensemble, entries_at
from derivation.cavity.jumps import is_continuous
from derivation.cavity.rules import EdgeRules, Summand
from derivation.cavity.series import Terms, Unbounded
from derivation.cavity.terms import (
    AtNode,
    Correction,
    Total,
    at_node,
    gathered,
    is_dated,
    is_message,
    mapped,
    monomials,
    spelled_out,
)
from derivation.iterations.derivatives import JUMPS
from derivation.iterations.system import parts_of
from derivation.unevaluated import Sum, build, restricted

MOST_SUMS = 40
ANYWHERE = Dummy("a", real=True)
"""Where a message is sent, if that does not matter."""


class Growing(NotReducible):
    """A sum that must stay bounded does not."""

    def __init__(self, total: Total, has_mean: bool) -> None:
        super().__init__("A sum grows with N.")
        self.total, self.has_mean = total, has_mean


class Jumping(NotReducible):
    """The rule for this iterate, or the terms of this sum, may jump."""

    def __init__(self, owner: Expr) -> None:
        super().__init__("A rule jumps.")
        self.owner = owner


class Survivors(NamedTuple):
    """What is left of a sum in the limit, before and after its means are taken."""

    fluctuation: Expr
    drift: Expr
    mean_drift: Expr
    is_exact_mean: bool


class Expansion(Ensemble):
    def __init__(
        self, rules: EdgeRules, orders: Mapping[Symbol, Rational], *, with_corrections: bool = True
    ) -> None:
        """An iterate with no order belongs to its edge, and its rule is written in its place."""
        super().__init__(rules)
        self.orders, self._with_corrections = orders, with_corrections
        self.corrected: dict[Symbol, None] = {}
        """The messages whose corrections have been asked for, each after those that it uses."""
        self.survivors, self.node_value = cache(self._survivors), cache(self._node_value)
        self._next_term = cache(self._next_term_of)
        self._open: list[Symbol] = []

    @classmethod
    def of(cls, rules: EdgeRules) -> "Expansion":
        """Each message is first taken to have a node's value of order 0, and then looked at."""
        plain = cls(rules, dict.fromkeys(rules.rules, S.Zero))
        for _ in range(len(rules.rules) + 1):
            plain = cls(rules, dict.fromkeys(plain._orders_found(), S.Zero))
        scaled = plain
        for _ in range(len(rules.rules) + 1):
            if (orders := scaled._orders_found()) == scaled.orders:
                with suppress(Unbounded):
                    for name in rules.rules:
                        scaled.order(scaled._rule(rules.heads[name]))
                    return scaled
            scaled = cls(rules, orders)
        raise plain._cause_of_growth()

    def _orders_found(self) -> dict[Symbol, Rational]:
        """Of the iterates whose leading terms do not depend on where they are sent."""
        found = {}
        for name, head in self.rules.heads.items():
            try:
                order = self.order(rule := self._rule(head))
                if not (is_message(head) and self.leading(rule).has(head.args[2])):
                    found[name] = order if order != oo else S.Zero
            except NotReducible:  # with the right orders for the others, it may go away
                found[name] = S.Zero
        return found

    def _cause_of_growth(self) -> NotReducible:
        suspects = []
        for head in self.rules.heads.values():
            rule = self._rule(head)
            try:
                suspects += [rule] * bool(self.order(rule) < 0)
            except Unbounded as found:
                suspects.append(found.argument)
        totals = [total for part in suspects for total in sp.ordered(part.atoms(Total))]
        causes: list[tuple[bool, int, NotReducible]] = []
        for total in totals:
            k, (term, *_) = self.rules.summand(total)
            with suppress(Unbounded):
                if (order := self.order(total)) < 0:
                    term = self._rule_terms(term)
                    has_mean = order < self.order(term) - 1
                    causes.append((not entries_at(term, k), len(causes), Growing(total, has_mean)))
        fallback = NotReducible("The messages do not keep their size as N grows.")
        return min(causes)[2] if causes else fallback

    def leaf(self, term: Expr) -> Terms | Expr | None:
        if isinstance(term, Total):
            return {order: term} if (order := self._order_of_sum(term)) != oo else {}
        if isinstance(term, AtNode):
            return {self.orders[term.args[0]]: term}
        if isinstance(term, Correction):
            return {self.orders[parts_of(term.args[0])[0]] + 1: term}
        if isinstance(term, Spelled):
            return self._call(*term.args)
        if not (is_dated(term) and (name := parts_of(term)[0]) in self.rules.in_loop):
            return super().leaf(term)
        if name not in self.orders:
            return self._rule(term)
        if not is_message(term):
            return {self.orders[name]: term}
        return {self.orders[name]: at_node(term), self.orders[name] + 1: Correction(term)}

    def _node_value(self, iterate: Expr) -> Expr:
        """The leading term of its rule, or of its start."""
        name, rule = parts_of(iterate)[0], self._rule(iterate)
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
        term = self._next_term(message, self._rule(message), self.orders[name])
        term = self._resolved(term, (*within, name))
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

    def _resolved(self, term: Expr, within: tuple[Symbol, ...] = ()) -> Expr:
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
        parts = monomials(formula, lambda part: part.is_Add or part.is_Mul)
        if self._has_jump(sp.Add(*(part for part in parts if self.order(part) <= order))):
            raise Jumping(owner)
        return gathered(terms.get(order + 1, S.Zero))

    def may_jump(self, message: Expr, within: tuple[Symbol, ...] = ()) -> bool:
        """By its own rule, or by that of another message on its edge."""
        rule, within = self._rule(message), (*within, parts_of(message)[0])
        others = (e for e in rule.atoms(Entry) if is_message(e) and parts_of(e)[0] not in within)
        own = (other for other in others if other.args[1:] == message.args[1:])
        return self._has_jump(rule) or any(self.may_jump(other, within) for other in own)

    def _has_jump(self, formula: Expr) -> bool:
        """As a message or a sum in it varies."""
        jumps = sp.Tuple(*(formula := spelled_out(formula)).atoms(*JUMPS))
        moving = sp.ordered({*jumps.atoms(Total), *filter(is_message, jumps.atoms(Entry))})
        known = {v: x for v, (_, x) in self.rules.program.values.items() if x.is_number}
        return not all(is_continuous(formula, part, known) for part in moving)

    def _rule(self, iterate: Expr) -> Expr:
        with self._writing_out(parts_of(iterate)[0]):
            return self._rule_terms(self.rules.value(iterate))

    def _rule_terms(self, term: Expr) -> Expr:
        """With the iterates that belong to an edge written out."""

        def change(part: Basic) -> Expr | None:
            if not is_dated(part):
                return None
            is_kept = parts_of(part)[0] not in self.rules.in_loop - {*self.orders}
            return part if is_kept else self._rule(part)

        return mapped(term, change)

    @contextmanager
    def _writing_out(self, name: Basic) -> Iterator[None]:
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
        letters = {v.name for v in arguments.free_symbols}
        pairs = list(zip(call.args[1], arguments, strict=True))[1:]
        is_unclear = any(str(b) in letters and any(rules.iterates_in(a)) for b, a in pairs)
        return value if hides_a_scale or is_scaled or is_random or is_unclear else call

    def _order_of_sum(self, total: Total) -> Rational:
        k, (term, length, _) = self.rules.summand(total)
        with self._writing_out(total.args[0]):
            if (order := self.order(term := self._rule_terms(term))) == oo:
                return oo
            first, count = gathered(self.leading(term)), self.order(length)
            mean = None if first.has(Correction) else self.mean(first, k)
            drift = order if mean is None else self.order(mean)
        return min(order + count / 2, drift + count)

    def _survivors(self, total: Total) -> Survivors:
        k, summand = self.rules.summand(total)
        if self.order(summand.length) != -2:
            raise NotReducible("The sizes must grow in proportion, as in n = δN.")
        term, order = self._rule_terms(summand.term), self.order(total)
        if (first := self.order(term)) == oo:
            return Survivors(S.Zero, S.Zero, S.Zero, is_exact_mean=True)
        if first == order + 2:
            centred, drift = S.Zero, self.leading(term)
        else:
            centred, drift = gathered(self.leading(term)), self._next_term(total, term, first)
        earlier, drift = self._from_earlier(gathered(self._resolved(drift)), k, summand)
        mean = self.mean(drift, k)
        mean = drift if mean is None else self.at(mean, order + 2)
        whole = summand._replace(skipped=())
        return Survivors(
            _summed(centred, k, summand) + earlier,
            _summed(drift, k, whole),
            _summed(mean, k, whole),
            mean == drift or self.is_certain(drift, k),
        )

    def _from_earlier(self, drift: Expr, k: Symbol, summand: Summand) -> tuple[Expr, Expr]:
        """A damped message remembers its last correction, whose sum is then an iterate too."""
        earlier, rest = S.Zero, S.Zero
        for term in monomials(drift, lambda part: part.has(Correction)):
            if term.has(Correction):
                outside, inside = term.as_independent(k, as_Add=False)
                earlier += outside * self.rules.total(k, inside, *summand[1:])
            else:
                rest += term
        if len(self.rules.summands) > MOST_SUMS:
            raise NotReducible(
                "The correction to a message depends on all the earlier ones, each with a weight "
                "of its own, so no iteration with a short memory gives it."
            )
        return earlier, rest


def _summed(term: Expr, k: Symbol, summand: Summand) -> Expr:
    """With all that does not depend on k taken outside."""

    def is_mixed(part: Expr) -> bool:
        others = {i for e in part.atoms(Entry, AtNode, Total) for i in _indices(e) if i.is_Symbol}
        return k in others and (len(others) > 1 or not part.is_Add)

    sums = []
    for monomial in monomials(term, is_mixed):
        outside, inside = sp.factor_terms(monomial, clear=False).as_independent(k, as_Add=False)
        kept = [build(sp.Ne, k, other) for other in summand.skipped]
        whole = Sum(restricted(inside, kept, S.Zero), (k, S.One, summand.length))
        sums.append(outside * (whole if inside.has(k) else summand.length * inside))
    return sp.Add(*sums)


def _has_edge(term: Basic) -> bool:
    return any(len(entry.args) > 2 for entry in term.atoms(Entry))


def _dated(term: Expr) -> list[tuple[Basic, Expr, Expr]]:
    """The name, the time and the node of each value and each sum at a node."""
    sums = ((s.args[0], *s.args[1], *s.args[2]) for s in sp.ordered(term.atoms(Total)))
    return [*(v.args for v in sp.ordered(term.atoms(AtNode))), *(s for s in sums if s[2:])]


def _indices(term: Expr) -> tuple[Expr, ...]:
    if isinstance(term, Total):
        return tuple(term.args[2])
    return term.args[2:] if isinstance(term, AtNode) else term.args[1:]
