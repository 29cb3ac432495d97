"""Marks: the comments in a document that say what to define, assume, iterate and check."""

import re
from difflib import SequenceMatcher
from typing import NamedTuple

from derivation.language import Place
from derivation.language.parsing.source import Source
from numerics.errors import BadInput

VERBS = ("check", "define", "assume", "iterate")
MARK = re.compile(r"\s*(?P<word>\w{4,9})\s*(?P<colon>:?)\s*(?P<verb>\w*)(?P<rest>.*)", re.DOTALL)


class Where(NamedTuple):
    file: str
    at: Place

    def __str__(self) -> str:
        return f"{self.file}:{self.at.line}"


class Mark(NamedTuple):
    verb: str
    conditions: str
    where: Where
    """The place of the conditions."""


class Display(NamedTuple):
    text: str
    where: Where
    is_enclosed: bool = False
    """Whether the text includes the macros that open and close it."""
    bounded_nearby: frozenset[str] = frozenset()
    """The letters for which the prose beside it gives a range."""

    @property
    def source(self) -> Source:
        return Source(self.text, self.where.at, is_enclosed=self.is_enclosed)


class Input(NamedTuple):
    """Another file is to be read here."""

    name: str
    suffix: str
    where: Where
    is_optional: bool = False


def mark_in(comment: str, where: Where) -> Mark | None:
    """The mark that a comment holds, if any. One that is nearly a mark is an error."""
    if not (found := MARK.match(comment)):
        return None
    word, verb, rest = found["word"].lower(), found["verb"].lower(), found["rest"].strip()
    is_near = (
        sorted(word) == sorted("verify") or SequenceMatcher(None, word, "verify").ratio() > 0.8
    )
    if not (is_near and (found["colon"] or verb in VERBS)):
        return None
    if verb == "check" and (assumed := re.match(r"[,;]?\s*assum(?:e|ing)\b(.+)", rest, re.DOTALL)):
        rest = assumed[1].strip()
    elif verb in ("check", "define") and rest:
        verb = ""
    if (
        word != "verify"
        or not found["colon"]
        or verb not in VERBS
        or (verb in ("assume", "iterate") and not rest)
    ):
        raise BadInput(
            f"{where}: {comment.strip()[:60]!r} is not a mark. Write verify: check, "
            "verify: check assume …, verify: define, verify: assume … or verify: iterate t from …"
        )
    column = where.at.column + len(comment.rstrip()) - len(rest)
    return Mark(verb, rest, Where(where.file, Place(where.at.line, column)))
