"""Worker processes that can be killed one at a time.

`ProcessPoolExecutor` cannot stop a running task, and one crash breaks its whole pool. Also,
mpmath and FLINT keep their precision in globals, so checks must not share a process. Hence
every task, on whatever executor, borrows a process from here.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

import cloudpickle

from checks.claims import describe

T = TypeVar("T")

# One thread each keeps workers off each other's cores. With a fixed hash seed it also makes
# every sum come out in the same order, whatever the number of workers.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
ENVIRONMENT = dict.fromkeys(THREAD_LIMITS, "1") | {"PYTHONHASHSEED": "0"}
SELDOM = 50_000, 20, 100
"""For the garbage collector. SymPy makes millions of small objects, and hardly any cycles."""


class TaskFailed(Exception):
    """The task raised, ran out of time, or lost its process. The message says which."""


class Workers:
    """A stock of processes, started on demand and used again. Safe to share among threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def __reduce__(self) -> tuple[Callable[[], "Workers"], tuple[()]]:
        # Sent to another process, it becomes that process's own stock.
        return _local_stock, ()

    def run(self, task: Callable[[], T], seconds: float | None) -> T:
        with self._lock:
            if self._closed:
                raise TaskFailed("was cancelled")
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        try:
            result = worker.run(task, seconds)
        except BaseException:
            worker.close()
            raise
        finally:
            with self._lock:
                self._busy.discard(worker)
        with self._lock:
            self._idle.append(worker)
        if self._closed:
            self.close()
        return result

    def close(self) -> None:
        """Kill every process, busy or not."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()


@cache
def _local_stock() -> Workers:
    return Workers()


class _Worker:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        # Python's imports pass over whatever else is in it, such as a Path.
        search_path = os.pathsep.join(entry for entry in sys.path if isinstance(entry, str))
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | ENVIRONMENT | {"PYTHONPATH": search_path},
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )

    def run(self, task: Callable[[], T], seconds: float | None) -> T:
        try:
            self._connection.send_bytes(cloudpickle.dumps(task))
            if not self._connection.poll(seconds):
                raise TaskFailed(f"timed out after {seconds:g} s")
            succeeded, outcome = pickle.loads(self._connection.recv_bytes())
        except (EOFError, OSError):
            code = self._process.wait()
            cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            raise TaskFailed(f"lost its process ({cause})") from None
        if not succeeded:
            raise TaskFailed(f"crashed with {outcome}")
        return outcome

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        with self._connection, self._process:
            self.kill()


def _serve(connection: Connection) -> None:
    gc.set_threshold(*SELDOM)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    while True:
        request = connection.recv_bytes()
        try:
            reply = cloudpickle.dumps((True, pickle.loads(request)()))
        except Exception as error:
            reply = cloudpickle.dumps((False, describe(error)))
        connection.send_bytes(reply)


def _die_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the pipe closes, even if the parent was killed
    os._exit(0)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
