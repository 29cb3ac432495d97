"""Running independent tasks on any executor, each in a process that can be killed."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from checks.processes.workers import TaskFailed, Workers
from derivation.internal_errors import describe, report_internal_error
from numerics.errors import BadInput
from numerics.kernels import cores

T = TypeVar("T")

# Each worker holds SymPy and its matrices, and more would gain little on this ledger.
MOST_DEFAULT_JOBS = 8


@dataclass(frozen=True)
class Pool:
    """A pool runs tasks on `executor` or, without one, `jobs` at a time on this machine."""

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
            raise BadInput(f"jobs must be an integer from 1 up, not {self.jobs!r}")

    @property
    def width(self) -> int:
        return self.jobs or min(cores(), MOST_DEFAULT_JOBS)

    @contextmanager
    def started(self, tasks: int) -> Iterator["Pool"]:
        """Yield a pool whose workers have started, since no fork is safe once a thread runs."""
        if self.workers or self.executor:
            yield self
            return
        with closing(Workers()) as workers:
            workers.fork(min(tasks, self.width))
            yield replace(self, workers=workers)

    def run(
        self,
        tasks: Sequence[Callable[[], T]],
        seconds: float | None,
        on_done: Callable[[int, T | TaskFailed, float], None],
    ) -> None:
        """Report each task's index, outcome and time as it ends. No process is left running."""
        with ExitStack() as cleanup:
            executor = self.executor or ThreadPoolExecutor(self.width)
            if not self.executor:  # its threads end when their workers are closed
                cleanup.callback(executor.shutdown, wait=False)
            workers = self.workers or cleanup.enter_context(closing(Workers()))
            futures = {}
            for index, task in enumerate(tasks):
                future = executor.submit(_run_apart, workers, task, seconds)
                cleanup.callback(future.cancel)
                futures[future] = index
            for future in as_completed(futures):
                try:
                    outcome, took = future.result()
                except Exception as error:  # the executor's own, since `_run_apart` raises none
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
    except OSError as error:
        outcome = TaskFailed(f"could not get a process ({describe(error)})")
    except Exception as error:
        outcome = TaskFailed(f"stopped with {report_internal_error(error)}")
    return outcome, round(time.perf_counter() - started, 3)
