"""From claims to a ledger, with progress shown."""

from collections.abc import Sequence

from ampverify.ledger import Ledger
from ampverify.progress import progress
from checks.claims import Declaration, Settings
from checks.running.runner import judge_all
from checks.running.tasks import Pool


def ledger_of(
    declarations: Sequence[Declaration],
    settings: Settings,
    pool: Pool,
    timeout: float | None,
    noun: str = "claims",
) -> Ledger:
    with progress(f"Checking {noun}", len(declarations)) as advance:
        return Ledger(judge_all(declarations, settings, pool, timeout, advance), settings)
