"""Experiments on the shape of factor messages, for Lemma III.1."""

from itertools import islice

import numpy as np

from checks.methods.measured.experiment import Observation
from checks.paper.experiments import runs
from numerics.densities.grid import normalised
from numerics.densities.shape import cumulants, distance_from_gaussian, factor_message_moments
from numerics.precise.kolmogorov import Term, central_moments, distance_of_sum
from numerics.rungs.full import ACCURACY, sum_product_steps
from numerics.rungs.gaussian import gaussian_steps

SHAPES = ("D^t", r"\gamma^t", r"\kappa^t", r"\tilde\kappa^t")
"""These name a factor message's Kolmogorov distance, skewness and excess kurtosis.

The last is the kurtosis of the messages that it was made from.
"""

BETA = 2.0
WATCHED_FACTORS = 6


def three_kinds(_: np.random.Generator, size: int) -> Observation:
    """Observe a factor whose incoming messages lie inside, at and outside the kink."""
    entry = 1 / np.sqrt(runs.DELTA * (size - 1))
    counts = {Term(entry, x, 1.0, BETA): (size - 1) // 3 for x in (0.5, 1.0, 2.0)}
    shapes = [(k, central_moments(*kind[1:])) for kind, k in counts.items()]
    found = distance_of_sum(counts)
    return {
        "D": found.value,
        r"\epsilon": found.error,
        r"\beta": BETA,
        r"\hat\tau": BETA * entry**2 * sum(k * float(shape.variance) for k, shape in shapes),
        "L": entry**3 * sum(k * float(shape.absolute_third) for k, shape in shapes),
    }


def aligned_signs(_: np.random.Generator, size: int) -> Observation:
    return _one_kind(size, size)


def random_signs(rng: np.random.Generator, size: int) -> Observation:
    return _one_kind(size, int(rng.binomial(size, 0.5)))


def _one_kind(size: int, positive: int) -> Observation:
    counts = {Term(1, 1, 1, BETA): positive, Term(-1, 1, 1, BETA): size - positive}
    shape = central_moments(1, 1, BETA)
    return {"D": distance_of_sum(counts).value, r"\gamma": float(shape.third / shape.variance**1.5)}


def message_moments(rng: np.random.Generator, size: int) -> Observation:
    """Observe iteration 1, whose variable messages are exactly f_β, as iteration 0 was Gaussian."""
    problem = runs.model(rng, size)
    _, closed_form = islice(gaussian_steps(problem), 2)
    _, step = islice(sum_product_steps(problem), 2)
    z, variance, errors = map(
        np.array, zip(*map(factor_message_moments, step.messages.values()), strict=True)
    )
    moments = {
        runs.X_EDGE: [closed_form.x],
        runs.TAU_EDGE: [closed_form.tau],
        runs.Z_EDGE: [z],
        runs.TAU_HAT_EDGE: [problem.beta * variance],
        r"\epsilon": ACCURACY + problem.beta * errors.max(),
    }
    return {"t": [0], **runs.system_of(problem), **runs.with_source_first(moments)}


def real_messages(rng: np.random.Generator, size: int) -> Observation:
    """Observe the message a → 0 of the first few factors, at iterations 1 to 3."""
    problem = runs.model(rng, size)
    found = []
    for step in islice(sum_product_steps(problem), 3):
        for a, row in enumerate(problem.A[:WATCHED_FACTORS]):
            terms = (row[:, None] * step.incoming.grid.nodes)[1:]
            masses = normalised(step.incoming.log_messages(a)[1:])
            second, third, fourth = cumulants(terms, masses)
            distance, variance = distance_from_gaussian(terms, masses), second.sum()
            skewness, kurtosis = third.sum() / variance**1.5, fourth.sum() / variance**2
            found.append((distance, skewness, kurtosis, (fourth / second**2).mean()))
    by_shape = np.transpose(found).reshape(len(SHAPES), 3, -1)
    return {"t": range(3), **dict(zip(SHAPES, by_shape, strict=True))}
