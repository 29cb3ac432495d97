"""Checking a user's own formulas."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ampverify.judging import ledger_of
from ampverify.ledger import Ledger
from ampverify.reading.documents import Document
from ampverify.reading.marks import Display, Mark
from checks.claims import Declaration, Settings
from checks.findings import Heading
from checks.own import declare
from checks.running.tasks import Pool
from derivation.reading import Place, Unknown, Unread, statements
from derivation.reading.from_sympy import conditions_from, reading_from
from derivation.reading.macros import DEFINERS, Macros
from derivation.reading.scope import Scope
from derivation.reading.statements import Reading, Source

SECONDS_EACH = 60
Formulas = Any
"""A string or a SymPy object, or a list of them."""


def check(
    formula: Any, assume: Formulas = (), define: Formulas = (), *, timeout: float = SECONDS_EACH
) -> Ledger:
    """Check a formula, given as LaTeX, as plain typing or as a SymPy relation.

    >>> check("|x - b| <= x + b", assume=["x > 0", "b > 0"])
    <Ledger: 1 of 1 claim holds (1 proved).>
    """
    session = Session(assume, define)
    session.add_formula(formula)
    return judged(session.declarations, timeout=timeout)


def check_file(
    path: str | os.PathLike[str], *, all: bool = False, timeout: float = SECONDS_EACH
) -> Ledger:
    """Check the marked formulas of a .tex, .md or .ipynb file, or `all` that it displays."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {path!r}")
    session = Session()
    session.add_file(Path(path), everything=all)
    return judged(session.declarations, timeout=timeout)


def judged(
    declarations: Sequence[Declaration],
    pool: Pool = Pool(),
    timeout: float | None = None,
    seed: int = 0,
) -> Ledger:
    seconds = SECONDS_EACH if timeout is None else timeout
    return ledger_of(declarations, Settings(seed=seed), pool, seconds, "formulas")


class Session:
    """Gathers claims from formulas and files, which all start from the same scope."""

    def __init__(self, assume: Formulas = (), define: Formulas = ()) -> None:
        self.declarations: list[Declaration] = []
        self.files: list[Path] = []
        self.scope, self._seen = Scope(), Counter[str]()
        self._notes: list[str] = []
        definitions, later = _listed("define", define), []
        # Either kind may need the other: a definition a declared Gaussian, a condition a function.
        for condition in _listed("assume", assume):
            try:
                self._assume(condition)
            except ValueError:
                later.append(condition)
        for definition in definitions:
            if not isinstance(definition, str):
                raise TypeError(f"define takes strings such as 'g(x) = x^2', not {definition!r}")
            try:
                statements.define(Source.of(definition, {}, typed=True), self.scope)
            except (Unread, Unknown) as problem:
                raise ValueError(f"in the definition {definition[:60]!r}: {problem}") from None
        for condition in later:
            self._assume(condition)

    def _assume(self, condition: Any) -> None:
        if not isinstance(condition, str):
            self.scope.conditions += conditions_from(condition)
            return
        try:
            trial = self.scope.copy()
            statements.assume(
                Source.of(_without_dollars(condition), {}, typed=True), trial, self._notes
            )
        except (Unread, Unknown) as problem:
            raise ValueError(f"in the assumption {condition[:60]!r}: {problem}") from None
        self.scope = trial

    def add_formula(self, formula: Any) -> None:
        if not isinstance(formula, str):
            readings = [reading_from(formula, self.scope)]
        elif not formula.strip():
            raise ValueError("the formula is empty")
        else:
            readings = _read(_without_dollars(formula), {}, Place(1, 1), self.scope, typed=True)
        for reading in readings:
            self._add("formula", reading, self._notes)

    def add_file(self, path: Path, *, everything: bool = False) -> None:
        document, scope, notes = Document(path, {}), self.scope.copy(), list(self._notes)
        pending: Mark | None = None
        for event in document.events():
            if isinstance(event, Mark) and event.verb == "assume":
                _assume_marked(event, document.macros, scope, notes)
            elif isinstance(event, Mark):
                _require_used(pending)
                pending = event
            elif not _only_defines_macros(event, document.macros) and (pending or everything):
                for reading in _readings(event, pending, document.macros, scope):
                    self._add(f"{event.where.file}:{reading.at.line}", reading, notes)
                pending = None
        _require_used(pending)
        self.files += document.files

    def _add(self, source: str, reading: Reading, notes: list[str]) -> None:
        self._seen[source] += 1
        id = source if self._seen[source] == 1 else f"{source}.{self._seen[source]}"
        reading.notes += notes
        self.declarations.append(declare(Heading(id, "", source, ""), reading))


def _listed(name: str, given: Formulas) -> list[Any]:
    if isinstance(given, str) or hasattr(given, "free_symbols"):
        return [given]
    if not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a list of formulas, not {given!r}")
    return list(given)


def _without_dollars(text: str) -> str:
    """A formula may be pasted with the signs that display it. Columns stay where they were."""
    opening = r"\$\$?|\\[\[(]|\\begin\{(?:equation|align|eqnarray|gather|multline)\*?\}"
    closing = opening.replace("begin", "end").replace(r"\[(", r"\])")
    found = re.fullmatch(rf"(\s*(?:{opening}))(.*?)(?:{closing})\s*", text, re.DOTALL)
    return " " * len(found[1]) + found[2] if found else text


def _read(
    text: str, macros: Macros, at: Place, scope: Scope, *, typed: bool = False
) -> list[Reading]:
    try:
        return statements.read_statements(Source.of(text, macros, at, typed=typed), scope)
    except Unread as problem:
        return [Reading(problem.at or at, problem=problem)]


def _readings(
    display: Display, mark: Mark | None, macros: Macros, scope: Scope
) -> Iterator[Reading]:
    at = display.where.at
    if mark and mark.verb == "define":
        try:
            statements.define(Source.of(display.text, macros, at), scope)
        except (Unread, Unknown) as problem:
            yield Reading(getattr(problem, "at", None) or at, problem=problem)
        return
    notes: list[str] = []
    if mark and mark.conditions:
        _assume_marked(mark, macros, scope := scope.copy(), notes)
    for reading in _read(display.text, macros, at, scope):
        reading.notes += notes
        if not mark and any(map(statements.looks_like_a_definition, reading.links)):
            reading.doubt = "But it has no mark, and it reads like a definition."
        yield reading


def _assume_marked(mark: Mark, macros: Macros, scope: Scope, notes: list[str]) -> None:
    try:
        statements.assume(
            Source.of(mark.conditions, macros, mark.where.at, typed=True), scope, notes
        )
    except (Unread, Unknown) as problem:
        raise ValueError(f"{mark.where}: in this assumption: {problem}") from None


def _require_used(mark: Mark | None) -> None:
    if mark:
        raise ValueError(f"{mark.where}: no displayed formula follows this “{mark.verb}” mark")


def _only_defines_macros(display: Display, macros: Macros) -> bool:
    """Markdown has no preamble, so its macros are defined in displays. They take effect here."""
    if not any(f"\\{definer}" in display.text for definer in DEFINERS):
        return False
    try:
        return not Source.of(display.text, macros).tokens
    except Unread:
        return False
