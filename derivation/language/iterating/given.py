"""Names whose values are given, and expressions that are asked of a run."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeVar

from sympy import Expr, Symbol

from derivation.iterations.system import System
from derivation.language import IllFormed, Unknown, Unread
from derivation.language.choices import Choices, every_way
from derivation.language.iterating.systems import Gathering
from derivation.language.naming.iterates import IN_BRACKETS, Iteration, ways_to_time
from derivation.language.naming.names import Name, power_of
from derivation.language.naming.scope import Scope
from derivation.language.naming.spelling import plain_spelling
from derivation.language.parsing.groups import stripped
from derivation.language.parsing.layout import TRIMMED
from derivation.language.parsing.lexing.macros import Macros
from derivation.language.parsing.parser import parse
from derivation.language.parsing.source import Source
from derivation.language.parsing.syntax import Node, Scripted, operands_of
from derivation.language.resolving.expressions import Resolver
from derivation.language.sympy_errors import guarded

T = TypeVar("T")

USUAL_COUNTERS = frozenset({Symbol("t", real=True)})
NO_NAME = "a name is expected here"


@cache
def spelling_of(name: str) -> str:
    r"""One for each array, with or without its indices, where t is the counter.

    >>> spelling_of(r"\hat\tau^t_{a \to i}"), spelling_of("A_{ai}")
    ('tauhat_·→·^•', 'A')
    """
    (_, node), *rest = operands_of(_tree(name, {}))
    timed = next((way for way in ways_to_time(node) if way.time in USUAL_COUNTERS), None)
    if rest or not (found := timed.iterate if timed else Name.of(node)):
        raise Unread(NO_NAME)
    return plain_spelling(found.symbol)


class Givable:
    """The names that a document's marks use, by their spellings."""

    def __init__(self, scope: Scope) -> None:
        self.scope, trees = scope, scope.trees()
        self._context = context = Resolver(scope, Choices(), trees, is_running=True)
        self._indices = frozenset(context.indices)
        factors = (pair for tree in trees for pair in context.usage.factors_in(tree))
        names = [found for pair in factors if (found := self._name(*pair)[0])]
        letters = {v.name for v in (*self._indices, *scope.counters)}
        self._known = set(map(self._spelled, names)) - letters
        self._whole = {name.stem for name in names if not name.below}

    def spellings(self, written: str, macros: Macros) -> list[str]:
        """A_{ij} names the bold A too, unless a plain A stands whole somewhere."""
        (sign, node), *rest = operands_of(_tree(written, macros))
        name, has_power, length = self._name(node, rest[0].node if rest else None)
        if sign or not name or has_power or len(rest) + 1 != length:
            raise Unread(NO_NAME)
        plain, bold = (replace(name, word=replace(name.word, font=font)) for font in ("", "bold"))
        are_one = name in (plain, bold) and plain.stem not in self._whole
        found = {*map(self._spelled, (plain, bold) if are_one else [name])} & self._known
        if not found:
            raise Unknown("the document's marks never use it for a value")
        return sorted(found)

    def scope_without(self, given: Collection[str]) -> Scope:
        """Their definitions go, also that of a sequence such as θ_t."""

        def is_given(name: Name) -> bool:
            node = Scripted(name.word.token, name.word, name.below, name.above, name.primes)
            return any(self._spelled(n) in given for n in (name, self._name(node, None)[0]) if n)

        return self.scope.copy(is_given)

    def _name(self, node: Node, following: Node | None) -> tuple[Name | None, bool, int]:
        """With whether it has a power, and how many operands it takes. One time is a start."""
        context = self._context
        if timed := context.clocks.time_of(node, following, ()):
            name = timed.start if timed.time.is_Integer else timed.iterate
            return name, bool(timed.power), 1 + (timed.place == IN_BRACKETS)
        found, script = Name.of(node), power_of(node)
        if found and script and context.is_label(found, script):
            return replace(found, above=script), False, 1
        return found, bool(script), 1

    def _spelled(self, name: Name) -> str:
        return plain_spelling(name.symbol, self._indices)


def expression_of_run(
    written: str, macros: Macros, scope: Scope, ranks: Mapping[str, int]
) -> tuple[Expr, System]:
    """It must have one reading."""
    tree = _tree(written, macros)

    def read(choices: Choices) -> tuple[Expr, System]:
        context = Resolver(scope, choices, [tree], is_running=True)
        value, gathering = context.value(tree), Gathering(scope, choices, given=ranks)
        gathering.add_statement(context, [tree])
        (term,), system = gathering.shaped([value])
        return term, system

    with guarded(tree.token.at):
        return _only_reading(read)


def system_as_written(scope: Scope, iteration: Iteration) -> System:
    """Its rules and all that they need, with the names of the author's definitions kept."""

    def read(choices: Choices) -> System:
        gathering = Gathering(scope, choices, keeps_names=True)
        gathering.add_iterates(iteration.heads)
        return gathering.shaped([])[1]

    with guarded(iteration.updates[0].tree.token.at):
        return _only_reading(read)


def _only_reading(read: Callable[[Choices], T]) -> T:
    """Nobody means one that is ill-formed."""

    def attempt(choices: Choices) -> tuple[T | IllFormed, str]:
        try:
            return read(choices), ", ".join(choices.ways)
        except IllFormed as problem:
            return problem, ""

    outcomes = list(every_way(attempt))
    readings = {found: ways for found, ways in outcomes if not isinstance(found, IllFormed)}
    if not readings:
        raise next(found for found, _ in outcomes if isinstance(found, IllFormed))
    if len(readings) > 1:
        raise Unknown(f"It is ambiguous. Write {' or '.join(readings.values())}.")
    return next(iter(readings))


def _tree(written: str, macros: Macros) -> Node:
    source = Source(written.strip("$ "), typed=True)
    with guarded(source.at):
        if not (pieces := stripped(source.pieces(macros), TRIMMED)):
            raise Unread("it is empty")
        return parse(pieces)
