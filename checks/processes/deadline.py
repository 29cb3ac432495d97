"""A deadline for a step within a check, so that the check can fall back on another route."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from derivation.exact import Undecided
from derivation.exact.regions import Split
from derivation.internal_errors import library_gave_up
from numerics.precise.balls import NoEnclosure

REPEAT_SECONDS = 0.2


class DeadlineMissed(BaseException):
    """Time ran out. This is not an `Exception`, because SymPy catches those and carries on."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Interrupt the block after this much processor time, however busy the machine is.

    Signals reach only the main thread, and only between Python statements. What they cannot
    stop is ended when the worker process is killed. Deadlines do not nest.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise DeadlineMissed

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, REPEAT_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


@contextmanager
def attempt(seconds: float) -> Iterator[None]:
    """Run an optional exact step. The block just ends if the step is late or undecided."""
    try:
        with suppress(DeadlineMissed, Undecided, Split, NoEnclosure), deadline(seconds):
            yield
    except Exception as error:
        if not library_gave_up(error):
            raise
