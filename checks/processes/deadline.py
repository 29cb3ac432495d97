"""A deadline for a step within a check, so that the check can fall back on another route."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from derivation.exact import Undecided
from derivation.exact.regions import Split
from derivation.internal_errors import library_gave_up
from numerics.precise.balls import NoEnclosure

REPEAT_SECONDS = 0.2


class DeadlineMissed(BaseException):
    """Time ran out. This is not an `Exception`, because SymPy catches those and carries on."""


class BudgetSpent(BaseException):
    """The time for a whole search ran out. No deadline within it catches this."""


@contextmanager
def _interrupted(
    seconds: float, timer: int, number: int, kind: type[BaseException]
) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise kind

    previous = signal.signal(number, interrupt)
    signal.setitimer(timer, seconds, REPEAT_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(timer, 0)
        signal.signal(number, previous)


def deadline(seconds: float) -> AbstractContextManager[None]:
    """Interrupt the block after this much processor time, however busy the machine is.

    Signals reach only the main thread, and only between Python statements. What they cannot
    stop is ended when the worker process is killed. Deadlines do not nest.
    """
    return _interrupted(seconds, signal.ITIMER_VIRTUAL, signal.SIGVTALRM, DeadlineMissed)


def budget(seconds: float) -> AbstractContextManager[None]:
    """Interrupt a block that has deadlines of its own. It runs on a second timer."""
    return _interrupted(seconds, signal.ITIMER_PROF, signal.SIGPROF, BudgetSpent)


@contextmanager
def attempt(seconds: float) -> Iterator[None]:
    """Run an optional exact step. The block just ends if the step is late or undecided."""
    try:
        with suppress(DeadlineMissed, Undecided, Split, NoEnclosure), deadline(seconds):
            yield
    except Exception as error:
        if not library_gave_up(error):
            raise
