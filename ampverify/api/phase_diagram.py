"""The phase diagram: how often each algorithm recovers a signal, over a grid of (δ, ρ)."""

import json
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ampverify.output.files import cache_folder, write_atomically
from ampverify.output.progress import progress
from ampverify.output.streams import remark
from ampverify.versions import SCHEMA, SWEEP
from checks.processes.pool import Pool
from checks.processes.workers import TaskFailed
from numerics import validation
from numerics.evolution import phase_transition
from numerics.recovery import ALGORITHMS, count_recoveries

DELTAS = tuple(k / 10 for k in range(1, 10))
RHO_STEP = 0.05
RHOS = tuple(round((k + 0.5) * RHO_STEP, 3) for k in range(16))
LABELS = {
    "tuned": "tuned AMP",
    "parameter-free": "parameter-free AMP",
    "thresholding": "iterative thresholding",
}


@dataclass(frozen=True)
class Cell:
    delta: float
    rho: float
    recovered: dict[str, int]


@dataclass(frozen=True)
class PhaseDiagram:
    size: int
    trials: int
    seed: int
    cells: list[Cell]

    @property
    def caption(self) -> str:
        return f"N = {self.size}, {self.trials} trials in each cell, seed {self.seed}"

    def shares(self, algorithm: str) -> validation.Array:
        """Return the share recovered, with a row for each δ and a column for each ρ."""
        counts = [cell.recovered[algorithm] for cell in self.cells]
        return np.reshape(counts, (len(DELTAS), len(RHOS))) / self.trials

    def transitions(self, algorithm: str) -> list[float]:
        """List for each δ the area under the share recovered: the mean ρ where recovery stops."""
        return (RHO_STEP * self.shares(algorithm).sum(axis=1)).tolist()

    def to_dict(self) -> dict[str, Any]:
        curves = {name: self.transitions(name) for name in ALGORITHMS}
        predicted = {"delta": list(DELTAS), "predicted": [phase_transition(d) for d in DELTAS]}
        return {"schema": SCHEMA, **asdict(self), "transitions": predicted | curves}


def phase_diagram(
    size: int = 500,
    trials: int = 4,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> PhaseDiagram:
    """Measure recovery on Gaussian matrices. An interrupted sweep resumes where it stopped."""
    size, trials = validation.count("size", size, least=20), validation.count("trials", trials)
    seed, pool = validation.count("seed", seed, least=0), Pool(executor, jobs)
    validation.require_memory(f"a phase diagram of size {size}", 32 * size**2)
    store = cache_folder() / f"sweep-{SWEEP}-{size}-{trials}-{seed}.json"
    grid, done = [(delta, rho) for delta in DELTAS for rho in RHOS], _load(store)
    if done:
        remark(f"resuming: {len(done)} of {len(grid)} cells are done")
    waiting = [point for point in grid if point not in done]
    with progress("Measuring cells", len(waiting)) as advance:

        def record(index: int, outcome: dict[str, int] | TaskFailed, _: float) -> None:
            if isinstance(outcome, TaskFailed):
                raise OSError(f"a cell {outcome}; run the same command again to resume")
            done[waiting[index]] = Cell(*waiting[index], outcome)
            _save(store, list(done.values()))
            advance()

        tasks = [partial(count_recoveries, size, *point, trials, seed) for point in waiting]
        pool.run(tasks, None, record)
    with suppress(OSError):
        store.unlink()
    return PhaseDiagram(size, trials, seed, [done[point] for point in grid])


def _load(store: Path) -> dict[tuple[float, float], Cell]:
    try:
        cells = [Cell(**cell) for cell in json.loads(store.read_text())["cells"]]
        return {(c.delta, c.rho): c for c in cells if set(c.recovered) == set(ALGORITHMS)}
    except (OSError, ValueError, TypeError, KeyError):  # none, or not ours: start afresh
        return {}


def _save(store: Path, cells: list[Cell]) -> None:
    with suppress(OSError):  # a sweep that cannot be saved can still be finished
        store.parent.mkdir(parents=True, exist_ok=True)
        document = {"schema": SCHEMA, "cells": [asdict(cell) for cell in cells]}
        write_atomically(store, json.dumps(document).encode())
