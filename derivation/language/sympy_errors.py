"""This module translates the exceptions that Python or SymPy raise while a formula is read."""

from collections.abc import Iterator
from contextlib import contextmanager

from derivation.internal_errors import library_gave_up
from derivation.iterations import NotRunnable, UndefinedIterate
from derivation.language import TOO_DEEP, IllFormed, InternalError, Place, Unknown, Unread


@contextmanager
def guarded(at: Place) -> Iterator[None]:
    """Raise `Unread` if SymPy refuses to build the formula, and `InternalError` for a bug."""
    try:
        yield
    except (Unread, Unknown, IllFormed, UndefinedIterate, NotRunnable, MemoryError):
        raise
    except RecursionError:
        raise Unread(TOO_DEEP, at=at) from None
    except Exception as error:
        if library_gave_up(error):
            raise Unread(" ".join(str(error).split())[:100].rstrip("."), at=at) from None
        raise InternalError(error, at) from error
