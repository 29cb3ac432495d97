"""The posterior mean, as the fixed point of Bayes AMP.

With columns of norm one and r = y − Bx, the fixed point is

    x = F(x + b·Bᵀr; b),    b = 1 + β·ΣG/n.

AMP itself is tried first. If it does not settle, Newton's method solves the same equations.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from numerics import validation
from numerics.priors.base import Prior, checked_prior
from numerics.rungs.approximate import amp_steps
from numerics.rungs.levels import parameter_free
from numerics.solvers.amp import Log, checkpoints
from numerics.solvers.l1 import checked_tol
from numerics.solvers.linear import Columns
from numerics.solvers.matrices import Matrix, checked_system
from numerics.solvers.solution import Solution, story
from numerics.solvers.standardising import Standard
from numerics.validation import Array

NEWTON_STEPS = 400
LEVEL_STEPS = 30
WIDE = 20


def posterior_mean(
    A: Matrix, y: ArrayLike, prior: Prior, beta: float, tol: float = 1e-10
) -> Solution:
    """Estimate E[s | y] for y = As + w, where s follows `prior` and w has variance 1/β.

    `converged` means a fixed point of Bayes AMP, to a relative `tol`. With a Gaussian prior that is
    the posterior mean itself. Otherwise it is an approximation, good for large random matrices.

    >>> from numerics.priors import Gaussian
    >>> posterior_mean([[1, 1]], [3], Gaussian(0, 1), beta=1).x.round(8)
    array([1., 1.])
    """
    system, tol, log = checked_system(A, y), checked_tol(tol), Log()
    prior, beta = checked_prior(prior, system.A.shape[1]), validation.positive("beta", beta)
    with np.errstate(all="ignore"):
        B, centred = Standard.columns_only(system), Standard.of(system)
        norms = np.ldexp(B.norms, system.A_exponent)
        y = np.ldexp(system.y, system.y_exponent)
        equations = _Equations(B, y, prior, beta, norms, (centred.norms / B.norms) ** 2)
        log.steps += B.changes
        best, least = equations.prior_mean, np.inf
        with suppress(FloatingPointError):
            by_amp = _by_amp(equations, tol, log) if centred.keeps_rows else ()
            for x, error in chain(by_amp, _by_newton(equations, log)):
                if error < least and np.isfinite(x / norms).all():
                    best, least = x, error
                if least <= tol:
                    break
        s = best / norms if least < np.inf else np.zeros(len(norms)) + prior.own_moments(beta)[0]
    if least <= tol:
        outcome = f"Reached a fixed point of Bayes AMP, to a relative {least:.1e}."
    else:
        outcome = (
            f"No fixed point was reached: the relative step stopped at {least:.1e}. Likely the "
            "prior or beta does not fit the data, or the columns are strongly correlated; "
            "lower beta, widen the prior or use the Lasso."
        )
    return Solution(s, least <= tol, log.iterations, story(log.steps, outcome))


@dataclass(frozen=True, eq=False)
class _Equations:
    """The model in the coordinates x = norms·s."""

    B: Standard
    y: Array
    prior: Prior
    beta: float
    norms: Array
    shares: Array
    """The share of each column's square that is left once it is centred."""

    @property
    def prior_mean(self) -> Array:
        return self.norms * self.prior.own_moments(self.beta)[0]

    @property
    def prior_variances(self) -> Array:
        """The prior's variances, in units of the noise's variance."""
        return self.beta * self.norms**2 * self.prior.own_moments(self.beta)[1]

    @property
    def first_level(self) -> float:
        return 1 + float(self.shares @ self.prior_variances) / len(self.y)

    def denoise(self, field: Array, level: Array | float) -> tuple[Array, Array]:
        F, G = self.prior.moments(field / self.norms, level / self.norms**2, self.beta)
        return self.norms * F, self.beta * G * self.norms**2 / level


def _relative(step: Array, x: Array, equations: _Equations) -> float:
    size = norm(x / equations.norms)
    return float(norm(step / equations.norms) / size if size else norm(step) > 0)


def _by_amp(equations: _Equations, tol: float, log: Log) -> Iterator[tuple[Array, float]]:
    log.steps.append("ran AMP")
    schedule = parameter_free(equations.first_level, noise=1)
    steps = amp_steps(
        equations.B, equations.y, schedule, equations.denoise, start=equations.prior_mean
    )
    for now in checkpoints(steps, (tol / 100,), log):
        after = next(steps)
        drift = abs(after.level / now.level - 1) if after.estimate.any() else 0.0
        yield after.estimate, max(_relative(after.estimate - after.x, after.x, equations), drift)


def _by_newton(equations: _Equations, log: Log) -> Iterator[tuple[Array, float]]:
    """Replace each coordinate's prior by the Gaussian with the same F and F′, and solve exactly."""
    log.steps.append("used Newton's method")
    B, y, shares = equations.B, equations.y, equations.shares
    everything = np.arange(B.shape[1])
    means, level, r = equations.prior_mean, equations.first_level, np.zeros(len(y))
    variances = widest = equations.prior_variances
    damping, last, drift = 0.8, np.inf, np.zeros(len(means))
    for _ in range(NEWTON_STEPS):
        log.iterations += 1
        solve = Columns(B, everything, np.sqrt(variances)).outer_solver(1.0, accuracy=1e-6)
        x = means + variances * (B.T @ r)
        for _ in range(2):
            change = solve(y - B @ x - r)
            r, x = r + change, x + variances * (B.T @ change)
        for _ in range(LEVEL_STEPS):
            level = 1 + float(shares @ (variances / (1 + variances * shares / level))) / len(y)
        b = level / shares
        field = x + b * (B.T @ r)
        estimate, slope = equations.denoise(field, b)
        misfit = norm(y - B @ x - r) / max(norm(y), norm(r), np.finfo(float).tiny)
        error = max(_relative(estimate - x, estimate, equations), float(misfit))
        yield estimate, error
        # A step that turns back on the last one is the start of an oscillation.
        turned = (estimate - x) @ drift < 0 and error > last / 2
        damping = max(0.6 * damping, 0.05) if turned else min(1.1 * damping, 0.8)
        last, drift = error, estimate - x
        # Where F′ ≥ 1 no Gaussian fits, so take a wide one.
        wanted = np.minimum(b * slope / np.maximum(1 - slope, 1e-300), np.maximum(widest, WIDE * b))
        slope = (1 - damping) * variances / (variances + b) + damping * wanted / (wanted + b)
        rest = (1 - damping) * b / (variances + b) + damping * b / (wanted + b)
        variances, x = b * slope / rest, x + damping * (estimate - x)
        means = x - variances * (field - x) / b
