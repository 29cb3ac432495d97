"""Compiled fast paths. Each has a plain NumPy twin, and a test holds the two equal.

This module does not import Numba, so small problems never pay for it.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# Below this many entries NumPy takes a millisecond or so, and compiling would take seconds.
LEAST_ENTRIES = 2**16

_forced: ContextVar[bool | None] = ContextVar("forced", default=None)


def worthwhile(entries: int) -> bool:
    forced = _forced.get()
    return entries >= LEAST_ENTRIES if forced is None else forced


@contextmanager
def using(compiled: bool) -> Iterator[None]:
    """Take the compiled path, or the plain one, whatever the size."""
    token = _forced.set(compiled)
    try:
        yield
    finally:
        _forced.reset(token)


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def side_by_side(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Run tasks that release the interpreter lock, on `NUMBA_NUM_THREADS` threads or all cores.

    Plain threads, unlike Numba's own, are safe to fork past and to call from several threads.
    """
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    threads = min(len(tasks), int(limit) if limit.isdigit() else cores())
    if threads <= 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda task: task(), tasks))


def spans(length: int, entries: int) -> list[tuple[int, int]]:
    """Cut range(length) into tasks. The cuts ignore the number of threads, so results do too."""
    parts = min(length, 16, max(1, entries >> 20))
    return [(length * k // parts, length * (k + 1) // parts) for k in range(parts)]
