"""Where recovery starts to succeed."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from numerics import validation
from numerics.evolution.channel import least_error
from numerics.priors.base import Prior, checked_prior
from numerics.truncated_gaussian import gaussian_tail

# Beyond this, φ(α) underflows.
LARGEST_ALPHA = 38.0
# Thresholds near zero would let every coordinate through, however many measurements there are.
SMALLEST_TUNED_ALPHA = 0.3


def phase_transition(delta: float) -> float:
    """Return the largest k/n at which basis pursuit recovers k nonzeros from n = δN measurements.

    >>> round(phase_transition(0.5), 6)
    0.38569
    """
    excess, hazard = _tail(critical_alpha(validation.fraction("delta", delta)))
    return excess / hazard


def minimax_risk(epsilon: float) -> tuple[float, float]:
    """Soft thresholding's worst error at unit noise, on signals with a share ε of nonzeros.

    Returns the least such risk, and the threshold α that attains it.

    >>> [round(value, 6) for value in minimax_risk(0.1)]
    [0.328794, 1.140171]
    """
    epsilon = validation.fraction("epsilon", epsilon)
    # The worst nonzeros are infinite, and then the risk is convex in α. This is its slope.
    alpha = _root(lambda a: (1 - epsilon) * _shrinkage(a) - epsilon * a)
    tail = gaussian_tail(np.array([alpha]))
    at_zero = 2 * _density(alpha) * (tail.variance[0] + tail.excess[0] ** 2) / tail.hazard[0]
    return float(epsilon * (1 + alpha**2) + (1 - epsilon) * at_zero), alpha


def bayes_transition(prior: Prior) -> float:
    """Return the least n/N at which noiseless Bayes AMP recovers a signal drawn from `prior`.

    The error falls to zero if mmse(σ²) < δσ² at every σ, so this is the supremum of mmse/σ².

    >>> from numerics.priors import GaussBernoulli
    >>> round(bayes_transition(GaussBernoulli(0.1)), 3)
    0.208
    """
    prior = checked_prior(prior)
    atoms, spread = prior.atoms(), np.sqrt(np.max(prior.own_moments(1.0)[1]))
    # As σ → 0 the ratio tends to the mass that is not on atoms.
    in_the_limit = 1.0 if atoms is None else 1 - float(atoms.weights.sum(axis=0).mean())
    if atoms is None or not spread:
        return in_the_limit

    def ratio(log_sigma: float) -> float:
        return least_error(prior, np.exp(log_sigma)) * np.exp(-2 * log_sigma)

    grid = np.log(spread) + np.arange(-20, 15, 0.25)
    ratios = np.array([ratio(point) for point in grid])
    # Every hump is refined, since a prior with several scales has several.
    humps = (ratios[1:-1] > np.maximum(ratios[:-2], ratios[2:])) & (ratios[1:-1] > ratios.max() / 2)
    tops = (
        -minimize_scalar(lambda v: -ratio(v), bounds=(at - 0.25, at + 0.25)).fun
        for at in grid[1:-1][humps]
    )
    return float(max(in_the_limit, ratios.max(), *tops))


@lru_cache
def critical_alpha(delta: float) -> float:
    """Return the ratio of threshold to noise that reaches the phase transition."""
    return _root(lambda a: 2 * _density(a) - delta * (a + _shrinkage(a)))


def tuned_alpha(delta: float) -> float:
    return max(critical_alpha(min(delta, 1)), SMALLEST_TUNED_ALPHA)


def _density(alpha: float) -> float:
    return float(np.exp(-(alpha**2) / 2) / np.sqrt(2 * np.pi))


def _tail(alpha: float) -> tuple[float, float]:
    tail = gaussian_tail(np.array([alpha]))
    return float(tail.excess[0]), float(tail.hazard[0])


def _shrinkage(alpha: float) -> float:
    """E|η(Z; α)| = 2(φ(α) − αΦ(−α)), without the cancellation."""
    excess, hazard = _tail(alpha)
    return 2 * _density(alpha) * excess / hazard


def _root(falling: Callable[[float], float]) -> float:
    return float(brentq(falling, 0, LARGEST_ALPHA, xtol=1e-15)) if falling(0) > 0 else 0.0
