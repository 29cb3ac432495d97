"""What the statements that are judged on random instances of an author's system share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from checks.claims import Settings, Shown, Statement
from checks.findings import Finding, Verdict
from checks.methods.measured.experiment import shown_relation
from checks.runs.growth import Overflow
from checks.runs.sampling import Trials
from derivation.iterations import NotRunnable, UndefinedIterate
from numerics.precise.balls import NoEnclosure


@dataclass(frozen=True)
class ByTrials(Statement):
    trials: Trials
    shift: float = 0.0
    """A control moves the left side the wrong way, by this share of the quantity."""
    method: ClassVar[str]

    def show(self) -> Shown:
        return shown_relation(self.trials.relation, self.method)

    def judge(self, settings: Settings) -> Finding:
        """Judge the statement, and turn the reasons why a run can fail into findings."""
        try:
            with np.errstate(all="ignore"):
                return self._judge(settings)
        except UndefinedIterate as problem:
            return Finding(Verdict.ILL_FORMED, str(problem))
        except (NotRunnable, Overflow) as problem:
            return Finding(Verdict.INCONCLUSIVE, str(problem))
        except NoEnclosure as problem:
            return Finding(Verdict.INCONCLUSIVE, f"It cannot be run: {problem}.")

    @abstractmethod
    def _judge(self, settings: Settings) -> Finding: ...
