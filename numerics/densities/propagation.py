"""The sum-product iteration on densities.

Factor messages are Fourier series, which can be read anywhere. Variable messages are
masses on quadrature nodes, and the nodes move each iteration to where the mass is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numerics.densities import OutOfReach
from numerics.densities.factor import CoarseGrid, FactorMessages, convolve
from numerics.densities.grid import Grid, normalised
from numerics.densities.tilt import Tilted, centre_on
from numerics.leave_one_out import over_others
from numerics.priors import Prior
from numerics.validation import Array, require_memory

GRID_ATTEMPTS = 60
# The largest error that messages read near their noise floor may put into a density.
TAIL_ERROR = 1e-7
# Harmonics per message. Few-term factors get many, but only when smoothing makes them decay.
MOST_HARMONICS = {"plain": 400, "smoothed": 1_000_000}
BYTES_PER_EDGE_NODE = 56
# Only tiny systems gain from very fine grids. Elsewhere the need for one means β is too large.
MANY_PANELS, MOST_EDGE_NODES = 8, 2_000_000


@dataclass(frozen=True, eq=False)
class Factors:
    """The constraints y = As + w, where w has variance `noise`."""

    A: Array
    y: Array
    noise: float
    smoothing: float = 0.0
    """Extra noise, as a fraction of the variance of each factor's narrowest message."""


class Incoming(NamedTuple):
    """The factor messages into each variable, on a grid. With none, variables keep the prior."""

    grid: Grid
    log_values: Array
    errors: NDArray[np.float32]

    @classmethod
    def read(cls, messages: dict[int, FactorMessages], rows: int, grid: Grid) -> "Incoming":
        if grid.panels > MANY_PANELS and rows * grid.nodes.size > MOST_EDGE_NODES:
            raise _too_far_in_the_tails()
        require_memory("sum_product", BYTES_PER_EDGE_NODE * rows * grid.nodes.size)
        log_values = np.zeros((rows, *grid.nodes.shape))
        errors = np.zeros_like(log_values, dtype=np.float32)
        for a, message in messages.items():
            log_values[a], errors[a] = message.log_values(grid.nodes)
        return cls(grid, log_values, errors)

    def beliefs(self) -> Array:
        log_beliefs = self.grid.log_prior + self.log_values.sum(axis=0)
        if np.isneginf(log_beliefs).all(axis=1).any():
            raise _too_far_in_the_tails()
        return normalised(log_beliefs)

    def log_messages(self) -> Array:
        """Entry [a, i] is the variable message i → a: the prior times all messages but a's."""
        log_messages = over_others(np.add, self.log_values)
        log_messages += self.grid.log_prior
        return log_messages


class DensityStep(NamedTuple):
    """Iteration t: the factor messages, and the node means they give."""

    messages: dict[int, FactorMessages]
    incoming: Incoming
    estimate: Array


def density_steps(factors: Factors, first: Grid, prior: Prior) -> Iterator[DensityStep]:
    """Iterate from variable messages equal to the prior of `first`, under `prior`."""
    rows, size = factors.A.shape
    messages: dict[int, FactorMessages] = {}
    incoming = Incoming.read(messages, rows, first)
    pinned = np.full(size, np.nan)
    while True:
        factors, free = _pin(factors, pinned)
        messages, grid = _factor_update(free, messages, incoming)
        incoming = _read_beliefs(messages, rows, grid.under(prior))
        means = (incoming.beliefs() * incoming.grid.nodes).sum(axis=1)
        yield DensityStep(messages, incoming, np.where(np.isnan(pinned), means, pinned))


def _pin(factors: Factors, pinned: Array) -> tuple[Factors, Factors]:
    """Deal with point masses, which no grid can hold.

    A noiseless factor with one unknown fixes it. The other factors hear of that one
    iteration later, and from then on it is a constant. Returns the factors for the next
    iteration and those that send densities in this one, and records values in `pinned`.
    """
    A, y = factors.A, factors.y
    lone = (np.count_nonzero(A, axis=1) == 1) & (factors.noise == 0)
    rows, columns = np.nonzero(A * lone[:, None])
    pinned[columns] = y[rows] / A[rows, columns]
    known = ~np.isnan(pinned)
    remaining = replace(factors, A=A * ~known, y=y - A[:, known] @ pinned[known])
    return remaining, replace(factors, A=A * ~lone[:, None])


def _read_beliefs(messages: dict[int, FactorMessages], rows: int, grid: Grid) -> Incoming:
    for _ in range(GRID_ATTEMPTS):
        incoming = Incoming.read(messages, rows, grid)
        beliefs = incoming.beliefs()
        if (grid := grid.fitted(beliefs)) is incoming.grid:
            _require_accurate(beliefs, incoming.errors.sum(axis=0))
            if grid.resolves(beliefs):
                return incoming
            grid = grid.refined()
    raise _too_far_in_the_tails()


def _factor_update(
    factors: Factors, old: dict[int, FactorMessages], incoming: Incoming
) -> tuple[dict[int, FactorMessages], Grid]:
    speaking: list[int] = np.flatnonzero(factors.A.any(axis=1)).tolist()
    thetas = {a: old[a].theta if a in old else 0.0 for a in speaking}
    for _ in range(GRID_ATTEMPTS):
        tilts = _tilt_all(factors, incoming, thetas)
        masses = incoming.beliefs()
        for a, tilted in tilts.items():
            np.maximum(masses, tilted.masses, out=masses)
            thetas[a] = tilted.theta if tilted.centred else 0.0
        grid = incoming.grid.fitted(masses)
        if grid is incoming.grid:
            if not all(tilted.centred for tilted in tilts.values()):
                break
            errors = over_others(np.add, incoming.errors)
            for a, tilted in tilts.items():
                _require_accurate(tilted.masses, errors[a])
            try:
                if not grid.resolves(masses):
                    raise CoarseGrid(2)
                return {a: _send(factors, a, tilts[a], grid) for a in tilts}, grid
            except CoarseGrid as coarse:
                grid = grid.refined(coarse.factor)
        del tilts
        incoming = Incoming.read(old, len(factors.A), grid)
    raise _too_far_in_the_tails()


def _tilt_all(factors: Factors, incoming: Incoming, thetas: dict[int, float]) -> dict[int, Tilted]:
    log_messages, nodes = incoming.log_messages(), incoming.grid.nodes
    return {
        a: centre_on(
            factors.y[a], factors.A[a][:, None] * nodes, log_messages[a], factors.noise, theta
        )
        for a, theta in thetas.items()
    }


def _send(factors: Factors, a: int, tilted: Tilted, grid: Grid) -> FactorMessages:
    narrowest = over_others(np.add, tilted.variances).min()
    noise = factors.noise + factors.smoothing * narrowest
    most = MOST_HARMONICS["smoothed" if factors.smoothing else "plain"]
    return convolve(factors.A[a], factors.y[a], tilted, noise, grid, most)


def _require_accurate(masses: Array, errors: NDArray[np.float32]) -> None:
    if (masses * errors).sum(axis=1).max() > TAIL_ERROR:
        raise _too_far_in_the_tails()


def _too_far_in_the_tails() -> OutOfReach:
    return OutOfReach(
        "beta is too large for a system this small: sum_product would read its messages "
        "further into their tails than float64 reaches; lower beta or raise the size"
    )
