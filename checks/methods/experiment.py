"""Runs that statements are measured on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from sympy import Basic, Symbol

from checks.claims import Settings
from checks.evaluation.arrays import Observation, evaluate
from derivation.symbols import N
from numerics.validation import Array


@dataclass(frozen=True)
class Experiment:
    """`run(rng, size)` gives the arrays of one trial. Sizes and trials come one for each effort."""

    description: str
    run: Callable[[np.random.Generator, int], Observation]
    sizes: tuple[Sequence[int], Sequence[int], Sequence[int]]
    trials: tuple[int, int, int] = (6, 8, 16)
    variable: Symbol = N
    paired: bool = False
    """Whether a trial keeps its random draw as the size changes."""
    keep: bool = True
    """Whether observations are small enough to keep for the controls."""
    doublings: int = 4
    """How often the trials may double when a rate's interval straddles the line."""
    pooled: int = 1
    """Small systems are noisy and cheap, so a rate's trial averages up to this many of them."""
    _kept: dict[tuple[int, ...], Observation] = field(default_factory=dict, init=False, repr=False)

    def measure(
        self, expressions: Sequence[Basic], seed: int, trial: int, size: int
    ) -> list[Array]:
        key = (seed, trial, size)
        data = self._kept.get(key)
        # Overflow gives a value that is not finite, and the methods call that inconclusive.
        with np.errstate(all="ignore"):
            if data is None:
                rng = np.random.default_rng(key[:2] if self.paired else key)
                data = {self.variable: size, **self.run(rng, size)}
            if self.keep:
                self._kept[key] = data
            return [evaluate(expr, data) for expr in expressions]

    def plan(self, settings: Settings) -> tuple[Sequence[int], int]:
        return settings.pick(*self.sizes), settings.pick(*self.trials)


ONCE = (1, 1, 1)
"""The trials of an experiment with nothing random in it."""
