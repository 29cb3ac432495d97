"""Edge rules, with each sum that leaves a term out written as a whole sum less that term."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.cavity import NotReducible
from derivation.cavity.terms import AtNode, Total, mapped
from derivation.family import Threshold
from derivation.iterations.derivatives import JUMPS, without_derivatives
from derivation.iterations.order import Task, Unstarted, earliest_times, in_order
from derivation.iterations.program import Program
from derivation.iterations.system import System, parts_of, times_in
from derivation.printing import text
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Array, Entry, new_indices
from derivation.terms.binders import substitute
from derivation.terms.building import restriction_of
from derivation.terms.functions import Applied, AtTime, InlinedDefinition, Partials
from derivation.terms.graphs import reachable
from derivation.terms.lowering import Entries
from derivation.terms.names import name_of, symbol
from derivation.terms.sorts import shape_of

NEIGHBOUR = Dummy("k", real=True)
NODES = Dummy("i", real=True), Dummy("j", real=True)
MOST_WRITTEN_OUT = 16


class Formula(NamedTuple):
    """A value, for some indices and perhaps a time."""

    variables: tuple[Expr, ...]
    value: Expr

    @lru_cache(maxsize=10_000)  # noqa: B019
    def at(self, *values: Expr) -> Expr:
        pairs = zip(self.variables, values, strict=True)
        return with_plain_times(substitute(self.value, {v: new for v, new in pairs if v.is_Symbol}))


class Summand(NamedTuple):
    """What a `Total` adds up, in the variables `NEIGHBOUR`, `NODES` and the counter."""

    term: Expr
    length: Expr
    skipped: tuple[Expr, ...]
    """The node itself, where it is no neighbour of its own."""


class EdgeRules:
    def __init__(self, system: System) -> None:
        settled = {c.lhs for c in system.conditions if isinstance(c, sp.Eq)}
        sizings = sp.Tuple(
            *(c for c in system.conditions if c.has(*system.sizes) and not c.has(Array))
        )
        ratios = sizings.free_symbols - settled - {*system.sizes}
        self.program = Program(system, sp.Tuple(), {*system.growing[:1], *ratios})
        self.laws = {law.args[0].variables[0]: law for law in system.laws}
        settings = (
            (v, value.doit()) for v, (left, value) in self.program.values.items() if left == v
        )
        self.parameters = {v: value for v, value in settings if value.is_number}
        self.summands: list[Summand] = []
        self.definitions: dict[Symbol, Formula] = {}
        """Of the arrays and numbers that the author has named."""
        self.heads: dict[Symbol, Expr] = {}
        """The left side of each rule that is in the loop: it needs a message, and one needs it."""
        self._needs_of, self.summand = cache(self._needs_of_task), cache(self._summand)
        needs = _needs(system)
        messages = {name for name in needs if name_of(name).is_message}
        self.needed = _reached(needs, messages)
        self.in_loop = {v for v in self.needed if _reached(needs, {v}) & messages}
        self.growing = {v for v in system.sizes if self.program.rests_on(v) & {*system.growing}}
        own = [rule for rule in system.rules if parts_of(rule.args[0])[0] in self.in_loop]
        if sp.Tuple(*own).has(Applied):
            raise NotReducible("The messages are functions. Give rules for numbers, such as means.")
        if not self.growing:
            raise NotReducible(r"No size grows. Assume N \to \infty.")
        self.counter = times_in(sp.Tuple(*(rule.args[0] for rule in own)))[0]
        self.lengths = {i: last for i, (_, last) in self.program.ranges.items()}
        """For each index, where it ends."""
        self.rules: dict[Symbol, Formula] = {}
        self.starts: dict[Task, Formula] = {}
        for rule in own:
            self._take(*rule.args)
        self.earliest = earliest_times(self.starts, self.rules)

    @property
    def has_kinks(self) -> bool:
        formulas = (*(f.value for f in self.rules.values()), *(s.term for s in self.summands))
        return sp.Tuple(*formulas).has(*SWITCHES, *JUMPS, Threshold)

    def value(self, iterate: Expr) -> Expr:
        """By its start or its rule."""
        name, time, indices = parts_of(iterate)
        start = self.starts.get(Task(name, (int(time),))) if time.is_Integer else None
        return (start or self.rules[name]).at(time, *indices)

    def _summand(self, total: Total) -> tuple[Symbol, Summand]:
        """With a new index to sum over."""
        number, times, indices = total.args
        term, length, skipped = self.summands[number]
        variables = (NEIGHBOUR, *[self.counter] * len(times), *NODES[: len(indices)])
        self.lengths[k := Dummy("k", real=True)] = length
        term, *own = (Formula(variables, p).at(k, *times, *indices) for p in (term, *skipped))
        return k, Summand(term, length, tuple(own))

    def has_value(self, term: Expr) -> bool:
        """Whether a term with no free time comes after the start."""
        with suppress(Unstarted):
            in_order(self._tasks_in(term), self._needs_of)
            return True
        return False

    def _needs_of_task(self, task: Task) -> list[Task] | None:
        if task.times[0] < self.earliest[task.name]:
            return None
        formula = self.starts.get(task) or self.rules[task.name]
        return self._tasks_in(formula.at(S(task.times[0]), *formula.variables[1:]))

    def _tasks_in(self, term: Expr) -> list[Task]:
        return [Task(name, (int(time),)) for name, time in self.iterates_in(term)]

    def iterates_in(self, term: Basic) -> Iterator[tuple[Symbol, Expr]]:
        """Those of the loop, with their times."""
        for part in sp.preorder_traversal(term):
            if isinstance(part, Total):
                yield from self.iterates_in(self.summand(part)[1].term)
            elif isinstance(part, AtTime | AtNode) and part.args[0] in self.in_loop:
                yield part.args[:2]

    def lowered(self, term: Expr, indices: Sequence[Expr] = ()) -> Expr:
        """One entry of a term, in `Total`s."""
        entry = without_derivatives(Entries(as_sums=True).at(term, indices))
        return with_plain_times(mapped(entry, self._lowered))

    def total(self, k: Symbol, term: Expr, length: Expr, skipped: Sequence[Expr] = ()) -> Expr:
        """Sums that differ only in their letters and their time get one number."""
        times = {time for _, time in self.iterates_in(term)}
        if times and not term.has(self.counter):
            first = max(times)
            general = self.total(k, _later(term, self.counter - first), length, skipped)
            return Formula((self.counter,), general).at(first)
        lags = (time - self.counter for time in times)
        lag = max((lag for lag in lags if lag.is_Integer), default=S.Zero)
        indices = [v for v in sp.ordered(term.free_symbols - {k}) if v in self.lengths]
        if indices[1:]:
            raise NotReducible(
                "A sum depends on both ends of an edge, so the terms on different edges are not "
                "independent. Give the matrix a law, entry by entry."
            )
        formal = Formula((k, self.counter, *indices), sp.Tuple(term, *skipped))
        body, *own = formal.at(NEIGHBOUR, self.counter - lag, *NODES[: len(indices)])
        if (summand := Summand(body, length, tuple(own))) not in self.summands:
            self.summands.append(summand)
        when = sp.Tuple(*[self.counter + lag] * term.has(self.counter))
        return Total(S(self.summands.index(summand)), when, sp.Tuple(*indices))

    def _take(self, left: Expr, right: Expr) -> None:
        own = new_indices(len(shape_of(left)))
        self.lengths |= dict(zip(own, shape_of(left), strict=True))
        name, time, indices = parts_of(head := with_plain_times(Entries().at(left, own)))
        if len(indices) != 2 if name_of(name).is_message else len(indices) > 1:
            raise NotReducible(
                f"{text(left)} has {len(indices)} indices. A message has the two of its edge, "
                "as in x_{i→a}, and what belongs to a node has one."
            )
        value = self.lowered(right, own)
        if time.is_Integer:
            self.starts[Task(name, (int(time),))] = Formula((time, *indices), value)
        else:
            self.heads[name] = head
            now = Formula((self.counter,), value).at(2 * self.counter - time)
            self.rules[name] = Formula((self.counter, *indices), now)

    def _lowered(self, term: Basic) -> Basic | None:
        if isinstance(term, InlinedDefinition) and not isinstance(term.args[0], Partials):
            return self._named(term.args[0], mapped(term.args[1], self._lowered))
        if not isinstance(term, sp.Sum | sp.Product):
            return None
        (k, first, last), is_product = term.limits[0], isinstance(term, sp.Product)
        if first != 1 or not last.free_symbols & self.growing:
            return self._written_out(term)
        body, conditions = restriction_of(term.function, S(int(is_product)))
        others = [other for c in conditions for other in c.args if other != k]
        if not all(isinstance(c, sp.Ne) and k in c.args for c in conditions):
            raise NotReducible("A sum may leave single neighbours out, as in j ≠ i, and no more.")
        self.lengths[k] = last
        body = mapped(sp.log(body) if is_product else body, self._lowered)
        whole = self.total(k, body, last, [other for other in others if body.has(other)])
        left_out = (Formula((k,), body).at(other) for other in others if not body.has(other))
        return (sp.exp if is_product else sp.Id)(whole - sp.Add(*left_out))

    def _written_out(self, series: Expr) -> Expr | None:
        """A sum whose length does not grow."""
        k, first, last = series.limits[0]
        if not any(self.iterates_in(series)):
            return None
        values = {v: value for v, (_, value) in self.program.values.items()}
        first, last = (substitute(end, values).doit() for end in (first, last))
        if not (first.is_Integer and last.is_Integer and last - first < MOST_WRITTEN_OUT):
            raise NotReducible("A sum over messages must run over the neighbours of a node.")
        terms = (Formula((k,), series.function).at(S(place)) for place in range(first, last + 1))
        join = sp.Add if isinstance(series, sp.Sum) else sp.Mul
        return mapped(join(*terms), self._lowered)

    def _named(self, shown: Expr, value: Expr) -> Expr:
        """An array or a number keeps its name, unless it changes with the messages."""
        name, indices = symbol(name_of(shown.head)), tuple(shown.args[2])
        is_general = len({v for v in indices if v.is_Symbol}) == len(indices)
        if is_general and not any(self.iterates_in(value)):
            self.definitions.setdefault(name, Formula(indices, value))
        if name not in self.definitions or len(self.definitions[name].variables) != len(indices):
            return value
        return Entry(name, *indices) if indices else name


def with_plain_times(term: Basic) -> Basic:
    """With t + 1 − 1 as t, and like terms gathered."""
    return mapped(term, lambda p: AtTime(*parts_of(p)[:2]) if isinstance(p, AtTime) else None)


def _later(term: Basic, lag: Expr) -> Basic:
    def change(part: Basic) -> Basic | None:
        if isinstance(part, Total):
            return Total(part.args[0], sp.Tuple(*(t + lag for t in part.args[1])), part.args[2])
        if isinstance(part, AtTime | AtNode):
            return part.func(part.args[0], part.args[1] + lag, *part.args[2:])
        return None

    return mapped(term, change)


def _needs(system: System) -> dict[Symbol, set[Symbol]]:
    needs: dict[Symbol, set[Symbol]] = {}
    for left, right in (rule.args for rule in system.rules):
        used = (parts_of(part)[0] for part in right.atoms(AtTime))
        needs.setdefault(parts_of(left)[0], set()).update(used)
    return needs


def _reached(needs: dict[Symbol, set[Symbol]], names: set[Symbol]) -> set[Symbol]:
    return reachable(names, (({name}, needed) for name, needed in needs.items()))
