"""The iteration on nodes, and the steps that lead to it."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Rational, S, Symbol

from derivation.arrays.nodes import Assigned, AtTime, Entry, Spelled
from derivation.cavity import NotReducible
from derivation.cavity.expansion import Expansion, Growing, Jumping
from derivation.cavity.notation import Notation
from derivation.cavity.rules import EdgeRules, Formula
from derivation.cavity.terms import (
    AtNode,
    Correction,
    Total,
    at_node,
    distributed,
    is_dated,
    is_message,
    is_zero,
    mapped,
)
from derivation.iterations import NotRunnable
from derivation.iterations.system import parts_of
from derivation.language.iterating.given import system_as_written
from derivation.language.naming.iterates import Iteration
from derivation.language.naming.scope import Scope
from derivation.language.terms import BigO
from derivation.printing import text
from derivation.printing.arranging import arranged
from derivation.printing.sentences import Sentence, sentence
from derivation.unevaluated import Sum, build, restricted

TAYLOR = "Taylor's formula, in the one term that each sum leaves out"
INSERTED = "The expanded messages, put into the sum"
BESIDE_KINKS = Rational(4, 3)
"""A share ε of the edges is beside a kink, with a remainder of ε. That makes ε^(3/2) in the root
mean square, and only for large N. Any order above 1 serves the derivation, so less is claimed."""

AGREES = "A run of both iterations"
AVERAGED = "The law of large numbers, over the entries of the matrix"


class Loop(NamedTuple):
    rules: tuple[Assigned, ...]
    starts: tuple[Assigned, ...]


class Equation(NamedTuple):
    relation: sp.Eq
    why: str
    since: sp.Ge | None = None
    """The times at which it holds, if earlier ones have values too."""

    def shown(self) -> Sentence:
        return sentence(self.relation, [] if self.since is None else [self.since])


class Reduction(NamedTuple):
    counter: Symbol
    exact: Loop
    """The nodes' values, as functions of the messages. The steps are about these."""
    steps: tuple[Equation, ...]
    nodes: Loop
    agreements: tuple[Equation, ...]
    """What the iteration on nodes has to do with that on edges."""
    without_onsager: Loop | None
    """The iteration on nodes that ignores the corrections, if that is another."""


def reduction_of(scope: Scope, iteration: Iteration) -> Reduction:
    """Raises `NotReducible`, or what reading raises."""
    rules = EdgeRules(system_as_written(scope, iteration))
    reducer = _Reducer(Notation(rules, scope), Expansion(rules, {}))
    try:
        reducer = _Reducer(reducer.notation, Expansion.of(rules))
        plain = Expansion(rules, reducer.expansion.orders, with_corrections=False)
        nodes, steps = reducer.on_nodes(), reducer.steps()
        naive = _Reducer(reducer.notation, plain).on_nodes()
    except Growing as found:
        raise NotReducible(reducer.why_growing(found)) from None
    except Jumping as found:
        raise NotReducible(reducer.why_jumping(found)) from None
    except NotRunnable as problem:
        raise NotReducible(str(problem)) from None
    has_onsager = any(step.why == TAYLOR for step in steps) and naive != nodes
    return Reduction(
        rules.counter,
        reducer.exact(),
        steps,
        nodes,
        reducer.agreements(),
        naive if has_onsager else None,
    )


