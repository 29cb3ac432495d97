"""Why a user's denoiser fails: another convention, lost precision, or a wrong formula."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from checks.claims import Settings, Shown, Statement
from checks.code import Misbehaved, takes
from checks.code.conventions import adapters
from checks.code.denoiser import Denoiser
from checks.findings import Finding, Verdict

# No two of b, β, b/β, their inverses and their roots agree, so no two conventions do.
MILD_LEVELS, MILD_BETAS = (0.6, 1.7, 4.9), (0.13, 0.7)
MILD_FIELDS = np.linspace(-2.1, 1.9, 11)
"""In standard deviations."""
SINGLE_PRECISION = 3e-5
"""What float32 may lose where nothing cancels."""


@dataclass(frozen=True)
class Diagnosed(Statement):
    """The formula itself is judged at mild values, where even careless code is accurate."""

    denoiser: Denoiser

    def show(self) -> Shown:
        return self.denoiser.show()

    def judge(self, settings: Settings) -> Finding:
        if not (found := self.denoiser.judge(settings)).verdict.fails:
            return found
        if (error := _mild_error(self.denoiser)) <= SINGLE_PRECISION:
            where = (
                "in the tails or at extreme β" if error <= self.denoiser.tolerance else "throughout"
            )
            lead = f"Its formula is right at mild values, but it loses precision {where}."
            return replace(found, reason=f"{lead} {found.reason}")
        for adapter in adapters(self.denoiser.function):
            if _mild_error(adapted := replace(self.denoiser, function=adapter)) <= SINGLE_PRECISION:
                through = Diagnosed(adapted).judge(settings)
                reason = (
                    f"It is written in another convention: it {adapter.meaning}. Check and use it "
                    f"as `{adapter.code}`. With that adapter: {through.reason}"
                )
                return Finding(Verdict.INCONCLUSIVE, reason, through.evidence)
        if not takes(self.denoiser.function, 3) and takes(self.denoiser.function, 2):
            reason = "It has a wrong formula in every known convention for two arguments."
            return replace(found, reason=reason)
        if np.isinf(error):
            return found
        lead = (
            f"It has a wrong formula: it is off by {error:.1e} even at mild values, and matches no "
            "other known convention."
        )
        return replace(found, reason=f"{lead} {found.reason}")


def _mild_error(denoiser: Denoiser) -> float:
    """Return the worst relative error at mild values, or ∞ if the function fails there."""
    worst = 0.0
    for level, sharpness in product(denoiser.admitted(MILD_LEVELS), MILD_BETAS):
        try:
            _, errors = denoiser.errors_at(
                MILD_FIELDS * np.sqrt(level / sharpness), level, sharpness
            )
        except Misbehaved:
            return np.inf
        worst = max(worst, float(errors.max()))
    return worst
