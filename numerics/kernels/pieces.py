"""The posterior of a piecewise quadratic penalty, by the method of `Pieces.integrals`.

Each stage is a loop of its own over a block of points, so that most use vector instructions.
"""

import math

import numpy as np

from numerics.kernels.compiler import exact_kernel
from numerics.kernels.tails import tail, tail_coefficients
from numerics.validation import Array

BLOCK = 256


def integrals(
    pieces: tuple[Array, Array, Array, Array], rule: tuple[float, Array, Array], *points: Array
) -> Array:
    """The rule is the drop below which a half is shallow, with the nodes and weights for that."""
    x, b, beta = map(np.ascontiguousarray, points)
    _integrals(tail_coefficients(), *pieces, *rule, x, b, beta, found := np.empty((4, len(x))))
    return found


@exact_kernel
def _integrals(
    coefficients: Array,
    ends: Array,
    widths: Array,
    slopes: Array,
    curvatures: Array,
    shallow: float,
    nodes: Array,
    weights: Array,
    x: Array,
    b: Array,
    beta: Array,
    found: Array,
) -> None:
    count = len(slopes)
    lengths, drops = np.empty((count, 2, BLOCK)), np.empty((count, 2, BLOCK))
    moments, near, half = np.empty((count, 3, BLOCK)), np.empty((3, BLOCK)), np.empty((3, BLOCK))
    sigma, start, span, none = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK), np.zeros(BLOCK)
    for first in range(0, len(x), BLOCK):
        xs, bs, betas, size = x[first:], b[first:], beta[first:], min(BLOCK, len(x) - first)
        mode = found[0, first : first + size]
        mode[:] = ends[0]
        for p in range(count):
            lower, upper, slope, curvature = ends[p], ends[p + 1], slopes[p], curvatures[p]
            width = widths[p]
            for k in range(size):
                stiffness = 1 + bs[k] * curvature
                above = ((upper - xs[k]) + bs[k] * (slope + curvature * upper)) / stiffness
                below = ((xs[k] - lower) - bs[k] * (slope + curvature * lower)) / stiffness
                above = math.inf if upper == math.inf else above
                below = math.inf if lower == -math.inf else below
                sigma[k] = math.sqrt(bs[k] / stiffness) / math.sqrt(betas[k])
                start[k] = max(0.0, -min(above, below)) / sigma[k]
                shorter = min(max(min(above, below), 0.0), width)
                longer = math.inf if width == math.inf else width - shorter
                up, down = (shorter, longer) if above < below else (longer, shorter)
                lengths[p, 0, k], lengths[p, 1, k] = up, down
                centre = min(max((xs[k] - bs[k] * slope) / stiffness, lower), upper)
                top = lower + down if width < sigma[k] else centre
                mode[k] = top if down > 0 else mode[k]
            _beyond(coefficients, start, none, size, near)
            moments[p] = 0.0
            for side in range(2):
                for k in range(size):
                    span[k] = lengths[p, side, k] / sigma[k]
                    drops[p, side, k] = span[k] * (start[k] + span[k] / 2)
                _beyond(coefficients, start, span, size, half)
                _halves(shallow, nodes, weights, start, span, drops[p, side], near, size, half)
                for k in range(size):
                    moments[p, 0, k] += sigma[k] * half[0, k]
                    moments[p, 1, k] += (1 - 2 * side) * sigma[k] ** 2 * half[1, k]
                    moments[p, 2, k] += sigma[k] ** 3 * half[2, k]
        _join(lengths, drops, moments, found[:, first : first + size])


@exact_kernel
def _beyond(coefficients: Array, start: Array, distance: Array, size: int, found: Array) -> None:
    for k in range(size):
        excess, variance = tail(coefficients, start[k] + distance[k])
        mass, mean = 1 / (start[k] + distance[k] + excess), distance[k] + excess
        found[0, k], found[1, k], found[2, k] = mass, mass * mean, mass * (mean**2 + variance)


@exact_kernel
def _halves(
    shallow: float,
    nodes: Array,
    weights: Array,
    start: Array,
    span: Array,
    drop: Array,
    near: Array,
    size: int,
    half: Array,
) -> None:
    """Turn the far tails in `half` into the moments of the halves, in place."""
    for k in range(size):
        mass = first = second = 0.0
        if drop[k] >= shallow:
            mass, first, second = near[0, k], near[1, k], near[2, k]
            if drop[k] < 50:
                height = math.exp(-drop[k])
                mass -= height * half[0, k]
                first -= height * half[1, k]
                second -= height * half[2, k]
        elif span[k] > 0:
            for m in range(len(nodes)):
                u = nodes[m] * span[k]
                part = weights[m] * span[k] * math.exp(-u * (start[k] + u / 2))
                mass, first, second = mass + part, first + part * u, second + part * u * u
        half[0, k], half[1, k], half[2, k] = mass, first, second


@exact_kernel
def _join(lengths: Array, drops: Array, moments: Array, found: Array) -> None:
    count = len(moments)
    for k in range(found.shape[1]):
        mass = first = second = 0.0
        for p in range(count):
            depth = offset = 0.0
            for q in range(p):
                depth, offset = depth + drops[q, 0, k], offset + lengths[q, 0, k]
            for q in range(p + 1, count):
                depth, offset = depth + drops[q, 1, k], offset - lengths[q, 1, k]
            if depth < 700:
                height = math.exp(-depth) if depth else 1.0
                own, pull, spread = moments[p, 0, k], moments[p, 1, k], moments[p, 2, k]
                mass, first = mass + height * own, first + height * (pull + offset * own)
                second += height * (spread + offset * (2 * pull + offset * own))
        shift = first / mass
        found[1, k], found[2, k], found[3, k] = mass, found[0, k] + shift, second / mass - shift**2
