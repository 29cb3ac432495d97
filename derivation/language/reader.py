"""The reader of one document, or of the formulas of one command."""

from collections.abc import Sequence
from contextlib import suppress

from derivation.language import Unknown, Unread
from derivation.language.assuming.facts import facts_of
from derivation.language.choices import Choices
from derivation.language.definitions import FORM, definition_in, require_meaning
from derivation.language.naming.scope import Assumption, Definition, Scope
from derivation.language.parsing.layout import Clause, conditions_of
from derivation.language.parsing.macros import DEFINERS, Macros
from derivation.language.parsing.source import Source
from derivation.language.parsing.syntax import Chain
from derivation.language.readings import Assertion, Listed
from derivation.language.resolving.expressions import Resolver
from derivation.language.statements import assertion, clauses_in, guarded
from derivation.language.unmarked import Unmarked

Taken = list[tuple[Clause, Definition | Unread]]


class Reader:
    def __init__(self, macros: Macros, scope: Scope | None = None) -> None:
        self.macros, self.scope = macros, scope or Scope()
        self._unmarked = Unmarked(self.scope)

    def check(self, source: Source, assuming: Sequence[Assumption] = ()) -> list[Assertion]:
        clauses = clauses_in(source, self.macros)
        for clause in clauses:
            self._unmarked.notice(clause)
        return [assertion(clause, self.scope, assuming) for clause in clauses]

    def unmarked(self, source: Source, bounded_nearby: frozenset[str]) -> list[Assertion | Listed]:
        self._unmarked.bounded_nearby = bounded_nearby
        clauses = clauses_in(source, self.macros)
        return [found for clause in clauses for found in self._unmarked.read(clause)]

    def assumptions(self, source: Source, serial: int) -> list[Assumption]:
        """They must be readable. What is only unknown can wait: a statement may explain it."""
        with guarded(source.at):
            if not (trees := conditions_of(source.pieces(self.macros))):
                raise Unread("it is empty", at=source.at)
            found = [Assumption(tree, serial) for tree in trees]
            with suppress(Unknown):
                facts_of(Resolver(self.scope, Choices(), [], found, alone=True))
        return found

    def take_definitions(self, source: Source) -> Taken:
        """Add them to the scope, untested. A name whose definition fails is barred from then on."""
        taken: Taken = []
        for clause in clauses_in(source, self.macros):
            try:
                self.scope.define(definition := definition_in(clause))
                tree = clause.steps[0].conclusion if clause.steps else None
                if isinstance(tree, Chain) and tree.relations[1:]:
                    raise tree.token.unread(FORM)
                taken.append((clause, clause.problem or definition))
            except Unread as problem:
                taken.append((clause, problem))
        return taken

    def tested(self, taken: Taken) -> list[Assertion | Listed]:
        found: list[Assertion | Listed] = []
        for clause, definition in taken:
            try:
                if isinstance(definition, Unread):
                    raise definition
                require_meaning(definition, self.scope)
                found.append(Listed(clause.at, "definition", str(definition)))
            except (Unread, Unknown) as problem:
                found.append(Assertion.failed(problem, clause.at))
        return found

    def only_defines_macros(self, source: Source) -> bool:
        """Markdown has no preamble, so macros are defined in displays. They take effect here."""
        if not any(f"\\{definer}" in source.text for definer in DEFINERS):
            return False
        try:
            with guarded(source.at):
                return all(piece.text == "\\\\" for piece in source.pieces(self.macros))
        except Unread:
            return False
