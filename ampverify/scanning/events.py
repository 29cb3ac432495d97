"""What scanning a document gives, in the order of its text."""

from enum import Enum, auto
from typing import NamedTuple

from derivation.language import Place
from derivation.language.parsing.source import Source


class Where(NamedTuple):
    file: str
    at: Place

    def __str__(self) -> str:
        return f"{self.file}:{self.at.line}"


class Display(NamedTuple):
    text: str
    where: Where
    is_enclosed: bool = False
    """Whether the text includes the macros that open and close it."""
    labels: tuple[tuple[str, int], ...] = ()
    """Each label or tag by which it can be cited, with the line that it stands on."""

    @property
    def source(self) -> Source:
        return Source(self.text, self.where.at, is_enclosed=self.is_enclosed)


class Inline(NamedTuple):
    """A formula within a sentence."""

    text: str
    where: Where

    @property
    def source(self) -> Source:
        return Source(self.text, self.where.at)


class Words(NamedTuple):
    """A run of prose as it is printed, with its punctuation and the spaces at its ends."""

    text: str


class Reference(NamedTuple):
    """The text cites a label or a tag here."""

    label: str


class Boundary(Enum):
    PARAGRAPH = auto()
    HEADING = auto()
    THEOREM = auto()
    """A theorem, a lemma or an exercise starts. Its hypotheses last through its proof."""
    PROOF = auto()
    """A proof or a solution starts."""
    EXAMPLE = auto()
    """An example or a remark starts."""
    END = auto()
    """The last theorem, proof or example that is still open ends."""


class Mark(NamedTuple):
    """Unless its verb is "assume", the very next event is the display that it means."""

    verb: str
    conditions: str
    where: Where
    """The place of the conditions."""
    is_tentative: bool = False
    """Whether a question mark follows the verb."""


class BadMark(NamedTuple):
    """A mark is malformed, stands within a formula, or finds no formula."""

    message: str
    where: Where


Event = Mark | BadMark | Display | Inline | Words | Reference | Boundary
