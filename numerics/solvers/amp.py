"""AMP as a solver: run until the support settles, then solve on it exactly."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.linalg import norm

from numerics.evolution.transitions import tuned_alpha
from numerics.priors.l1 import soft_threshold
from numerics.rungs import levels
from numerics.rungs.approximate import AmpStep, Products, amp_steps
from numerics.solvers.problem import Candidate, Problem
from numerics.solvers.standardising import SinglePrecision
from numerics.solvers.support import corrected_supports, sparsest_fit
from numerics.validation import Array

MOST_ITERATIONS = 2000
# AMP has stalled if its step does not halve in this many iterations.
PATIENCE = 60
# The relative steps at which an exact solve is tried.
CHECKPOINTS = (3e-3, 2e-4, 3e-6)
# Room left below |Aᵀv| ≤ 1, so that a rough dual vector is still feasible once it is corrected.
MARGINS = (0.15, 0.03, 0.005)


@dataclass
class Log:
    """A record of what a solver has done so far."""

    steps: list[str] = field(default_factory=list)
    iterations: int = 0


def checkpoints(steps: Iterator[AmpStep], marks: tuple[float, ...], log: Log) -> Iterator[AmpStep]:
    """Yield the iterations at which the relative step passes each mark, while AMP makes headway."""
    ahead, first_residual = deque(marks), 0.0
    best, best_at = np.inf, 0
    for t, step in enumerate(islice(steps, MOST_ITERATIONS)):
        log.iterations += 1
        first_residual = first_residual or float(norm(step.z))
        if not norm(step.z) <= 30 * first_residual:
            log.steps.append("AMP diverged")
            return
        change = _change(step)
        if change < ahead[0]:
            yield step
            while ahead and change < ahead[0]:
                ahead.popleft()
        if change < best / 2:
            best, best_at = change, t
        if not ahead or t > best_at + PATIENCE:
            break
    log.steps.append("AMP stalled")


def _change(step: AmpStep) -> float:
    size = norm(step.estimate)
    return float(norm(step.estimate - step.x) / size) if size else 1.0


def amp_candidates(
    problem: Problem, posed: Problem, rule: str, tol: float, log: Log
) -> Iterator[Candidate]:
    """Yield ever better solutions of the `posed` problem, from AMP on a centred one close to it."""
    single, (n, N) = problem.system.single, problem.B.shape
    B = (
        SinglePrecision(single, problem.B.norms)
        if single is not None and problem.B.keeps_rows
        else problem.B
    )
    alpha = tuned_alpha(n / N)
    if rule == "tuned":
        schedule = levels.tuned(alpha)
    else:
        # A first level above every field would threshold everything, and then stay at zero.
        highest = np.abs(problem.system.correlations).max() / problem.unit
        if not problem.B.keeps_rows:
            highest = np.abs(B.T @ problem.y / problem.weights).max()
        first = min(problem.noise + alpha * norm(problem.y) / np.sqrt(n), 0.9 * highest)
        step = levels.stable_step(alpha) if problem.noise else 1.0
        schedule = levels.parameter_free(float(first), problem.noise, step)
    steps = amp_steps(B, problem.y, schedule, lambda u, b: soft_threshold(u, b * problem.weights))
    log.steps.append("ran AMP")
    for now in checkpoints(steps, CHECKPOINTS, log):
        if problem.noise:
            # A large support is dear to solve on, so let it settle for longer.
            if np.count_nonzero(now.estimate) > n / 3 and _change(now) > CHECKPOINTS[1]:
                continue
            log.steps.append("solved exactly on its support")
            guess = Candidate(now.estimate * posed.B.norms / problem.B.norms, now.z / now.level)
            # Fields this near their threshold may yet cross it.
            spare = np.abs(now.field) > (1 - 15 * _change(now)) * now.level * problem.weights
            yield from corrected_supports(posed, guess, spare, single=B is not problem.B)
        elif fit := sparsest_fit(problem, np.abs(now.estimate) > 1.5 * now.level, tol):
            log.steps.append("solved exactly on its support")
            yield from _with_duals(problem, B, *fit, log)
            log.steps.append("found no dual certificate")
            return


def _with_duals(
    problem: Problem, B: Products, x: Array, tightened: Callable[[Array], Array], log: Log
) -> Iterator[Candidate]:
    """Search for a dual vector by AMP too, on the problem seen from infinitely close to x.

    There the entries of x are infinite and y is zero, and a fixed point has Bᵀz equal to the
    weights times sign(x) on the support and smaller than the weights elsewhere.
    """
    on, pull = x != 0, problem.weights * np.sign(x)

    def denoise(u: Array, level: float) -> tuple[Array, Array]:
        shrunk, slope = soft_threshold(u, level * problem.weights)
        return np.where(on, u - pull, shrunk), np.maximum(slope, on)

    for margin in MARGINS:
        schedule = levels.fixed(np.full(MOST_ITERATIONS, 1 - margin))
        steps = amp_steps(B, np.zeros(len(problem.y)), schedule, denoise)
        for now in checkpoints(steps, (margin / 10, margin / 50), log):
            yield Candidate(x, tightened(now.z))
