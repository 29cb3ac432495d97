"""A formula, taken through the stages of reading up to the one that a test is about."""

from derivation.language.assuming.facts import facts_of
from derivation.language.choices import Choices
from derivation.language.naming.scope import next_serial
from derivation.language.naming.table import symbol_table
from derivation.language.parsing.parser import parse
from derivation.language.parsing.source import Source
from derivation.language.reader import Reader
from derivation.language.resolving.expressions import Resolver


def tree(text):
    return parse(Source(text).pieces({}))


def scope_of(assume, *definitions):
    reader = Reader({})
    for definition in definitions:
        reader.take_definitions(Source(definition))
    if assume:
        reader.scope.assume(reader.assumptions(Source(assume), next_serial()))
    return reader.scope


def table_of(text, assume="", *definitions):
    return symbol_table(scope_of(assume, *definitions), Choices(), [tree(text)])


def resolved(text, assume="", *definitions, choices=None):
    """The term of an expression, and the facts that bear on it."""
    choices, node = choices or Choices(), tree(text)
    resolver = Resolver(symbol_table(scope_of(assume, *definitions), choices, [node]), choices)
    facts = facts_of(resolver)
    return resolver.value(node), facts
