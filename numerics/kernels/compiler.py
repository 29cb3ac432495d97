"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which vector instructions need. NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def kernel(function: F, **overrides: Any) -> F:
    """Compile on first use. Numba caches beside the source, or else in the user's cache."""
    options = OPTIONS | overrides
    try:
        return cast(F, njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere is writable
        return cast(F, njit(**options)(function))


def exact_kernel(function: F) -> F:
    """Compile a formula whose order of operations is what avoids a cancellation."""
    return kernel(function, fastmath={"contract"})
