"""Assumptions, resolved: conditions, whole numbers, laws and limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import sympy as sp
from sympy import Basic, Symbol
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.naming.names import Name, power_of
from derivation.language.naming.scope import NOW
from derivation.language.parsing import vocabulary as tex
from derivation.language.parsing.syntax import Bracket, Chain, Node, word_of
from derivation.language.resolving.context import Context
from derivation.language.resolving.operators.ranges import approach
from derivation.language.terms import Approach, Gaussian, Order, said_to_be_whole, sort_of

T = TypeVar("T")


@dataclass
class Facts:
    conditions: list[Boolean] = field(default_factory=list)
    integers: set[Symbol] = field(default_factory=set)
    reals: set[Symbol] = field(default_factory=set)
    """The symbols that are said to run through ℝ or an interval."""
    laws: dict[Symbol, Gaussian] = field(default_factory=dict)
    """Given the variables that its law mentions, each is independent of the rest."""
    approaches: dict[Symbol, Approach] = field(default_factory=dict)
    declared: set[Symbol] = field(default_factory=set)

    def add(self, condition: Boolean) -> None:
        for part in sp.ordered(sp.And.make_args(condition)):
            if isinstance(whole := said_to_be_whole(part), Symbol):
                self.integers.add(whole)
            elif part not in (sp.true, *self.conditions):
                self.conditions.append(part)

    def on(self, variables: Iterable[Symbol]) -> list[Boolean]:
        """The conditions that depend on any of these."""
        variables = set(variables)
        return [c for c in self.conditions if sort_of(c).depends_on & variables]


def connected(symbols: Iterable[Symbol], conditions: Iterable[Basic]) -> set[Symbol]:
    """The symbols, and those that the conditions tie to them, directly or through one another."""
    found, size = set(symbols), -1
    ties = [sort_of(condition).depends_on for condition in conditions]
    while size != len(found):
        size = len(found)
        found.update(*(tie for tie in ties if tie & found))
    return found


def facts_of(context: Context) -> Facts:
    """A later law or limit for a variable replaces an earlier one. Two at once are a clash."""
    facts = Facts(declared=set(context.declared))
    stated_at: dict[tuple[type, Symbol], int] = {}

    def settle(known: dict[Symbol, T], variable: Symbol, value: T, serial: int) -> None:
        if stated_at.get((type(value), variable)) == serial and known[variable] != value:
            raise Unknown(f"{variable.name} is given two different laws or limits.")
        known[variable], stated_at[type(value), variable] = value, serial

    for condition in context.scope.given:
        facts.add(condition)
    for tree, serial in context.assumptions:
        context.as_of = serial
        relation = tree.relations[0] if isinstance(tree, Chain) and not tree.relations[1:] else ""
        if relation == tex.SIMILAR:
            variable, law = tree.children
            settle(facts.laws, context.variable(variable), _law(context, law), serial)
        elif relation in tex.ARROWS:
            found = approach(context, tree)
            settle(facts.approaches, found.variable, found, serial)
        elif not Name.of(tree) or power_of(tree):  # "for all x" says nothing more
            if (condition := context.condition(tree)).has(Order):
                raise tree.token.unread("an order of growth cannot be assumed")
            facts.add(condition)
            if relation == tex.MEMBER and not condition.has(sp.Eq):
                facts.reals |= context.names_in(tree.children[0])
    context.as_of = NOW
    return facts


def _law(context: Context, node: Node) -> Gaussian:
    match [part for _, part in context.usage.operands(node)]:
        case [name, Bracket(items=(mean, variance), given=())] if word_of(name) in tex.GAUSSIAN:
            return Gaussian(context.value(mean), context.value(variance))
    raise node.token.unread("the only law that can be declared is N(mean, variance)")
