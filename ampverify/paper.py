"""Verifying the paper."""

from concurrent.futures import Executor

from ampverify.ledger import Ledger
from ampverify.output.terminal import progress
from checks.catalogue import select
from checks.claims import Settings
from checks.running.runner import judge_all

LONGEST_TIMEOUT = 10**6


def verify(
    *selectors: str,
    effort: str = "standard",
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
) -> Ledger:
    """Check the paper's claims: all, or those named by ids, groups or places in the paper.

    Each claim is a task on `executor`; without one, `jobs` of them run at a time. A claim that
    crashes or takes more than `timeout` seconds is inconclusive, and the others still run.
    """
    settings = Settings(effort, seed)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise ValueError(f"jobs must be a whole number from 1 up, not {jobs!r}")
    if timeout is not None and not (
        isinstance(timeout, int | float) and 0 < timeout <= LONGEST_TIMEOUT
    ):
        raise ValueError(f"timeout must be a positive number of seconds up to 1e6, not {timeout!r}")
    declarations = select(selectors)
    with progress("Checking claims", len(declarations)) as advance:
        entries = judge_all(
            declarations, settings, executor=executor, jobs=jobs, timeout=timeout, on_done=advance
        )
    return Ledger(entries, settings)
