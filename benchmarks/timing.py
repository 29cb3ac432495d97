"""Timing on a noisy machine: contenders take turns, and each keeps its best."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def race(
    *contenders: Callable[[], Any], rounds: int, warm: bool = True
) -> tuple[list[float], list[Any]]:
    """Best times and last results. An untimed first round leaves compilation out."""
    results, best = (
        [run() if warm else None for run in contenders],
        [float("inf")] * len(contenders),
    )
    for _ in range(rounds):
        for k, run in enumerate(contenders):
            started = time.perf_counter()
            results[k] = run()
            best[k] = min(best[k], time.perf_counter() - started)
    return best, results


def alone(setup: str, statement: str, clock: str = "time.perf_counter") -> tuple[float, float]:
    """Seconds and peak gigabytes of one statement, in a process of its own."""
    script = (
        f"import time, timing; {setup}; started = {clock}(); {statement}; "
        f"print({clock}() - started, timing.peak_gigabytes())"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    seconds, gigabytes = map(float, output.split())
    return seconds, gigabytes


def processor_seconds() -> float:
    """The processor time so far of this process, and of its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        (line,) = (line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
        return int(line.split()[1]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
