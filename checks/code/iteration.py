"""A user's AMP beside ours, and the mistakes that are commonly made in it."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from checks.claims import Settings, Shown, Statement
from checks.code import Misbehaved, called, takes
from checks.code.retracing import (
    TOLERANCE,
    History,
    Onsager,
    Row,
    advanced,
    agrees,
    onsager,
    retrace,
    tolerance_of,
)
from checks.findings import Evidence, Finding, Verdict, Witness
from numerics.instances import draw
from numerics.priors.l1 import soft_threshold
from numerics.rungs import amp
from numerics.validation import Array

ITERATIONS, MOST_JUDGED = 8, 50
COUNT_OF_ITERATIONS = re.compile("iter|steps|^n_?it|^T$|^t_?max$")
OWN = (
    " It picks its own thresholds, so each was inferred from its iterates. Whether they are good "
    "ones is not judged."
)
SYSTEMS = ((400, 0.4), (300, 0.7))
FEWEST_JUDGED = 3
"""So many rows must follow a nonzero one. With fewer, a late Onsager term might not show."""

MISTAKES: dict[str, Onsager] = {
    "no Onsager term": lambda h: 0 * h.z[-1],
    "a missing 1/δ in the Onsager term": lambda h: h.shares[-1] * h.z[-1],
    "the wrong sign on the Onsager term": lambda h: -h.shares[-1] / h.delta * h.z[-1],
    "the Onsager term from the wrong iteration (⟨η′⟩ is one too old)": lambda h: (
        h.shares[-2] / h.delta * h.z[-1]
    ),
    "the Onsager term from the wrong iteration (z is one too old)": lambda h: (
        h.shares[-1] / h.delta * h.z[-2]
    ),
    "the Onsager term from the wrong iteration (all of it is one too old)": lambda h: (
        h.shares[-2] / h.delta * h.z[-2]
    ),
    "the Onsager term from the wrong iteration (z⁰ again at first, then one too old)": lambda h: (
        h.shares[-1] / h.delta * h.z[max(1, len(h.z) - 2)]
    ),
    "the Onsager term from the wrong iteration (η′ is taken at the new x)": lambda h: (
        h.early / h.delta * h.z[-1]
    ),
}


def mistaken_amp(mistake: str, A: Array, y: Array, thresholds: Array) -> Array:
    x, rows = np.zeros(A.shape[1]), []
    history = History([0 * y, y], [0.0], 0.0, len(y) / len(x))
    for threshold in thresholds:
        x, slope = soft_threshold(x + A.T @ history.z[-1], threshold)
        history = advanced(history, A, y, x, threshold, slope.mean(), MISTAKES[mistake])
        rows.append(x)
    return np.array(rows)


@dataclass(frozen=True)
class Iteration(Statement):
    function: Callable[..., Any]

    def show(self) -> Shown:
        return Shown(
            (r"\hat x^{t+1} = \eta(A^* z^t + x^t; \theta_t)",),
            ("row t of function(A, y, thresholds) = row t of amp(A, y, θ), for its thresholds θ",),
            "comparison with a run",
        )

    def judge(self, settings: Settings) -> Finding:
        evidence, is_own = list[Evidence](), False
        for size, delta in SYSTEMS:
            A, y, given = _system(np.random.default_rng([settings.seed, size]), size, delta)
            try:
                with np.errstate(all="ignore"):
                    rows, found = self._on_system(A, y, given)
            except Misbehaved as problem:
                return Finding(Verdict.REFUTED, f"The function {problem}.")
            table = tuple((t, f"{r.threshold:.6g}", f"{r.gap:.1e}") for t, r in enumerate(rows))
            setting = f"N = {size}, δ = {delta}, seed {settings.seed}."
            evidence.append(Evidence(setting, ("row", "threshold", "relative gap"), table))
            if found:
                return replace(found, evidence=tuple(evidence))
            is_own |= not _are_equal(_thresholds(rows), given)
        reach = f"for {len(rows)} iterations on {len(SYSTEMS)} systems"
        reason = f"It agrees to {tolerance_of(rows):g} {reach}."
        return Finding(Verdict.SUPPORTED, reason + OWN if is_own else reason, tuple(evidence))

    def _on_system(self, A: Array, y: Array, given: Array) -> tuple[list[Row], Finding | None]:
        rows = retrace(theirs := self._iterates(A, y, given), A, y)
        if not agrees(rows):
            if _are_equal(_thresholds(rows)[:1], given):  # zeros would fit any high threshold
                rows = retrace(theirs, A, y, given=given)
            return rows, _departure(theirs, rows, A, y)
        if not _are_equal(used := _thresholds(rows), given) and self._follows(A, y, given, used):
            return rows, Finding(Verdict.REFUTED, _misuse(theirs, used, given))
        is_live = np.abs(theirs).max(axis=1) > 0
        if (is_live[:-1] & is_live[1:]).sum() < FEWEST_JUDGED or agrees(
            retrace(theirs, A, y, lambda history: 1.01 * onsager(history))
        ):
            reason = "Its iterates are too few or too sparse for its Onsager term to be judged."
            return rows, Finding(Verdict.INCONCLUSIVE, reason)
        return rows, None

    def _follows(self, A: Array, y: Array, given: Array, used: Array) -> bool:
        """Return whether its thresholds change with the given ones and not with the data."""

        def are_kept(y: Array, given: Array) -> bool:
            again = _thresholds(retrace(self._iterates(A, y, given), A, y))
            return _are_equal(again[1:], used[1:])

        return not are_kept(y, 0.9 * given) and are_kept(1.1 * y, given)

    def _iterates(self, A: Array, y: Array, thresholds: Array) -> Array:
        arguments = (A, y, *_third_argument(self.function, thresholds))
        return called(self.function, arguments, (None, A.shape[1]))[:MOST_JUDGED]


def _third_argument(function: Callable[..., Any], thresholds: Array) -> list[Any]:
    """Code that picks its own thresholds has none, or a count of iterations, or an option."""
    if not takes(function, 3):
        return []
    with suppress(ValueError, IndexError):
        third = list(signature(function).parameters.values())[2]
        if isinstance(third.default, Real) and not third.name.startswith("thresholds"):
            return []
        if COUNT_OF_ITERATIONS.search(third.name):
            return [ITERATIONS]
    return [thresholds]


def _departure(theirs: Array, rows: list[Row], A: Array, y: Array) -> Finding:
    t, expected = len(rows) - 1, rows[-1].expected
    i = int(np.nan_to_num(np.abs(theirs[t] - expected), nan=np.inf).argmax())
    witness = Witness({"t": str(t), "i": str(i)}, f"{theirs[t, i]:.8g}", f"{expected[i]:.8g}")
    reason = f"It first departs at iteration {t}, counting from 0. {_diagnosis(theirs, A, y, t)}"
    return Finding(Verdict.REFUTED, reason, witness=witness)


def _misuse(theirs: Array, used: Array, given: Array) -> str:
    if _are_equal(used[1:], given):
        return (
            "It takes each threshold one iteration late."
            if theirs[0].any()
            else "Its rows are one iteration late: row 0 should be x¹, not x⁰."
        )
    if _are_equal(used, given * used[0] / given[0]):
        return f"Its thresholds are {used[0] / given[0]:.3g} times those that it is given."
    return "Its thresholds come from the given ones alone, but are not those."


def _thresholds(rows: list[Row]) -> Array:
    return np.array([row.threshold for row in rows])


def _are_equal(used: Array, given: Array) -> bool:
    return bool(np.allclose(used[: len(given)], given[: len(used)], rtol=TOLERANCE, atol=0))


def wrong_iterations() -> dict[str, Statement]:
    return {name: Iteration(partial(mistaken_amp, name)) for name in islice(MISTAKES, 4)}


def _system(rng: np.random.Generator, size: int, delta: float) -> tuple[Array, Array, Array]:
    """Draw A, y and thresholds far from every field, so that rounding cannot change ⟨η′⟩."""
    A, y, _ = draw(rng, size, delta, 0.25, "gaussian")
    thresholds: list[float] = []
    for t in range(ITERATIONS):
        fields = np.sort(np.abs(amp(A, y, [*thresholds, 0]).estimates[-1]))
        near = fields[int(0.74 * size) + t : int(0.82 * size) + t]
        k = np.diff(near).argmax()
        thresholds.append((near[k] + near[k + 1]) / 2)
    return A, y, np.array(thresholds)


def _diagnosis(theirs: Array, A: Array, y: Array, t: int) -> str:
    if not np.isfinite(theirs[t]).all():
        return "It holds a NaN or an infinity there."
    for mistake, term in MISTAKES.items():
        if agrees(retrace(theirs[: t + 3], A, y, term)):
            return f"It matches AMP with {mistake}."
    return "It matches no known mistake, with any thresholds."
