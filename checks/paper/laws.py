"""Experiments on the shape of factor messages, for Lemma III.1."""

from itertools import islice

import numpy as np
import sympy as sp

from checks.evaluation.arrays import Observation
from checks.methods.bound import error
from checks.paper import runs
from derivation import notation, symbols
from derivation.notation import term
from numerics.densities.grid import normalised
from numerics.densities.shape import cumulants, distance_from_gaussian, factor_message_moments
from numerics.precise.kolmogorov import Term, central_moments, distance_of_sum
from numerics.rungs.full import ACCURACY, sum_product_steps
from numerics.rungs.gaussian import gaussian_steps

distance, skewness = term("D", timed=False), term("skewness", timed=False)
distances, skewnesses = term("D", "n"), term("skewness", "n")
kurtoses, incoming_kurtoses = term("kurtosis", "n"), term("kurtosis_ν", "n")
third_moments, largest_cube = sp.symbols("L C", positive=True)

BETA = 2.0
WATCHED_FACTORS = 6


def three_kinds(_: np.random.Generator, size: int) -> Observation:
    """Incoming messages inside, at and outside the kink."""
    entry = 1 / np.sqrt(runs.DELTA * size)
    counts = {Term(entry, x, 1.0, BETA): (size - 1) // 3 for x in (0.5, 1.0, 2.0)}
    shapes = [(k, central_moments(*kind[1:])) for kind, k in counts.items()]
    found = distance_of_sum(counts)
    return {
        distance: found.value,
        error: found.error,
        symbols.beta: BETA,
        symbols.delta: runs.DELTA,
        symbols.tau_hat: BETA * entry**2 * sum(k * float(shape.variance) for k, shape in shapes),
        third_moments: entry**3 * sum(k * float(shape.absolute_third) for k, shape in shapes),
        largest_cube: max(float(shape.absolute_cube) for _, shape in shapes),
    }


def aligned_signs(_: np.random.Generator, size: int) -> Observation:
    return _one_kind(size, size)


def random_signs(rng: np.random.Generator, size: int) -> Observation:
    return _one_kind(size, int(rng.binomial(size, 0.5)))


def _one_kind(size: int, positive: int) -> Observation:
    counts = {Term(1, 1, 1, BETA): positive, Term(-1, 1, 1, BETA): size - positive}
    shape = central_moments(1, 1, BETA)
    return {distance: distance_of_sum(counts).value, skewness: shape.third / shape.variance**1.5}


def message_moments(rng: np.random.Generator, size: int) -> Observation:
    """Iteration 1, whose variable messages are exactly f_β, since iteration 0 was Gaussian."""
    problem = runs.model(rng, size)
    _, closed_form = islice(gaussian_steps(problem), 2)
    _, step = islice(sum_product_steps(problem), 2)
    z, variance, errors = map(
        np.array, zip(*map(factor_message_moments, step.messages.values()), strict=True)
    )
    return {
        notation.A: problem.A,
        notation.y: problem.y,
        notation.t: [0],
        notation.x_edge: [closed_form.x],
        notation.tau_edge: [closed_form.tau],
        notation.z_edge: [z],
        notation.tau_hat_edge: [problem.beta * variance],
        error: ACCURACY + problem.beta * errors.max(),
    }


def real_messages(rng: np.random.Generator, size: int) -> Observation:
    """The message a → 0 of the first few factors, at iterations 1 to 3."""
    problem = runs.model(rng, size)
    found: dict[type, list[float]] = {
        key: [] for key in (distances, skewnesses, kurtoses, incoming_kurtoses)
    }
    for step in islice(sum_product_steps(problem), 3):
        for a, row in enumerate(problem.A[:WATCHED_FACTORS]):
            terms = (row[:, None] * step.incoming.grid.nodes)[1:]
            masses = normalised(step.incoming.log_messages(a)[1:])
            second, third, fourth = cumulants(terms, masses)
            found[distances].append(distance_from_gaussian(terms, masses))
            found[skewnesses].append(third.sum() / second.sum() ** 1.5)
            found[kurtoses].append(fourth.sum() / second.sum() ** 2)
            found[incoming_kurtoses].append((fourth / second**2).mean())
    return {key: np.reshape(values, (3, -1)) for key, values in found.items()} | {
        notation.t: range(3)
    }
