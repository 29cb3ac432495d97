"""Edge rules, with each sum that leaves a term out written as a whole sum less that term."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.cavity import NotReducible
from derivation.cavity.terms import AtNode, Total, mapped
from derivation.family import Threshold
from derivation.iterations.derivatives import JUMPS, without_derivatives
from derivation.iterations.order import RuleTable, Task, missing_start
from derivation.iterations.program import Program
from derivation.iterations.system import Iterate, System, iterate_of, simplified_time, times_in
from derivation.printing import text
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Array, Entry, new_indices
from derivation.terms.binders import Sum, substitute
from derivation.terms.building import build, restricted, restriction_of
from derivation.terms.functions import Applied, AtTime, InlinedDefinition, Partials
from derivation.terms.graphs import reachable
from derivation.terms.lowering import Entries
from derivation.terms.names import name_of, symbol
from derivation.terms.sorts import shape_of

NEIGHBOUR = Dummy("k", real=True)
NODES = Dummy("i", real=True), Dummy("j", real=True)
MOST_WRITTEN_OUT = 16


class Template(NamedTuple):
    """A value in terms of some variables, which are indices and perhaps a time."""

    variables: tuple[Expr, ...]
    value: Expr

    @lru_cache(maxsize=10_000)  # noqa: B019
    def at(self, *values: Expr) -> Expr:
        pairs = zip(self.variables, values, strict=True)
        return with_simplified_times(
            substitute(self.value, {v: new for v, new in pairs if v.is_Symbol})
        )


class Summand(NamedTuple):
    """What a `Total` adds up, in the variables `NEIGHBOUR`, `NODES` and the counter."""

    term: Expr
    length: Expr
    skipped: tuple[Expr, ...]
    """It holds the node itself, where that is no neighbour of its own."""

    def summed(self, k: Symbol) -> Sum:
        kept = [build(sp.Ne, k, other) for other in self.skipped]
        return Sum(restricted(self.term, kept, S.Zero), (k, S.One, self.length))


class EdgeRules:
    def __init__(self, system: System) -> None:
        settled = {c.lhs for c in system.conditions if isinstance(c, sp.Eq)}
        sizings = sp.Tuple(
            *(c for c in system.conditions if c.has(*system.sizes) and not c.has(Array))
        )
        ratios = sizings.free_symbols - settled - {*system.sizes}
        self.program = Program(system, sp.Tuple(), {*system.growing[:1], *ratios})
        settings = (
            (v, own.right.doit()) for v, own in self.program.equations.items() if own.left == v
        )
        self.parameters = {v: value for v, value in settings if value.is_number}
        self.summands: list[Summand] = []
        self.definitions: dict[Symbol, Template] = {}
        """They define the arrays and numbers that the author has named."""
        self.heads: dict[Symbol, Expr] = {}
        """A head is the left side of a rule in the loop: it needs a message, and one needs it."""
        self._needs_of, self.summand = cache(self._needs_of_task), cache(self._summand)
        needs = [
            ({iterate_of(rule.left).symbol}, {part.symbol for part in rule.right.atoms(AtTime)})
            for rule in system.rules
        ]
        messages = {name for (name,), _ in needs if name_of(name).is_message}
        self.needed = reachable(messages, needs)
        self.in_loop = {v for v in self.needed if reachable({v}, needs) & messages}
        self.growing = {v for v in system.sizes if self.program.rests_on(v) & {*system.growing}}
        own = [rule for rule in system.rules if iterate_of(rule.left).symbol in self.in_loop]
        if sp.Tuple(*own).has(Applied):
            raise NotReducible("The messages are functions. Give rules for numbers, such as means.")
        if not self.growing:
            raise NotReducible(r"No size grows. Assume N \to \infty.")
        self.counter = times_in(sp.Tuple(*(rule.left for rule in own)))[0]
        self.lengths = {i: last for i, (_, last) in self.program.ranges.items()}
        """It gives the last value of each index."""
        self.table = RuleTable(self._template(rule.left, rule.right) for rule in own)

    @property
    def has_kinks(self) -> bool:
        formulas = (*(f.value for f in self.table.steps.values()), *(s.term for s in self.summands))
        return sp.Tuple(*formulas).has(*SWITCHES, *JUMPS, Threshold)

    def value(self, iterate: Expr) -> Expr:
        """Return the value of an iterate, by its start or by its rule."""
        name, time, indices = iterate_of(iterate)
        start = self.table.starts.get(Task(name, (int(time),))) if time.is_Integer else None
        return (start or self.table.steps[name]).at(time, *indices)

    def _summand(self, total: Total) -> tuple[Symbol, Summand]:
        """Return a new index to sum over, and what the total adds up in terms of it."""
        number, times, indices = total.args
        term, length, skipped = self.summands[number]
        variables = (NEIGHBOUR, *(self.counter for _ in times), *NODES[: len(indices)])
        self.lengths[k := Dummy("k", real=True)] = length
        term, *own = (Template(variables, p).at(k, *times, *indices) for p in (term, *skipped))
        return k, Summand(term, length, tuple(own))

    def has_value(self, term: Expr) -> bool:
        """Tell whether a term with no free time comes after the start."""
        return missing_start(self._tasks_in(term), self._needs_of) is None

    def _needs_of_task(self, task: Task) -> list[Task] | None:
        if self.table.is_early(task):
            return None
        formula = self.table.starts.get(task) or self.table.steps[task.symbol]
        return self._tasks_in(formula.at(S(task.times[0]), *formula.variables[1:]))

    def _tasks_in(self, term: Expr) -> list[Task]:
        return [Task(name, (int(time),)) for name, time in self.iterates_in(term)]

    def iterates_in(self, term: Basic) -> Iterator[tuple[Symbol, Expr]]:
        """Yield the iterates of the loop that the term holds, with their times."""
        for part in sp.preorder_traversal(term):
            if isinstance(part, Total):
                yield from self.iterates_in(self.summand(part)[1].term)
            elif isinstance(part, AtTime | AtNode) and part.symbol in self.in_loop:
                yield part.symbol, part.time

    def lowered(self, term: Expr, indices: Sequence[Expr] = ()) -> Expr:
        """Write one entry of a term in `Total`s."""
        entry = without_derivatives(Entries(as_sums=True).at(term, indices))
        return with_simplified_times(self._in_totals(entry))

    def total(self, k: Symbol, term: Expr, length: Expr, skipped: Sequence[Expr] = ()) -> Expr:
        """Make the `Total` of a term. Sums that differ only in letters and time get one number."""
        times = {time for _, time in self.iterates_in(term)}
        if times and not term.has(self.counter):
            first = max(times)
            general = self.total(k, _later(term, self.counter - first), length, skipped)
            return Template((self.counter,), general).at(first)
        lags = (time - self.counter for time in times)
        lag = max((lag for lag in lags if lag.is_Integer), default=S.Zero)
        indices = [v for v in sp.ordered(term.free_symbols - {k}) if v in self.lengths]
        if indices[1:]:
            raise NotReducible(
                "A sum depends on both ends of an edge, so the terms on different edges are not "
                "independent. Give the matrix a law, entry by entry."
            )
        formal = Template((k, self.counter, *indices), sp.Tuple(term, *skipped))
        body, *own = formal.at(NEIGHBOUR, self.counter - lag, *NODES[: len(indices)])
        if (summand := Summand(body, length, tuple(own))) not in self.summands:
            self.summands.append(summand)
        when = sp.Tuple(self.counter + lag) if term.has(self.counter) else sp.Tuple()
        return Total(S(self.summands.index(summand)), when, sp.Tuple(*indices))

    def _template(self, left: Expr, right: Expr) -> tuple[Iterate, Template]:
        """Lower a rule to one entry, and shift it so that its left side is at the time t."""
        own = new_indices(len(shape_of(left)))
        self.lengths |= dict(zip(own, shape_of(left), strict=True))
        name, time, indices = iterate_of(head := with_simplified_times(Entries().at(left, own)))
        if len(indices) != 2 if name_of(name).is_message else len(indices) > 1:
            raise NotReducible(
                f"{text(left)} has {len(indices)} indices. A message has the two of its edge, "
                "as in x_{i→a}, and what belongs to a node has one."
            )
        value = self.lowered(right, own)
        if time.is_Integer:
            return iterate_of(head), Template((time, *indices), value)
        self.heads[name] = head
        now = Template((self.counter,), value).at(2 * self.counter - time)
        return iterate_of(head), Template((self.counter, *indices), now)

    def _in_totals(self, term: Expr) -> Expr:
        return mapped(term, InlinedDefinition | sp.Sum | sp.Product, self._lowered)

    def _lowered(self, term: Expr) -> Expr | None:
        if isinstance(term, InlinedDefinition):
            is_call = isinstance(term.written, Partials)
            return None if is_call else self._named(term.written, self._in_totals(term.value))
        (k, first, last), is_product = term.limits[0], isinstance(term, sp.Product)
        if first != 1 or not last.free_symbols & self.growing:
            return self._written_out(term)
        body, conditions = restriction_of(term.function, S.One if is_product else S.Zero)
        others = [other for c in conditions for other in c.args if other != k]
        if not all(isinstance(c, sp.Ne) and k in c.args for c in conditions):
            raise NotReducible("A sum may leave single neighbours out, as in j ≠ i, and no more.")
        self.lengths[k] = last
        body = self._in_totals(sp.log(body) if is_product else body)
        whole = self.total(k, body, last, [other for other in others if body.has(other)])
        left_out = (Template((k,), body).at(other) for other in others if not body.has(other))
        return (sp.exp if is_product else sp.Id)(whole - sp.Add(*left_out))

    def _written_out(self, series: Expr) -> Expr | None:
        """Write out a sum over messages whose length does not grow, term by term."""
        k, first, last = series.limits[0]
        if not any(self.iterates_in(series)):
            return None
        first, last = (substitute(end, self.program.values).doit() for end in (first, last))
        if not (first.is_Integer and last.is_Integer and last - first < MOST_WRITTEN_OUT):
            raise NotReducible("A sum over messages must run over the neighbours of a node.")
        terms = (Template((k,), series.function).at(S(place)) for place in range(first, last + 1))
        join = sp.Add if isinstance(series, sp.Sum) else sp.Mul
        return self._in_totals(join(*terms))

    def _named(self, shown: Expr, value: Expr) -> Expr:
        """Keep the name of an array or a number, unless it changes with the messages."""
        name, indices = symbol(name_of(shown.head)), tuple(shown.parameters)
        is_general = len({v for v in indices if v.is_Symbol}) == len(indices)
        if is_general and not any(self.iterates_in(value)):
            self.definitions.setdefault(name, Template(indices, value))
        if name not in self.definitions or len(self.definitions[name].variables) != len(indices):
            return value
        return Entry(name, *indices) if indices else name


def with_simplified_times(term: Basic) -> Basic:
    """Write t + 1 − 1 as t, and collect like terms."""
    return mapped(term, AtTime, lambda part: AtTime(part.symbol, simplified_time(part.time)))


def _later(term: Basic, lag: Expr) -> Basic:
    def change(part: Total | AtTime | AtNode) -> Basic:
        if isinstance(part, Total):
            return Total(part.number, sp.Tuple(*(t + lag for t in part.times)), part.indices)
        symbol, time, *rest = part.args
        return part.func(symbol, time + lag, *rest)

    return mapped(term, Total | AtTime | AtNode, change)
