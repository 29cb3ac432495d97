"""What an author has said of the names in a statement, and where that came from."""

from dataclasses import dataclass
from enum import Enum
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T", covariant=True)


class Place(NamedTuple):
    line: int
    column: int


START = Place(1, 1)


class Origin(Enum):
    """Where a fact came from. That decides how far it reaches."""

    MARK = "a mark"
    """An equation from here may define a name, or may only restrict the point."""
    STATEMENT = "a condition of the statement"
    """It follows "for", "if" or "where", and reaches as far as a mark does."""
    PREMISE = "the premise of an implication"
    """It restricts the point, so it never enters under ∂."""


@dataclass(frozen=True)
class Fact(Generic[T]):
    """An assumption or a definition. Its content is a syntax tree, and later a term."""

    content: T
    origin: Origin = Origin.MARK
    place: Place = START
    serial: int = 0
    """It puts facts in order. Those that were stated together share it."""
