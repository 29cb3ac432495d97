"""From claims to a ledger, with each verdict passed on as it is reached."""

from collections import deque
from collections.abc import Callable, Sequence

from ampverify.interruption import CTRL_C
from ampverify.ledger import Ledger
from ampverify.output.progress import progress
from checks.claims import Declaration, Settings
from checks.findings import NOT_RUN, Entry
from checks.processes.pool import Pool
from checks.processes.runner import judge_all

Watch = Callable[[Entry], None]
"""A command shows each entry with a watch, once and in order. With one, Ctrl-C loses no verdict."""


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
                watch(entry)

    try:
        with (
            pool.started(len(declarations)) as pool,
            progress(f"Checking {noun}", len(declarations)) as advance,
        ):

            def record(entry: Entry) -> None:
                reached[entry.id] = entry
                if watch and len(reached) == len(declarations):
                    CTRL_C.is_saving = True
                show_those_in_turn()
                advance(f"{entry.id}: {entry.verdict}")

            judge_all(declarations, settings, pool, timeout, record)
    except KeyboardInterrupt:
        if not watch:
            raise
        for heading, _ in declarations:
            reached.setdefault(heading.id, Entry(heading, NOT_RUN))
        show_those_in_turn()
    return Ledger((reached[d.heading.id] for d in declarations), settings)
