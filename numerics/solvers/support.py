"""Exact solves on a guessed support: the last digits for the price of a few iterations."""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from numerics.solvers.linear import Columns
from numerics.solvers.problem import Candidate, Problem
from numerics.validation import Array

ROUNDS = 4
REFINEMENTS = 2
# After a least-squares fit, entries this far below the largest are rounding error.
DUST = 1e-12


def on_support(problem: Problem, C: Columns, guess: Candidate) -> Candidate:
    """The nearest pair that meets the optimality conditions on these columns, signs held fixed."""
    x = guess.x[C.chosen]
    pull = problem.weights[C.chosen] * np.sign(x)
    for _ in range(REFINEMENTS):
        x = x + C.gram_solve(C.correlations(problem.y - C.times(x)) - problem.noise * pull)
    v = (problem.y - C.times(x)) / problem.noise if problem.noise else guess.v
    return Candidate(C.spread(x), with_correlations(C, v, pull))


def with_correlations(C: Columns, v: Array, wanted: Array) -> Array:
    """The vector nearest to v with Cᵀv = wanted."""
    for _ in range(REFINEMENTS):
        v = v + C.times(C.gram_solve(wanted - C.correlations(v)))
    return v


def corrected_supports(problem: Problem, guess: Candidate) -> Iterator[Candidate]:
    """Solve on the guess's support, then drop wrong signs and add columns that pull too hard."""
    for _ in range(ROUNDS):
        chosen = np.flatnonzero(guess.x)
        if len(chosen) > len(problem.y):
            return
        x, v = found = on_support(problem, Columns(problem.B, chosen), guess)
        yield found
        pull = problem.B.T @ v / problem.weights
        entering = (guess.x == 0) & (np.abs(pull) > 1)
        x = np.where(x * guess.x > 0, x, entering * pull * np.finfo(float).tiny)
        changed = np.count_nonzero(np.sign(x) != np.sign(guess.x))
        if not 0 < changed <= 5 + len(chosen) / 10:
            return
        guess = Candidate(x, v)


def sparsest_fit(
    problem: Problem, chosen: NDArray[np.bool_], tol: float
) -> tuple[Columns, Array] | None:
    """A solution of Bx = y on few columns, found by adding those that explain the residual."""
    y, x = problem.y, np.zeros(len(chosen))
    for _ in range(ROUNDS):
        if not 0 < np.count_nonzero(chosen) < len(y):
            return None
        C = Columns(problem.B, np.flatnonzero(chosen))
        fit, residual = x[C.chosen], y - C.times(x[C.chosen])
        for _ in range(REFINEMENTS):
            fit = fit + C.gram_solve(C.correlations(residual))
            residual = y - C.times(fit)
        x = C.spread(fit)
        if norm(residual) <= tol * norm(y) / 2:
            kept = np.abs(x) > max(DUST * np.abs(x).max(), 3 * norm(residual) / np.sqrt(len(y)))
            if np.count_nonzero(kept) < len(C.chosen):
                C = Columns(problem.B, np.flatnonzero(kept))
                x = C.spread(x[kept] + C.gram_solve(C.correlations(y - C.times(x[kept]))))
            return C, x
        pull = np.abs(problem.B.T @ residual)
        chosen = chosen | (pull > min(2.5 * norm(residual) / np.sqrt(len(y)), pull.max() / 2))
    return None
