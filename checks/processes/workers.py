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
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar
from weakref import WeakSet

import cloudpickle

from checks.processes import ENVIRONMENT, SELDOM, has_workers_environment
from derivation.internal_errors import report_internal_error
from numerics.errors import BadInput

T = TypeVar("T")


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

    def fork(self, count: int) -> None:
        """Stock up with copies of this process, which need import nothing, if that is safe."""
        is_like_a_worker = has_workers_environment() and not sys.flags.hash_randomization
        if is_like_a_worker and sys.platform == "linux" and threading.active_count() == 1:
            gc.freeze()  # a collection would make each copy every page
            self._idle += [_Worker(_Forked) for _ in range(count)]

    def run(self, task: Callable[[], T], seconds: float | None) -> T:
        with self._lock:
            if self._closed:
                raise TaskFailed("was cancelled")
            worker = self._idle.pop() if self._idle else _Worker(_spawned)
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


def _spawned(connection: Connection, lifeline: Connection) -> "subprocess.Popen[bytes]":
    # Python's imports pass over whatever else is in it, such as a Path.
    search_path = os.pathsep.join(entry for entry in sys.path if isinstance(entry, str))
    handles = connection.fileno(), lifeline.fileno()
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *map(str, handles)],
        pass_fds=handles,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | ENVIRONMENT | {"PYTHONPATH": search_path},
        start_new_session=True,  # Ctrl-C is for the parent to handle
    )


class _Forked:
    def __init__(self, connection: Connection, lifeline: Connection) -> None:
        self._code: int | None = None
        self._pid, self._lock = os.fork(), threading.Lock()
        if not self._pid:
            try:
                os.setsid()
                for stream in range(3):
                    os.dup2(os.open(os.devnull, os.O_RDWR), stream)
                for inherited in list(_OUR_ENDS):
                    inherited.close()
                _serve(connection, lifeline)
            finally:
                os._exit(1)

    def kill(self) -> None:
        if self._code is None:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)

    def wait(self) -> int:
        with self._lock:
            if self._code is None:
                self._code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            return self._code


_OUR_ENDS = WeakSet[Connection]()
"""A forked worker must not hold the parent's end of any pipe, or that would never close."""


class _Worker:
    def __init__(
        self, start: Callable[[Connection, Connection], "subprocess.Popen[bytes] | _Forked"]
    ) -> None:
        (self._connection, theirs), (self._lifeline, lifeline) = Pipe(), Pipe()
        _OUR_ENDS.update((self._connection, self._lifeline))
        with theirs, lifeline:
            self._process = start(theirs, lifeline)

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
            raise TaskFailed(outcome)
        return outcome

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        with self._connection, self._lifeline:
            self.kill()


def _serve(connection: Connection, lifeline: Connection) -> None:
    gc.set_threshold(*SELDOM)
    threading.Thread(target=_die_with_parent, args=[lifeline], daemon=True).start()
    while True:
        request = connection.recv_bytes()
        try:
            reply = cloudpickle.dumps((True, pickle.loads(request)()))
        except MemoryError:
            reply = cloudpickle.dumps((False, "ran out of memory"))
        except BadInput as error:
            reply = cloudpickle.dumps((False, f"was refused: {error}"))
        except Exception as error:
            reply = cloudpickle.dumps((False, f"stopped with {report_internal_error(error)}"))
        connection.send_bytes(reply)


def _die_with_parent(lifeline: Connection) -> None:
    lifeline.poll(None)  # returns when the pipe closes, even if the parent was killed
    os._exit(0)


if __name__ == "__main__":
    _serve(*(Connection(int(handle)) for handle in sys.argv[1:]))
