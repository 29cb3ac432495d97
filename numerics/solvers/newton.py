"""The safe method: proximal steps on the primal and dual together, each by Newton's method.

This is the semismooth Newton augmented Lagrangian method (Li, Sun and Toh, SIAM J. Optim. 28,
2018), with a proximal term on the dual so that it covers basis pursuit. It needs nothing of the
matrix. From (x₀, v₀), a step finds the root in v of the monotone, piecewise linear map

    noise·v + (v − v₀)/σ_dual + B·η(x₀ + σ·Bᵀv; σ·weights) − y.
"""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm
from scipy.optimize import brentq

from numerics.priors.l1 import soft_threshold
from numerics.solvers.amp import Log
from numerics.solvers.linear import Columns
from numerics.solvers.problem import Candidate, Problem
from numerics.solvers.support import corrected_supports
from numerics.validation import Array

PROXIMAL_STEPS, NEWTON_STEPS = 30, 60
# Longer steps converge faster, but x is then the difference of two numbers of size σ.
GROWTH, LONGEST = 3.0, 1e7


def newton_candidates(problem: Problem, log: Log) -> Iterator[Candidate]:
    log.steps.append("used a proximal Newton method")
    n, N = problem.B.shape
    # The typical size of an entry of x. That of v is one.
    scale = float(norm(problem.y) / np.sqrt(n))
    point, support = Candidate(np.zeros(N), np.zeros(n)), None
    for k in range(PROXIMAL_STEPS):
        length = min(GROWTH**k, LONGEST)
        point = _proximal_step(problem, point, scale * length, scale / length, log)
        yield point
        last, support = support, np.sign(point.x)
        if last is not None and np.count_nonzero(support != last) <= np.count_nonzero(last) / 50:
            yield from corrected_supports(problem, point)


def _proximal_step(
    problem: Problem, centre: Candidate, sigma: float, ridge: float, log: Log
) -> Candidate:
    B, thresholds, v = problem.B, sigma * problem.weights, centre.v
    curvature, target = problem.noise + ridge, problem.y + ridge * centre.v
    field = centre.x + sigma * (B.T @ v)
    x = soft_threshold(field, thresholds)[0]
    for _ in range(NEWTON_STEPS):
        gradient = curvature * v + B @ x - target
        # Far from the solution a rough root will do.
        moved = np.hypot(norm(x - centre.x) * np.sqrt(ridge / sigma), ridge * norm(v - centre.v))
        if norm(gradient) <= 0.3 * moved + 1e-14 * norm(problem.y):
            break
        log.iterations += 1
        C = Columns(B, np.flatnonzero(x))
        direction = -C.outer_solver(curvature / sigma, accuracy=1e-2)(gradient / sigma)
        drift = B.T @ direction
        start, rise = float(gradient @ direction), curvature * float(direction @ direction)
        if not start < 0:
            break
        step = _line_search(start, rise, field, drift, sigma, thresholds)
        v, field = v + step * direction, field + step * sigma * drift
        x = soft_threshold(field, thresholds)[0]
    return Candidate(x, v)


def _line_search(
    start: float, rise: float, field: Array, drift: Array, sigma: float, thresholds: Array
) -> float:
    """Find where the map's component along the Newton direction, negative at first, is zero."""
    x = soft_threshold(field, thresholds)[0]

    def slope(step: float) -> float:
        shrunk = soft_threshold(field + step * sigma * drift, thresholds)[0]
        return float(start + step * rise + (shrunk - x) @ drift)

    return brentq(slope, 0, 1, xtol=1e-300, rtol=1e-3, disp=False) if slope(1) > 0 else 1.0
