"""Checks on a user's own functions. They run in the caller's process, as a test would."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from checks.claims import describe
from numerics.validation import Array


class Misbehaved(Exception):
    """The function raised, or its result has the wrong form. The message is a clause."""


def called(
    function: Callable[..., Any], arguments: tuple[Any, ...], shape: tuple[int, ...]
) -> Array:
    """The result as float64. The function gets copies, and may warn as it likes."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            result = function(*(a.copy() if isinstance(a, np.ndarray) else a for a in arguments))
    except (Exception, SystemExit) as error:
        raise Misbehaved(f"raised {describe(error)}") from None
    try:
        found = np.asarray(result)
    except Exception:
        raise Misbehaved("returned parts of unequal shape") from None
    if found.dtype.kind not in "biuf":
        raise Misbehaved(f"returned {type(result).__name__} and not real numbers")
    if found.shape != shape:
        raise Misbehaved(f"returned shape {found.shape} and not {shape}")
    return found.astype(np.float64)
