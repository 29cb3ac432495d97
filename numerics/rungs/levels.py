"""Schedules: how the level b (at β = ∞, the threshold) is chosen at each iteration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numerics.validation import Array


class Seen(NamedTuple):
    """What an algorithm knows when it chooses the level of iteration t."""

    t: int
    residual: Array
    last_level: float = 0.0
    reaction: float = 0.0
    """⟨η′⟩/δ at the last iteration."""


Schedule = Callable[[Seen], float]


def fixed(levels: Array) -> Schedule:
    return lambda seen: float(levels[seen.t])


def tuned(alpha: float) -> Schedule:
    """α times the standard deviation of the field's noise, which the residual estimates."""
    return lambda seen: alpha * float(np.linalg.norm(seen.residual)) / np.sqrt(len(seen.residual))


def parameter_free(first: float, noise: float = 0.0) -> Schedule:
    """What BP itself does: b ← noise + b·⟨η′⟩/δ."""
    return lambda seen: noise + seen.last_level * seen.reaction if seen.t else first
