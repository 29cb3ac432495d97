"""A root from each of many starts."""

from collections.abc import Callable

import numpy as np

from numerics.screening.intervals import EPSILON, FloatInterval

MOST_STEPS = 50


def roots(f: Callable[[FloatInterval], FloatInterval], starts: FloatInterval) -> FloatInterval:
    """Find a root from each start by the secant method. It is unknown where that never arrives."""
    x = starts.in_units_of()[0]
    step = 1e-6 * np.where(x == 0, 1.0, np.abs(x))
    before, _ = f(FloatInterval.of(x - step)).in_units_of()
    error = np.full(np.shape(x), np.inf)
    for _ in range(MOST_STEPS):
        y, noise = f(FloatInterval.of(x)).in_units_of()
        slope = (y - before) / step
        is_lost = ~np.isfinite(y + noise)  # a step that leaves the domain is halved
        blur = 4 * noise / np.abs(slope) + 4 * EPSILON * np.abs(x)
        has_arrived = ~is_lost & (error == np.inf) & ((np.abs(y / slope) <= blur) | (y == 0))
        error = np.where(has_arrived, np.nan_to_num(blur), error)
        move = np.where(
            is_lost, -step / 2, np.clip(-y / slope, -4 * (np.abs(x) + 1), 4 * (np.abs(x) + 1))
        )
        is_moving = (error == np.inf) & np.isfinite(move)
        if not is_moving.any():
            break
        x = np.where(is_moving, x + move, x)
        step, before = np.where(is_lost, step / 2, move), np.where(is_lost, before, y)
    return FloatInterval.of(x, error).where(error <= 1e-6 * (np.abs(x) + 1))
