"""Telling a bug of ours from a library that gives up, and saying where the bug is."""

import os
import sys
import traceback
from collections import Counter
from typing import NamedTuple

INTERNAL_ERROR = "internal error"
LOG_VARIABLE = "AMPVERIFY_ERROR_LOG"
"""If this environment variable names a file, each internal error's traceback is added to it."""
OWN_PACKAGES = ("ampverify", "checks", "derivation", "numerics")
LIBRARIES = ("sympy", "mpmath")
WAYS_TO_GIVE_UP = (NotImplementedError, ValueError, TypeError, ArithmeticError)
"""The built-in types that the libraries raise when they cannot go on."""


class Frame(NamedTuple):
    module: str
    file: str
    line: int
    function: str

    @property
    def package(self) -> str:
        return self.module.partition(".")[0]

    @property
    def is_ours(self) -> bool:
        return self.package in OWN_PACKAGES

    def __str__(self) -> str:
        inside_package = self.file.rpartition(f"{os.sep}{self.package}{os.sep}")[-1]
        return f"{self.package}/{inside_package}, line {self.line}, in {self.function}"


def frames_of(error: BaseException) -> list[Frame]:
    """The calls that led to the error, outermost first, without those in the standard library."""
    frames = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        spec, code = frame.f_globals.get("__spec__"), frame.f_code  # a worker's name is __main__
        module = spec.name if spec else frame.f_globals.get("__name__", "")
        frames.append(Frame(module, code.co_filename, line, code.co_name))
    return [frame for frame in frames if frame.package not in sys.stdlib_module_names]


def library_gave_up(error: Exception) -> bool:
    """Whether the error is one of SymPy's or mpmath's ways of saying that it cannot go on.

    A ValueError from inside SymPy is one of them. The same error from a line of ours is a bug.
    """
    packages = [frame.package for frame in frames_of(error)]
    if isinstance(error, RecursionError):  # it is the fault of whoever filled the stack
        return Counter(packages).most_common(1)[0][0] in LIBRARIES
    is_their_type = type(error).__module__.partition(".")[0] in LIBRARIES
    return packages[-1] in LIBRARIES and (is_their_type or isinstance(error, WAYS_TO_GIVE_UP))


def describe(error: BaseException) -> str:
    """The exception's type and message, in one line."""
    message = " ".join(str(error).split())
    return f"{type(error).__name__}: {message[:300]}" if message else type(error).__name__


def report_internal_error(error: BaseException) -> str:
    """Log the error, and return a phrase with its type and the last line of ours that it passed."""
    if log := os.environ.get(LOG_VARIABLE):
        with open(log, "a", encoding="utf-8", errors="replace") as file:
            traceback.print_exception(error, file=file)
    ours = [frame for frame in frames_of(error) if frame.is_ours]
    return f"an {INTERNAL_ERROR} at {ours[-1]} ({describe(error)})"
