"""From a user's formulas and documents to claims."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from ampverify.api.documents import DocumentReader
from ampverify.judging import Watch, ledger_of
from ampverify.ledger import Ledger, Listing
from ampverify.output.streams import remark
from ampverify.reruns.cache import Cache
from ampverify.reruns.shelf import Shelf
from ampverify.scanning.documents import Document
from ampverify.scanning.events import Mark
from ampverify.scanning.outline import outline
from ampverify.scanning.rows import place_among, rows_of
from ampverify.scanning.sites import Site, selected
from ampverify.scanning.stores import Store
from checks.claims import Claim, Declaration, Settings
from checks.findings import Heading
from checks.manuscripts.judging import claim_of_text
from checks.processes.pool import Pool
from checks.processes.runner import require_timeout
from checks.repairs.search import claim_of_marked
from checks.user_claims import claim_of
from derivation.language import IllFormed, Unknown, Unread
from derivation.language.from_sympy import assertion_from, conditions_from, require_relation
from derivation.language.manuscript.views import TextStep
from derivation.language.naming.scope import Scope, next_serial
from derivation.language.parsing.source import Source
from derivation.language.reader import Reader
from derivation.language.readings import Assertion, Listed
from derivation.language.steps import MarkedStep
from derivation.terms.building import Frozen, freeze, thaw
from numerics.errors import BadInput

SECONDS_EACH, SECONDS_WITH_RUNS, DEEP_SLOWER = 60, 300, 10
Formulas = Any
"""Formulas are given as a string or a SymPy object, or as a list of them."""


class Session:
    """It gathers claims from formulas and files, which all start from the same scope."""

    def __init__(
        self, assume: Formulas = (), define: Formulas = (), timeout: float | None = None
    ) -> None:
        if timeout is not None:
            require_timeout(timeout)
        self.timeout = timeout
        self.declarations: list[Declaration] = []
        self.listings: list[Listing] = []
        self.files: list[Path] = []
        self.sites: dict[str, Site] = {}
        """Where each claim from a file stands, by its id."""
        self.documents: list[tuple[Path, Store]] = []
        self.passed_over = 0
        """The number of displays that have no mark, in documents whose marks say what to check."""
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
            require_relation(formula)
            self._declare("formula", partial(_claim_from_sympy, freeze(formula), self.reader.scope))
        elif not formula.strip():
            raise BadInput("the formula is empty")
        else:
            for step in self.reader.steps(_typed(formula)):
                self._declare("formula", self._build(step, ""))

    def add_file(
        self,
        path: Path,
        store: Store | None = None,
        *,
        everything: bool | None = False,
        claims: bool = True,
    ) -> Reader:
        """Add a file's claims, and return the reader as it stands at the end of the file.

        If `everything` is None, unmarked displays are read unless firm marks say what to check.
        """
        self.documents.append((path, store := store or Store()))
        if everything is None:
            marks = [event for event in Document(path, store).events() if isinstance(event, Mark)]
            everything = any(m.is_tentative for m in marks) or all(m.verb != "check" for m in marks)
        document = Document(path, store)
        reader = Reader(document.macros, self.reader.scope.copy())
        seconds = self.timeout or SECONDS_EACH
        # The claims of one display come together, and share its rows.
        latest_rows = lru_cache(1)(partial(rows_of, macros=document.macros))
        reading = DocumentReader(reader, seconds, everything=everything, claims=claims)
        for file, item, display in reading.items(document):
            if not isinstance(item, Listed):
                at = item.clause.at if isinstance(item, MarkedStep) else item.at
                rows = latest_rows(display) if display and display.labels else []
                label = rows[place_among(rows, at)].label if rows else None
                id = self._declare(f"{file}:{at.line}", self._build(item, file), label)
                self.sites[id] = Site(file, at, display, label)
            elif everything:
                source, count = f"{file}:{item.at.line}", len(self.declarations)
                self.listings.append(Listing(source, item.kind, item.text, count))
        self.passed_over += reading.passed_over
        self.files += document.files + document.borrowed
        for warning in dict.fromkeys(document.warnings):
            remark(f"warning: {warning}")
        return reader

    def judged(
        self,
        pool: Pool = Pool(),
        timeout: float | None = None,
        settings: Settings = Settings(),
        only: Declaration | None = None,
        watch: Watch | None = None,
        shelf: Shelf | None = None,
    ) -> Ledger:
        timeout = self.timeout if timeout is None else timeout
        if timeout is None:
            timeout = SECONDS_WITH_RUNS if self._has_runs else SECONDS_EACH
            timeout *= settings.pick(1, 1, DEEP_SLOWER)
        if isinstance(timeout, int | float):  # anything else is refused when the work starts
            settings = replace(settings, repair_seconds=min(settings.repair_seconds, timeout / 4))
        chosen = [only] if only else self.declarations
        cache = Cache(shelf, {str(file) for file in self.files}) if shelf else None
        ledger = ledger_of(chosen, settings, pool, timeout, watch, "formulas", cache)
        ledger.listings = tuple(self.listings)
        return ledger

    def keep_only(self, wanted: Sequence[str]) -> None:
        """Drop all claims but those with one of these labels, or in a display at FILE:LINE."""
        kept = {id for which in wanted for id in self._selected(which)}
        self.declarations = [own for own in self.declarations if own.heading.id in kept]
        self.listings = []

    def _selected(self, which: str) -> list[str]:
        if not (found := selected(self.sites, which)):
            near = get_close_matches(which, {s.label for s in self.sites.values() if s.label}, 1)
            advice = f"did you mean {near[0]}?" if near else r"give a \label or FILE:LINE of one"
            raise BadInput(f"--only {which} selects no claim; {advice}")
        return found

    def text(self) -> list[dict[str, Any]]:
        """Return the documents as data for a report, with each claim at its row."""
        claims = defaultdict(list)
        for id in (own.heading.id for own in self.declarations if own.heading.id in self.sites):
            if display := self.sites[id].display:
                claims[display.where].append((self.sites[id].at, id))
        return [
            {"file": str(path), "blocks": list(outline(Document(path, store), claims))}
            for path, store in self.documents
        ]

    def _build(self, item: MarkedStep | TextStep | Assertion, file: str) -> Callable[[], Claim]:
        """A statement is read in its worker, within its own time."""
        if isinstance(item, MarkedStep):
            self._has_runs |= item.may_be_run
            return partial(claim_of_marked, item, file)
        if isinstance(item, TextStep):
            return partial(claim_of_text, item)
        return partial(claim_of, item.readings)

    def _declare(self, source: str, build: Callable[[], Claim], label: str | None = None) -> str:
        self._seen[source] += 1
        id = source if self._seen[source] == 1 else f"{source}.{self._seen[source]}"
        self.declarations.append(Declaration(Heading(id, "", source, "", label=label), build))
        return id


def _claim_from_sympy(frozen: Frozen, scope: Scope) -> Claim:
    return claim_of(assertion_from(thaw(frozen), scope).readings)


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
