"""Schedules: how the level b (at β = ∞, the threshold) is chosen at each iteration."""

from collections.abc import Callable
from typing import NamedTuple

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


def parameter_free(first: float, noise: float = 0.0) -> Schedule:
    """What BP itself does: b ← noise + b·⟨η′⟩/δ."""
    return lambda seen: noise + seen.last_level * seen.reaction if seen.t else first
