"""Verifying the paper."""

from concurrent.futures import Executor

from ampverify.judging import ledger_of
from ampverify.ledger import Ledger
from checks.catalogue import select
from checks.claims import Settings
from checks.processes.pool import Pool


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
    settings, pool, declarations = Settings(effort, seed), Pool(executor, jobs), select(selectors)
    return ledger_of(declarations, settings, pool, timeout)
