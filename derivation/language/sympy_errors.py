"""Faults of Python and SymPy, as formulas that are not read."""

from collections.abc import Iterator
from contextlib import contextmanager

from derivation.language import TOO_DEEP, Place, Unread


@contextmanager
def guarded(at: Place) -> Iterator[None]:
    """Turn the ways in which Python and SymPy give up into a formula that is not read."""
    try:
        yield
    except RecursionError:
        raise Unread(TOO_DEEP, at=at) from None
    except (TypeError, ValueError, NotImplementedError) as error:  # from SymPy's constructors
        raise Unread(" ".join(str(error).split())[:100].rstrip("."), at=at) from None
