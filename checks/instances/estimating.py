"""One instance with integrals or expectations in it, by quadrature or by Monte Carlo."""

import numpy as np
import sympy as sp
from flint import ctx

from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.tensors.axes import TooLarge
from checks.evaluation.tensors.integrals import LEAST_DRAWS, Resolution
from checks.instances.exact import Kind, Outcome, admitted_values
from checks.instances.floats import Sides, evaluated, shortfall, stacked
from checks.instances.problem import Instance, Problem
from derivation.arrays.measures import Integrated, peeled
from numerics.validation import Array

SHARES = (1, 0.77, 0.6, 0.93, 0.85, 0.7, 0.65)
"""Of the usual number of nodes. The spread of the results is taken as their error."""
ROUNDING, LEAST_GAP = 1e-10, 1e-7
AGREEING, CLEAR = 3, 30
"""In such errors."""
SUSPECT = 4
"""In standard errors."""
ROUNDS = ((12, 20), (48, 6))
"""The number of batches, and how many standard errors then refute."""


def estimated(problem: Problem, instance: Instance, rng: np.random.Generator) -> Outcome:
    with ctx.workprec(PRECISIONS[0]):
        if admitted_values(problem, instance) is None:
            return Outcome(Kind.EXCLUDED)
    resolution = Resolution(rng, dimension=max(1, _nesting(problem.claim.term)))

    def runs(shares: list[float]) -> Sides:
        """With a row for each."""
        found = []
        for resolution.share in shares:
            found.append(evaluated(problem, instance.sizes, stacked([instance.raw]), 1, resolution))
        return Sides(*map(np.concatenate, zip(*found, strict=True)))

    try:
        sides = runs([1])
    except TooLarge:
        resolution.most_draws = LEAST_DRAWS * 4
        sides = runs([1])
    if not sides.is_meant.any():
        return Outcome(Kind.EXCLUDED)
    if not resolution.draws:
        for shares in (SHARES[:3], SHARES):  # at a kink, three may agree by chance
            more = runs(list(shares[len(sides.left) :]))
            sides = Sides._make(map(np.concatenate, zip(sides, more, strict=True)))
            error = np.ptp(shortfall(problem, sides.left, sides.right), axis=0) + ROUNDING * _size(
                sides
            )
            limits = AGREEING * error, np.maximum(CLEAR * error, LEAST_GAP * _size(sides))
            outcome = _judged(problem, sides.left[0], sides.right[0], sides, *limits, "quadrature")
            if outcome.kind not in (Kind.FAILS, Kind.SEEMS_TO_FAIL):
                break
        return outcome
    for count, clear in ROUNDS:  # a suspect is tried again, on new draws
        sides = runs([1] * count)
        gaps = shortfall(problem, sides.left, sides.right)
        error = gaps.std(axis=0, ddof=1) / np.sqrt(count) + LEAST_GAP * _size(sides)
        left, right = sides.left.mean(axis=0), sides.right.mean(axis=0)
        how = f"Monte Carlo with {count * resolution.draws:,} draws"
        outcome = _judged(problem, left, right, sides, SUSPECT * error, clear * error, how)
        if outcome.kind is not Kind.SEEMS_TO_FAIL:
            break
    return outcome


def _size(sides: Sides) -> float:
    """That of the quantity. If it is said to be zero, that of the numbers around it."""
    size = max(np.abs(side.mean(axis=0)[sides.is_meant[0]]).max() for side in sides[:2])
    return size if sides.left.any() and sides.right.any() else max(size, 1.0)


def _judged(
    problem: Problem,
    left: Array,
    right: Array,
    runs: Sides,
    agreeing: Array,
    clear: Array,
    how: str,
) -> Outcome:
    is_meant, gap = runs.is_meant[0], shortfall(problem, left, right)
    if not np.isfinite((gap + agreeing)[is_meant]).all():
        return Outcome(Kind.UNDECIDED, "an integral could not be estimated, and may diverge")
    gap = np.where(is_meant, np.abs(gap) if problem.is_equation else gap, -np.inf)
    place = np.unravel_index(np.argmax(gap - clear), gap.shape)
    resolution = float(np.max(np.where(is_meant, agreeing, 0)) / _size(runs))
    is_strict = problem.relation.rel_op in ("<", ">")
    if (gap <= (-agreeing if is_strict else agreeing)).all():
        is_clear = (gap < -agreeing).all()
        excess = float(np.max(gap / (np.abs(left) + np.abs(right) + 1e-300)))
        resolution = min(resolution, 0.01) if is_clear else resolution
        return Outcome(Kind.HOLDS, resolution=resolution, how=how, excess=excess)
    error = float(np.broadcast_to(agreeing, gap.shape)[place])
    sides = f"{left[place]:.6g} ± {error:.1g}", f"{right[place]:.6g}"
    kind = Kind.FAILS if (gap > clear).any() and resolution < 0.5 else Kind.SEEMS_TO_FAIL
    return Outcome(
        kind, "the estimates are too rough", tuple(map(int, place)), sides, resolution, how
    )


def _nesting(term: sp.Basic) -> int:
    """How many integrals lie within one another, at most."""
    is_integral = isinstance(term, sp.Integral | Integrated)
    parts = [peeled(term)[1]] if isinstance(term, Integrated) else term.args
    return is_integral + max(map(_nesting, parts), default=0)
