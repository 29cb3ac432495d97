"""Schedules: how the level b (at β = ∞, the threshold) is chosen at each iteration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numerics.validation import Array


class Seen(NamedTuple):
    """The state that an algorithm knows when it chooses the level of iteration t."""

    t: int
    residual: Array
    last_level: float = 0.0
    reaction: float = 0.0
    """⟨η′⟩/δ at the last iteration."""

    @property
    def sigma(self) -> float:
        """The standard deviation of the field's noise, as the residual estimates it."""
        return float(np.linalg.norm(self.residual) / np.sqrt(len(self.residual)))


Schedule = Callable[[Seen], float]


def fixed(levels: Array) -> Schedule:
    return lambda seen: float(levels[seen.t])


def tuned(alpha: float) -> Schedule:
    return lambda seen: alpha * seen.sigma


def parameter_free(first: float, noise: float = 0.0, step: float = 1.0) -> Schedule:
    """Return BP's own schedule, b ← noise + b·⟨η′⟩/δ. A `step` below 1 damps it."""

    def level(seen: Seen) -> float:
        target = noise + seen.last_level * seen.reaction
        return (1 - step) * seen.last_level + step * target if seen.t else first

    return level


def stable_step(alpha: float) -> float:
    """Return the step that cancels the multiplier 1 − step·α² at the phase transition."""
    return min(1.0, alpha**-2)
