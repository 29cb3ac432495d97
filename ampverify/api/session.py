"""From a user's formulas and documents to claims."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ampverify.judging import Watch, ledger_of
from ampverify.ledger import Ledger, Listing
from ampverify.output.progress import remark
from ampverify.scanning.documents import Document
from ampverify.scanning.marks import Display, Mark
from checks.claims import Declaration, Settings
from checks.findings import Heading
from checks.processes.pool import Pool
from checks.user_claims import declare
from derivation.language import IllFormed, Unknown, Unread
from derivation.language.from_sympy import assertion_from, conditions_from
from derivation.language.naming.scope import Assumption, next_serial
from derivation.language.parsing.source import Source
from derivation.language.reader import Reader, only_defines_macros
from derivation.language.readings import Assertion, Listed
from numerics.errors import BadInput

SECONDS_EACH, SECONDS_WITH_RUNS, DEEP_SLOWER = 60, 300, 10
Formulas = Any
"""Formulas are given as a string or a SymPy object, or as a list of them."""


class Session:
    """It gathers claims from formulas and files, which all start from the same scope."""

    def __init__(self, assume: Formulas = (), define: Formulas = ()) -> None:
        self.declarations: list[Declaration] = []
        self.listings: list[Listing] = []
        self.files: list[Path] = []
        self._has_runs = False
        self.reader, self._seen = Reader({}), Counter[str]()
        definitions, conditions = _listed("define", define), _listed("assume", assume)
        for definition in definitions:
            if not isinstance(definition, str):
                raise TypeError(f"define takes strings such as 'g(x) = x^2', not {definition!r}")
        self.reader.scope.given += (
            part for c in conditions if not isinstance(c, str) for part in conditions_from(c)
        )
        # A definition may need the others and the assumptions, so it is tested last.
        taken = [self.reader.take_definitions(_typed(text)) for text in definitions]
        serial = next_serial()
        for text in (c for c in conditions if isinstance(c, str)):
            with blaming(f"in the assumption {text[:60]!r}"):
                self.reader.scope.assume(self.reader.assumptions(_typed(text), serial))
        for text, found in zip(definitions, taken, strict=True):
            for item in self.reader.tested(found):
                if isinstance(item, Assertion):
                    raise BadInput(f"in the definition {text[:60]!r}: {item.readings[0].problem}")

    def add_formula(self, formula: Any) -> None:
        if not isinstance(formula, str):
            found = [assertion_from(formula, self.reader.scope)]
        elif not formula.strip():
            raise BadInput("the formula is empty")
        else:
            found = self.reader.check(_typed(formula))
        for assertion in found:
            self._add("formula", assertion)

    def add_file(self, path: Path, *, everything: bool = False, claims: bool = True) -> Reader:
        """Add a file's claims, and return the reader as it stands at the end of the file."""
        document = Document(path)
        reader = Reader(document.macros, self.reader.scope.copy())
        pending: Mark | None = None
        for event in document.events():
            if isinstance(event, Mark) and event.verb == "assume":
                reader.scope.assume(_assumptions(reader, event))
            elif isinstance(event, Mark):
                _require_used(pending)
                pending = event
            elif not claims and pending and pending.verb == "check":
                pending = None
            else:
                found, pending = _read(reader, event, pending, everything)
                for item in found:
                    source = f"{event.where.file}:{item.at.line}"
                    if isinstance(item, Assertion):
                        self._add(source, item)
                    elif everything:
                        self.listings.append(
                            Listing(source, item.kind, item.text, len(self.declarations))
                        )
        _require_used(pending)
        self.files += document.files
        for warning in document.warnings:
            remark(f"warning: {warning}")
        return reader

    def judged(
        self,
        pool: Pool = Pool(),
        timeout: float | None = None,
        settings: Settings = Settings(),
        only: Declaration | None = None,
        watch: Watch | None = None,
    ) -> Ledger:
        if timeout is None:
            timeout = SECONDS_WITH_RUNS if self._has_runs else SECONDS_EACH
            timeout *= settings.pick(1, 1, DEEP_SLOWER)
        ledger = ledger_of(
            [only] if only else self.declarations, settings, pool, timeout, watch, "formulas"
        )
        ledger.listings = tuple(self.listings)
        return ledger

    def _add(self, source: str, assertion: Assertion) -> None:
        self._seen[source] += 1
        self._has_runs |= any(link.system for r in assertion.readings for link in r.links)
        id = source if self._seen[source] == 1 else f"{source}.{self._seen[source]}"
        self.declarations.append(declare(Heading(id, "", source, ""), assertion))


def _listed(name: str, given: Formulas) -> list[Any]:
    if isinstance(given, str) or hasattr(given, "free_symbols"):
        return [given]
    if not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a list of formulas, not {given!r}")
    return list(given)


def _typed(text: str) -> Source:
    """Strip the signs that display a pasted formula. Its columns stay where they were."""
    found = re.fullmatch(r"(\s*(?:\$\$?|\\[\[(]))(.*?)(?:\$\$?|\\[\])])\s*", text, re.DOTALL)
    return Source(" " * len(found[1]) + found[2] if found else text, typed=True)


def path_of(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {path!r}")
    return Path(path)


@contextmanager
def blaming(place: str, *others: type[Exception]) -> Iterator[None]:
    """Turn what cannot be read at this place into bad input, and the `others` too."""
    kinds: tuple[type[Exception], ...] = (Unread, Unknown, IllFormed, *others)
    try:
        yield
    except kinds as problem:
        raise BadInput(f"{place}: {problem}") from None


def _assumptions(reader: Reader, mark: Mark) -> list[Assumption]:
    with blaming(f"{mark.where}: in this assumption"):
        return reader.assumptions(Source(mark.conditions, mark.where.at, typed=True), next_serial())


def _read(
    reader: Reader, display: Display, mark: Mark | None, everything: bool
) -> tuple[Sequence[Assertion | Listed], Mark | None]:
    """Return what the display says, and the mark if that is still waiting for its formula."""
    if only_defines_macros(source := display.source, reader.macros):
        return [Listed(source.at, "macros", "")], mark
    if not mark:
        return reader.unmarked(source, display.bounded_nearby) if everything else [], None
    if mark.verb == "check":
        return reader.check(source, _assumptions(reader, mark) if mark.conditions else ()), None
    if mark.verb == "iterate":
        with blaming(f"{mark.where}: in this mark"):
            header = reader.header(Source(mark.conditions, mark.where.at, typed=True))
        return reader.iterate(source, header), None
    return reader.define(source), None


def _require_used(mark: Mark | None) -> None:
    if mark:
        raise BadInput(f"{mark.where}: no displayed formula follows this “{mark.verb}” mark")
