"""The posterior of a piecewise quadratic penalty, in closed form.

On each piece it is a Gaussian. The piece is cut at its highest point into two halves that fall
away from there, and each half is a Gaussian tail less the tail beyond its end. Heights and places
are added up outward from the mode, so that no two large numbers are ever subtracted.
"""

from typing import NamedTuple

import numpy as np

from numerics import kernels
from numerics.truncated_gaussian import gaussian_tail
from numerics.validation import Array

SHALLOW = 0.5
"""Where a half falls by fewer e-folds, its two tails would cancel, and a short rule is exact."""
_x, _w = np.polynomial.legendre.leggauss(8)
NODES, WEIGHTS = (_x + 1) / 2, _w / 2


class Pieces(NamedTuple):
    """From ends[k] to ends[k + 1], J′(s) is slopes[k] + curvatures[k]·s."""

    ends: Array
    widths: Array
    """Rounded by themselves, since a difference of rounded ends would spoil a narrow piece."""
    slopes: Array
    curvatures: Array

    def mode(self, x: Array, b: Array | float) -> Array:
        mode = np.full(np.broadcast(x, b).shape, self.ends[0])
        for lower, upper, slope, curvature in zip(
            self.ends[:-1], self.ends[1:], self.slopes, self.curvatures, strict=True
        ):
            centre = (x - b * slope) / (1 + b * curvature)
            mode = np.where(centre > lower, np.minimum(centre, upper), mode)
        return mode

    def integrals(self, x: Array, b: Array, beta: Array) -> Array:
        """Return the mode, the mass relative to the height there, the mean and the variance."""
        if kernels.worthwhile(len(x)):
            from numerics.kernels.pieces import integrals

            return integrals(self, (SHALLOW, NODES, WEIGHTS), x, b, beta)
        lower, upper, width, slope, curvature = (
            v[:, None] for v in (self.ends[:-1], self.ends[1:], *self[1:])
        )
        stiffness = 1 + b * curvature
        sigma = np.sqrt(b / stiffness) / np.sqrt(beta)
        # How far the upper end lies above the Gaussian's centre, and the lower end below it.
        above, below = (
            np.where(
                np.isinf(end),
                np.inf,
                side * ((end - x) + b * (slope + curvature * end)) / stiffness,
            )
            for side, end in ((1, upper), (-1, lower))
        )
        # The longer half is what the shorter leaves, so that rounding cannot change their sum.
        shorter = np.clip(np.minimum(above, below), 0, width)
        longer = np.where(np.isinf(width), np.inf, width - shorter)
        lengths = np.where(above < below, [shorter, longer], [longer, shorter])
        start = np.maximum(0, -np.minimum(above, below)) / sigma
        drops = lengths / sigma * (start + lengths / sigma / 2)
        halves = _halves(np.broadcast_to(start, drops.shape), lengths / sigma, drops)
        mass, second = sigma * halves[0].sum(axis=0), sigma**3 * halves[2].sum(axis=0)
        first = sigma**2 * (halves[1, 0] - halves[1, 1])
        (right, left), (over, under) = _outward(drops), _outward(lengths)
        heights, offsets = np.exp(-right - left), over - under
        # In a narrow piece, the highest point must be just where its halves meet.
        centres = np.clip((x - b * slope) / stiffness, lower, upper)
        tops = np.where(width < sigma, lower + lengths[1], centres)
        mode = np.where(lengths[1] > 0, tops, self.ends[0]).max(axis=0)
        total = (heights * mass).sum(axis=0)
        shift = (heights * (first + offsets * mass)).sum(axis=0) / total
        offsets -= shift
        variance = (heights * (second + offsets * (2 * first + offsets * mass))).sum(axis=0) / total
        return np.array([mode, total, mode + shift, variance])


def _outward(halves: Array) -> tuple[Array, Array]:
    """Return each piece's sums over the upper halves before it and the lower halves after it."""
    before, after = np.zeros(halves.shape)
    before[1:], after[:-1] = halves[0, :-1].cumsum(axis=0), halves[1, :0:-1].cumsum(axis=0)[::-1]
    return before, after


def _halves(start: Array, length: Array, drop: Array) -> Array:
    """∫ u^k exp(−start·u − u²/2) du from 0 to the length, for k = 0, 1, 2 on a new first axis."""
    found = np.zeros((3, *start.shape))
    is_deep, is_cut = drop >= SHALLOW, (drop >= SHALLOW) & (drop < 750)
    found[:, is_deep] = _beyond(start[is_deep], 0.0)
    found[:, is_cut] -= np.exp(-drop[is_cut]) * _beyond(start[is_cut], length[is_cut])
    is_shallow = ~is_deep & (length > 0)
    u = np.outer(NODES, length[is_shallow])
    masses = np.outer(WEIGHTS, length[is_shallow]) * np.exp(-u * (start[is_shallow] + u / 2))
    found[:, is_shallow] = [(masses * u**k).sum(axis=0) for k in range(3)]
    return found


def _beyond(start: Array, distance: Array | float) -> Array:
    """Return the integrals of `_halves` from a distance to infinity, over the height there."""
    hazard, excess, variance = gaussian_tail(start + distance)
    mean = distance + excess
    return np.array([np.ones_like(mean), mean, mean**2 + variance]) / hazard
