"""Judging many claims, each as an independent task."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from checks.claims import Declaration, Settings, describe, judge
from checks.findings import Entry, Finding, Heading, Verdict
from checks.running.workers import TaskFailed, Workers

# Each worker holds SymPy and its matrices, and more would gain little on this ledger.
MOST_DEFAULT_JOBS = 8


def judge_all(
    declarations: Sequence[Declaration],
    settings: Settings,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    on_done: Callable[[], None] = lambda: None,
) -> list[Entry]:
    """One entry for each claim, in order. No process is left running, even after Ctrl-C."""
    seconds = timeout or settings.pick(120, 300, 7200)
    entries = {}
    with ExitStack() as cleanup:
        executor = executor or cleanup.enter_context(ThreadPoolExecutor(jobs or default_jobs()))
        workers = Workers()
        cleanup.callback(workers.close)
        futures = {}
        # The paper's later claims take longest, so they start first.
        for index in reversed(range(len(declarations))):
            future = executor.submit(_judge_apart, workers, declarations[index], settings, seconds)
            cleanup.callback(future.cancel)
            futures[future] = index
        for future in as_completed(futures):
            index = futures[future]
            try:
                entries[index] = future.result()
            except Exception as error:
                cause = f"was lost by the executor ({describe(error)})"
                entries[index] = _unfinished(declarations[index].heading, cause)
            on_done()
    return [entries[index] for index in range(len(declarations))]


def default_jobs() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MOST_DEFAULT_JOBS)


def _judge_apart(
    workers: Workers, declaration: Declaration, settings: Settings, seconds: float
) -> Entry:
    started = time.perf_counter()
    try:
        entry = workers.run(partial(judge, declaration, settings), seconds)
    except TaskFailed as failure:
        entry = _unfinished(declaration.heading, str(failure))
    return replace(entry, seconds=round(time.perf_counter() - started, 3))


def _unfinished(heading: Heading, cause: str) -> Entry:
    return Entry(heading, Finding(Verdict.INCONCLUSIVE, f"The check {cause}."))
