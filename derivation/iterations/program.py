"""A system as a program: for each name, the step that gives its value."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.symbol import Str

from derivation.iterations import NotRunnable
from derivation.iterations.derivatives import without_derivatives
from derivation.iterations.equations import said_to_be_symmetric, solved
from derivation.iterations.order import Task, earliest_times, is_sweep
from derivation.iterations.splitting import Ranges, Splitter, law_at
from derivation.iterations.steps import Noise, OverTimes, Read, Step
from derivation.iterations.system import System, is_iterate, parts_of, shapes_in, times_in
from derivation.printing import text
from derivation.printing.names import in_plain_letters
from derivation.terms.arrays import Array, Entry, new_indices
from derivation.terms.binders import substitute
from derivation.terms.building import build, plus, rebuilt, times
from derivation.terms.functions import AtTime
from derivation.terms.graphs import reachable
from derivation.terms.lowering import Entries
from derivation.terms.measures import Integrated
from derivation.terms.names import internal, name_of
from derivation.terms.operators.products import MatMul
from derivation.terms.sorts import Span, shape_of


class Program:
    """Steps are made as they are asked for, so only what is needed has to be computable."""

    def __init__(self, system: System, terms: Basic, given: Collection[Symbol]) -> None:
        """`terms` are those that will be asked for. The `given` names need no step."""
        self.system, self.given = system, set(given)
        self.shapes = shapes_in(sp.Tuple(system, terms))
        if any(isinstance(n, Span) for shape in self.shapes.values() for n in shape):
            raise NotRunnable("The arrays of a run must be indexed from 1.")
        counters = {v for rule in system.rules for v in times_in(rule.args[0])}
        self._laws = {law.args[0].variables[0]: law for law in system.laws}
        self.symmetric = {said_to_be_symmetric(c) for c in system.conditions} & self._laws.keys()
        """Only the upper triangle of these is drawn."""
        self.values, self.checks = solved(system, self.given, self._laws.keys(), counters)
        """The two sides of the equation that settles each name, and the conditions left over."""
        clocks = {v for part in (terms, *system.rules) for v in times_in(part)}
        clocks -= {*self.values, *self.given}
        self.ranges: Ranges = {
            i: (first, last) for i, first, last in system.ranges if i not in clocks
        }
        self.on_times = [c for c in system.conditions if c.free_symbols & clocks] + [
            sp.And(build(sp.Ge, time, first), build(sp.Le, time, last))
            for time, first, last in system.ranges
            if time in clocks
        ]
        self.checks = [c for c in self.checks if c not in self.on_times]
        self._rules, self._starts = dict[Symbol, Basic](), dict[Task, Basic]()
        for rule in system.rules:
            name, time, _ = parts_of(rule.args[0])
            if time.is_Integer:
                self._starts[Task(name, (int(time),))] = rule
            else:
                self._rules[name] = rule
        self._earliest = earliest_times(self._starts, self._rules)
        self._splitter = Splitter(clocks)
        self.step_of = cache(self._step_of)

    def times_in(self, term: Basic) -> list[Symbol]:
        """Its free times: those of its iterates first."""
        written = (*times_in(term), *sp.ordered(term.free_symbols))
        return [v for v in dict.fromkeys(written) if v in self._splitter.clocks]

    def rests_on(self, term: Basic) -> set[Symbol]:
        """Its names, and those of the rules, laws and equations behind them."""
        behind = [(parts_of(rule.args[0])[0], rule) for rule in self.system.rules]
        behind += [*self._laws.items(), *((v, value) for v, (_, value) in self.values.items())]
        links = (({v}, part.free_symbols) for v, part in behind if v not in self.given)
        return reachable(term.free_symbols, links)

    def output(
        self, term: Basic, indices: Sequence[Symbol] = (), clocks: Sequence[Symbol] = ()
    ) -> Symbol:
        """A new step for a term. Its axes are those of the indices, and then the term's own."""
        name = internal("output", len(self._splitter.steps))
        self._splitter.steps[name] = self._step(term, indices, shape_of(term), clocks)
        return name

    def step(self, task: Task) -> Step:
        return self.step_of(task if task in self._starts else Task(task.name))

    def needs(self, task: Task) -> list[Task] | None:
        if task.name in self.given:
            return None if min(task.times, default=0) < 0 else []
        is_early = task.name in self._rules and task.times[0] < self._earliest[task.name]
        if is_early and task not in self._starts:
            return None
        step = self.step(task)
        at = dict(zip(step.times, task.times, strict=False))
        tasks = [self.task(read, at) for read in step.reads]
        if isinstance(step.body, OverTimes):
            _, (time, *ends), term = step.body.args
            first, last = (self._time(end, at) for end in ends)
            tasks += (self.task(term, {**at, time: k}) for k in range(first, last + 1))
        return tasks

    def task(self, read: Read, at: Mapping[Symbol, int]) -> Task:
        return Task(read.args[0], tuple(self._time(time, at) for time in read.args[1]))

    def _time(self, time: Expr, at: Mapping[Symbol, int]) -> int:
        if not time.free_symbols <= at.keys():
            time = substitute(time, {v: value for v, (_, value) in self.values.items()})
        lag, clock = _as_lag(time)
        if clock is None or clock in at:
            return lag + (at[clock] if clock is not None else 0)
        if not (value := time.xreplace({v: S(k) for v, k in at.items()}).doit()).is_Integer:
            raise NotRunnable(f"The time {text(time)} is not a known whole number.")
        return int(value)

    def _step_of(self, task: Task) -> Step:
        name = task.name
        if name in self._splitter.steps:
            return self._splitter.steps[name]
        if (rule := self._starts.get(task, self._rules.get(name))) is not None:
            if name in self._laws:
                raise NotRunnable(f"{text(rule.args[0])} has both a rule and a law.")
            if is_sweep(*rule.args):
                raise NotRunnable("A rule that sets its entries one after another is not covered.")
            return self._assigned(*rule.args)
        if name in self._laws:
            return self._drawn(self._laws[name])
        if name in self.values:
            return self._assigned(*self.values[name])
        shown = text(AtTime(name, Symbol("t")) if is_iterate(name) else Array(name))
        what = "rule" if is_iterate(name) else "law or value" if name in self.shapes else "value"
        raise NotRunnable(f"It cannot be run, since {shown} has no {what}.")

    def _assigned(self, left: Expr, right: Expr) -> Step:
        whole, *indices = left.args if isinstance(left, Entry) else [left]
        if len({*indices} & self.ranges.keys()) < len(indices) or any(
            self.ranges[i] != (1, n) for i, n in zip(indices, shape_of(whole), strict=False)
        ):
            raise NotRunnable(f"A rule must set all entries at once, not only {text(left)}.")
        clocks = []
        if isinstance(whole, AtTime) and (time := parts_of(whole)[1]).free_symbols:
            lag, clock = time.as_coeff_Add()
            right, clocks = substitute(right, {clock: clock - lag}), [clock]
        return self._step(right, indices, shape_of(left), clocks)

    def _step(
        self,
        term: Basic,
        indices: Sequence[Symbol],
        shape: Sequence[Expr],
        clocks: Sequence[Symbol],
    ) -> Step:
        own = new_indices(len(shape))
        ranges = {i: self.ranges[i] for i in indices} | {
            i: (S.One, n) for i, n in zip(own, shape, strict=True)
        }
        entry = Entries(as_sums=True).at(_right_to_left(term), own)
        return self._splitter.step(without_derivatives(entry), ranges, clocks)

    def _drawn(self, mean: Integrated) -> Step:
        (name,), shape = mean.args[0].variables, mean.args[2:]
        indices, places = new_indices(len(shape)), new_indices(len(shape))
        standard = Entries(as_sums=True).at(mean, indices)
        ((variable,), body), law = standard.args[0].args, law_at(standard.args[1], places)
        ranges = {i: (S.One, n) for i, n in zip(places, shape, strict=True)}

        clocks = []
        if is_iterate(name):  # it is drawn afresh at each time
            clocks = times_in(mean)[:1] or list(mean.free_symbols & self._splitter.clocks)[:1]
            self._splitter.clocks.update(clocks := clocks or [internal("t")])

        seeds = in_plain_letters(name_of(v).without_axes for v in self._laws)

        def noise(kind: Str, stream: int) -> Expr:
            source = Noise(kind, Str(f"{seeds[name_of(name).without_axes]} {stream}"), *clocks)
            return S.Zero if str(kind) == "point" else self._splitter.named(source, ranges, places)

        cases, reached = [], S.Zero
        for k, (kind, *parameters) in enumerate(part.args for part in law.args):
            weight, location, scale = (self._splitter.split(p, ranges) for p in parameters)
            reached = plus(reached, weight)
            is_chosen = (
                build(sp.Lt, noise(Str("uniform"), -1), reached) if law.args[k + 1 :] else sp.true
            )
            cases.append((plus(location, times(scale, noise(kind, k))), is_chosen))
        drawn = self._splitter.named(
            build(sp.Piecewise, *cases) if cases[1:] else cases[0][0], ranges, places
        )
        source = AtTime(drawn.args[0], *drawn.args[1]) if drawn.args[1] else drawn.args[0]
        outer = {i: (S.One, n) for i, n in zip(indices, shape, strict=True)}
        if name in self.symmetric:
            below = substitute(body, dict(zip(indices, indices[::-1], strict=True)))
            body = build(sp.Piecewise, (body, build(sp.Le, *indices)), (below, sp.true))
        return self._splitter.step(substitute(body, {variable: source}), outer, clocks)


@cache
def _as_lag(time: Expr) -> tuple[int, Expr | None]:
    """Write it as a whole number plus the rest."""
    lag, rest = sp.expand(time.doit()).as_coeff_Add()
    return (int(lag), rest if rest != 0 else None) if lag.is_Integer else (0, time)


def _right_to_left(term: Basic) -> Basic:
    """AᵀAx costs far less as Aᵀ(Ax)."""
    if not term.has(MatMul):
        return term
    if isinstance(term, MatMul) and isinstance(term.args[0], MatMul) and not shape_of(term)[1:]:
        (first, second), last = term.args[0].args, term.args[1]
        if shape_of(inner := MatMul(second, last)):
            return _right_to_left(MatMul(first, inner))
    return rebuilt(term, list(map(_right_to_left, term.args)))
