"""Whether an algorithm recovers a random sparse signal: the experiment behind a phase diagram."""

from collections.abc import Callable
from itertools import islice

import numpy as np
from numpy.linalg import norm

from numerics.evolution.transitions import tuned_alpha
from numerics.instances import Instance, draw
from numerics.rungs import levels
from numerics.rungs.approximate import amp_steps
from numerics.validation import Array

RECOVERED = 1e-3
"""The relative error that counts as recovery."""
MOST_ITERATIONS = 1000
# A run has failed when its error has not fallen by a tenth in this many iterations.
PATIENCE = 50
THRESHOLDING_ALPHAS = (1.6, 1.9, 2.2, 2.5, 2.8, 3.2)

Algorithm = Callable[[Instance], bool]


def tuned_amp(problem: Instance) -> bool:
    return _recovers(problem, levels.tuned(_alpha(problem)))


def parameter_free_amp(problem: Instance, step: float = 1.0) -> bool:
    """Return the paper's recursion, started from the tuned threshold."""
    first = _alpha(problem) * levels.Seen(0, problem.y).sigma
    return _recovers(problem, levels.parameter_free(first, step=step))


def damped_amp(problem: Instance) -> bool:
    return parameter_free_amp(problem, levels.stable_step(_alpha(problem)))


def iterative_thresholding(problem: Instance) -> bool:
    """AMP without its Onsager term, given the best of several thresholds for each problem."""
    return any(_recovers(problem, levels.tuned(a), onsager=False) for a in THRESHOLDING_ALPHAS)


ALGORITHMS: dict[str, Algorithm] = {
    "tuned": tuned_amp,
    "parameter-free": parameter_free_amp,
    "thresholding": iterative_thresholding,
}


def count_recoveries(size: int, delta: float, rho: float, trials: int, seed: int) -> dict[str, int]:
    """One cell of a phase diagram. Every algorithm meets the same problems."""
    rng = np.random.default_rng([seed, size, round(1e6 * delta), round(1e6 * rho)])
    counts = dict.fromkeys(ALGORITHMS, 0)
    for _ in range(trials):
        problem = draw(rng, size, delta, rho, "gaussian")
        for name, algorithm in ALGORITHMS.items():
            counts[name] += algorithm(problem)
    return counts


def breaking_point(A: Array, entries: Array, algorithm: Algorithm) -> float:
    """Return the k/n at which recovery stops, by bisection on how many `entries` are kept."""
    recovered, failed = 0, len(A)
    while failed - recovered > len(A) / 50:
        k = (recovered + failed) // 2
        signal = np.where(np.arange(len(entries)) < k, entries, 0.0)
        works = algorithm(Instance(A, A @ signal, signal))
        recovered, failed = (k, failed) if works else (recovered, k)
    return (recovered + failed) / (2 * len(A))


def _alpha(problem: Instance) -> float:
    return tuned_alpha(problem.A.shape[0] / problem.A.shape[1])


def _recovers(problem: Instance, schedule: levels.Schedule, *, onsager: bool = True) -> bool:
    best, best_at, size = np.inf, 0, norm(problem.signal)
    steps = amp_steps(problem.A, problem.y, schedule, onsager=onsager)
    for t, step in enumerate(islice(steps, MOST_ITERATIONS)):
        error = float(norm(step.estimate - problem.signal) / size)
        if error < 0.9 * best:
            best, best_at = error, t
        if not RECOVERED < error < 1e3 or t > best_at + PATIENCE:
            break
    return bool(error <= RECOVERED)
