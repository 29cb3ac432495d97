"""The command line's entry: every error leaves as one line and an exit status."""

import sys
from typing import NoReturn

from ampverify.installation import require_own_packages

BAD_INPUT, INTERRUPTED = 2, 130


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
