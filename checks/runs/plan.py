"""The tasks that some results need, in order, and when each value can be let go."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy import Symbol

from checks.runs.executing import COMBINING, Executable
from checks.runs.growth import Growth
from checks.runs.store import Store
from derivation.iterations import NotRunnable, NoValue
from derivation.iterations.order import Task, in_order
from derivation.iterations.program import Program
from derivation.iterations.steps import Noise, OfMatrices, OverTimes, Read, Reduced, Step
from derivation.iterations.system import is_iterate
from derivation.terms.binders import substitute
from derivation.terms.building import fingerprint, nesting
from derivation.terms.measures import Integrated
from derivation.terms.names import Name, internal, name_of
from numerics.validation import Array

Given = Mapping[Any, Any]
"""For a name, its array, with time first if it is an iterate. A costly one may be a function that
gives it. A function of the language is given by its `Name`."""

TEMPORARIES, NODES_EACH = 3, 300
"""For one step: arrays of the size of its result, and points for each integral."""


class Job(NamedTuple):
    """A task, with the places of the jobs that it needs."""

    task: Task
    executable: Executable | None
    """None if its value is given."""
    needs: tuple[int, ...]
    given: frozenset[Symbol]
    """The given names that it rests on."""
    is_random: bool


class Cost(NamedTuple):
    cells: float
    """The most numbers that are held at once."""
    work: float
    """In passes over one number."""
    cells_of_last: float


class Plan:
    def __init__(self, program: Program, targets: Sequence[Task]) -> None:
        self.program, self.growth, self.jobs = program, Growth(), list[Job]()
        self._places: dict[Task, int] = {}
        executables: dict[int, Executable] = {}
        for task, needed in in_order(targets, program.needs).items():
            self._places[task], needs = len(self.jobs), tuple(map(self._places.__getitem__, needed))
            if task.name in program.given:
                self.jobs.append(Job(task, None, (), frozenset([task.name]), False))
                continue
            step, behind = program.step(task), [self.jobs[k] for k in needs]
            if id(step) not in executables:
                executables[id(step)] = Executable(step)
            given = frozenset[Symbol]().union(*(job.given for job in behind))
            is_random = isinstance(step.body, Noise) or any(job.is_random for job in behind)
            self.jobs.append(Job(task, executables[id(step)], needs, given, is_random))
        self._targets = {self._places[task] for task in targets}
        self._watched = {
            k for k, job in enumerate(self.jobs) if job.executable and is_iterate(job.task.name)
        }
        self._sizes = {
            k for k, job in enumerate(self.jobs) if job.task.name in program.system.sizes
        }

    def is_random(self, task: Task) -> bool:
        return self.jobs[self._places[task]].is_random

    def run(
        self,
        given: Given,
        seed: Sequence[int],
        store: Store | None = None,
        on_job: Callable[[], None] = lambda: None,
        jitter: float = 0.0,
    ) -> Iterator[tuple[Task, Array]]:
        """Each target with its value. A `store` may be used only if one number alone is given.

        A `jitter` is a relative error that is put into each iterate, to see how far it grows.
        """
        functions = {name: f for name, f in given.items() if isinstance(name, Name)}
        keys = self._keys(tuple(given.values()), tuple(seed)) if store else []
        values: list[Any] = list(map(store.get, keys)) if store else [None] * len(self.jobs)
        last_use = self._last_uses(values)
        for k, job in enumerate(self.jobs):
            if last_use[k] >= 0 and values[k] is None:
                with np.errstate(all="ignore"):
                    value = self._value(job, [values[j] for j in job.needs], given, functions, seed)
                    if k in self._watched:
                        self.growth.watch(job.task, value)
                        value = value * (1 + jitter) if jitter else value
                if k in self._sizes and not (value := np.rint(value)) >= 1:
                    raise NotRunnable(f"The size {job.task} comes to {value:g}.")
                values[k] = value
                if store:
                    store.put(keys[k], values[k])
            if k in self._targets:
                yield job.task, values[k]
            for j in (*job.needs, k):
                if last_use[j] == k:
                    values[j] = None
            on_job()

    def cost(self, given: Given) -> Cost:
        known = dict(self._lengths.run(given, ()))
        last_use = self._last_uses([None] * len(self.jobs))
        held, total, peak, work, cells = [0] * len(self.jobs), 0, 0, 0.0, 0
        for k, (task, executable, needs, *_) in enumerate(self.jobs):
            if executable:
                numbers = [known.get(self.jobs[j].task) for j in needs]
                shape = list(map(len, executable.spans(executable.numbers(numbers, task.times))))
                held[k] = cells = math.prod(shape[: len(executable.step.ranges)])
                total += cells
                peak = max(peak, total + TEMPORARIES * cells)
                largest = max((held[j] for j in needs), default=1)
                work += _work(executable.step.body, cells, math.prod(shape), largest)
            total -= sum(held[j] for j in {*needs, k} if last_use[j] == k)
        return Cost(peak, work, cells)

    @cached_property
    def _lengths(self) -> "Plan":
        tasks = []
        for _, executable, needs, *_ in self.jobs:
            for j, read in zip(needs, executable.step.reads if executable else (), strict=False):
                tasks += [self.jobs[j].task] * (read in executable.step.lengths)  # type: ignore[union-attr]
        return Plan(self.program, tasks)

    def _last_uses(self, values: Sequence[Any]) -> list[int]:
        """For each job, the last that needs its value, or −1 if none does."""
        last = [-1] * len(self.jobs)
        for k in reversed(range(len(self.jobs))):
            if k in self._targets:
                last[k] = max(last[k], k)
            for j in self.jobs[k].needs if last[k] >= 0 and values[k] is None else ():
                last[j] = max(last[j], k)
        return last

    def _value(
        self, job: Job, arrays: list[Array], given: Given, functions: Any, seed: Sequence[int]
    ) -> Array:
        task, executable = job[:2]
        if not executable:
            array = np.asarray(found() if callable(found := given[task.name]) else found, float)
            if task.times and not 0 <= task.times[0] < len(array):
                raise NoValue(f"{task} is needed, but only times 0 to {len(array) - 1} are given.")
            return np.asarray(array[task.times])
        if isinstance(body := executable.step.body, OverTimes):
            combine, empty = COMBINING[str(body.args[0])]
            shape = map(len, executable.spans(executable.numbers(arrays, task.times)))
            total = np.full(list(shape), empty)
            for term in arrays[len(executable.step.reads) :]:
                combine(total, term, out=total)
            return total
        return executable(arrays, task.times, functions, seed)

    @cached_property
    def _digests(self) -> list[bytes]:
        """Equal digests mean equal formulas, whichever statement asks."""
        digests, spelled = list[bytes](), dict[Any, str]()
        for task, executable, needs, *_ in self.jobs:
            if executable and executable not in spelled:
                spelled[executable] = _spelled(executable.step)
            own = (
                spelled.get(executable, name_of(task.name)),
                task.times,
                [digests[j] for j in needs],
            )
            digests.append(hashlib.sha256(repr(own).encode()).digest())
        return digests

    def _keys(self, given: tuple[Any, ...], seed: tuple[int, ...]) -> list[Any]:
        return [
            (digest, given if job.given else (), seed if job.is_random else ())
            for digest, job in zip(self._digests, self.jobs, strict=True)
        ]


def _spelled(step: Step) -> str:
    axes = {index: internal("a", k) for k, (index, *_) in enumerate(step.ranges)}
    return fingerprint(substitute(sp.Tuple(step.body, *step.ranges), axes))


def _work(body: sp.Basic, cells: int, terms: int, largest: float) -> float:
    """BLAS is far quicker than a pass over an array, and a random draw is slower."""
    if isinstance(body, Reduced):
        return max(terms / 100, min(terms, largest) / 3, cells)
    if isinstance(body, OfMatrices):
        return largest**1.5 / 10
    if isinstance(body, Noise):
        return 5.0 * cells
    return float(cells * _passes(body) * NODES_EACH ** nesting(body, Integrated, sp.Integral))


@lru_cache(maxsize=4096)
def _passes(term: sp.Basic) -> int:
    """A part that is the same at all entries takes none."""
    varies = any(read.args[2] for read in term.atoms(Read))
    return 1 + sum(map(_passes, term.args)) if varies and not isinstance(term, Read) else 0
