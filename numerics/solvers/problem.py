"""Basis pursuit and the Lasso as one problem, and the certificate for a solution of either."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from numerics.solvers.matrices import System
from numerics.solvers.standardising import Standard
from numerics.validation import Array


class Candidate(NamedTuple):
    """A point, and a dual vector that may prove it optimal."""

    x: Array
    v: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise Σ weights·|x| + |y − Bx|²/2·noise. A noise of 0 makes Bx = y a constraint.

    Here x = B.norms·s, where s solves the user's problem, and the weights are near one.
    """

    system: System
    lam: float
    B: Standard
    y: Array
    weights: Array
    unit: float

    @classmethod
    def of(cls, system: System, lam: float, B: Standard) -> "Problem":
        unit = float(np.median(B.norms))
        return cls(system, lam, B, B.rows(system.y), unit / B.norms, unit)

    @property
    def noise(self) -> float:
        return self.lam / self.unit

    def error(self, candidate: Candidate) -> float:
        """Return how far the candidate is from being certified, on the user's own A and y.

        For the Lasso this is the relative duality gap. For basis pursuit it is the larger of
        that and the relative residual. Each gap is a sum of terms that cannot cancel.
        """
        y = self.system.y
        s, v = candidate.x / self.B.norms, self.B.dual(candidate.v) / self.unit
        fitted, correlations = self.system.both_ways(s, v)
        residual = y - fitted
        feasible = 1 / max(1.0, np.abs(correlations).max())
        size, gap = np.abs(s).sum(), (np.abs(s) - feasible * s * correlations).sum()
        if self.lam:
            gap = self.lam * gap + norm(residual - self.lam * feasible * v) ** 2 / 2
            error = gap / (self.lam * size + residual @ residual / 2)
        else:
            # A large mean or a large row would hide the other residuals, so look without them too.
            misfit = max(norm(residual) / norm(y), norm(self.B.rows(residual)) / norm(self.y))
            error = max(misfit, (gap + feasible * abs(v @ residual)) / size) if size else misfit
        return float(error) if np.isfinite(error) else np.inf
