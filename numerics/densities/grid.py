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

Laws = tuple[Array, Array, Array]
"""Of mixtures of Gaussians, one in each row: the weights, means and variances of their parts."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Composite Gauss–Legendre rules split at the prior's kinks, then a node on each atom.

    Arrays have shape (N, M).
    """

    prior: Prior
    beta: float
    lower: Array
    upper: Array
    panels: int = 1
    """On each stretch between kinks. A prior that is all atoms has none."""

    @classmethod
    def around(cls, prior: Prior, beta: float, size: int) -> "Grid":
        window = prior.window(beta)
        lower, upper = (np.broadcast_to(end, size) for end in window or (0.0, 1.0))
        return cls(prior, beta, lower, upper, panels=1 if window else 0)

    def under(self, prior: Prior) -> "Grid":
        """Return a grid for the same messages under another prior."""
        if prior is not self.prior and prior.atoms():
            return self.around(prior, self.beta, len(self.lower))
        return replace(self, prior=prior)

    @cached_property
    def _edges(self) -> Array:
        lower, upper = self.lower[:, None], self.upper[:, None]
        kinks = np.array(self.prior.kinks or [np.inf])
        # A kink outside the window gives up its break to an evenly spaced one.
        even = lower + (upper - lower) * np.arange(1, len(kinks) + 1) / (len(kinks) + 1)
        inner = np.sort(np.where((lower < kinks) & (kinks < upper), kinks, even))
        breaks = np.hstack([lower, inner, upper])
        steps = np.linspace(0, 1, self.panels, endpoint=False)
        starts = breaks[:, :-1, None] + np.diff(breaks)[:, :, None] * steps
        return np.hstack([starts.reshape(len(breaks), -1), upper])

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        widths = np.diff(self._edges)[:, :, None]
        nodes = self._edges[:, :-1, None] + widths * (NODES + 1) / 2
        return nodes.reshape(len(nodes), -1), (widths * WEIGHTS / 2).reshape(len(nodes), -1)

    @cached_property
    def _atoms(self) -> tuple[Array, Array]:
        weights, places, _ = self.prior.atoms() or np.empty((3, 0, 1))
        shape = (len(self.lower), len(weights))
        return np.broadcast_to(places.T, shape), np.broadcast_to(weights.T, shape)

    @cached_property
    def nodes(self) -> Array:
        return np.hstack([self._rule[0], self._atoms[0]])

    @cached_property
    def log_prior(self) -> Array:
        """The logarithm of the prior's mass on each node."""
        nodes, weights = self._rule
        smooth = np.log(weights) + self.prior.log_density(nodes.T, self.beta).T
        with np.errstate(divide="ignore"):
            return np.hstack([smooth, np.log(self._atoms[1])])

    @property
    def has_atoms(self) -> bool:
        return bool(self._atoms[0].size)

    @property
    def highest_frequency(self) -> Array | float:
        """For each variable, the largest ω at which its nodes still integrate e^(iωs)."""
        return PANEL_PHASE / np.diff(self._edges).max(axis=1) if self.panels else np.inf

    def as_mixture(self, masses: Array) -> Laws:
        """Return the masses as a mixture, with a part for each atom and one for the rest."""
        nodes, places = self._rule[0], self._atoms[0]
        rest, on_atoms = np.hsplit(masses, [nodes.shape[1]])
        if not self.panels:
            return on_atoms, places, np.zeros(places.shape)
        weight = np.maximum(rest.sum(axis=1, keepdims=True), 1e-200)
        mean = (rest * nodes).sum(axis=1, keepdims=True) / weight
        variance = (rest * (nodes - mean) ** 2).sum(axis=1, keepdims=True) / weight
        return (
            np.hstack([on_atoms, weight]),
            np.hstack([places, mean]),
            np.hstack([np.zeros(places.shape), variance]),
        )

    def refined(self, factor: float = 2) -> "Grid":
        return replace(self, panels=int(np.ceil(self.panels * factor)))

    def resolves(self, masses: Array) -> bool:
        return bool(masses[:, : self._rule[0].shape[1]].max(initial=0) <= HEAVIEST_NODE)

    def fitted(self, masses: Array) -> "Grid":
        """Return a grid that holds densities with these largest masses: this one, if it does."""
        nodes, width = self._rule[0], self.upper - self.lower
        matters = masses >= np.exp(-NEGLIGIBLE) * masses.max(axis=1, keepdims=True)
        matters = matters[:, : nodes.shape[1]]
        # The end nodes weigh little, so look at the third from each end too.
        open_below, open_above = matters[:, :3].any(axis=1), matters[:, -3:].any(axis=1)
        if self.has_atoms:
            # An atom can hide where the rest of the mass has gone, so these windows only grow.
            lower, upper = self.lower - open_below * width / 4, self.upper + open_above * width / 4
            is_open = (open_below | open_above).any()
            return replace(self, lower=lower, upper=upper) if is_open else self
        # Past an open end lies mass we have not seen. Otherwise stop at the next node out.
        fence = np.column_stack([self.lower - width / 2, nodes, self.upper + width / 2])
        rows = np.arange(len(fence))
        lower = fence[rows, matters.argmax(axis=1)]
        upper = fence[rows, -1 - matters[:, ::-1].argmax(axis=1)]
        lower = np.where(open_below, fence[:, 0], lower)
        upper = np.where(open_above, fence[:, -1], upper)
        is_open = (lower < self.lower) | (upper > self.upper)
        if not (is_open | (upper - lower < width / 3)).any():
            return self
        margin = (upper - lower) / 10
        return replace(self, lower=lower - margin, upper=upper + margin)


def normalised(log_masses: Array) -> Array:
    """Probabilities along the last axis."""
    masses = np.exp(log_masses - log_masses.max(axis=-1, keepdims=True))
    return masses / masses.sum(axis=-1, keepdims=True)
