"""A preamble has declarations that several of our statements share. It is read as a user's is."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

from sympy.logic.boolalg import Boolean

from derivation.language.assuming.facts import facts_of
from derivation.language.choices import Choices
from derivation.language.iterating.given import USUAL_COUNTERS
from derivation.language.iterating.systems import SystemBuilder
from derivation.language.naming.iterates import Iteration
from derivation.language.naming.scope import Scope, next_serial
from derivation.language.naming.table import symbol_table
from derivation.language.parsing.source import Source
from derivation.language.reader import Reader
from derivation.language.readings import Assertion, Link, Reading
from derivation.language.resolving.expressions import Resolver
from derivation.terms.functions import Assigned


@dataclass(frozen=True)
class Preamble:
    r"""Each method reads under the preamble, and may raise `IllFormed`, `Unread` or `Unknown`.

    >>> (link,) = Preamble("b > 0", ("g(u) = 2u",)).links("g(b) > b")
    >>> link.relation, link.conditions
    (2*b > b, (b > 0,))
    """

    assumptions: str = ""
    definitions: tuple[str, ...] = ()
    iteration: tuple[tuple[str, ...], str] | None = None
    """Update rules with their starts."""
    systems: tuple[tuple[str, str], ...] = ()
    """Each is a list of names, with the equations that fix them."""

    def also(self, assumptions: str = "", *definitions: str) -> Self:
        together = ", ".join(filter(None, (self.assumptions, assumptions)))
        return replace(self, assumptions=together, definitions=(*self.definitions, *definitions))

    def with_rules(self, rules: tuple[str, ...], starts: str) -> Self:
        return replace(self, iteration=(rules, starts))

    def solving(self, names: str, *equations: str) -> Self:
        return replace(self, systems=(*self.systems, (names, r" \\ ".join(equations))))

    def links(self, statement: str, *, on_runs: bool = False) -> list[Link]:
        """Read a statement. `on_runs`, t counts iterations and the arrays are an experiment's."""
        (step,) = self._reader(on_runs).steps(Source(statement))
        return _only_reading(
            step.readings() if self.systems else step.assertion().readings, statement
        )

    def conditions(self) -> tuple[Boolean, ...]:
        """Return all that is assumed of numbers, whichever statement it bears on."""
        scope = self._reader(on_runs=False).scope
        table = symbol_table(scope, choices := Choices(), [], with_all_facts=True)
        return tuple(facts_of(Resolver(table, choices)).conditions)

    @cache  # noqa: B019
    def rules(self, rules: tuple[str, ...], starts: str) -> tuple[Assigned, ...]:
        """Read update rules and return them in their order, if together they have a meaning."""
        builder = SystemBuilder(scope := self.iterating(rules, starts), Choices())
        for update in scope.iterations[-1].updates:
            builder.add_update(update, scope.iterations[-1])
        return tuple(builder.system().rules[: len(rules)])

    def iterating(self, rules: tuple[str, ...], starts: str) -> Scope:
        """Return a scope that has these rules as its last iteration."""
        return self.with_rules(rules, starts)._reader(on_runs=False).scope

    def _reader(self, on_runs: bool) -> Reader:
        return Reader({}, self._scope(on_runs).copy())

    @cache  # noqa: B019
    def _scope(self, on_runs: bool) -> Scope:
        """Read it once, since a claim shares it, or all but its last system, with its controls."""
        if self.systems:
            *earlier, (names, equations) = self.systems
            reader = replace(self, systems=(*earlier,))._reader(on_runs)
            reader.solve(Source(equations), Source(names))
            return reader.scope
        counters = [Iteration(t, (), next_serial()) for t in USUAL_COUNTERS if on_runs]
        reader = Reader({}, Scope(iterations=counters, is_running=on_runs))
        for definition in self.definitions:
            reader.take_definitions(Source(definition))
        if self.assumptions:
            reader.scope.assume(reader.assumptions(Source(self.assumptions), next_serial()))
        if self.iteration:
            rules, starts = self.iteration
            header = reader.header(Source(f"t from {starts}"))
            for item in reader.iterate(Source(r" \\ ".join(rules)), header):
                if isinstance(item, Assertion):
                    _only_reading(item.readings, rules[0])
        return reader.scope


def _only_reading(readings: list[Reading], written: str) -> list[Link]:
    reading, *others = readings
    if others:
        ways = " or ".join(", ".join(other.ways) for other in readings)
        raise ValueError(f"{written} is ambiguous: write {ways}")
    if reading.problem:
        raise reading.problem
    return reading.links
