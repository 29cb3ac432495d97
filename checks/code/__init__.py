"""Checks on a user's own functions. They run in the caller's process, as a test would."""

import warnings
from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from derivation.internal_errors import describe, frames_of
from numerics.errors import BadInput, OutOfReach
from numerics.validation import Array

WRAPPERS = (__name__, f"{__name__}.conventions")
"""The modules that only call a user's function and unpack its result."""


class Misbehaved(Exception):
    """The function raised, or its result has the wrong form. The message is a clause."""


def takes(function: Callable[..., Any], count: int) -> bool:
    """Return whether it can be called with so many arguments, as far as its signature shows."""
    try:
        signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in function may have no signature
        pass
    return True


def called(
    function: Callable[..., Any], arguments: tuple[Any, ...], shape: tuple[int | None, ...]
) -> Array:
    """Call the function on copies, and return its result as float64. A length of None is free."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            result = function(*(a.copy() if isinstance(a, np.ndarray) else a for a in arguments))
    except (Exception, SystemExit) as error:
        if not _is_the_users(error):
            raise
        raise Misbehaved(f"raised {describe(error)}") from None
    try:
        found = np.asarray(result)
    except Exception:  # a user's object may raise anything as it is converted
        raise Misbehaved("returned parts of unequal shape") from None
    if found.dtype.kind not in "biuf":
        raise Misbehaved(f"returned {type(result).__name__} and not real numbers")
    fits = (length in (own, None) for length, own in zip(shape, found.shape, strict=False))
    if found.ndim != len(shape) or not all(fits) or not found.size:
        raise Misbehaved(f"returned shape {found.shape} and not {str(shape).replace('None', 'T')}")
    return found.astype(np.float64)


def _is_the_users(error: BaseException) -> bool:
    """Return whether their function raised it, or called one of ours with bad input.

    Controls and derived priors are functions of ours, and a user's function may call ours.
    """
    frames = [frame for frame in frames_of(error) if frame.module not in WRAPPERS]
    if not any(frame.is_ours for frame in frames):
        return True
    is_misuse = isinstance(error, BadInput) and not isinstance(error, OutOfReach)
    return is_misuse and not frames[0].is_ours
