"""Basis pursuit and the Lasso."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy.sparse.linalg import lsmr

from numerics import validation
from numerics.errors import BadInput
from numerics.evolution.transitions import phase_transition
from numerics.solvers.amp import Log, amp_candidates
from numerics.solvers.matrices import Matrix, System, checked_system
from numerics.solvers.newton import newton_candidates
from numerics.solvers.problem import Candidate, Problem
from numerics.solvers.solution import Solution, story
from numerics.solvers.standardising import Standard
from numerics.solvers.working_set import working_set_candidates
from numerics.validation import Array

RULES = ("tuned", "parameter-free")
# No error computed in float64 says anything below this.
SMALLEST_TOL = 1e-15
TOL = 1e-8


def basis_pursuit(
    A: Matrix, y: ArrayLike, tol: float | None = None, *, rule: str = "tuned"
) -> Solution:
    """Minimise |s|₁ subject to As = y.

    `converged` certifies that the relative residual and the relative duality gap are both at most
    `tol`, which is 1e-8 unless A or y is stored in less than float64. `rule` is "tuned", or
    "parameter-free" for the paper's own recursion.

    >>> basis_pursuit([[1, 2, 0], [0, 1, 1]], [2, 1]).x.round(6) + 0
    array([0., 1., 0.])
    """
    if not (isinstance(rule, str) and rule in RULES):
        raise BadInput(f"rule must be 'tuned' or 'parameter-free', not {rule!r}")
    system = checked_system(A, y)
    return _solve(system, 0.0, rule, attainable_tol(A, y) if tol is None else checked_tol(tol))


def attainable_tol(A: Matrix, y: ArrayLike) -> float:
    """Three quarters of the data's digits. Only a dense x could fit their rounding errors too."""
    return max(TOL, validation.rounding(A, y) ** 0.75)


def lasso(A: Matrix, y: ArrayLike, lam: float, tol: float = TOL) -> Solution:
    """Minimise lam·|s|₁ + |y − As|²/2. `converged` certifies a relative duality gap of `tol`.

    >>> lasso([[1, 0], [0, 1]], [3, 0.5], lam=1).x.round(6)
    array([2., 0.])
    """
    lam, tol, system = validation.positive("lam", lam), checked_tol(tol), checked_system(A, y)
    with np.errstate(over="ignore", under="ignore"):
        scaled = float(np.ldexp(lam, -system.A_exponent - system.y_exponent))
    if system.y.any() and scaled >= np.abs(system.correlations).max():
        return Solution(np.zeros(system.A.shape[1]), True, 0, "lam ≥ max|Aᵀy|, so x = 0.")
    return _solve(system, max(scaled, 1e-200), "parameter-free", tol)


def checked_tol(tol: float) -> float:
    if not SMALLEST_TOL <= (tol := validation.positive("tol", tol)) < 1:
        raise BadInput(f"tol must be from {SMALLEST_TOL:g} to below 1, but it is {tol:g}")
    return tol


def _solve(system: System, lam: float, rule: str, tol: float) -> Solution:
    best, least = np.zeros(system.A.shape[1]), np.inf
    if not system.y.any():
        return Solution(best, True, 0, "y = 0, so x = 0.")
    log = Log()
    # A diverging method overflows. Nothing rests on it: only the certificate is believed.
    with np.errstate(all="ignore"):
        centred = Problem.of(system, lam, Standard.of(system, rows=not lam))
        # Centring keeps the constraint As = y, but it changes the Lasso's squares.
        same = not lam or centred.B.keeps_rows
        posed = centred if same else Problem.of(system, lam, Standard.columns_only(system))
        log.steps += centred.B.changes
        with suppress(FloatingPointError):
            for candidate in _candidates(centred, posed, rule, tol, log):
                if (error := posed.error(candidate)) < least:
                    best, least = candidate.x / posed.B.norms, error
                if least <= tol:
                    break
        outcome = _success(posed, best, least) if least <= tol else _failure(posed, least, tol)
        x = np.ldexp(best, system.y_exponent - system.A_exponent)
        representable = np.allclose(
            np.ldexp(x, system.A_exponent - system.y_exponent), best, 0, 1e-16 * np.abs(best).max()
        )
    if not representable:
        outcome = "The solution is outside the range of float64. Rescale A or y."
        return Solution(np.zeros_like(best), False, log.iterations, outcome)
    return Solution(x, least <= tol, log.iterations, story(log.steps, outcome))


def _candidates(
    centred: Problem, posed: Problem, rule: str, tol: float, log: Log
) -> Iterator[Candidate]:
    with suppress(FloatingPointError):
        yield from amp_candidates(centred, posed, rule, tol, log)
    if posed.noise:
        with suppress(FloatingPointError):
            yield from working_set_candidates(posed, log)
    yield from newton_candidates(posed, log)


def _success(problem: Problem, s: Array, error: float) -> str:
    if problem.lam:
        return f"Certified: the relative duality gap is {max(error, 0):.1e}."
    (n, N), nonzeros = problem.B.shape, np.count_nonzero(s)
    message = f"Certified: the relative residual and duality gap are at most {error:.1e}."
    if n < N and nonzeros > max(0.9, phase_transition(n / N)) * n:
        message += (
            f" It has {nonzeros} nonzeros for {n} measurements, so it is unlikely to be a sparse"
            " signal behind y: that takes more measurements or, if y is noisy, the Lasso."
        )
    return message


def _failure(problem: Problem, error: float, tol: float) -> str:
    B, y = problem.B, problem.y
    if not problem.lam:
        _, stop, _, misfit, *_ = lsmr(B.as_operator(), y, atol=1e-13, btol=1e-13, maxiter=2000)
        # With these codes LSMR has reached a least-squares solution and not an exact one.
        if stop in (0, 2, 5) and misfit > tol * norm(y):
            return (
                f"As = y has no solution: the best fit leaves {misfit / norm(y):.1e} of y. "
                "If y is noisy, use the Lasso."
            )
    remedy = "tol or lam" if problem.lam else "tol"
    return (
        f"Not certified: the relative error stopped at {error:.1e}, above tol = {tol:g}. "
        f"A is probably too ill-conditioned for that accuracy; raise {remedy}."
    )
