"""Averages over the scalar channel U = X + σZ, where X follows a prior and Z is N(0, 1).

The error of any estimator f is E[(f(U) − F(U))² + G(U)], with the prior's own F and G. So every
average is over U alone, and no two large terms cancel when σ is small.
"""

from collections.abc import Callable, Sequence

import numpy as np

from numerics.priors import Prior
from numerics.priors.base import Mixture
from numerics.priors.l1 import soft_threshold
from numerics.validation import Array

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
# Panel edges, in standard deviations. The Gaussian mass beyond them is below 1e-32.
BULK = np.linspace(-12, 12, 25)
NEAR_A_LANDMARK = np.linspace(-12, 12, 49)
VALUES_AT_ONCE = 2**18

Integrand = Callable[[Array, Array, Array], Array]
"""(U, F, G) → values, perhaps several stacked in front."""


def least_error(prior: Prior, sigma: float) -> float:
    """Return the mean square error of the posterior mean."""
    return float(_average(lambda u, F, G: G, prior, sigma))


def thresholding_error(prior: Prior, sigma: float, threshold: float) -> tuple[float, float]:
    """Return the mean square error of soft thresholding, and ⟨η′⟩."""

    def integrand(u: Array, F: Array, G: Array) -> Array:
        estimate, slope = soft_threshold(u, threshold)
        return np.array([(estimate - F) ** 2 + G, slope])

    error, slope = _average(integrand, prior, sigma, kinks=(-threshold, threshold))
    return float(error), float(slope)


def _average(
    integrand: Integrand, prior: Prior, sigma: float, kinks: Sequence[float] = ()
) -> Array:
    # F turns within a few σ of an atom or a kink of the prior.
    landmarks = {0.0, *prior.kinks}
    breaks = np.concatenate([kinks, *(at + sigma * NEAR_A_LANDMARK for at in landmarks)])
    weights, means, variances = prior.mixture() or _as_atoms(prior, sigma, {*landmarks, *kinks})
    spreads = np.sqrt(variances + sigma**2)
    inner = np.clip((breaks[:, None, None] - means) / spreads, BULK[0], BULK[-1])
    bulk = np.broadcast_to(BULK[:, None, None], (len(BULK), *means.shape))
    edges = np.sort(np.concatenate([bulk, inner]), axis=0)
    total = np.zeros(())
    step = max(1, VALUES_AT_ONCE // (len(NODES) * means.size))
    for first in range(0, len(edges) - 1, step):
        z, dz = _rule(edges[first : first + step + 1])
        u = means + spreads * z
        values = integrand(u, *prior.moments(u, np.asarray(sigma**2), 1.0))
        masses = weights * dz * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        total = total + (values * masses).sum(axis=(-3, -2)).mean(axis=-1)
    return total


def _as_atoms(prior: Prior, sigma: float, landmarks: set[float]) -> Mixture:
    """Return a prior with a density, at β = 1, on panels that shrink towards the landmarks."""
    mean, variance = (np.atleast_1d(m) for m in prior.own_moments(1.0))
    # The tails of a log-concave law are at worst exponential, so these hold all but 1e-16.
    bulk = mean + np.sqrt(variance) * np.sinh(np.linspace(-4.3, 4.3, 21))[:, None]
    reach = sigma * np.array([-8, -4, -2, 0, 2, 4, 8])
    near = np.concatenate([at + reach for at in landmarks])[:, None]
    s, ds = _rule(np.sort(np.vstack([bulk, np.clip(near, bulk[0], bulk[-1])]), axis=0))
    return Mixture(ds * np.exp(prior.log_density(s, 1.0)), s, np.zeros_like(s))


def _rule(edges: Array) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on the panels between `edges`, along the first axis."""
    widths = np.diff(edges, axis=0)
    nodes = edges[:-1] + np.multiply.outer((NODES + 1) / 2, widths)
    shape = (-1, *edges.shape[1:])
    return nodes.reshape(shape), np.multiply.outer(WEIGHTS / 2, widths).reshape(shape)
