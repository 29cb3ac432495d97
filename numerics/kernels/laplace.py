"""The moments of the Laplace prior's posterior, by the method of `L1.moments`."""

import math

import numpy as np

from numerics.kernels.compiler import exact_kernel
from numerics.kernels.tails import tail, tail_coefficients
from numerics.validation import Array

BLOCK = 256


def laplace_moments(x: Array, b: Array, beta: Array, weight: Array) -> tuple[Array, Array]:
    coefficients = tail_coefficients()
    # The iterator broadcasts a block at a time, so nothing large is made but the results.
    blocks = np.nditer(
        [x, b, beta, weight, None, None],  # type: ignore[arg-type]
        ["external_loop", "buffered", "zerosize_ok"],
        [["readonly", "contig"]] * 4 + [["writeonly", "allocate", "contig"]] * 2,  # type: ignore[arg-type]
        [np.float64] * 6,
        buffersize=2**14,
    )
    with blocks:
        for block in blocks:
            if not _moments(coefficients, *block):
                raise FloatingPointError
        return blocks.operands[4], blocks.operands[5]


@exact_kernel
def _moments(
    coefficients: Array, x: Array, b: Array, beta: Array, weight: Array, F: Array, G: Array
) -> bool:
    """Fill in F and G, and say whether they are finite. The exponential has a loop to itself,
    since it would keep the others from using vector instructions."""
    sigmas, nears, fars, heights = (
        np.empty(BLOCK),
        np.empty(BLOCK),
        np.empty(BLOCK),
        np.empty(BLOCK),
    )
    finite = True
    for start in range(0, len(x), BLOCK):
        xs, bs, betas, weights = x[start:], b[start:], beta[start:], weight[start:]
        means, variances, size = F[start:], G[start:], min(BLOCK, len(x) - start)
        for k in range(size):
            sigmas[k] = math.sqrt(bs[k]) / math.sqrt(betas[k])
            nears[k] = (weights[k] * bs[k] - abs(xs[k])) / sigmas[k]
            fars[k] = (weights[k] * bs[k] + abs(xs[k])) / sigmas[k]
        for k in range(size):
            t = nears[k]
            heights[k] = math.exp(-t * t / 2) / math.sqrt(2 * math.pi) if -38 < t < 0 else 0.0
        for k in range(size):
            t, sigma = nears[k], sigmas[k]
            near_excess, near_variance = tail(coefficients, abs(t))
            far_excess, far_variance = tail(coefficients, fars[k])
            near_hazard, far_hazard = abs(t) + near_excess, fars[k] + far_excess
            if t < 0:  # what was found is the tail on the other side
                near_hazard *= heights[k] / (near_hazard - heights[k])
                near_excess = near_hazard - t
                near_variance = 1 - near_hazard * near_excess
            share = 1 / (near_hazard + far_hazard)
            p_near, p_far, distance = (
                far_hazard * share,
                near_hazard * share,
                near_excess + far_excess,
            )
            mean = sigma * (p_near * near_excess - p_far * far_excess)
            between = (p_far * distance) * (p_near * distance)
            means[k] = mean if xs[k] > 0 else -mean if xs[k] < 0 else 0.0
            variances[k] = sigma * (
                sigma * (p_near * near_variance + p_far * far_variance + between)
            )
        for k in range(size):
            finite &= abs(means[k]) + variances[k] < math.inf
    return finite
