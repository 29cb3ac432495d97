"""The two sides of a statement on a run, at each of its times."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational

from checks.runs.assumptions import Assumptions
from checks.runs.growth import compact, rms
from checks.runs.plan import Given, Plan
from checks.runs.store import Store
from derivation.iterations import NotRunnable, NoValue
from derivation.iterations.order import Task, Unstarted, in_order
from derivation.iterations.program import Program
from derivation.iterations.system import InMean, System
from derivation.language.assuming.orders import split_around
from derivation.language.constructs import Order
from derivation.printing.as_text import text
from derivation.terms.building import build, rebuilt
from derivation.terms.operators.products import Inner, MatMul
from derivation.terms.sorts import shape_of
from numerics.validation import Array

FIRST_TIMES, MOST_STATED_TIMES, LATEST_FIRST_TIME = 5, 25, 30


class Parts(NamedTuple):
    """left = right + order. A plain relation has no order."""

    left: Expr
    right: Expr
    order: Order | None
    is_in_mean: bool

    @classmethod
    def of(cls, relation: Relational) -> "Parts":
        left, right = relation.args
        order = next(iter(right.atoms(Order)), None)
        is_in_mean = isinstance(left, InMean)
        main = split_around(right, order)[0] if order is not None else right
        return cls(left.args[0] if is_in_mean else left, main, order, is_in_mean)


class Sides(NamedTuple):
    """At one time. The entries are those that the conditions on the indices admit."""

    left: Array
    right: Array
    order: float
    magnitude: float
    """The size of the left side's terms before they cancel."""


class Comparison:
    def __init__(
        self,
        relation: Relational,
        system: System,
        given: Collection[Symbol],
        times: Sequence[int] | int = FIRST_TIMES,
    ) -> None:
        """Each free time takes these values, or else so many of the first that it can."""
        self.parts = left, right, order, _ = Parts.of(relation)
        self.program = program = Program(system, relation, given)
        self.clocks = program.times_in(relation)
        self.indices = [i for i in program.ranges if i in relation.free_symbols]
        self.is_number = not (self.indices or shape_of(relation))
        if self.parts.is_in_mean and not self.is_number:
            raise NotRunnable("A mean over runs must be one number. Average over its index too.")
        self.assumptions = Assumptions(program, relation)
        magnitudes = _magnitudes(left, self.is_number) if left.is_Add or self.is_number else []
        size = order.args[0] if order is not None else S.One
        mask = self.assumptions.on_indices(self.indices)
        terms = (left, right, size, mask, *magnitudes)
        self._outputs = [program.output(term, self.indices, self.clocks) for term in terms]
        self._ranks = [len(shape_of(term)) for term in terms]
        self.times = (
            self._first_times(times)
            if isinstance(times, int)
            else list(product(times, repeat=len(self.clocks)))
        )
        tasks = [Task(name, when) for when in self.times for name in self._outputs]
        self.plan = Plan(program, [*self.assumptions.tasks, *tasks])
        self.is_random = any(map(self.plan.is_random, tasks))

    def is_random_at(self, when: tuple[int, ...]) -> bool:
        return self.plan.is_random(Task(self._outputs[0], when))

    def named(self, when: Sequence[int]) -> dict[str, str]:
        return {text(clock): str(k) for clock, k in zip(self.clocks, when, strict=True)}

    def sides(
        self, given: Given, seed: Sequence[int], store: Store | None = None, jitter: float = 0.0
    ) -> Iterator[Sides]:
        values = self.plan.run(given, seed, store, jitter=jitter)
        self.assumptions.require(values)
        rank = len(self.indices) + max(self._ranks)
        for _ in self.times:
            found = [next(values)[1] for _ in self._outputs]
            left, right, size, mask, *others = (_padded(value, rank) for value in found)
            if not compact(mask).all():
                left, right, mask = np.broadcast_arrays(left, right, mask)
                left, right = left[mask > 0], right[mask > 0]
            yield Sides(left, right, rms(size), max(map(rms, others), default=0.0))

    def _first_times(self, count: int) -> list[tuple[int, ...]]:
        """A range that the author has closed is taken whole, if it is short."""
        admitted = self.assumptions.times(self.clocks, count + LATEST_FIRST_TIME)
        is_closed = admitted and max(max(when, default=0) for when in admitted) < MOST_STATED_TIMES
        found, problem = list[tuple[int, ...]](), NoValue("No time satisfies the assumptions.")
        for when in sorted(admitted, key=lambda when: max(when, default=0)):
            if found and not is_closed and max(when) >= max(found[0]) + count:
                break
            try:
                in_order([Task(name, when) for name in self._outputs], self.program.needs)
                found.append(when)
            except Unstarted as early:
                problem = early
        if not found:
            raise problem
        return found


def _padded(values: Array, rank: int) -> Array:
    return values[(..., *[None] * (rank - values.ndim))]


def _magnitudes(term: Expr, is_number: bool) -> list[Expr]:
    """Its terms, and those of an average with their signs taken off."""
    return [_unsigned(part) if is_number else part for part in sp.Add.make_args(term)]


def _unsigned(term: Basic) -> Basic:
    if isinstance(term, sp.Sum):
        return term.func(build(sp.Abs, term.function), *term.limits)
    if isinstance(term, Inner):
        return Inner(*(build(sp.Abs, part) for part in term.args))
    if isinstance(term, MatMul):
        return MatMul(*(build(sp.Abs, part) for part in term.args))
    return rebuilt(term, list(map(_unsigned, term.args))) if term.is_Mul else term
