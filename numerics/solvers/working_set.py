"""The Lasso on a few columns at a time, which is cheap wherever its solution is sparse.

Those most correlated with the residual are chosen, and the small problem is solved on their Gram
matrix by accelerated proximal gradient steps (Beck and Teboulle, SIAM J. Imaging Sci. 2, 2009),
with the restarts of O'Donoghue and Candès (Found. Comput. Math. 15, 2015).
"""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm

from numerics.solvers.amp import Log
from numerics.solvers.linear import Columns
from numerics.solvers.problem import Candidate, Problem
from numerics.solvers.support import corrected_supports
from numerics.validation import Array

FEWEST, MOST, ROUNDS = 200, 2000, 8
"""Columns, and choices of them."""
STEPS, POWER_STEPS = 250, 12
# The support shows at this relative step, and an exact solve on it gives the other digits.
SETTLED = 1e-4


def working_set_candidates(problem: Problem, log: Log) -> Iterator[Candidate]:
    (n, N), thresholds = problem.B.shape, problem.noise * problem.weights
    x, pull = np.zeros(N), np.abs(problem.B.T @ problem.y) / thresholds
    for _ in range(ROUNDS):
        size = min(N, max(FEWEST, 2 * int(np.count_nonzero(x))))
        if size > min(MOST, max(n, FEWEST)):
            return
        chosen = np.sort(np.argsort(np.where(x, -np.inf, -pull))[:size])
        if (C := Columns(problem.B, chosen, single=True)).gram is None:
            return
        log.steps.append("solved on a working set of columns")
        log.iterations += 1
        part = _descended(C.gram, C.correlations(problem.y), thresholds[chosen], x[chosen])
        if part is None:  # the columns are so alike that Newton's method is faster
            return
        x, v = C.spread(part), (problem.y - C.times(part)) / problem.noise
        pull = np.abs(problem.B.T @ v) / problem.weights
        if np.count_nonzero((pull > 1) & (x == 0)) <= 5 + np.count_nonzero(x) / 16:
            yield from corrected_supports(problem, Candidate(x, v), pull > 0.95)


def _descended(gram: Array, correlations: Array, thresholds: Array, x: Array) -> Array | None:
    top = correlations.astype(gram.dtype)
    for _ in range(POWER_STEPS):
        top = gram @ (top / norm(top))
    step = 1 / (1.1 * float(norm(top)))
    target, limit, x = (v.astype(gram.dtype) for v in (step * correlations, step * thresholds, x))
    ahead, run = x, 0
    for _ in range(STEPS):
        field = ahead - step * (gram @ ahead) + target
        new = field - np.minimum(np.maximum(field, -limit), limit)
        moved, x = new - x, new
        if moved @ moved <= SETTLED**2 * (x @ x):
            return x.astype(np.float64)
        run = 0 if (ahead - x) @ moved > 0 else run + 1
        ahead = x + run / (run + 3) * moved
    return None
