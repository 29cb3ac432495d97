"""Ctrl-C on the command line. It ends the work, but never the saving of what has been found."""

import signal
import time

SECONDS_TO_SAVE = 5


class Interruption:
    def __init__(self) -> None:
        self.is_saving = False
        self._first_heard: float | None = None

    @property
    def was_heard(self) -> bool:
        return self._first_heard is not None

    def listen(self) -> None:
        """Handle Ctrl-C from now on, unless it is ignored, as it is in a background job."""
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._hear)

    def _hear(self, *_: object) -> None:
        """An impatient second one is ignored. A later one stops anything, even the saving."""
        if self._first_heard is None:
            self._first_heard = time.monotonic()
            if not self.is_saving:
                raise KeyboardInterrupt
        elif time.monotonic() > self._first_heard + SECONDS_TO_SAVE:
            raise KeyboardInterrupt


CTRL_C = Interruption()
