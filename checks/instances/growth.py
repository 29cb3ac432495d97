"""Whether an inequality about arbitrary laws heads for a failure past the sizes of its tables.

Tables are small, and H(X) ≤ 10 holds for all of them. So each instance is followed as one size
doubles twice. For more values, its laws become those of two and then three independent copies,
which adds up entropies and keeps moments. For more entries, its entries are repeated.

The margin of an instance is measured against its own margin at the start, so no unit or origin
matters. The least of these shares must level off above 0. So must that of the margin over the
larger side, which shows the end of Σ p(x)² ≥ 10⁻⁴ sooner.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from sympy import Symbol

from checks.evaluation.tensors.terms import TENSORS
from checks.instances.problem import Raw, Sizes
from checks.instances.screening import InstanceScreen, InstanceSurvey
from checks.instances.trial import Trial
from derivation.arrays.arbitrary import Choice
from derivation.printing import text
from derivation.probability.finite_spaces import OUTCOMES
from derivation.terms.measures import Integrated
from numerics.precise.balls import NoEnclosure
from numerics.validation import Array

DOUBLINGS, MOST_DOUBLINGS, MOST_ENTRIES = 2, 8, 512
"""A suspect is followed further while its tables are small, since its fall may yet level off."""
NOISE, LEAST_FALL = 1e-7, 1e-5
"""An instance is followed if its margin is clear of the noise, also under a jitter."""
OVERSHOOT = 0.2
"""A share that tends to 0, as that of a tight bound may, can be extrapolated this far below 0."""
SHIFT, JITTER = 1e-4, 1e-10
"""The first clears an instance of zeros and ties, and the second keeps repeated values distinct."""


def doubts_about_growth(trial: Trial, choice: Choice) -> Iterator[str]:
    problem = trial.problem
    if not choice.weights or problem.relation.rel_op in ("==", "!="):
        return
    start = next((s for s in trial.small if min(s.values(), default=2) > 1), trial.small[-1])
    lengths = (n for mean in problem.relation.atoms(Integrated) for n in mean.lengths)
    limited = {OUTCOMES, *(v for n in lengths for v in n.free_symbols)}
    stated = [c for c in problem.on_sizes if c != choice.limit]
    for size in (v for v in problem.sizes if v in limited):
        beyond = {v: np.float64(n) for v, n in _doubled(start, size, DOUBLINGS + 1).items()}
        is_free = all(TENSORS.condition(condition)(beyond) for condition in stated)
        if is_free and problem.has_integrals:
            if size != OUTCOMES:
                yield f"It could not be followed as {text(size)} grows, where it may yet fail."
        elif is_free and _is_closing_in(*_least_shares(trial, choice, start, size)):
            cause = "its variables take more values" if size == OUTCOMES else f"{text(size)} grows"
            yield (
                f"Its margin keeps falling as {cause}, so the small laws that were tried do not "
                "show that it holds."
            )


def _least_shares(trial: Trial, choice: Choice, start: Sizes, size: Symbol) -> Array:
    """Return the least share of a margin that is left after each doubling, while that falls.

    There is a row for the absolute margin, and one for the relative margin.
    """
    shares, screen = [np.ones(2)], InstanceScreen(trial.problem, start, trial.rng)
    drawn, _ = screen.draw()
    raws = [_without_ties(raw, choice.weights, trial.rng) for raw in drawn]
    with suppress(NoEnclosure):
        first, again = screen.survey(raws), screen.survey([_grown(raw, screen, {}) for raw in raws])
        margins = _margins(first)
        is_clear = np.abs(_margins(again) - margins)[0] < NOISE * margins[0]
        rows = np.flatnonzero(is_clear & (margins > NOISE).all(axis=0))
        for doublings in range(1, (MOST_DOUBLINGS if size == OUTCOMES else DOUBLINGS) + 1):
            screen = InstanceScreen(trial.problem, _doubled(start, size, doublings), trial.rng)
            is_settled = doublings > DOUBLINGS and not _is_worth_following(shares, screen)
            if is_settled or not len(rows := rows[: screen.affordable]):
                break
            copies = dict.fromkeys(choice.weights if size == OUTCOMES else (), doublings + 1)
            survey = screen.survey([_grown(raws[k], screen, copies) for k in rows])
            left = _margins(survey) / margins[:, rows]
            # An instance is nearer to a failure only if neither of its margins has grown.
            left = np.where(np.isfinite(survey.violation) & (left < 1 + NOISE).all(axis=0), left, 1)
            shares.append(left.min(axis=1))
            if shares[-1][0] > shares[-2][0] - LEAST_FALL:
                break
            rows = rows[np.argsort(left[0])]
    return np.transpose(shares)


def _is_worth_following(shares: list[Array], screen: InstanceScreen) -> bool:
    is_small = all(np.prod(shape) <= MOST_ENTRIES for shape in screen.shapes.values())
    return is_small and shares[-1][0] > 0 and _is_closing_in(*np.transpose(shares))


def _is_closing_in(absolute: Array, relative: Array) -> bool:
    is_falling = len(absolute) > 1 and absolute[-1] < absolute[-2] - LEAST_FALL
    return is_falling and (_heads_below_zero(absolute) or _heads_below_zero(relative))


def _heads_below_zero(shares: Array) -> bool:
    """Continue the falls as a geometric series. A single fall shows no sign of levelling off."""
    falls = -np.diff(shares)
    if falls[-1] < LEAST_FALL:
        return False
    if len(falls) == 1 or shares[-1] < -LEAST_FALL or falls[-1] >= falls[-2]:
        return True
    return bool(shares[-1] - falls[-1] ** 2 / (falls[-2] - falls[-1]) < -OVERSHOOT)


def _doubled(sizes: Sizes, size: Symbol, doublings: int) -> Sizes:
    return {**sizes, size: sizes[size] * 2**doublings}


def _margins(survey: InstanceSurvey) -> Array:
    """Return each instance's margin at its tightest place, and that over its larger side."""
    absolute = -survey.gaps[np.arange(len(survey.gaps)), *survey.places.T]
    return np.array([absolute, -2 * survey.violation / (1 + np.abs(survey.violation))])


def _without_ties(raw: Raw, weights: frozenset[Symbol], rng: np.random.Generator) -> Raw:
    """Shift each entry a little, and make the weights positive so that they can be multiplied."""
    return {
        name: np.asarray((np.abs(x) if name in weights else x) + SHIFT * rng.uniform(1, 2, x.shape))
        for name, x in raw.items()
    }


def _grown(raw: Raw, screen: InstanceScreen, copies: dict[Symbol, int]) -> Raw:
    """Fill the screen's shapes with Kronecker powers of the arrays in `copies`, and with repeats
    of the others."""
    grown = {}
    for name, array in raw.items():
        shape = screen.shapes[name]
        value = np.ones(shape)
        for copy in range(copies.get(name, 1) if shape != array.shape else 1):
            digits = (np.arange(n) // m**copy % m for n, m in zip(shape, array.shape, strict=True))
            value = value * array[np.ix_(*digits)]
        if name not in copies:
            value = value + JITTER * screen.rng.random(shape)
        grown[name] = np.asarray(value)
    return grown
