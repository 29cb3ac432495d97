"""An inequality between measured quantities, such as a difference and its error estimate."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy import Expr

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict, Witness
from checks.methods.experiment import Experiment
from derivation.printing import latex, text

error = sp.Symbol("epsilon", positive=True)
"""An experiment's estimate of its own numerical error."""


@dataclass(frozen=True)
class Bound(Statement):
    """`value` ≤ `bound`, entry by entry, in every trial."""

    value: Expr
    bound: Expr
    experiment: Experiment

    def show(self) -> Shown:
        relation = sp.Le(self.value, self.bound, evaluate=False)
        return Shown((latex(relation),), (text(relation),), "measured bound")

    def judge(self, settings: Settings) -> Finding:
        sizes, trials = self.experiment.plan(settings)
        name, rows = self.experiment.variable.name, []
        for size in sizes:
            measured = [
                np.broadcast_arrays(
                    *self.experiment.measure((self.value, self.bound), settings.seed, trial, size)
                )
                for trial in range(trials)
            ]
            values, bounds = (np.ravel(side) for side in zip(*measured, strict=True))
            if not np.isfinite([values, bounds]).all():
                return Finding(Verdict.INCONCLUSIVE, f"A value at {name} = {size} is not finite.")
            worst = np.argmax(values / np.maximum(bounds, np.finfo(float).tiny ** 0.5))
            rows.append((size, float(values[worst]), float(bounds[worst])))
            if values[worst] > bounds[worst]:
                at = {name: str(size), "seed": str(settings.seed)}
                witness = Witness(at, f"{values[worst]:.6g}", f"{bounds[worst]:.6g}")
                evidence = self._evidence(rows, trials, settings)
                return Finding(Verdict.REFUTED, f"It fails {witness}.", evidence, witness)
        _, value, bound = max(rows, key=lambda row: row[1] / row[2] if row[2] else 0)
        reason = f"It held in every case; the closest was {value:.2g} against {bound:.2g}."
        return Finding(Verdict.SUPPORTED, reason, self._evidence(rows, trials, settings))

    def _evidence(
        self, rows: list[tuple[int, float, float]], trials: int, settings: Settings
    ) -> tuple[Evidence]:
        draws = f" The worst of {trials} trials, seed {settings.seed}." if trials > 1 else ""
        columns = (text(self.experiment.variable), "left side", "bound")
        return (Evidence(self.experiment.description + draws, columns, tuple(rows)),)
