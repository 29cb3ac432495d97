"""What the rungs share: their result, their model and their arithmetic guard."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from numerics import validation
from numerics.errors import OutOfReach
from numerics.priors import Gaussian, Prior
from numerics.priors.base import checked_prior
from numerics.validation import Array

Denoiser = Callable[[Array, float], tuple[Array, Array]]
"""(field, level) → (estimate, its derivative in the field)."""


@dataclass(frozen=True, eq=False)
class Run:
    """The result of a rung."""

    estimates: Array
    """Shape (T, N). Row t holds the node means that the factor messages of iteration t give."""


@dataclass(frozen=True, eq=False)
class Model:
    """The measure ∝ prior(ds)·exp(−β|y − As|²/2·noise), and where BP starts on it."""

    A: Array
    y: Array
    beta: float
    prior: Prior
    noise: float = 0.0
    start: float | None = None
    """τ⁰: variable messages start as N(0, τ⁰/β), or as the prior if this is None."""

    @classmethod
    def checked(
        cls,
        A: ArrayLike,
        y: ArrayLike,
        beta: float,
        prior: Prior,
        noise: float,
        start: float | None,
    ) -> "Model":
        A, y = validation.linear_system(A, y)
        return cls(
            A,
            y,
            validation.positive("beta", beta),
            checked_prior(prior, A.shape[1]),
            validation.positive("noise", noise, or_zero=True),
            None if start is None else validation.positive("start", start),
        )

    @property
    def first_message(self) -> Prior:
        return self.prior if self.start is None else Gaussian(0, self.start / self.beta)

    @property
    def first_level(self) -> float:
        """τ̂⁰, for entries of variance 1/n."""
        n, N = self.A.shape
        variances = np.broadcast_to(self.first_message.own_moments(self.beta)[1], N)
        return self.noise + self.beta * variances.sum() / n


class Iterate(Protocol):
    @property
    def estimate(self) -> Array: ...


class Estimate(NamedTuple):
    """An iterate that keeps only its estimate."""

    estimate: Array


def collect(
    steps: Iterable[Iterate],
    iterations: int,
    size: int,
    on_iteration: Callable[[], None] = lambda: None,
) -> Run:
    """Take the first steps of an iteration. Overflow is an error, never a NaN in the result."""
    validation.require_memory(f"a run of {iterations} iterations", 8 * iterations * size)
    estimates = np.empty((iterations, size))
    done = 0
    try:
        with np.errstate(over="raise", invalid="raise", under="ignore"):
            for step in islice(steps, iterations):
                if not np.isfinite(step.estimate).all():  # BLAS may overflow without a signal
                    raise FloatingPointError
                estimates[done] = step.estimate
                done += 1
                on_iteration()
    except FloatingPointError:
        raise OutOfReach(
            f"the run overflowed at iteration {done}; A should have centred columns of norm near 1"
        ) from None
    return Run(estimates)
