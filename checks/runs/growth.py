"""Noticing an iteration that diverges or overflows."""

import math

import numpy as np
from sympy import Symbol

from derivation.iterations.order import Task
from numerics.validation import Array

DIVERGENT = 1000


class Overflow(ArithmeticError):
    """An iterate is not finite. The message is a sentence."""


class DivergenceMonitor:
    def __init__(self) -> None:
        self._sizes: dict[Symbol, dict[int, float]] = {}
        """It has the size of each iterate at each time, in the latest run that computed it."""

    def watch(self, task: Task, value: Array) -> None:
        (time,), size = task.times, rms(value)
        if not math.isfinite(size) and np.isfinite(value).all():  # only its square overflows
            size = float(np.abs(value).max())
        if not math.isfinite(size):
            divergence = self.divergence()
            is_huge = divergence or np.isinf(value).any() or not np.isnan(value).any()
            cause = "overflows" if is_huge else "is not a number"
            raise Overflow(f"{task} {cause}, at iteration {time}. {divergence}".strip())
        self._sizes.setdefault(task.symbol, {})[time] = size

    def divergence(self) -> str:
        """Describe the first iterate that has grown far and still does, if there is one."""
        for name, known in self._sizes.items():
            times = sorted(time for time, size in known.items() if size)
            sizes = np.array([known[time] for time in times])
            if len(sizes) < 4 or not (sizes[-3:] > 1.05 * sizes[-4:-1]).all():
                continue
            for k in np.flatnonzero(sizes > DIVERGENT * sizes[0])[:1]:
                late, first = Task(name, (times[k],)), Task(name, (times[0],))
                return (
                    f"The rules diverge: at iteration {times[k]}, {late} is over {DIVERGENT:,} "
                    f"times as large as {first}, and it goes on growing."
                )
        return ""


def rms(values: Array) -> float:
    flat = compact(values).ravel("K")
    return math.sqrt(flat @ flat / flat.size) if flat.size else 0.0


def compact(values: Array) -> Array:
    """Drop the copies that broadcasting has made."""
    if all(values.strides):
        return values
    return np.asarray(values[tuple(slice(None) if step else slice(1) for step in values.strides)])
