"""Running the update rules of a marked document."""

import os
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy import Expr

from ampverify.api.session import Session, blaming, path_of
from ampverify.output.progress import progress, remark
from checks.runs.assumptions import Assumptions
from checks.runs.given import with_sizes
from checks.runs.growth import Overflow
from checks.runs.memory import require_room
from checks.runs.plan import Plan
from derivation.iterations import NotRunnable, UndefinedIterate
from derivation.iterations.order import Task, missing_start
from derivation.iterations.program import Program
from derivation.iterations.system import System
from derivation.language.iterating.given import GivableNames, expression_of_run
from derivation.language.reader import Reader
from derivation.printing.as_text import text
from derivation.terms.names import Name
from numerics import validation
from numerics.precise.balls import NoEnclosure
from numerics.validation import Array

MOST_TIMES = 100_000


def run(
    path: str | os.PathLike[str],
    iterations: int = 10,
    given: Mapping[str, ArrayLike] | None = None,
    seed: int = 0,
) -> "Iterates":
    """Run the rules that a document marks with "verify: iterate". Index the result with LaTeX.

    `given` maps names, in LaTeX, to numbers or arrays, which take the place of a law or a
    definition. Sizes follow from its arrays, or are given as {"N": 1000}. Whatever else has a law
    is drawn from `seed`.
    """
    path = path_of(path)
    if not isinstance(given, Mapping | None):
        raise TypeError(f"given must map names to values, as in {{'N': 1000}}, not {given!r:.60}")
    validation.count("iterations", iterations)
    validation.count("seed", seed, least=0)
    reader = Session().add_file(path, claims=False)
    if not reader.scope.iterations:
        raise ValueError(f"{path} has no update rules; mark them with “% verify: iterate t from …”")
    return Iterates(reader, iterations, given or {}, seed)


class Iterates:
    """`run["x^t"]` has row t for iteration t, and then an axis for each free index, as written.

    Each expression is computed when it is asked for, always on the same random draws. A row is NaN
    if it would need a value from before the start.
    """

    def __init__(
        self, reader: Reader, iterations: int, given: Mapping[str, Any], seed: int
    ) -> None:
        self.iterations, self.seed, self._macros = iterations, seed, reader.macros
        self._values: dict[Name, Array] = {}
        names = GivableNames(reader.scope)
        for name, value in given.items():
            if not isinstance(name, str):
                raise TypeError(f"the names in given must be strings of LaTeX, not {name!r}")
            with blaming(f"in the given name {name!r}"):
                meant = names.names(name, self._macros)
            self._values |= dict.fromkeys(meant, validation.real_array(name, value))
        self._scope = names.scope_without(self._values)
        self._ranks = {v: a.ndim - v.is_iterate for v, a in self._values.items()}
        self._compiled: dict[str, _Request] = {}

    def __getitem__(self, expression: str) -> Array:
        if not isinstance(expression, str):
            raise TypeError(f"a run is indexed by LaTeX, as in run['x^t'], not by {expression!r}")
        with blaming(
            f"in {expression[:60]!r}", NotRunnable, UndefinedIterate, Overflow, NoEnclosure
        ):
            if expression not in self._compiled:
                term, system = expression_of_run(expression, self._macros, self._scope, self._ranks)
                given = with_sizes(self._values, system, term)
                self._compiled[expression] = _Request(term, system, given, self.iterations)
            return self._compiled[expression].computed(self.seed)

    def __repr__(self) -> str:
        return f"<Run of {self.iterations} iterations, seed {self.seed}; index it as run['x^t']>"


class _Request:
    def __init__(self, term: Expr, system: System, given: dict[Any, Any], iterations: int) -> None:
        for size in (v for v in system.sizes if v in given):
            if given[size] < 1 or given[size] % 1:
                raise ValueError(
                    f"{text(size)} must be a whole number from 1 up, not {given[size]:g}"
                )
        program = Program(system, term, given.keys())
        time_variables = program.times_in(term)
        if iterations ** len(time_variables) > MOST_TIMES:
            raise ValueError(f"it is past the limit of {MOST_TIMES:,} iterations")
        written = (part for part in sp.preorder_traversal(term) if part in term.free_symbols)
        output = program.output(
            term, [i for i in dict.fromkeys(written) if i in program.ranges], time_variables
        )
        self.given, self.shape = given, (iterations,) * len(time_variables)
        self.assumptions = Assumptions(program, term)
        tasks = [
            Task(output, when) for when in product(range(iterations), repeat=len(time_variables))
        ]
        self.tasks = _with_values(tasks, program)
        self.plan = Plan(program, [*self.assumptions.tasks, *self.tasks])
        require_room(self.plan, given, len(tasks))

    def computed(self, seed: int) -> Array:
        result = None
        with progress("Running", len(self.plan.jobs)) as advance:
            values = self.plan.run(self.given, (seed,), on_job=advance)
            self.assumptions.require(values)
            for task, value in values:
                if result is None:
                    result = np.full((*self.shape, *value.shape), np.nan)
                result[task.times] = value
        if warning := self.plan.monitor.divergence():
            remark(f"warning: {warning}")
        assert result is not None
        return result


def _with_values(tasks: list[Task], program: Program) -> list[Task]:
    """Drop the tasks that need a value from before the start. Only early ones can."""
    found, problem = list[Task](), None
    for task in tasks:
        earliest = min(task.times, default=0)
        if (not found or earliest < 10) and (early := missing_start([task], program.needs)):
            problem = early
            if earliest > 100:
                break
        else:
            found.append(task)
    if problem and not found:
        raise problem
    return found
