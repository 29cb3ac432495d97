"""An inequality between measured quantities, such as a difference and its error estimate."""

from dataclasses import dataclass

import numpy as np

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict, Witness
from checks.methods.measured.experiment import Measured, shown_relation


@dataclass(frozen=True)
class Bound(Statement):
    """The statement that left ≤ right, entry by entry, in every trial."""

    measured: Measured

    def __post_init__(self) -> None:
        if self.measured.relation.rel_op != "<=":
            raise ValueError("a bound is written with ≤")

    def show(self) -> Shown:
        return shown_relation(self.measured.relation, "measured bound")

    def judge(self, settings: Settings) -> Finding:
        sizes, trials = self.measured.experiment.plan(settings)
        name, rows = self.measured.experiment.size_label, []
        for size in sizes:
            measured = [
                np.broadcast_arrays(at.left, at.right)
                for trial in range(trials)
                for at in self.measured.sides(settings.seed, trial, size)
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
        experiment = self.measured.experiment
        columns = (experiment.size_label, "left side", "bound")
        return (Evidence(experiment.description + draws, columns, tuple(rows)),)
