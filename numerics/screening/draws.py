"""Random points that cover every scale of a range, and hug its ends."""

import numpy as np

from numerics.validation import Array

SPREAD = 1.5
"""Half of the sizes lie within this many decades of 1."""
ROUND_NUMBERS = np.array([0, 1, -1, 2, -2, 3, -3, 4, 5, 10, 0.5, -0.5, 0.25, 1.5])
SHARE_OF_ROUND = 1 / 16


def sizes(count: int, rng: np.random.Generator, decades: int = 300) -> Array:
    """Draw sizes whose logarithms follow Cauchy's law, one in each quantile.

    Among 10⁵, neighbours differ by 0.01% near 1, and by 1% near 10^±12.
    """
    angles = (2 * (rng.permutation(count) + rng.random(count)) / count - 1) * np.arctan(
        decades / SPREAD
    )
    return 10 ** (SPREAD * np.tan(angles))


def over_all_scales(
    lower: Array, upper: Array, count: int, rng: np.random.Generator, is_integer: bool
) -> Array:
    """A size is measured from an end of the range or, for one point in three, from zero."""
    size = sizes(count, rng, 15 if is_integer else 300)
    odds = size.copy()
    size = np.maximum(size, 1 / size) - 0.49 if is_integer else size
    has_lower, has_upper = (np.broadcast_to(np.isfinite(end), count) for end in (lower, upper))
    between = np.where(
        odds < 1, lower + (upper - lower) / (1 + 1 / odds), upper - (upper - lower) / (1 + odds)
    )
    from_zero = size * rng.choice([-1.0, 1.0], count)
    values = np.select(
        [has_lower & has_upper, has_lower, has_upper],
        [between, lower + size, upper - size],
        from_zero,
    )
    share = rng.random(count)
    others = np.where(share < SHARE_OF_ROUND, rng.choice(ROUND_NUMBERS, count), from_zero)
    return np.where((share < 1 / 3) & (lower < others) & (others < upper), others, values)


def clouds(centres: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw points around each centre, at every relative distance from 10⁻¹⁶ to 1."""
    shape = (len(centres), count, centres.shape[1])
    offsets = rng.standard_normal(shape) * 10 ** rng.uniform(-16, 0, (*shape[:2], 1))
    units = np.where(centres == 0, 1.0, np.abs(centres))
    return (centres[:, None] + offsets * units[:, None]).reshape(-1, shape[2])


def extremeness(points: Array) -> Array:
    """Return how many decades from 1 the farthest coordinate lies. Zero counts as 1."""
    return np.abs(np.log10(np.where(points == 0, 1.0, np.abs(points)))).max(axis=1)


def rounded(points: Array, digits: int) -> Array:
    return np.reshape([float(f"{x:.{digits}g}") for x in points.flat], points.shape)


def distinct_rows(points: Array) -> Array:
    """Return the rows that `np.unique` would, which sorts records and is ten times slower."""
    points = points[np.lexsort(points.T[::-1])] if points.shape[1] > 1 else np.sort(points, axis=0)
    is_new = np.ones(len(points), dtype=bool)
    is_new[1:] = (points[1:] != points[:-1]).any(axis=1)
    return points[is_new]
