"""What the scanners tell the later stages of this package, and no client sees."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from ampverify.scanning.events import Boundary, Event, Inline, Where
from derivation.language.parsing.lexing.macros import Macros


class Input(NamedTuple):
    """Another file is to be read here."""

    name: str
    suffix: str
    where: Where
    command: str = "input"
    folder: str | None = None
    """The folder in which that file's own inputs are looked for first, if it is imported."""


class Definition(NamedTuple):
    """Macros change here. Scanning runs ahead of the client, whose macros must change later."""

    apply: Callable[[Macros], object]


class RunInHead(NamedTuple):
    """A head such as "**Proof.**" starts a part that lasts until the next head."""

    kind: Boundary


class Aside(NamedTuple):
    """An inline formula in a footnote, a table or the like matters only if a mark means it."""

    formula: Inline


class Region(Enum):
    PREAMBLE = auto()
    BODY = auto()
    ASIDE = auto()
    END_OF_ASIDE = auto()
    SUBEQUATIONS = auto()
    END_OF_SUBEQUATIONS = auto()


Signal = Event | Input | Definition | RunInHead | Aside | Region
