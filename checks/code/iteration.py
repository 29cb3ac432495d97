"""A user's AMP beside ours, and the mistakes that are commonly made in it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from checks.claims import Settings, Shown, Statement
from checks.code import Misbehaved, called
from checks.findings import Evidence, Finding, Verdict, Witness
from numerics.instances import draw
from numerics.priors.l1 import soft_threshold
from numerics.rungs import amp
from numerics.validation import Array

ITERATIONS = 8
SYSTEMS = ((400, 0.4), (300, 0.7))
# A thousand times float32's rounding, and far below what one miscounted coordinate does.
TOLERANCE = 1e-4


class History(NamedTuple):
    """Oldest first. `shares` holds ⟨η′⟩, and `early` the same with η′ taken at the new x."""

    z: list[Array]
    shares: list[float]
    early: float
    delta: float


MISTAKES: dict[str, Callable[[History], Array]] = {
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
    x, residuals, shares, rows = np.zeros(A.shape[1]), [0 * y, y], [0.0], []
    for threshold in thresholds:
        x, slope = soft_threshold(x + A.T @ residuals[-1], threshold)
        shares.append(slope.mean())
        early = soft_threshold(x + A.T @ residuals[-1], threshold)[1].mean()
        residuals.append(
            y - A @ x + MISTAKES[mistake](History(residuals, shares, early, len(y) / len(x)))
        )
        rows.append(x)
    return np.array(rows)


@dataclass(frozen=True)
class Iteration(Statement):
    function: Callable[..., Any]

    def show(self) -> Shown:
        return Shown(
            (r"\hat x^{t+1} = \eta(A^* z^t + x^t; \theta_t)",),
            ("row t of function(A, y, thresholds) = row t of amp(A, y, thresholds)",),
            "comparison with a run",
        )

    def judge(self, settings: Settings) -> Finding:
        evidence = []
        for size, delta in SYSTEMS:
            system = _system(np.random.default_rng([settings.seed, size]), size, delta)
            ours = amp(*system).estimates
            try:
                theirs = called(self.function, system, ours.shape)
            except Misbehaved as problem:
                return Finding(Verdict.REFUTED, f"The function {problem}.")
            gaps = _gaps(theirs, ours)
            rows = tuple((t, f"{gap:.1e}") for t, gap in enumerate(gaps))
            evidence.append(
                Evidence(
                    f"N = {size}, δ = {delta}, seed {settings.seed}.", ("row", "relative gap"), rows
                )
            )
            for t in np.flatnonzero(~(gaps <= TOLERANCE))[:1]:
                i = int(np.nan_to_num(np.abs(theirs[t] - ours[t]), nan=np.inf).argmax())
                witness = Witness(
                    {"t": str(t), "i": str(i)}, f"{theirs[t, i]:.8g}", f"{ours[t, i]:.8g}"
                )
                cause = _diagnosis(theirs, ours, system, t)
                reason = f"It first departs at iteration {t}, counting from 0. {cause}"
                return Finding(Verdict.REFUTED, reason, tuple(evidence), witness)
        reason = (
            f"It agrees to {TOLERANCE:g} for {ITERATIONS} iterations on {len(SYSTEMS)} systems."
        )
        return Finding(Verdict.SUPPORTED, reason, tuple(evidence))


def wrong_iterations() -> dict[str, Statement]:
    return {name: Iteration(partial(mistaken_amp, name)) for name in islice(MISTAKES, 4)}


def _system(rng: np.random.Generator, size: int, delta: float) -> tuple[Array, Array, Array]:
    """Each threshold falls in a wide gap between fields, so that rounding cannot change ⟨η′⟩."""
    A, y, _ = draw(rng, size, delta, 0.25, "gaussian")
    thresholds: list[float] = []
    for t in range(ITERATIONS):
        fields = np.sort(np.abs(amp(A, y, [*thresholds, 0]).estimates[-1]))
        near = fields[int(0.74 * size) + t : int(0.82 * size) + t]
        k = np.diff(near).argmax()
        thresholds.append((near[k] + near[k + 1]) / 2)
    return A, y, np.array(thresholds)


def _gaps(theirs: Array, ours: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.abs(theirs - ours).max(axis=1) / np.maximum(np.abs(ours).max(axis=1), 1e-9)


def _diagnosis(theirs: Array, ours: Array, system: tuple[Array, Array, Array], t: int) -> str:
    if not np.isfinite(theirs[t]).all():
        return "It holds a NaN or an infinity there."
    if (_gaps(theirs[1:], ours[:-1]) <= TOLERANCE).all():
        return "Its rows are one iteration late: row 0 should be x¹, not x⁰."
    for mistake in MISTAKES:
        if (_gaps(theirs, mistaken_amp(mistake, *system))[: t + 3] <= TOLERANCE).all():
            return f"It matches AMP with {mistake}."
    return "It matches no known mistake."
