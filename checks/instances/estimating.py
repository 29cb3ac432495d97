"""One instance with integrals or expectations in it, by quadrature or by Monte Carlo."""

import numpy as np
import sympy as sp
from flint import ctx

from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.outcomes import Outcome, Status
from checks.evaluation.tensors.axes import TooLarge
from checks.evaluation.tensors.integrals import LEAST_DRAWS, Resolution
from checks.findings import Witness
from checks.instances.exact import admitted_values
from checks.instances.floats import Sides, concatenated, evaluate_sides, stacked
from checks.instances.problem import Instance, Problem
from derivation.terms.measures import Integrated, peeled
from numerics.validation import Array

SHARES = (1, 0.77, 0.6, 0.93, 0.85, 0.7, 0.65)
"""Quadrature is repeated with these shares of its nodes. The results' spread is their error."""
ROUNDING, LEAST_GAP = 1e-10, 1e-7
AGREEING, CLEAR = 3, 30
"""The sides agree within the first of these many errors, and differ beyond the second."""
SUSPECT = 4
"""A Monte Carlo gap of this many standard errors is tried again."""
ROUNDS = ((12, 20), (48, 6))
"""Each round has a number of batches, and a number of standard errors that refutes."""


def estimate(problem: Problem, instance: Instance, rng: np.random.Generator) -> Outcome:
    """Test an instance by quadrature if its grid is small enough, and else by Monte Carlo."""
    with ctx.workprec(PRECISIONS[0]):
        if admitted_values(problem, instance) is None:
            return Outcome(Status.EXCLUDED)
    resolution = Resolution(rng, dimension=max(1, _nesting(problem.claim.term)))

    def run(share: float) -> Sides:
        resolution.share = share
        return evaluate_sides(problem, instance.sizes, stacked([instance.raw]), 1, resolution)

    try:
        runs = [run(1)]
    except TooLarge:
        resolution.most_draws = LEAST_DRAWS * 4
        runs = [run(1)]
    if not runs[0].is_claimed.any():
        return Outcome(Status.EXCLUDED)
    if not resolution.draws:
        for shares in (SHARES[1:3], SHARES[3:]):  # at a kink, three runs may agree by chance
            runs += map(run, shares)
            outcome = _by_quadrature(problem, concatenated(runs))
            if outcome.status not in (Status.FAILS, Status.SEEMS_TO_FAIL):
                break
        return outcome
    for count, clear in ROUNDS:
        sides = concatenated([run(1) for _ in range(count)])
        gaps = problem.violation(sides.left, sides.right)
        error = gaps.std(axis=0, ddof=1) / np.sqrt(count) + LEAST_GAP * _size(sides)
        means = sides.left.mean(axis=0), sides.right.mean(axis=0)
        method = f"Monte Carlo with {count * resolution.draws:,} draws"
        outcome = _judge(problem, *means, sides, SUSPECT * error, clear * error, method)
        if outcome.status is not Status.SEEMS_TO_FAIL:
            break
    return outcome


def _by_quadrature(problem: Problem, runs: Sides) -> Outcome:
    size = _size(runs)
    error = np.ptp(problem.violation(runs.left, runs.right), axis=0) + ROUNDING * size
    clear = np.maximum(CLEAR * error, LEAST_GAP * size)
    return _judge(problem, runs.left[0], runs.right[0], runs, AGREEING * error, clear, "quadrature")


def _size(runs: Sides) -> float:
    """Return the size of the quantity. If it is said to be zero, that is at least 1."""
    means = (side.mean(axis=0)[runs.is_claimed[0]] for side in (runs.left, runs.right))
    size = max(np.abs(mean).max() for mean in means)
    return size if runs.left.any() and runs.right.any() else max(size, 1.0)


def _judge(
    problem: Problem,
    left: Array,
    right: Array,
    runs: Sides,
    tolerance: Array,
    clear: Array,
    method: str,
) -> Outcome:
    """A violation within the `tolerance` passes, and one beyond `clear` refutes."""
    is_claimed, gap = runs.is_claimed[0], problem.violation(left, right)
    if not np.isfinite((gap + tolerance)[is_claimed]).all():
        return Outcome(Status.UNDECIDED, "an integral could not be estimated, and may diverge")
    gap = np.where(is_claimed, np.abs(gap) if problem.is_equation else gap, -np.inf)
    resolution = float(np.max(np.where(is_claimed, tolerance, 0)) / _size(runs))
    is_strict = problem.relation.rel_op in ("<", ">")
    if (gap <= (-tolerance if is_strict else tolerance)).all():
        violation = float(np.max(gap / (np.abs(left) + np.abs(right) + 1e-300)))
        resolution = min(resolution, 0.01) if (gap < -tolerance).all() else resolution
        return Outcome(Status.HOLDS, method=method, resolution=resolution, violation=violation)
    place = tuple(map(int, np.unravel_index(np.argmax(gap - clear), gap.shape)))
    error = float(np.broadcast_to(tolerance, gap.shape)[place])
    sides = Witness({}, f"{left[place]:.6g} ± {error:.1g}", f"{right[place]:.6g}")
    status = Status.FAILS if (gap > clear).any() and resolution < 0.5 else Status.SEEMS_TO_FAIL
    reason = "the estimates are too rough"
    return Outcome(status, reason, sides, place, method=method, resolution=resolution)


def _nesting(term: sp.Basic) -> int:
    """Return how many integrals lie within one another, at most."""
    is_integral = isinstance(term, sp.Integral | Integrated)
    parts = [peeled(term)[1]] if isinstance(term, Integrated) else term.args
    return is_integral + max(map(_nesting, parts), default=0)
