"""The mean and variance under μ for a noisy system of two or three unknowns, by cubature."""

from dataclasses import replace

import numpy as np

from numerics.densities.grid import Grid
from numerics.rungs.run import Model
from numerics.validation import Array

GRID_ATTEMPTS = 40


def posterior_moments(model: Model) -> tuple[Array, Array]:
    """β rises fourfold at a time and the nodes follow the mass, so nobody tells them the mode."""
    grid = Grid.around(model.prior, min(model.beta, 1.0), model.A.shape[1])
    while True:
        for _ in range(GRID_ATTEMPTS):
            masses = _marginals(model, grid)
            if (fitted := grid.fitted(masses)) is grid:
                break
            grid = fitted
        if grid.beta == model.beta:
            break
        grid = replace(grid, beta=min(4 * grid.beta, model.beta))
    means = (masses * grid.nodes).sum(axis=1)
    return means, (masses * (grid.nodes - means[:, None]) ** 2).sum(axis=1)


def _marginals(model: Model, grid: Grid) -> Array:
    s, axes = np.ix_(*grid.nodes), range(len(grid.nodes))
    exponent = np.asarray(sum(np.ix_(*grid.log_prior)))
    for row, measured in zip(model.A, model.y, strict=True):
        residual = measured - sum(entry * axis for entry, axis in zip(row, s, strict=True))
        exponent -= grid.beta / (2 * model.noise) * residual**2
    joint = np.exp(exponent - exponent.max())
    return np.array([joint.sum(tuple(set(axes) - {k})) for k in axes]) / joint.sum()
