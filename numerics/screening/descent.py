"""Many local minima of a function of several variables at once, from its values alone."""

from collections.abc import Callable

import numpy as np

from numerics.validation import Array, Indices

Objective = Callable[[Array], Array]
"""From points, one in each row, to their heights. A point that is ruled out has height ∞."""

CELLS = 1024
RESOLUTION = 1e-15


def quantiles(points: Array) -> Array:
    """Return each coordinate's rank, from 0 to 1. That spreads a sample over all scales evenly."""
    ordered = np.sort(points, axis=0)
    ranks = [np.searchsorted(*columns) for columns in zip(ordered.T, points.T, strict=True)]
    return np.stack(ranks, axis=1) / len(points)


def lowest_in_cells(places: Array, heights: Array) -> Indices:
    """Return the lowest point in each cell of a grid on the unit cube, lowest first."""
    side = max(2, int(CELLS ** (1 / places.shape[1])))
    cells = ((places * side).astype(np.intp) @ side ** np.arange(places.shape[1])) % (4 * CELLS)
    lowest = np.full(4 * CELLS, np.inf)
    np.fmin.at(lowest, cells, heights)
    (found,) = np.nonzero((heights == lowest[cells]) & (heights < np.inf))
    found = found[np.unique(cells[found], return_index=True)[1]]
    return found[np.argsort(heights[found], kind="stable")][:CELLS]


def basins(places: Array, heights: Array, count: int) -> Indices:
    """Return the points that are farthest from any lower one. Each may have its own valley."""
    found = lowest_in_cells(places, heights)
    distances = sum((axis[:, None] - axis) ** 2 for axis in places[found].T)
    distances = np.where(np.tri(len(found), k=-1, dtype=bool), distances, np.inf)
    return found[np.argsort(-distances.min(axis=1, initial=np.inf), kind="stable")[:count]]


def spacings(points: Array, sample: Array) -> Array:
    """Estimate the width of a cell of the sample's grid at each point, along each axis."""
    ordered, reach = (
        np.sort(sample, axis=0),
        1 + int(len(sample) / CELLS ** (1 / sample.shape[1])) // 2,
    )
    widths = []
    for column, x in zip(ordered.T, points.T, strict=True):
        rank = np.searchsorted(column, x)
        below, above = (
            np.abs(column[np.clip(rank + k, 0, len(column) - 1)] - x) for k in (-reach, reach)
        )
        widths.append(
            np.maximum(
                np.minimum(below, above), 1e-3 * np.minimum(np.abs(x), np.maximum(below, above))
            )
        )
    steps = np.stack(widths, axis=1)
    return np.where(steps > 0, steps, 0.1 * np.abs(points) + 0.01 * (points == 0))


def descend(
    objective: Objective, starts: Array, steps: Array, rng: np.random.Generator, rounds: int
) -> tuple[Array, Array]:
    """Return the point at which each start ends, and its height there.

    Each round tries a cloud of Gaussian steps, moves to the best, and shapes the next cloud like
    the best few. So the cloud stretches along a curved valley or an edge.

    >>> valley = lambda p: (1 - p[:, 0]) ** 2 + 100 * (p[:, 1] - p[:, 0] ** 2) ** 2
    >>> starts, rng = np.array([[-1.0, 2.0]]), np.random.default_rng(0)
    >>> descend(valley, starts, np.full((1, 2), 0.1), rng, 80)[0].round(6)
    array([[1., 1.]])
    """
    count, size = starts.shape
    tries = int(np.clip(min(8192, 2**17 // size) // max(count, 1), 6, 16 + 16 * size))
    points, heights, each = starts.copy(), objective(starts), np.arange(count)
    shape = steps[:, :, None] * np.eye(size)  # a square root of the covariance
    for _ in range(rounds if count else 0):
        moves = rng.standard_normal((count, tries, size)) @ shape
        tried = objective((points[:, None] + moves).reshape(-1, size)).reshape(count, tries)
        best = np.argsort(tried, axis=1)[:, : max(2, tries // 6)]
        is_lower = tried[each, best[:, 0]] < heights
        points[is_lower] += moves[each, best[:, 0]][is_lower]
        heights[is_lower] = tried[each, best[:, 0]][is_lower]
        chosen = np.take_along_axis(moves, best[:, :, None], axis=1) / np.sqrt(best.shape[1])
        shape = np.asarray(np.linalg.qr(np.concatenate([0.5 * shape, chosen], axis=1), mode="r"))
        shape[~is_lower] *= 0.4
        is_stuck = np.abs(shape).max(axis=1) <= RESOLUTION * np.maximum(
            np.abs(points), RESOLUTION * steps
        )
        if (is_stuck.all(axis=1) | (heights == -np.inf)).all():
            break
    return points, heights
