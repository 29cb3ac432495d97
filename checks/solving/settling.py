"""The value at which a recursion settles."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Basic

from checks.claims import Settings
from checks.limits.confirming import unlike_runs
from checks.limits.sides import WORK, LimitOfSides
from checks.runs.assumptions import Assumptions
from checks.runs.growth import Overflow
from checks.runs.plan import Plan
from checks.runs.sampling import Trials
from derivation.iterations import NotRunnable
from derivation.iterations.order import Task, with_values
from derivation.iterations.program import Program
from derivation.iterations.system import System, is_iterate, times_in
from derivation.language.constructs import LittleO
from derivation.printing import text
from derivation.terms.building import build, rewritten
from derivation.terms.functions import AtTime
from derivation.terms.implicit import Eventually
from numerics.equations.sequences import behaviour, has_settled
from numerics.validation import Array

STAGES, SETTLED, IN_A_ROW, MOST_WORK = (60, 300, 2000), 1e-12, 5, 3e9
"""A recursion is planned up to each of these times in turn. It has settled once no iterate has
moved by this share of its largest value, for so many times in a row."""
SHRUNK, ROUNDING = 1e-3, 1e-15


class Settled(NamedTuple):
    value: float
    error: float


@lru_cache(maxsize=64)  # a control asks for the same limit again
def settled(limit: Eventually, system: System, settings: Settings) -> Settled:
    """Follow a number until it settles. It raises `NotRunnable` with what it does instead."""
    stated = sp.Tuple(limit.body, *(rule.right for rule in system.rules))
    if _without_iterates(stated).has(limit.variable, *times_in(system.rules)):
        raise NotRunnable(
            "A limit in the time is not covered if a rule or the quantity changes with the time "
            "itself, since it may seem to have settled before it has."
        )
    values: list[float] = []
    follow = _of_large_system if limit.is_of_large_system else _of_numbers
    if (step := follow(limit, system, settings, values)) is None:
        shown = text(limit.body, as_typed=True)
        raise NotRunnable(f"After {len(values):,} iterations, {shown} {behaviour(values)}.")
    # To come this close in so few steps, it must contract by much more than 1/steps in each.
    return Settled(values[-1], step * len(values))


def _without_iterates(term: Basic) -> Basic:
    return rewritten(term, AtTime, lambda own: own.iterate)


def _of_large_system(
    limit: Eventually, system: System, settings: Settings, values: list[float]
) -> float | None:
    relation = build(sp.Eq, limit.body, LittleO(sp.S.One))
    sides = LimitOfSides(relation, system, settings.seed)
    values += (row.left for row in sides.followed(settings.pick(*WORK)))
    for problem in unlike_runs(Trials(relation, system), sides, settings.seed):
        raise NotRunnable(problem)
    return abs(values[-1] - values[-2]) + sides.rows[-1].error if sides.is_settled else None


def _of_numbers(
    limit: Eventually, system: System, _: Settings, values: list[float]
) -> float | None:
    """Fill in the values, and return the size of the last step if they have settled."""
    earlier, largest, longest, calm = np.zeros(0), np.zeros(()), np.zeros(()), 0
    try:
        for state in _states(limit, system):
            values.append(float(state[0]))
            largest = np.maximum(largest, np.abs(state))
            longest = np.maximum(longest, np.abs(state - earlier) if len(earlier) else 0)
            # Steps that are tiny from the start and do not shrink are a drift.
            allowed = np.clip(SHRUNK * longest, ROUNDING * largest, SETTLED * largest)
            calm = calm + 1 if has_settled(earlier, state, allowed) else 0
            if calm == IN_A_ROW:
                return float(abs(state[0] - earlier[0]) + SETTLED / len(values) * largest[0])
            earlier = state
    except Overflow:
        values += [*values[-1:], np.inf]
    return None


def _states(limit: Eventually, system: System) -> Iterator[Array]:
    """Yield the number at each time, followed by all the iterates that it rests on."""
    program, done = Program(system, limit.body, ()), 0
    if program.times_in(limit.body) != [limit.variable]:
        raise NotRunnable("A limit in the time cannot have another free time in it.")
    if program.rests_on(limit.body) & program.laws.keys():
        raise NotRunnable(
            r"A limit in the time of what is random needs \lim_{N \to \infty} within it."
        )
    iterates = filter(is_iterate, sp.ordered(program.rests_on(limit.body)))
    outputs = [program.output(limit.body, (), [limit.variable]), *iterates]
    assumptions = Assumptions(program, limit.body)
    for count in STAGES:
        times = with_values(((time,) for time in range(count)), outputs, program.needs)
        tasks = [Task(name, when) for when in times for name in outputs]
        plan = Plan(program, [*assumptions.tasks, *tasks])
        if done and plan.cost({}).work > MOST_WORK:
            return
        values, state = plan.run({}, ()), dict[Task, Array]()
        assumptions.require(values)
        for k in range(0, len(tasks), len(outputs)):
            while not all(task in state for task in tasks[k : k + len(outputs)]):
                state.update([next(values)])
            if k >= done:
                yield np.hstack([state[task].ravel() for task in tasks[k : k + len(outputs)]])
        done = len(tasks)
