"""The reader of one document, or of the formulas of one command."""

from collections.abc import Sequence
from contextlib import suppress

from sympy import Symbol, ordered

from derivation.language import Unknown, Unread
from derivation.language.assuming.facts import facts_of
from derivation.language.choices import Choices
from derivation.language.definitions import FORM, definition_in, require_meaning
from derivation.language.iterating.displays import Header, header_in, is_update, take_iteration
from derivation.language.naming.scope import Assumption, Definition, Scope, assumed_together
from derivation.language.naming.table import symbol_table
from derivation.language.parsing.layout import Clause, conditions_of
from derivation.language.parsing.lexing.macros import DEFINERS, Macros
from derivation.language.parsing.source import Source
from derivation.language.parsing.syntax import Chain
from derivation.language.readings import Assertion, Listed
from derivation.language.resolving.expressions import Resolver
from derivation.language.statements import assertion, clauses_in
from derivation.language.sympy_errors import guarded
from derivation.language.unmarked import Unmarked
from derivation.terms.facts import Origin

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
        return self._unmarked.read(clauses)

    def header(self, source: Source) -> Header:
        """Read what follows the word "iterate" in a mark."""
        with guarded(source.at):
            return header_in(source, self.macros)

    def iterate(self, source: Source, header: Header) -> list[Assertion | Listed]:
        return self._definitions_and_rules(clauses_in(source, self.macros), header)

    def define(self, source: Source) -> list[Assertion | Listed]:
        """Read definitions. One such as r^t = y − Ax^t becomes a rule that needs no start."""
        clauses = clauses_in(source, self.macros)
        for counter in ordered(self.scope.counters):
            if any(is_update(c, counter) and not _is_definition(c) for c in clauses):
                return self._definitions_and_rules(clauses, Header(counter, ()))
        return self.tested(self._taken(clauses))

    def _definitions_and_rules(
        self, clauses: list[Clause], header: Header
    ) -> list[Assertion | Listed]:
        """Beside its rules, a display may define the functions and constants in them."""
        others = [c for c in clauses if _is_definition(c) and _is_helper(c, header.counter)]
        taken = self._taken(others)
        rules = take_iteration([c for c in clauses if c not in others], header, self.scope)
        return [*rules, *self.tested(taken)]

    def assumptions(self, source: Source, serial: int) -> list[Assumption]:
        """Read assumptions. An unknown name may stay, since a statement may explain it."""
        with guarded(source.at):
            if not (trees := conditions_of(source.pieces(self.macros))):
                raise Unread("it is empty", at=source.at)
            found, choices = assumed_together(trees, Origin.MARK, serial), Choices()
            with suppress(Unknown):
                table = symbol_table(self.scope, choices, [], found, with_local_only=True)
                facts_of(Resolver(table, choices))
        return found

    def take_definitions(self, source: Source) -> Taken:
        """Add definitions to the scope, untested. One that cannot be read bars its name."""
        return self._taken(clauses_in(source, self.macros))

    def _taken(self, clauses: list[Clause]) -> Taken:
        taken: Taken = []
        for clause in clauses:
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


def only_defines_macros(source: Source, macros: Macros) -> bool:
    """Say whether a display only defines macros, as in Markdown. They take effect here."""
    if not any(f"\\{definer}" in source.text for definer in DEFINERS):
        return False
    try:
        with guarded(source.at):
            return all(piece.text == "\\\\" for piece in source.pieces(macros))
    except Unread:
        return False


def _is_definition(clause: Clause) -> bool:
    with suppress(Unread):
        return bool(definition_in(clause))
    return False


def _is_helper(clause: Clause, counter: Symbol) -> bool:
    """Say whether a clause defines a function such as η_t(u), and is no rule such as x_t = …."""
    parameters = definition_in(clause).parameters
    return not is_update(clause, counter) or bool({*parameters} - {counter})
