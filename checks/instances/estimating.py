"""One instance with integrals or expectations in it, by quadrature or by Monte Carlo."""

import numpy as np
import sympy as sp
from flint import ctx

from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.tensors.integrals import DRAWS, Resolution
from checks.instances.exact import Kind, Outcome, admitted_values
from checks.instances.floats import Sides, evaluated, shortfall, stacked
from checks.instances.problem import Instance, Problem
from derivation.arrays.measures import Integrated, peeled
from numerics.validation import Array

SHARES = (1, 0.77, 0.6)
"""Of the usual number of nodes. The spread of the three results is taken as their error."""
ROUNDING, LEAST_GAP = 1e-10, 1e-7
AGREEING, CLEAR = 3, 30
"""In such errors."""
BATCHES, MORE_BATCHES = 12, 48
SUSPECT, CERTAIN = 4, 6
"""In standard errors."""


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

    sides = runs(list(SHARES))
    if not sides.is_meant.any():
        return Outcome(Kind.EXCLUDED)
    if not resolution.has_sampled:
        gaps = shortfall(problem, sides.left, sides.right)
        error = np.ptp(gaps, axis=0) + ROUNDING * _size(sides)
        limits = AGREEING * error, np.maximum(CLEAR * error, LEAST_GAP * _size(sides))
        return _judged(problem, sides.left[0], sides.right[0], sides, *limits, "quadrature")
    for count in (BATCHES, MORE_BATCHES):  # a suspect is tried again, on new draws
        sides = runs([1] * count)
        gaps = shortfall(problem, sides.left, sides.right)
        error = gaps.std(axis=0, ddof=1) / np.sqrt(count) + LEAST_GAP * _size(sides)
        means, how = (
            (side.mean(axis=0) for side in sides[:2]),
            f"Monte Carlo with {count * DRAWS:,} draws",
        )
        outcome = _judged(problem, *means, sides, SUSPECT * error, CERTAIN * error, how)  # type: ignore[call-arg]
        if outcome.kind not in (Kind.FAILS, Kind.SEEMS_TO_FAIL):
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
        return Outcome(
            Kind.HOLDS, resolution=min(resolution, 0.01) if is_clear else resolution, how=how
        )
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
