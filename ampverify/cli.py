"""The command line's entry: every error leaves as one line and an exit status."""

import atexit
import gc
import os
import signal
import sys
import time
from contextlib import suppress
from typing import NoReturn

from ampverify.exit_status import BAD_INPUT, INTERRUPTED
from ampverify.installation import require_own_packages

SECONDS_TO_SAVE = 5
NEVER_JUDGING = {"solve", "ladder", "report", "list", "--version", "--help", "-h"}


def start() -> NoReturn:
    """As a program. One that judges claims starts again as a worker, so that it can fork others."""
    arguments = sys.argv[1:]
    is_the_program = not arguments or sys.orig_argv[-len(arguments) :] == arguments
    if is_the_program and not NEVER_JUDGING & {*arguments[:1]}:
        with suppress(ImportError, OSError):  # `run` says what is wrong
            require_own_packages()
            from checks.processes import ENVIRONMENT, SELDOM, has_workers_environment

            if not has_workers_environment():
                os.execve(
                    sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | ENVIRONMENT
                )
            gc.set_threshold(*SELDOM)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _Interruption())
    atexit.register(gc.freeze)  # taking SymPy apart would take a tenth of a second
    main()


class _Interruption:
    """Ctrl-C sets off the saving of results, which another one just after it must not cut short."""

    _deaf_until = 0.0

    def __call__(self, *_: object) -> None:
        if time.monotonic() > self._deaf_until:
            self._deaf_until = time.monotonic() + SECONDS_TO_SAVE
            raise KeyboardInterrupt


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without Greek is no reason to stop
            stream.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))


def run(arguments: list[str]) -> int:
    try:
        require_own_packages()
        from ampverify.commands import dispatch

        return dispatch(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except MemoryError:
        return _complain("out of memory; choose a smaller size")
    except (ValueError, TypeError, OSError, ImportError) as error:
        return _complain(str(error))


def _complain(message: str) -> int:
    sys.stderr.write(f"ampverify: {' '.join(message.split())}\n")
    return BAD_INPUT
