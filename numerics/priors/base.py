"""What the algorithms need from a prior."""

from abc import ABC, abstractmethod

import numpy as np

from numerics.validation import Array


class Prior(ABC):
    """A law α(ds) for each coordinate. Array parameters run along the last axis.

    The methods trust their arguments; `moments` and the algorithms check them first.
    """

    shape: tuple[int, ...] = ()
    """() if all coordinates share the prior, else (N,)."""

    kinks: tuple[float, ...] = ()
    """Where the density is not smooth."""

    @abstractmethod
    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        """The mean F and variance G of α(ds)·exp(−β(s − x)²/2b), normalised."""

    @abstractmethod
    def own_moments(self, beta: float) -> tuple[Array, Array]:
        """The mean and variance of α itself."""

    @abstractmethod
    def log_density(self, s: Array, beta: float) -> Array:
        """The logarithm of α's density."""


def shared_shape(**parameters: Array) -> tuple[int, ...]:
    """The shape of a prior whose parameters are numbers or vectors of one length."""
    shapes = {p.shape for p in parameters.values() if p.shape}
    if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
        found = ", ".join(f"{name} has shape {p.shape}" for name, p in parameters.items())
        raise ValueError(f"a prior takes numbers, or vectors of one length, but {found}")
    return np.broadcast_shapes(*shapes)


def checked_prior(prior: object, coordinates: int | None = None) -> Prior:
    if not isinstance(prior, Prior):
        raise TypeError(f"prior must be a prior such as L1(), not {prior!r}")
    if coordinates is not None and prior.shape not in ((), (coordinates,)):
        raise ValueError(f"prior has {prior.shape[0]} coordinates, but A has {coordinates} columns")
    return prior
