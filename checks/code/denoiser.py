"""A function for F_β and G_β, against high precision."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from checks.claims import Settings, Shown, Statement
from checks.code import Misbehaved, called
from checks.code.reference import precise_moments
from checks.findings import Evidence, Finding, Verdict, Witness
from numerics.priors import L1, Prior
from numerics.validation import Array

LEVELS = (0.03, 1.0, 5.0)
WIDTHS = np.array([0, 0.3, 1, 2, 4, 6, 10, 20, 30, 50, 300, 1e4])
# Beside an atom G can be 1e-300, and nothing that uses it could tell that from zero.
SMALLEST_SLOPE = 1e-6


class Worst(NamedTuple):
    error: float
    at: tuple[float, float, float]
    quantity: str
    found: float
    exact: float


@dataclass(frozen=True)
class Denoiser(Statement):
    """Our float64 moments find the worst point at each β, and high precision then measures it."""

    function: Callable[..., Any]
    prior: Prior
    tolerance: float
    max_beta: float = 1e12
    stride: int = 1
    """Decades from one β to the next."""
    _precise: dict[tuple[float, ...], tuple[float, float]] = field(default_factory=dict, repr=False)

    def show(self) -> Shown:
        return Shown(
            (
                r"|\hat F - F_\beta| \le \epsilon \max(|F_\beta|, \sqrt{G_\beta}),\quad "
                r"|\hat G - G_\beta| \le \epsilon G_\beta",
            ),
            (
                f"|F̂ - F_β| ≤ ε·max(|F_β|, √G_β) and |Ĝ - G_β| ≤ ε·G_β, "
                f"with ε = {self.tolerance:g}, for β ≤ {self.max_beta:g}",
            ),
            "comparison with high precision",
        )

    def judge(self, settings: Settings) -> Finding:
        rng, rows = np.random.default_rng(settings.seed), list[Worst]()
        decades = (10.0**k for k in range(-2, 16, self.stride) if 10.0**k < self.max_beta)
        misbehaviour = ""
        for sharpness in (*decades, self.max_beta):
            try:
                rows.append(self._worst(sharpness, rng))
            except Misbehaved as problem:
                misbehaviour = f"At β = {sharpness:g} the function {problem}."
                break
        table = tuple((f"{r.at[2]:g}", r.quantity, *r.at[:2], f"{r.error:.1e}") for r in rows)
        evidence = (Evidence("The worst point at each β.", ("β", "of", "x", "b", "error"), table),)
        sound = next(
            (k for k, row in enumerate(rows) if not row.error <= self.tolerance), len(rows)
        )
        trust = (
            f"It can be trusted up to β = {rows[sound - 1].at[2]:g}."
            if sound
            else "It cannot be trusted at any β."
        )
        if sound == len(rows) and misbehaviour:
            return Finding(Verdict.REFUTED, f"{misbehaviour} {trust}", evidence)
        worst = max(rows, key=lambda row: row.error)
        at = {
            name: f"{value:.12g}" for name, value in zip(("x", "b", "beta"), worst.at, strict=True)
        }
        witness = Witness(at, f"{worst.found:.12g}", f"{worst.exact:.12g}")
        size = (
            f"a relative error of {worst.error:.1e}"
            if np.isfinite(worst.found)
            else f"{worst.found}"
        )
        reason = f"{trust} At its worst {worst.quantity} has {size}, {witness}."
        if sound == len(rows):
            return Finding(Verdict.SUPPORTED, reason, evidence)
        return Finding(Verdict.REFUTED, reason, evidence, witness)

    def admitted(self, levels: tuple[float, ...]) -> list[float]:
        """Return the levels, scaled down if need be to stay below the prior's bound on b."""
        return [level * min(1, 0.9 * self.prior.level_bound / max(levels)) for level in levels]

    def errors_at(self, fields: Array, level: float, sharpness: float) -> tuple[Array, Array]:
        """Return the function's F and G, and their relative errors against ours in float64."""
        found = self._call(fields, level, sharpness)
        ours = np.array(self.prior.moments(fields, np.array(level), sharpness))
        return found, self._errors(found, ours, level / sharpness)

    def _worst(self, sharpness: float, rng: np.random.Generator) -> Worst:
        candidates = []
        for level in self.admitted(LEVELS):
            fields = self._fields(level, sharpness, rng)
            found, errors = self.errors_at(fields, level, sharpness)
            k = int(errors.max(axis=0).argmax())
            candidates.append(
                (errors[:, k].max(), (float(fields[k]), level, sharpness), found[:, k])
            )
        # Where the two agree exactly, as when both are ours, any point is as good as another.
        _, at, found = max(rng.permutation(np.array(candidates, dtype=object)), key=lambda c: c[0])
        if at not in self._precise:
            self._precise[at] = precise_moments(self.prior, *at)
        errors = self._errors(found, np.array(self._precise[at]), at[1] / sharpness)
        k = int(errors.argmax())
        return Worst(float(errors[k]), at, "FG"[k], float(found[k]), self._precise[at][k])

    def _call(self, fields: Array, level: float, sharpness: float) -> Array:
        arrays = (fields, np.full_like(fields, level), np.full_like(fields, sharpness))
        try:
            return called(self.function, arrays, (2, len(fields)))
        except Misbehaved:  # much code takes b and β as plain numbers only
            return called(self.function, (fields, level, sharpness), (2, len(fields)))

    def _errors(self, found: Array, exact: Array, noise: float) -> Array:
        floor = SMALLEST_SLOPE * noise if self.prior.atoms() else 0
        variance = np.maximum(exact[1], floor)
        with np.errstate(all="ignore"):
            errors = np.abs(found - exact) / [
                np.maximum(np.abs(exact[0]), np.sqrt(variance)),
                variance,
            ]
        return np.where(np.isnan(errors), np.inf, errors)

    def _fields(self, level: float, sharpness: float, rng: np.random.Generator) -> Array:
        """Choose values of x near each place where F turns, far in the tails, and at random."""
        centres = [0.0, *self.prior.kinks]
        if isinstance(self.prior, L1):
            centres += [side * level * float(self.prior.weight) for side in (1, -1)]
        elif hasattr(self.prior, "corners"):
            centres += self.prior.corners(level)
        elif atoms := self.prior.atoms():
            places = np.sort(atoms.means.ravel())
            centres += [*places, *(places[1:] + places[:-1]) / 2]
        # The further out, the sooner any code overflows. This is as far as AMP's own fields go.
        spread = np.sqrt(self.prior.own_moments(sharpness)[1]) if self.prior.mixture() else 0
        reach, sigma = 4 * (level + float(spread)), np.sqrt(level / sharpness)
        offsets = sigma * WIDTHS[max(10, reach / sigma) >= WIDTHS]
        near = np.add.outer(
            centres, np.concatenate([offsets, -offsets, rng.uniform(-reach, reach, 20)])
        )
        return rng.permutation(near.ravel())


def wrong_denoisers(right: Denoiser) -> dict[str, Statement]:
    def scaled(x: Array, b: Array, beta: Array) -> tuple[Array, Array]:
        F, G = right.prior.moments(x, np.asarray(b), beta)
        return F, G * (1 + 10 * right.tolerance)

    return {
        "G off by ten times the tolerance": replace(
            right, function=scaled, max_beta=min(0.01, right.max_beta)
        )
    }
