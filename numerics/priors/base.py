"""What the algorithms need from a prior."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from numerics.errors import BadInput, BadType
from numerics.validation import Array

WINDOW = 10
"""Standard deviations."""


class Mixture(NamedTuple):
    """Σ_k weights[k]·N(means[k], variances[k]). Each array has shape (K, 1) or (K, N)."""

    weights: Array
    means: Array
    variances: Array

    @classmethod
    def of(cls, *components: tuple[ArrayLike, ArrayLike, ArrayLike]) -> "Mixture":
        flat = np.broadcast_arrays(*(np.atleast_1d(v) for part in components for v in part))
        return cls(*(np.array(flat[k::3], dtype=np.float64) for k in range(3)))


class Prior(ABC):
    """A law α(ds) for each coordinate. Array parameters run along the last axis.

    The methods trust their arguments; `moments` and the algorithms check them first.
    """

    shape: tuple[int, ...] = ()
    """() if all coordinates share the prior, else (N,)."""

    kinks: tuple[float, ...] = ()
    """Where the density is not smooth."""

    level_bound: float = np.inf
    """The moments are known for b below it."""

    @abstractmethod
    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        """Return the mean F and variance G of α(ds)·exp(−β(s − x)²/2b), normalised."""

    @abstractmethod
    def own_moments(self, beta: float) -> tuple[Array, Array]:
        """Return the mean and variance of α itself."""

    @abstractmethod
    def log_density(self, s: Array, beta: float) -> Array:
        """Return the logarithm of the density of α without its atoms."""

    def window(self, beta: float) -> tuple[Array, Array] | None:
        """Return an interval around the bulk of that density, or None if α is all atoms."""
        mean, variance = self.own_moments(beta)
        return mean - WINDOW * np.sqrt(variance), mean + WINDOW * np.sqrt(variance)

    def mixture(self) -> Mixture | None:
        """α as a finite mixture of Gaussians and atoms, if it is one."""
        return None

    def atoms(self) -> Mixture | None:
        return None


def shared_shape(**parameters: Array) -> tuple[int, ...]:
    """Return the shape of a prior whose parameters are numbers or vectors of one length."""
    shapes = {p.shape for p in parameters.values() if p.shape}
    if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
        found = ", ".join(f"{name} has shape {p.shape}" for name, p in parameters.items())
        raise BadInput(f"a prior takes numbers, or vectors of one length, but {found}")
    return np.broadcast_shapes(*shapes)


def checked_prior(prior: object, coordinates: int | None = None) -> Prior:
    if not isinstance(prior, Prior):
        raise BadType(f"prior must be a prior such as L1(), not {prior!r}")
    if coordinates is not None and prior.shape not in ((), (coordinates,)):
        raise BadInput(f"prior has {prior.shape[0]} coordinates, but A has {coordinates} columns")
    return prior
