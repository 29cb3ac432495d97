"""From claims to a ledger, with each verdict passed on as it is reached."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ampverify.exit_status import INTERRUPTED
from ampverify.ledger import Ledger
from ampverify.output.progress import progress
from checks.claims import Declaration, Settings
from checks.findings import NOT_RUN, Entry, Finding, Verdict
from checks.processes.pool import Pool
from checks.processes.runner import judge_all


@dataclass
class Watch:
    """Someone who waits for the verdicts. Ctrl-C then ends the work, and loses nothing."""

    show: Callable[[Entry], None] = lambda _: None
    """It gets every entry once, in order."""
    was_interrupted: bool = False

    def status(self, ledger: Ledger) -> int:
        return INTERRUPTED if self.was_interrupted else ledger.exit_status


def ledger_of(
    declarations: Sequence[Declaration],
    settings: Settings,
    pool: Pool,
    timeout: float | None,
    watch: Watch | None = None,
    noun: str = "claims",
) -> Ledger:
    reached, unshown = dict[str, Entry](), deque(d.heading.id for d in declarations)

    def show_those_in_turn() -> None:
        while unshown and unshown[0] in reached:
            entry = reached[unshown.popleft()]
            if watch:
                watch.show(entry)

    try:
        with (
            pool.started(len(declarations)) as pool,
            progress(f"Checking {noun}", len(declarations)) as advance,
        ):

            def record(entry: Entry) -> None:
                reached[entry.id] = entry
                show_those_in_turn()
                advance(f"{entry.id}: {entry.verdict}")

            judge_all(declarations, settings, pool, timeout, record)
    except KeyboardInterrupt:
        if not watch:
            raise
        watch.was_interrupted = True
        for heading, _ in declarations:
            reached.setdefault(heading.id, Entry(heading, Finding(Verdict.INCONCLUSIVE, NOT_RUN)))
        show_those_in_turn()
    return Ledger((reached[d.heading.id] for d in declarations), settings)
