"""Quadrature nodes for each variable, in a window that follows its messages."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numerics.densities import NEGLIGIBLE
from numerics.priors import Prior
from numerics.validation import Array

NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
# One panel integrates e^(iωs) times a density to rounding error while ω·width is below this.
PANEL_PHASE = 64.0
# A Gaussian or an exponential that puts no more than this on any node is integrated to 1e-12.
HEAVIEST_NODE = 0.25


@dataclass(frozen=True, eq=False)
class Grid:
    """Composite Gauss–Legendre rules, split at the prior's kinks. Arrays have shape (N, M)."""

    prior: Prior
    beta: float
    lower: Array
    upper: Array
    panels: int = 1

    @classmethod
    def around(cls, prior: Prior, beta: float, size: int) -> "Grid":
        mean, variance = (np.broadcast_to(m, size) for m in prior.own_moments(beta))
        reach = 10 * np.sqrt(variance)
        return cls(prior, beta, mean - reach, mean + reach)

    @cached_property
    def _edges(self) -> Array:
        lower, upper = self.lower[:, None], self.upper[:, None]
        kinks = np.array(self.prior.kinks or [np.inf])
        # A kink outside the window gives up its break to an evenly spaced one.
        even = lower + (upper - lower) * np.arange(1, len(kinks) + 1) / (len(kinks) + 1)
        inner = np.sort(np.where((lower < kinks) & (kinks < upper), kinks, even))
        breaks = np.hstack([lower, inner, upper])
        steps = np.arange(self.panels) / self.panels
        starts = breaks[:, :-1, None] + np.diff(breaks)[:, :, None] * steps
        return np.hstack([starts.reshape(len(breaks), -1), upper])

    @cached_property
    def nodes(self) -> Array:
        nodes = self._edges[:, :-1, None] + np.diff(self._edges)[:, :, None] * (NODES + 1) / 2
        return nodes.reshape(len(nodes), -1)

    @cached_property
    def log_prior(self) -> Array:
        """The logarithm of the prior's mass on each node."""
        weights = (np.diff(self._edges)[:, :, None] * WEIGHTS / 2).reshape(self.nodes.shape)
        return np.log(weights) + self.prior.log_density(self.nodes.T, self.beta).T

    @property
    def highest_frequency(self) -> Array:
        """For each variable, the largest ω at which its nodes still integrate e^(iωs)."""
        return PANEL_PHASE / np.diff(self._edges).max(axis=1)

    def refined(self, factor: float = 2) -> "Grid":
        return replace(self, panels=int(np.ceil(self.panels * factor)))

    def resolves(self, masses: Array) -> bool:
        return bool(masses.max() <= HEAVIEST_NODE)

    def fitted(self, masses: Array) -> "Grid":
        """A grid whose windows hold densities with these largest masses; this one if it does."""
        matters = masses >= np.exp(-NEGLIGIBLE) * masses.max(axis=1, keepdims=True)
        width = self.upper - self.lower
        # Past an open end lies mass we have not seen. Otherwise stop at the next node out.
        fence = np.column_stack([self.lower - width / 2, self.nodes, self.upper + width / 2])
        rows = np.arange(len(fence))
        lower = fence[rows, matters.argmax(axis=1)]
        upper = fence[rows, -1 - matters[:, ::-1].argmax(axis=1)]
        # The end nodes weigh little, so look at the third from each end too.
        lower = np.where(matters[:, :3].any(axis=1), fence[:, 0], lower)
        upper = np.where(matters[:, -3:].any(axis=1), fence[:, -1], upper)
        is_open = (lower < self.lower) | (upper > self.upper)
        if not (is_open | (upper - lower < width / 3)).any():
            return self
        margin = (upper - lower) / 10
        return replace(self, lower=lower - margin, upper=upper + margin)


def normalised(log_masses: Array) -> Array:
    """Probabilities along the last axis."""
    masses = np.exp(log_masses - log_masses.max(axis=-1, keepdims=True))
    return masses / masses.sum(axis=-1, keepdims=True)
