"""Exact solves on a guessed support: the last digits for the price of a few iterations."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.linalg import norm

from numerics.solvers.linear import Columns, Solve
from numerics.solvers.problem import Candidate, Problem
from numerics.validation import Array, Mask

ROUNDS, SWAPS, REFINEMENTS = 3, 6, 2
# After a least-squares fit, entries this far below the largest are rounding error.
DUST = 1e-12


def corrected_supports(
    problem: Problem, guess: Candidate, spare: Mask | bool = False, *, single: bool = False
) -> Iterator[Candidate]:
    """Solve on the guess's support, then drop wrong signs and add columns that pull too hard.

    The `spare` columns, which are likely to be added, are kept at hand from the start.
    """
    (x, v), signs = guess, np.sign(guess.x)
    for _ in range(ROUNDS):
        if np.count_nonzero(signs) > len(problem.y):
            return
        C = Columns(problem.B, np.flatnonzero((signs != 0) | spare), single=single)
        at_hand, weights, part = signs[C.chosen], problem.weights[C.chosen], x[C.chosen]
        for _ in range(SWAPS):
            part, v = _stationary(problem, C, part, v, weights * at_hand)
            last, at_hand = at_hand, _swapped(at_hand, part, C.correlations(v) / weights)
            if not _is_worth_trying(last, at_hand):
                break
        x, signs = C.spread(part), C.spread(last)
        yield Candidate(x, v)
        last, signs = signs, _swapped(signs, x, problem.B.T @ v / problem.weights)
        if not _is_worth_trying(last, signs):
            return


def _stationary(
    problem: Problem, C: Columns, x: Array, v: Array, pull: Array
) -> tuple[Array, Array]:
    """Return the nearest x and v that meet the optimality conditions where `pull` is not zero."""
    solve = C.gram_solver(pull != 0)
    x = _fitted(C, solve, problem.y, np.where(pull, x, 0.0), problem.noise * pull)
    v = (problem.y - C.times(x)) / problem.noise if problem.noise else v
    return x, _with_correlations(C, solve, pull, v)


def _swapped(signs: Array, x: Array, pull: Array) -> Array:
    return np.where(signs, signs * (signs * x > 0), np.sign(pull) * (np.abs(pull) > 1))


def _is_worth_trying(last: Array, signs: Array) -> bool:
    """Many changes at once mean that the guess was too far off for swapping to converge."""
    return bool(0 < np.count_nonzero(signs != last) <= 5 + np.count_nonzero(last) / 8)


def _fitted(C: Columns, solve: Solve, y: Array, x: Array, bias: Array | float = 0.0) -> Array:
    for _ in range(REFINEMENTS):
        x = x + solve(C.correlations(y - C.times(x)) - bias)
    return x


def _with_correlations(C: Columns, solve: Solve, wanted: Array, v: Array) -> Array:
    """Return the vector nearest to v with Cᵀv = wanted, on the columns that `solve` covers."""
    for _ in range(REFINEMENTS):
        defect = (wanted - C.correlations(v)) * (wanted != 0)
        if (np.abs(defect) <= DUST * np.abs(wanted)).all():
            break
        v = v + C.times(solve(defect))
    return v


def sparsest_fit(
    problem: Problem, chosen: Mask, tol: float
) -> tuple[Array, Callable[[Array], Array]] | None:
    """Return a solution of Bx = y on few columns, found by adding those that explain the residual.

    With it comes the map from a dual vector to the nearest that is tight on its support.
    """
    y, x = problem.y, np.zeros(len(chosen))
    for _ in range(ROUNDS + 1):
        if not 0 < np.count_nonzero(chosen) < len(y):
            return None
        C = Columns(problem.B, np.flatnonzero(chosen))
        part = _fitted(C, C.gram_solver(chosen[C.chosen]), y, x[C.chosen])
        x, residual = C.spread(part), y - C.times(part)
        sigma = norm(residual) / np.sqrt(len(y))
        if norm(residual) <= tol * norm(y) / 2:
            # All the entries below this could go, and cost only a tenth of the tolerance.
            spare = tol * norm(y) / (10 * np.sqrt(len(part)))
            kept = np.abs(part) > max(DUST * np.abs(part).max(), float(3 * sigma), spare)
            solve = C.gram_solver(kept)
            part = _fitted(C, solve, y, kept * part)
            pull = problem.weights[C.chosen] * np.sign(part)
            return C.spread(part), partial(_with_correlations, C, solve, pull)
        pull = np.abs(problem.B.T @ residual)
        chosen = chosen | (pull > min(2.5 * sigma, pull.max() / 2))
    return None
