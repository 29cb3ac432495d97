"""The sum-product iteration on densities.

Factor messages are Fourier series, which can be read anywhere. Variable messages are
masses on quadrature nodes, and the nodes move each iteration to where the mass is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numerics.densities.factor import CoarseGrid, FactorMessages, convolve
from numerics.densities.grid import Grid, normalised
from numerics.densities.tilt import Tilted, centre_on
from numerics.errors import OutOfReach
from numerics.priors import Prior
from numerics.validation import Array, require_memory

GRID_ATTEMPTS = 60
# The largest error that messages read near their noise floor may put into a density.
TAIL_ERROR = 1e-7
BYTES_PER_EDGE_NODE = 24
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


class Incoming:
    """The factor messages into each variable, on a grid. With none, variables keep the prior.

    Leaving one message out is a subtraction from a total here. That is safe, because the
    logarithms are of moderate size once the zeros are counted apart.
    """

    def __init__(self, messages: dict[int, FactorMessages], grid: Grid) -> None:
        size = len(messages) * grid.nodes.size
        if grid.panels > MANY_PANELS and max(size, grid.nodes.size) > MOST_EDGE_NODES:
            raise _too_far_in_the_tails()
        require_memory("sum_product", BYTES_PER_EDGE_NODE * size)
        self.grid = grid
        self._read: dict[int, tuple[Array, NDArray[np.float32]]] = {}
        self._total, self._zeros = grid.log_prior.copy(), np.zeros(grid.nodes.shape, np.int32)
        self.errors = np.zeros(grid.nodes.shape)
        for a, message in messages.items():
            log_values, errors = message.log_values(grid.nodes)
            self._read[a] = log_values, errors.astype(np.float32)
            is_zero = np.isneginf(log_values)
            self._total += np.where(is_zero, 0.0, log_values)
            self._zeros += is_zero
            self.errors += self._read[a][1]

    def beliefs(self) -> Array:
        log_beliefs = np.where(self._zeros, -np.inf, self._total)
        if np.isneginf(log_beliefs).all(axis=1).any():
            raise _too_far_in_the_tails()
        return normalised(log_beliefs)

    def log_messages(self, a: int) -> Array:
        """Row i is the variable message i → a: the prior times all messages but a's."""
        own = self._read[a][0] if a in self._read else 0.0
        is_zero = np.isneginf(own)
        return np.where(self._zeros > is_zero, -np.inf, self._total - np.where(is_zero, 0.0, own))

    def errors_without(self, a: int) -> Array:
        return self.errors - self._read[a][1] if a in self._read else self.errors


class DensityStep(NamedTuple):
    """Iteration t: the factor messages, and the node means they give."""

    messages: dict[int, FactorMessages]
    incoming: Incoming
    estimate: Array


def density_steps(factors: Factors, first: Grid, prior: Prior) -> Iterator[DensityStep]:
    """Iterate from variable messages equal to the prior of `first`, under `prior`."""
    messages: dict[int, FactorMessages] = {}
    # Held in a list so that it can be handed over: at its largest it fills half the memory.
    incoming, pinned = [Incoming(messages, first)], np.full(factors.A.shape[1], np.nan)
    while True:
        factors, free = _pin(factors, pinned)
        messages, grid = _factor_update(free, messages, incoming.pop())
        incoming.append(_read_beliefs(messages, grid.under(prior)))
        means = (incoming[0].beliefs() * incoming[0].grid.nodes).sum(axis=1)
        yield DensityStep(messages, incoming[0], np.where(np.isnan(pinned), means, pinned))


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


def _read_beliefs(messages: dict[int, FactorMessages], grid: Grid) -> Incoming:
    for _ in range(GRID_ATTEMPTS):
        incoming = Incoming(messages, grid)
        beliefs = incoming.beliefs()
        if (grid := grid.fitted(beliefs)) is incoming.grid:
            if _tail_error(beliefs, incoming.errors) > TAIL_ERROR:
                break
            if grid.resolves(beliefs):
                return incoming
            grid = grid.refined()
        del incoming
    raise _too_far_in_the_tails()


def _factor_update(
    factors: Factors, old: dict[int, FactorMessages], incoming: Incoming
) -> tuple[dict[int, FactorMessages], Grid]:
    speaking: list[int] = np.flatnonzero(factors.A.any(axis=1)).tolist()
    thetas = {a: old[a].theta if a in old else 0.0 for a in speaking}
    grid = incoming.grid
    for attempt in range(GRID_ATTEMPTS):
        if attempt:
            del incoming
            incoming = Incoming(old, grid)
        masses, error, centred = incoming.beliefs(), 0.0, True
        kept = {}  # on a large system, tilting again costs less than keeping the masses
        for a, theta in thetas.items():
            tilted = _tilted(factors, incoming, a, theta)
            if len(thetas) * masses.size < MOST_EDGE_NODES:
                kept[a] = tilted
            np.maximum(masses, tilted.masses, out=masses)
            error = max(error, _tail_error(tilted.masses, incoming.errors_without(a)))
            thetas[a], centred = tilted.theta * tilted.centred, centred and tilted.centred
        if (grid := incoming.grid.fitted(masses)) is incoming.grid:
            if not centred or error > TAIL_ERROR:
                break
            try:
                if not grid.resolves(masses):
                    raise CoarseGrid(2)
                tilts = kept.items() or (
                    (a, _tilted(factors, incoming, a, thetas[a])) for a in thetas
                )
                return {a: _send(factors, a, tilted, grid) for a, tilted in tilts}, grid
            except CoarseGrid as coarse:
                grid = grid.refined(coarse.factor)
    raise _too_far_in_the_tails()


def _tilted(factors: Factors, incoming: Incoming, a: int, theta: float) -> Tilted:
    terms = factors.A[a][:, None] * incoming.grid.nodes
    return centre_on(factors.y[a], terms, incoming.log_messages(a), factors.noise, theta)


def _send(factors: Factors, a: int, tilted: Tilted, grid: Grid) -> FactorMessages:
    sent = convolve(factors.A[a], factors.y[a], tilted, factors.noise, factors.smoothing, grid)
    require_memory("sum_product", len(factors.A) * sent.coefficients.nbytes)
    return sent


def _tail_error(masses: Array, errors: Array) -> float:
    return float((masses * errors).sum(axis=1).max())


def _too_far_in_the_tails() -> OutOfReach:
    return OutOfReach(
        "beta is too large for a system this small: sum_product would read its messages "
        "further into their tails than float64 reaches; lower beta or raise the size"
    )
