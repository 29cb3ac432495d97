"""What a display says: statements with their conditions, definitions, or assumptions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise

import sympy as sp
from sympy import Expr, Symbol, oo
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.reading import DEEPEST, Place, Unknown, Unread, arithmetic, asymptotic, binders
from derivation.reading.layout import Item, parse, rows_of_items
from derivation.reading.lexer import lex
from derivation.reading.macros import Macros, expand
from derivation.reading.meaning import Reader
from derivation.reading.scope import Function, Scope, label
from derivation.reading.tokens import Token, tokenise
from derivation.reading.trees import (
    Node,
    first_token,
    is_condition,
    kind,
    leaves,
    shared_out,
    unwrapped,
)
from derivation.reading.vocabulary import FUNCTIONS
from derivation.reading.words import words

GAUSSIAN = ("N", "Normal")


@dataclass
class Source:
    """A formula, with its macros expanded."""

    tokens: list[Token]
    at: Place
    plain: bool = False

    @classmethod
    def of(
        cls, text: str, macros: Macros, at: Place = Place(1, 1), *, typed: bool = False
    ) -> "Source":
        """Text that is `typed`, not set by TeX, is plain unless it has backslashes or braces."""
        tokens = tokenise(text.replace("%", r"\%") if typed else text, at)
        return cls(expand(tokens, macros), at, typed and not set(text) & set("\\{"))


@dataclass
class Reading:
    """One statement: a chain of links, under conditions."""

    at: Place
    links: list[Relational] = field(default_factory=list)
    conditions: list[Boolean] = field(default_factory=list)
    integers: set[Symbol] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    problem: Unread | Unknown | None = None
    doubt: str = ""
    """Why a counterexample might not count against what the author meant."""


def read_statements(source: Source, scope: Scope) -> list[Reading]:
    notes: list[str] = []
    try:
        with _shallow(source):
            clauses = _clauses(source, notes)
    except Unread as problem:
        return [Reading(problem.at or source.at, problem=problem)]
    readings = []
    for item, conditions in clauses:
        reading = Reading(item.lexemes[0].token.at, notes=list(notes))
        try:
            with _shallow(source):
                _read(reading, item, conditions, Reader(scope.copy(), source.plain, reading.notes))
        except (Unread, Unknown) as problem:
            reading.problem = problem
        readings.append(reading)
    return readings


def read_expression(source: Source, scope: Scope, notes: list[str]) -> Expr:
    with _shallow(source):
        (first, *others), *rows = _rows(source, notes)
        for item in [*others, *(row[0] for row in rows)]:
            raise item.lexemes[0].token.unread("one expression is expected")
        reader = Reader(scope.copy(), source.plain, notes)
        value = reader.value(parse(first.lexemes))
        reader.require_no_stray_functions()
    if reader.orders:
        raise Unread("an order of growth is no value", at=source.at)
    return value


def assume(source: Source, scope: Scope, notes: list[str]) -> None:
    """Add the conditions in `source` to the scope."""
    with _shallow(source):
        items = [item for row in _rows(source, notes) for item in row]
        _assume(items, Reader(scope, source.plain, notes))


def define(source: Source, scope: Scope) -> None:
    """Add the definitions in `source`. A name whose definition fails is barred from then on."""
    notes: list[str] = []
    try:
        with _shallow(source):
            for item, conditions in _clauses(source, notes, defining=True):
                _define(
                    parse(item.lexemes),
                    conditions,
                    scope,
                    Reader(scope.copy(), source.plain, notes),
                )
    except (Unread, Unknown):
        for token in [t for t in source.tokens if t.text.lstrip("\\").isalpha()][:2]:
            stem, reason = (
                token.text.lstrip("\\"),
                f"The definition at line {source.at.line} was not read.",
            )
            scope.functions |= {key: reason for key in (stem, f"{stem}_") if key in scope.functions}
        raise


def looks_like_a_definition(link: Relational) -> bool:
    """Whether an equation sets a symbol, or a power of one, to something that lacks it."""
    stems = ((side.as_base_exp()[0], other) for side, other in (link.args, link.args[::-1]))
    return link.rel_op == "==" and any(s.is_Symbol and not other.has(s) for s, other in stems)


@contextmanager
def _shallow(source: Source) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise Unread(
            f"it is nested more deeply than the limit of {DEEPEST}", at=source.at
        ) from None
    except (TypeError, ValueError) as error:  # SymPy's constructors refuse some combinations
        raise Unread(" ".join(str(error).split())[:100].rstrip("."), at=source.at) from None


def _rows(source: Source, notes: list[str]) -> list[list[Item]]:
    rows = rows_of_items(lex(words(source.tokens, source.plain), source.plain, notes))
    if not (rows := [row for row in rows if row]):
        raise Unread("it is empty", at=source.at)
    return rows


def _clauses(
    source: Source, notes: list[str], defining: bool = False
) -> list[tuple[Item, list[Item]]]:
    """Each statement with the conditions on its row. A row of conditions alone is for all above."""
    clauses: list[tuple[Item, list[Item]]] = []
    for row in _rows(source, notes):
        statements: list[Item] = []
        conditions: list[Item] = []
        for item in row:
            earlier = [*(statement for statement, _ in clauses), *statements]
            trailing = (
                earlier and (statements or not defining) and _looks_like_a_condition(item, earlier)
            )
            if trailing and not item.is_condition:
                notes.append("What follows the statement is read as a condition on it.")
            (conditions if item.is_condition or trailing else statements).append(item)
        if not statements and not clauses:
            raise row[0].lexemes[0].token.unread("there are conditions but no statement")
        for _, others in [] if statements else clauses:
            others += conditions
        clauses += [(statement, list(conditions)) for statement in statements]
    return clauses


def _looks_like_a_condition(item: Item, earlier: Sequence[Item]) -> bool:
    """x ≥ 0, a, b > 0 and |x| ≠ b: bounds with no function in them, on variables already in use."""
    tree = unwrapped(parse(item.lexemes))
    if kind(tree) in ("membership", "group", "either", "NAME"):
        return kind(tree) == "NAME" or is_condition(tree)
    if kind(tree) != "chain":
        return False
    links = {link.value for link in tree.children[1::2]}
    sides = [_names(side) for side in tree.children[::2]]
    first = unwrapped(tree.children[0])
    if links <= set(binders.ARROWS) or (
        links == {"~"} and first_token(tree.children[2]).text in GAUSSIAN
    ):
        return kind(first) == "NAME"
    found = list(leaves(tree))
    calls = any((a.kind, b.value) == ("NAME", "(") for a, b in pairwise(found))
    words_ = any(leaf.kind in ("INT", "BINDER", "DERIVATIVE", "CASES") for leaf in found) or any(
        name in FUNCTIONS for side in sides for name in side
    )
    names = set().union(*sides)
    in_use = {
        label(lexeme.value)
        for other in earlier
        for lexeme in other.lexemes
        if lexeme.kind == "NAME"
    }
    in_use |= {
        token.text
        for other in earlier
        for lexeme in other.lexemes
        if lexeme.kind == "NAME"
        for token in lexeme.value.subscript
    }
    disjoint = len(names) == sum(map(len, sides))
    simple = "==" not in links or kind(first) in ("NAME", "absolute")
    return bool(names & in_use) and disjoint and simple and not calls and not words_


def _names(node: Node) -> set[str]:
    return {label(leaf.value) for leaf in leaves(node) if leaf.kind == "NAME"} - {
        "pi",
        "e",
        "infty",
    }


def _assume(items: Sequence[Item], reader: Reader) -> None:
    scope, nodes = reader.scope, [unwrapped(parse(item.lexemes)) for item in items]
    flat = [
        n
        for node in nodes
        for n in (reader.contents(*node.children) if kind(node) == "group" else [node])
    ]
    for node in shared_out(flat, reader.notes):
        link = node.children[1].value if kind(node) == "chain" and len(node.children) == 3 else ""
        if kind(node) == "NAME" and items[0].is_condition:  # "for all x"
            scope.declared.add(reader.variable(node))
        elif link == "~":
            scope.gaussians[reader.variable(node.children[0])] = _gaussian(reader, node.children[2])
            scope.declared.add(reader.variable(node.children[0]))
        elif link in binders.ARROWS:
            found = binders.approach(reader, node)
            scope.approaches = {found.variable: found}
            scope.declared.add(found.variable)
        else:
            condition = reader.condition(node)
            scope.conditions += [
                c
                for c in sp.ordered(sp.And.make_args(condition))
                if c not in (sp.true, *scope.conditions)
            ]
    reader.require_no_stray_functions()
    if reader.orders:
        raise items[0].lexemes[0].token.unread("an order of growth cannot be assumed")
    scope.declared |= reader.bare


def _gaussian(reader: Reader, node: Node) -> tuple[Expr, Expr]:
    if kind(node) == "product" and len(node.children) == 2:
        name, bracket = (unwrapped(child, groups=False) for child in node.children)
        if kind(name) == "NAME" and name.value.base in GAUSSIAN and kind(bracket) == "group":
            parameters = [reader.value(item) for item in reader.contents(*bracket.children)]
            if len(parameters) == 2:
                return parameters[0], parameters[1]
    raise first_token(node).unread("the only law that can be declared is N(mean, variance)")


def _read(reading: Reading, item: Item, conditions: list[Item], reader: Reader) -> None:
    if conditions:
        _assume(conditions, reader)
    tree: Node = parse(item.lexemes)
    scope = reader.scope
    if kind(tree) == "membership":
        links = list(sp.And.make_args(reader.condition(tree)))
        if not all(isinstance(link, Relational) for link in links) or scope.integers:
            raise first_token(tree).unread("only membership of an interval can be checked")
        reading.links = links
    elif kind(tree) == "chain":
        sides = [reader.value(side) for side in tree.children[::2]]
        for link, left, right in zip(tree.children[1::2], sides, sides[1:], strict=False):
            reading.links += asymptotic.relations(reader, link, left, right)
    else:
        raise first_token(tree).unread("it is no equation or inequality")
    free = sp.Tuple(*reading.links).free_symbols
    for variable in free & set(reader.unlimited):
        raise reader.unlimited[variable].unread("an indefinite integral is not covered")
    for variable in sp.ordered(free & set(scope.gaussians)):
        raise Unknown(f"The random variable {variable.name} stands outside any expectation.")
    reader.require_no_stray_functions()
    reading.conditions, reading.integers = [*scope.conditions, *reader.implied], scope.integers
    for variable in free & set(scope.approaches):
        if scope.approaches[variable].target == oo:
            reading.conditions.append(sp.Gt(variable, 0, evaluate=False))
        if any(link.rel_op != "==" for link in reading.links):
            reading.doubt = f"The formula may be meant only near the limit of {variable.name}."
    if Symbol("i", real=True) in free - scope.declared:
        reading.doubt = "But i is read as a real variable, and complex numbers are not covered."


def _define(tree: Node, conditions: list[Item], scope: Scope, reader: Reader) -> None:
    if kind(tree) != "chain" or [link.value for link in tree.children[1::2]] != ["=="]:
        raise first_token(tree).unread("a definition has the form name(arguments) = formula")
    head = tree.children[0]
    parts = (
        [unwrapped(part, groups=False) for part in head.children] if kind(head) == "product" else []
    )
    if [kind(part) for part in parts] not in (["NAME"], ["NAME", "group"]):
        raise first_token(tree).unread("a definition has the form name(arguments) = formula")
    name = parts[0].value
    parameters = [
        reader.variable(p) for group in parts[1:] for p in reader.contents(*group.children)
    ]
    if len(set(parameters)) < len(parameters):
        raise first_token(tree).unread("an argument is repeated")
    index = [
        Symbol(t.text, real=True)
        for t in name.subscript
        if t.text.isalpha() and len(name.subscript) == 1
    ]
    reader.bound += parameters + index
    reader.scope.declared |= {*parameters, *index}
    key, stem = label(name, font=False), label(name, font=False, subscript=False)
    reader.scope.functions[key] = f"The definition of {key} uses itself."
    body, known_before = reader.value(tree.children[2]), len(reader.scope.conditions)
    if conditions:
        _assume(conditions, reader)
        if domain := reader.scope.conditions[known_before:]:
            body = arithmetic.cases([(body, sp.And(*domain))])
    reader.require_no_stray_functions()
    if reader.orders:
        raise first_token(tree).unread("an order of growth defines no value")
    index = [v for v in index if v in body.free_symbols and v not in parameters]
    key = f"{stem}_" if index else key
    scope.functions[key] = Function.of(parameters + index, body, bool(index))
    scope.functions.pop(f"{key}prime", None)  # η′ must follow a new η
