"""Assumptions, resolved: conditions, whole numbers, laws and limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.arrays.nodes import Shape, Transposed
from derivation.language import Unknown
from derivation.language.naming.declarations import (
    declares_arrays,
    is_index_range,
    is_space,
    kind_of_function,
    memberships,
)
from derivation.language.naming.names import Name, power_of
from derivation.language.naming.scope import NOW
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Chain, Node, operands_of, word_of
from derivation.language.resolving.conditions import index_range, membership, space
from derivation.language.resolving.context import Context
from derivation.language.resolving.operators.ranges import approach
from derivation.language.resolving.probability.distributions import law
from derivation.language.terms import Approach, Order, said_to_be_whole, sort_of
from derivation.printing import text
from derivation.scalars.unevaluated import build

T = TypeVar("T")


@dataclass
class Facts:
    conditions: list[Boolean] = field(default_factory=list)
    integers: set[Symbol] = field(default_factory=set)
    reals: set[Symbol] = field(default_factory=set)
    """The symbols that are said to run through ℝ or an interval."""
    laws: dict[Symbol, Expr] = field(default_factory=dict)
    """Given the variables that its law mentions, each is independent of the rest."""
    approaches: dict[Symbol, Approach] = field(default_factory=dict)
    declared: set[Symbol] = field(default_factory=set)
    shapes: dict[Symbol, Shape] = field(default_factory=dict)
    squares: set[Symbol] = field(default_factory=set)
    """Matrices whose size may not be stated, as in S ≻ 0."""
    ranges: dict[Symbol, tuple[Expr, Expr]] = field(default_factory=dict)
    """The indices, each with its two ends."""
    ratios: list[Boolean] = field(default_factory=list)
    """For n/N → δ, the equation n = δN, which a run keeps to."""
    proportional_in: list[Symbol] = field(default_factory=list)
    has_arrays: bool = False
    """Whether the statement at hand is about arrays or arbitrary functions."""

    @property
    def sizes(self) -> set[Symbol]:
        return sp.Tuple(*self.shapes.values(), *self.ranges.values()).free_symbols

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
    stated_at: dict[tuple[int, Symbol], int] = {}

    def settle(known: dict[Symbol, T], variable: Symbol, value: T, serial: int) -> None:
        if stated_at.get((id(known), variable)) == serial and known[variable] != value:
            raise Unknown(f"{text(variable)} is given two different laws, limits or ranges.")
        known[variable], stated_at[id(known), variable] = value, serial

    for condition in context.scope.given:
        facts.add(condition)
    listing = None  # the serial of a "∝ in x", which more names may follow
    for tree, serial in context.assumptions:
        context.as_of = serial
        relation = tree.relations[0] if isinstance(tree, Chain) and not tree.relations[1:] else ""
        subject, collection = next(memberships([tree]), (None, None))
        if relation == tex.SIMILAR:
            variable, stated = tree.children
            timed = context.clocks.time_of(variable, None, ())
            if timed and not timed.time.is_Symbol:
                raise Unknown(
                    f"Give the law at the counter itself, or as a start: not of {variable}."
                )
            settle(facts.laws, context.variable(variable), law(context, stated), serial)
        elif relation in tex.ARROWS and not Name.of(tree.children[0]):
            facts.ratios.append(_ratio(context, tree))
        elif relation in tex.ARROWS:
            found = approach(context, tree)
            settle(facts.approaches, found.variable, found, serial)
        elif Name.of(tree) and not power_of(tree):  # "for all x" says nothing more
            facts.proportional_in += [context.variable(tree)] * (listing == serial)
        elif not (subject and collection):
            _add_condition(facts, context, tree)
        elif word_of(subject) == tex.PROPORTIONALITY:
            facts.proportional_in, listing = [context.variable(collection)], serial
        elif is_space(operands_of(collection)[0].node):
            settle(facts.shapes, *_array(facts, context, subject, collection), serial)
        elif is_index_range(collection) and not sort_of(v := context.variable(subject)).indices:
            settle(facts.ranges, v, index_range(context, collection), serial)
        elif not kind_of_function(collection):
            _add_condition(facts, context, tree)
    context.as_of = NOW
    return facts


def _ratio(context: Context, tree: Node) -> Boolean:
    ratio, limit = map(context.value, tree.children)
    top, bottom = sp.fraction(ratio.doit())
    if not (top.is_Symbol and bottom.is_Symbol) or limit.is_infinite or limit == 0:
        raise tree.token.unread("only a variable, or a ratio of two sizes, can tend to a limit")
    return build(sp.Eq, top, build(sp.Mul, limit, bottom))


def _add_condition(facts: Facts, context: Context, tree: Node) -> None:
    if (condition := context.condition(tree)).has(Order):
        raise tree.token.unread("an order of growth cannot be assumed")
    facts.add(condition)
    if declares_arrays(tree) and isinstance(tree, Chain):
        is_definite = tree.relations[0] in tex.DEFINITE
        for side in tree.sides if is_definite else tree.sides[:1]:
            if word_of(side) != "I" and isinstance(matrix := context.value(side), Symbol):
                facts.squares.add(matrix)
                facts.add(build(sp.Eq, matrix, Transposed(matrix)) if is_definite else sp.true)
    elif isinstance(tree, Chain) and tree.relations == (tex.MEMBER,) and not condition.has(sp.Eq):
        facts.reals |= context.names_in(tree.sides[0])


def _array(facts: Facts, context: Context, subject: Node, collection: Node) -> tuple[Symbol, Shape]:
    """Its name and shape. What the set says of its entries goes to the conditions."""
    name = Name.of(subject)
    assert name
    timed = context.clocks.time_of(subject, None, ())
    symbol = (
        timed.iterate if timed else replace(name, above=name.above or power_of(subject))
    ).symbol
    (_, whole_space), *removed = operands_of(collection)
    entries, shape = space(context, whole_space)
    facts.add(membership(context, symbol, entries))
    if [(joint, str(node)) for joint, node in removed] == [(r"\setminus", r"\{0\}")]:
        facts.add(build(sp.Ne, symbol, sp.S.Zero))
    elif removed:
        raise collection.token.unread("this set is not known")
    return symbol, shape
