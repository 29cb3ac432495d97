"""What a search finds at one point, and its record of all the points that it tried.

The search over numbers and the search over arrays both report in these terms.
"""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

from flint import arb

from checks.findings import Witness

P = TypeVar("P")

Place = tuple[int, ...]
"""One entry of a statement about arrays: how far each index is from its first value."""


class Status(Enum):
    HOLDS = auto()
    FAILS = auto()
    DIVERGES = auto()
    """The statement fails, because a sum or an integral does not converge."""
    SEEMS_TO_FAIL = auto()
    """The sides are apart, but by too little for an estimate to refute the statement."""
    UNDEFINED = auto()
    UNDECIDED = auto()
    EXCLUDED = auto()
    """The assumptions rule the point out, or a matrix is singular there."""
    DISAGREES = auto()
    """The closed form differs from the formula as it is written."""


class Outcome(NamedTuple):
    """The result of a test at one point."""

    status: Status
    reason: str = ""
    witness: Witness | None = None
    place: Place = ()
    tie_radius: arb | None = None
    """If the balls of the two sides overlap, this is the largest gap that they could hide."""
    method: str = ""
    """An estimate in floats names its method, such as "quadrature", and sets the fields below."""
    resolution: float = 0
    """The least relative gap that the estimate would have caught."""
    violation: float = -math.inf
    """The largest violation of the relation, relative to its sides. It is negative if it holds."""


class Tested(NamedTuple, Generic[P]):
    point: P
    outcome: Outcome


@dataclass(kw_only=True)
class Tally(Generic[P]):
    """The record of one search. A statement passes only if it has no ending and no doubts."""

    passed: list[Tested[P]] = field(default_factory=list)
    ending: Tested[P] | None = None
    """The test that settled the matter. No point is tried after it."""
    doubts: list[str] = field(default_factory=list)
    """The reasons why the statement cannot count as passed, though no point refutes it."""