class _Reducer:
    def __init__(self, notation: Notation, expansion: Expansion) -> None:
        self.notation, self.expansion, self.rules = notation, expansion, expansion.rules
        self.heads = [head for name, head in self.rules.heads.items() if name in expansion.orders]

    @cached_property
    def totals(self) -> dict[Total, int]:
        """Each sum that the iteration needs, at time t, with how often it is used."""
        uses, waiting = Counter[Total](), list(map(self.expansion.node_value, self.heads))
        while waiting:
            for part in sp.preorder_traversal(waiting.pop(0)):
                if isinstance(part, Total):
                    uses[total := self._general(part)] += 1
                    waiting += [self._limit_of(total)] * (uses[total] == 1)
        return uses

    @cached_property
    def fields(self) -> dict[Expr, Total]:
        """The sums that get a name of their own, by their numbers: those used more than once."""
        return {s.args[0]: s for s, count in self.totals.items() if count > 1 and s.args[1]}

    def on_nodes(self) -> Loop:
        """Next to a start there is no correction yet, so the first values may need rules apart."""
        rules, starts = list[Assigned](), list[Assigned]()
        for head in (*self.fields.values(), *self.heads):
            value = self._limit_of if isinstance(head, Total) else self.expansion.node_value
            rule = partial(self._rule, value, is_exact=False)
            rules.append(rule(head))
            odd = self._exceptions(head, rule)
            early = (self._at(head, time) for time in self._early_times if odd and time <= odd[-1])
            starts += (rule(own) for own in early if self.rules.has_value(own))
        return self._loop(rules, starts)

    def exact(self) -> Loop:
        rule = partial(self._rule, self.expansion.node_value, is_exact=True)
        messages = list(filter(is_message, self.heads))
        sums = [self._rule(self._sum_of, total, is_exact=True) for total in self.fields.values()]
        starts = (
            rule(self._at(head, task.times[0]))
            for task in self.rules.starts
            for head in messages
            if parts_of(head)[0] == task.name
        )
        return self._loop([*sums, *map(rule, messages)], list(starts))

    def steps(self) -> tuple[Equation, ...]:
        sums = [s for s in self.totals if self._sum_of(s).has(Correction) or self._has_message(s)]
        heads = [self.rules.heads[name] for name in self.expansion.corrected]
        found = [self._step(head, self._taylor, TAYLOR) for head in heads]
        for total in sums:
            survivors = self.expansion.survivors(total)
            if survivors.fluctuation == 0:
                found.append(self._step(total, partial(self._inserted, is_mean=True), AVERAGED))
                continue
            inserted = partial(self._inserted, is_mean=survivors.is_exact_mean)
            found.append(self._step(total, inserted, INSERTED))
            if not survivors.is_exact_mean:
                found.append(self._step(total, self._averaged, AVERAGED))
        return tuple(filter(None, found))

    def agreements(self) -> tuple[Equation, ...]:
        found = []
        for head in (self._at(head, self.rules.counter) for head in self.heads):
            sides = self._written(head, True), self._written(_at_node(head), False)
            if is_message(head) and self.expansion.may_jump(head):
                sides = (
                    self._averaged_over(head.args[1], sides[0]),
                    self._averaged_over(head.args[1], sides[1]),
                )
            found.append(
                Equation(self._with_remainder(*sides, self.expansion.order(head) + 1), AGREES)
            )
        return tuple(found)

    def _averaged_over(self, node: Symbol, value: Expr) -> Expr:
        """A message that jumps is far from its node's value on a few edges, and only averaged."""
        length = self.rules.lengths[node]
        return Sum(value, (node, S.One, length)) / length

    def why_growing(self, found: Growing) -> str:
        shown = self._shown(self._sum_of(self._general(found.total)))
        if found.has_mean:
            return (
                f"The sum {shown} grows with N, since the mean of its terms is not zero. If the "
                "entries are of order 1/√N, their mean must be 0 or O(1/N): centre the matrix."
            )
        return (
            f"The sum {shown} grows with N, since the entries of the matrix are not small. They "
            "must be of order 1/√N, so that no one term matters: scale the matrix."
        )

    def why_jumping(self, found: Jumping) -> str:
        if isinstance(found.owner, Total):
            where = f"The terms of {self._shown(self._sum_of(self._general(found.owner)))} jump"
        else:
            where = f"The rule for {self._shown(self.rules.heads[parts_of(found.owner)[0]])} jumps"
        return (
            f"{where}, or could not be shown not to. One edge can then change a message by as much "
            "as its own size, and no Taylor series says how. Smooth the jump, as tanh does sign."
        )

    def _taylor(self, message: Expr) -> tuple[Expr, Expr, Rational] | None:
        if (correction := self.expansion.correction(message)) == 0:
            return None
        remainder = BESIDE_KINKS if self.rules.has_kinks else 2
        return message, at_node(message) + correction, self.expansion.order(message) + remainder

    def _inserted(self, total: Total, *, is_mean: bool) -> tuple[Expr, Expr, Rational]:
        found = self.expansion.survivors(total)
        value = found.fluctuation + (found.mean_drift if is_mean else found.drift)
        return self._sum_of(total), value, self.expansion.order(total) + 1

    def _averaged(self, total: Total) -> tuple[Expr, Expr, Rational]:
        found = self.expansion.survivors(total)
        return found.drift, found.mean_drift, self.expansion.order(total) + 1

    def _step(
        self, head: Expr, derive: Callable[[Expr], tuple[Expr, Expr, Rational] | None], why: str
    ) -> Equation | None:
        def sides(own: Expr) -> Basic:
            parts = (derive(own) or ())[:2]
            return self.notation.lettered(sp.Tuple(*(self._written(p, True) for p in parts)))

        if not (found := derive(head)):
            return None
        lag = _time_of(head) - self.rules.counter
        odd = [time - lag for time in self._exceptions(head, sides)]
        general = Formula((self.rules.counter,), sp.Tuple(*found[:2]))
        odd = [time for time in odd if time >= 0 and self.rules.has_value(general.at(time))]
        left, right = sides(head)
        relation = self._with_remainder(left, right, found[2])
        return Equation(
            relation, why, build(sp.Ge, self.rules.counter, odd[-1] + 1) if odd else None
        )

    def _exceptions(self, head: Expr, derive: Callable[[Expr], Basic]) -> list[Expr]:
        """The times at which the derivation does not give what it gives for a general t."""
        general, lag = (
            Formula((self.rules.counter,), derive(head)),
            _time_of(head) - self.rules.counter,
        )

        def is_usual(time: Expr) -> bool:
            own, usual = derive(self._at(head, time)).args, general.at(time - lag).args
            return len(own) == len(usual) and all(
                is_zero(p - q) for p, q in zip(own, usual, strict=True)
            )

        times = (t for t in self._early_times if self.rules.has_value(self._at(head, t)))
        starts = [t.times[0] for t in self.rules.starts if t.name == _name_of(head)]
        return [time for time in times if time in starts or not is_usual(time)]

    @cached_property
    def _early_times(self) -> list[Expr]:
        """A correction looks back no further than once round the loop."""
        rules = self.rules
        lags = (
            rules.counter - t for f in rules.rules.values() for _, t in rules.iterates_in(f.value)
        )
        reach = max((lag for lag in lags if lag.is_Integer), default=0)
        last = max((task.times[0] for task in rules.starts), default=0) + 2 * reach + 1
        return list(map(S, range(min(rules.earliest.values()), last + 1)))

    def _rule(self, value: Callable[[Expr], Expr], head: Expr, *, is_exact: bool) -> Assigned:
        sides = (self._written(part, is_exact) for part in (_at_node(head), value(head)))
        return self.notation.lettered(Assigned(*sides))

    def _loop(self, rules: list[Assigned], starts: list[Assigned]) -> Loop:
        return Loop(*(tuple(map(self._final, _by_need(part))) for part in (rules, starts)))

    def _with_remainder(self, left: Expr, right: Expr, order: Rational) -> sp.Eq:
        size = arranged(self.rules.program.system.growing[0] ** (-order / 2))
        terms = sp.Add.make_args(self._final(right)) * (right != 0)
        return build(sp.Eq, self._final(left), build(sp.Add, *terms, BigO(size)))

    def _final(self, term: Basic) -> Basic:
        return arranged(self.notation.with_authors_times(term))

    def _shown(self, term: Expr) -> str:
        return text(self._final(self.notation.lettered(self._written(term, True))), as_typed=True)

    def _written(self, term: Expr, is_exact: bool) -> Expr:
        """In iterates and sums: either those of the edges, or those of the iteration on nodes."""

        def change(part: Basic) -> Basic | None:
            if isinstance(part, Spelled):
                return mapped(part.args[0], change)
            if isinstance(part, Correction):
                return part.args[0] - change(at_node(part.args[0]))
            if isinstance(part, AtNode):
                return _iterate(self.notation.node_name(part.args[0]), *part.args[1:])
            if isinstance(part, Total) and part.args[0] in self._named:
                return _iterate(
                    self.notation.field_name(part.args[0]), *part.args[1], *part.args[2]
                )
            if isinstance(part, Total):
                return mapped((self._sum_of if is_exact else self._limit_of)(part), change)
            if not is_exact and isinstance(part, AtTime) and part.args[0] in self.rules.in_loop:
                return AtTime(self.notation.node_name(part.args[0]), part.args[1])
            return None

        return distributed(mapped(term, change))

    @property
    def _named(self) -> dict[Expr, Total]:
        """None have names before the expansion has succeeded."""
        return self.__dict__.get("fields", {})

    def _sum_of(self, total: Total) -> Expr:
        k, (term, length, skipped) = self.rules.summand(total)
        kept = [build(sp.Ne, k, other) for other in skipped]
        return Sum(restricted(term, kept, S.Zero), (k, S.One, length))

    def _limit_of(self, total: Total) -> Expr:
        found = self.expansion.survivors(total)
        return found.fluctuation + found.mean_drift

    def _has_message(self, total: Total) -> bool:
        return any(map(is_message, self.rules.summand(total)[1].term.atoms(Entry)))

    def _general(self, total: Total) -> Total:
        number, times, indices = total.args
        letters = (self.notation.node_letter(self.rules.lengths[index]) for index in indices)
        return Total(number, sp.Tuple(*[self.rules.counter] * len(times)), sp.Tuple(*letters))

    def _at(self, head: Expr, time: Expr) -> Expr:
        shift = time + self.rules.counter - _time_of(head)
        return Formula((self.rules.counter,), head).at(shift)


def _at_node(head: Expr) -> Expr:
    return at_node(head) if is_message(head) else head


def _name_of(head: Expr) -> Symbol | None:
    return parts_of(head)[0] if is_dated(head) else None


def _time_of(head: Expr) -> Expr:
    return head.args[1][0] if isinstance(head, Total) else parts_of(head)[1]


def _iterate(name: Symbol, time: Expr, *indices: Expr) -> Expr:
    return Entry(AtTime(name, time), *indices) if indices else AtTime(name, time)


def _by_need(rules: list[Assigned]) -> Iterator[Assigned]:
    """Each after those whose left sides it uses."""
    waiting = list(rules)
    while waiting:
        heads = {AtTime(*parts_of(rule.args[0])[:2]) for rule in waiting}
        ready = next((r for r in waiting if not r.args[1].atoms(AtTime) & heads), waiting[0])
        waiting.remove(ready)
        yield ready
