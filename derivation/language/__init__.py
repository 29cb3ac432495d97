"""The language of formulas, read from LaTeX. Text is never evaluated, dropped or guessed at.

`parsing` finds a formula's shape and knows no names. `resolving` gives each name its meaning.
`assuming` carries the assumptions into the terms. `statements` runs the three in turn, once for
each way in which an author could have meant the formula.
"""

from derivation.internal_errors import report_internal_error
from derivation.terms.facts import Place

__all__ = ["IllFormed", "InternalError", "Place", "Unknown", "Unread"]

MOST_TOKENS = 5000
"""In one formula, once its macros are expanded."""
DEEPEST = 40
"""Levels of nesting."""
TOO_DEEP = f"it is nested more deeply than the limit of {DEEPEST}"


class Unread(Exception):
    """A formula was not understood. The message is a sentence that names the place."""

    def __init__(self, problem: str, token: str = "", at: Place | None = None) -> None:
        where = f" at line {at.line}, column {at.column}" if at else ""
        shown = "".join(c if c.isprintable() else "?" for c in token[:40])
        super().__init__(
            f"Cannot read {f'“{shown}”' if token else 'the formula'}{where}: {problem}."
        )
        self.token, self.at = token, at

    def __reduce__(self) -> tuple[object, ...]:
        """It crosses to a worker with its finished message."""
        return _with_message, (type(self), str(self)), self.__dict__


def _with_message(kind: type[Unread], message: str) -> Unread:
    return kind.__new__(kind, message)


class InternalError(Unread):
    """A bug of ours stopped the reading. The statement is inconclusive, and the rest are read."""

    def __init__(self, error: Exception, at: Place) -> None:
        Exception.__init__(self, f"Reading it stopped with {report_internal_error(error)}.")
        self.token, self.at = "", at


class Unknown(Exception):
    """A formula was understood, but it rests on something that is not defined or not covered."""


class MayBeFactor(Unknown):
    """A letter before a sum in brackets may be a number, which a statement may yet show."""


class IllFormed(Exception):
    """A formula was understood, and it has no meaning."""
