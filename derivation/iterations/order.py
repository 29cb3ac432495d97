"""The order in which values must be computed, and whether the rules allow one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.iterations import NoValue
from derivation.iterations.steps import is_made_up
from derivation.iterations.system import parts_of
from derivation.printing import text
from derivation.terms.building import replaced
from derivation.terms.functions import Assigned, AtTime

FURTHEST_AHEAD = 50
"""Rules that ask for a time so far past their own will never stop asking."""


class Task(NamedTuple):
    """One value to compute."""

    name: Symbol
    times: tuple[int, ...] = ()

    def __str__(self) -> str:
        return text(AtTime(self.name, *map(sp.Integer, self.times)) if self.times else self.name)


class Unstarted(NoValue):
    def __init__(self, path: Sequence[Task]) -> None:
        *askers, missing = (task for task in path if not is_made_up(task.name))
        lead = f"{askers[-1]} needs {missing}, which" if askers else str(missing)
        super().__init__(f"{lead} has no value: it comes before the start.")


class Circular(NoValue):
    def __init__(self, loop: Sequence[Task], time: Symbol | None = None) -> None:
        """With a `time`, the first task stands for that, and the others are counted from it."""
        first, *others = (task for task in loop if not is_made_up(task.name))
        shown = [
            text(AtTime(task.name, time + task.times[0] - first.times[0])) if time else str(task)
            for task in (first, *others)
        ]
        chain = ", which needs ".join(shown[1:] or shown)
        super().__init__(f"An update needs its own result: {shown[0]} needs {chain}.")
        self.loop = loop


Needs = Callable[[Task], Iterable[Task] | None]
"""What a task needs first, or None if it comes before the start."""


def in_order(targets: Iterable[Task], needs: Needs) -> dict[Task, tuple[Task, ...]]:
    """Each task that the targets rest on, with what it needs, and after all of that."""
    done: dict[Task, tuple[Task, ...]] = {}
    path: dict[Task, tuple[tuple[Task, ...], Iterator[Task]]] = {}

    def enter(task: Task, horizon: int) -> None:
        if task in path or max(task.times, default=0) > horizon:
            names = [earlier.name for earlier in path]
            loop = [*path, task][names.index(task.name) if task.name in names else 0 :]
            again = [k for k, later in enumerate(loop) if later.name == task.name]
            is_endless = task not in path and again[1:]
            raise Circular(
                loop[: again[1] + 1] if is_endless else [*path, task][-_length(path, task) :]
            )
        if (found := needs(task)) is None:
            raise Unstarted([*path, task])
        path[task] = (own := tuple(found)), iter(own)

    for target in targets:
        horizon = max((0, *target.times)) + FURTHEST_AHEAD
        if target not in done:
            enter(target, horizon)
        while path:
            task = next(reversed(path))
            if waiting := next((other for other in path[task][1] if other not in done), None):
                enter(waiting, horizon)
            else:
                done[task] = path.pop(task)[0]
    return done


def _length(path: Iterable[Task], last: Task) -> int:
    """Of the loop that ends at `last`."""
    tasks = list(path)
    return len(tasks) + 1 - (tasks.index(last) if last in tasks else 0)


def earliest_times(starts: Iterable[Task], names: Iterable[Symbol]) -> dict[Symbol, int]:
    """Before these, no rule applies. An iterate with no start may be as early as any other."""
    starts = list(starts)
    first = min((0, *(task.times[0] for task in starts)))
    return {
        name: min((task.times[0] for task in starts if task.name == name), default=first)
        for name in names
    }


def is_sweep(left: Expr, right: Expr) -> bool:
    """Whether each entry needs only some others of the same iteration, as in Gauss–Seidel."""
    own, indices = parts_of(left)[:2], {*parts_of(left)[2]}

    def has_own(term: Basic) -> bool:
        return any(parts_of(part)[:2] == own for part in term.atoms(AtTime))

    def is_partial(total: sp.Sum) -> bool:
        bounds = total.function.atoms(sp.Lt, sp.Gt, sp.Le, sp.Ge)
        return sp.Tuple(*bounds, *total.limits[0][1:]).has(*indices)

    rest = replaced(right, {s: sp.S.Zero for s in right.atoms(sp.Sum) if is_partial(s)})
    return bool(indices) and has_own(right) and not has_own(rest)


def require_order(rules: Sequence[Assigned], *, needs_starts: bool) -> None:
    """Raise `NoValue` unless every iterate can be computed from some time on."""
    steps: dict[Symbol, list[tuple[Symbol, int]]] = {}
    starts: dict[Task, list[Task]] = {}
    for left, right in (rule.args for rule in rules):
        name, time, _ = parts_of(left)
        used = [parts_of(part)[:2] for part in sp.ordered(right.atoms(AtTime))]
        used = [pair for pair in used if pair != (name, time) or not is_sweep(left, right)]
        if time.is_Integer:
            starts[Task(name, (int(time),))] = [Task(v, (int(k),)) for v, k in used if k.is_Integer]
        else:
            steps[name] = [(v, int(k - time)) for v, k in used if (k - time).is_Integer]
    earliest = earliest_times(starts, steps)

    def needs(task: Task) -> list[Task] | None:
        if task in starts or task.name not in steps:
            return starts.get(task, [])
        if task.times[0] < earliest[task.name]:
            return None if needs_starts else []
        return [Task(v, (task.times[0] + lag,)) for v, lag in steps[task.name]]

    lags = [abs(lag) for used in steps.values() for _, lag in used]
    late = max((0, *(task.times[0] for task in starts))) + min(sum(lags), FURTHEST_AHEAD) + 1
    for rule in rules:
        name, time, _ = parts_of(rule.args[0])
        try:
            in_order([Task(name, (int(time) if time.is_Integer else late,))], needs)
        except Circular as circle:
            with suppress(StopIteration):
                circle = Circular(circle.loop, next(iter(time.free_symbols)))
            raise circle from None
