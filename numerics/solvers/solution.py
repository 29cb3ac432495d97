"""What a solver returns."""

from dataclasses import dataclass, field

from numerics.validation import Array


@dataclass(frozen=True, eq=False)
class Solution:
    x: Array = field(repr=False)
    """Always finite. Unless `converged`, it is only the best point found."""
    converged: bool
    iterations: int
    """AMP iterations and Newton steps together."""
    message: str
    """What was done and what was certified, or the likely cause of failure and a remedy."""


def story(steps: list[str], outcome: str) -> str:
    told = "; ".join(dict.fromkeys(steps))
    return f"{outcome} {told[0].upper()}{told[1:]}." if told else outcome
