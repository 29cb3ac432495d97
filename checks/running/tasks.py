"""Running independent tasks on any executor, each in a process that can be killed."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TypeVar

from checks.claims import describe
from checks.running.workers import TaskFailed, Workers
from numerics.kernels import cores

T = TypeVar("T")

# Each worker holds SymPy and its matrices, and more would gain little on this ledger.
MOST_DEFAULT_JOBS = 8


@dataclass(frozen=True)
class Pool:
    """Where tasks run: on `executor` or, without one, `jobs` at a time on this machine."""

    executor: Executor | None = None
    jobs: int | None = None
    workers: Workers | None = None
    """Processes to use and leave running, for a caller that runs many small batches."""

    def __post_init__(self) -> None:
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, not {self.executor!r}"
            )
        if self.jobs is not None and not (isinstance(self.jobs, int) and self.jobs >= 1):
            raise ValueError(f"jobs must be a whole number from 1 up, not {self.jobs!r}")

    def run(
        self,
        tasks: Sequence[Callable[[], T]],
        seconds: float | None,
        on_done: Callable[[int, T | TaskFailed, float], None],
    ) -> None:
        """Report each task's index, outcome and time as it ends. No process is left running."""
        with ExitStack() as cleanup:
            executor = self.executor or cleanup.enter_context(
                ThreadPoolExecutor(self.jobs or min(cores(), MOST_DEFAULT_JOBS))
            )
            workers = self.workers or cleanup.enter_context(closing(Workers()))
            futures = {}
            # Later tasks tend to take longest, so they start first.
            for index in reversed(range(len(tasks))):
                future = executor.submit(_run_apart, workers, tasks[index], seconds)
                cleanup.callback(future.cancel)
                futures[future] = index
            for future in as_completed(futures):
                try:
                    outcome, took = future.result()
                except Exception as error:
                    outcome, took = TaskFailed(f"was lost by the executor ({describe(error)})"), 0.0
                on_done(futures[future], outcome, took)


def _run_apart(
    workers: Workers, task: Callable[[], T], seconds: float | None
) -> tuple[T | TaskFailed, float]:
    started = time.perf_counter()
    outcome: T | TaskFailed
    try:
        outcome = workers.run(task, seconds)
    except TaskFailed as failure:
        outcome = failure
    return outcome, round(time.perf_counter() - started, 3)
