"""Recognising dx, in an integral and in a derivative."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sympy import Symbol

from derivation.language.naming.names import WrittenName, is_transposing, power_of
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Node,
    Number,
    Operand,
    Scripted,
    TwoPartCommand,
    Word,
    line_of,
    word_of,
)
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import OVER, Cursor
from derivation.terms.names import Name

ORDERS = ("1", "2", "3", "4")


class Differential(NamedTuple):
    variable: Symbol
    length: int
    """How many operands it takes up: two, or the one fraction that it stands in."""
    remainder: Node
    """What is left of those without it."""
    is_gaussian: bool = False
    """Dz is φ(z) dz."""


class Derivative(NamedTuple):
    variables: list[Symbol]
    length: int
    operand: Node | None
    """None if what it applies to comes after it."""
    is_total: bool = False
    """Whether it is written with d, and not with ∂."""


def differentials_at(
    context: Context, operands: Sequence[Operand], k: int
) -> Iterator[Differential]:
    """Yield the differentials that start at place k. A fraction's numerator may have several."""
    node = _without_braces(operands[k].node)
    if (
        isinstance(node, TwoPartCommand)
        and node.command == r"\frac"
        and not _quotient(context, node)
    ):
        top = context.table.usage.operands(node.first)
        for j in range(len(top) if "int" not in (word_of(part) for _, part in top) else 0):
            for found in differentials_at(context, top, j):
                rest = [*top[:j], top[j]._replace(node=found.remainder), *top[j + found.length :]]
                yield Differential(
                    found.variable, 1, replace(node, first=line_of(rest)), found.is_gaussian
                )
    is_gaussian = (
        isinstance(node, Word)
        and node.text == "D"
        and WrittenName(node).symbol not in context.table.declared
    )
    is_volume = power_of(node) is not None and not derivative_at(context, operands, k)
    if not (
        is_gaussian
        or (_is_d(node) and word_of(node) == "d" and (isinstance(node, Word) or is_volume))
    ):
        return
    if (
        k + 1 == len(operands)
        or operands[k + 1].infix_operator
        or _is_slashed(context, operands, k)
    ):
        return
    if (name := _variable_name(operands[k + 1].node)) and not power_of(operands[k + 1].node):
        yield Differential(name.symbol, 2, Number(node.token, "1"), is_gaussian)


def is_derivative(context: Context, cursor: Cursor) -> bool:
    return derivative_at(context, cursor.operands[: cursor.end], cursor.position) is not None


def derivative_at(context: Context, operands: Sequence[Operand], k: int) -> Derivative | None:
    """Recognise a derivative at place k: ∂_x, or a quotient of differentials such as dy/dx."""
    node = _without_braces(operands[k].node)
    if isinstance(node, TwoPartCommand):
        return _quotient(context, node) if node.command == r"\frac" else None
    if isinstance(node, Scripted) and word_of(node) == "partial" and node.below:
        variables = [context.variable(part) for _, part in context.table.usage.operands(node.below)]
        order = _order(node) if node.above else len(variables)
        if len(variables) not in (1, order):
            raise node.token.unread("its two parts do not match")
        return Derivative(variables * (order // len(variables)), 1, None)
    if not _is_d(node):
        return None
    slash = next((j for j in range(k + 1, len(operands)) if operands[j].infix_operator), None)
    if slash is None or operands[slash].infix_operator != OVER:
        return None
    below = [Operand("", operands[slash].node), *operands[slash + 1 :]]
    variables, length = _variables(below, word_of(node), _order(node))
    if not variables:
        return None
    return _matched(node, operands[k + 1 : slash], variables, slash - k + length)


def _without_braces(node: Node) -> Node:
    r"""Return the fraction that braces hold, as those of {dx \over x} do, or else the node."""
    match node:
        case Bracket(opening="{", items=[TwoPartCommand() as fraction]):
            return fraction
    return node


def _quotient(context: Context, fraction: TwoPartCommand) -> Derivative | None:
    top, bottom = map(context.table.usage.operands, (fraction.first, fraction.second))
    if top[0].infix_operator or not _is_d(top[0].node):
        return None
    variables, length = _variables(bottom, word_of(top[0].node), len(ORDERS))
    if not variables:
        return None
    if bottom[length:]:
        raise fraction.token.unread("it looks like a derivative, but its two parts do not match")
    return _matched(top[0].node, top[1:], variables, 1)


def _matched(
    d: Node, operand: Sequence[Operand], variables: list[Symbol], length: int
) -> Derivative:
    if _order(d) != len(variables):
        raise d.token.unread("it looks like a derivative, but its two parts do not match")
    return Derivative(variables, length, line_of(operand) if operand else None, word_of(d) == "d")


def _variables(operands: Sequence[Operand], d: str, most: int) -> tuple[list[Symbol], int]:
    """Read leading differentials such as dx dy², giving their variables and the operands used."""
    variables, k = list[Symbol](), 0
    while len(variables) < most and k + 1 < len(operands):
        (infix, sign), (inner_infix, node) = operands[k : k + 2]
        is_pair = not (infix or inner_infix) and _is_d(sign) and word_of(sign) == d
        if not (is_pair and isinstance(sign, Word) and (name := _variable_name(node))):
            break
        is_matrix = name.word.text.isupper() or len(name.structure.indices) > 1
        if is_matrix and _is_transposed(node):
            raise node.token.unread("a derivative in a transposed matrix is not covered")
        variables, k = variables + [name.symbol] * _order(node), k + 2
    return variables, k


def _is_slashed(context: Context, operands: Sequence[Operand], k: int) -> bool:
    """Say whether the d at place k belongs to a derivative such as dy/dx."""
    is_below = operands[k].infix_operator == OVER and any(
        derivative_at(context, operands, j) for j in range(max(0, k - 3), k)
    )
    return is_below or derivative_at(context, operands, k) is not None


def _is_d(node: Node) -> bool:
    name = WrittenName.of(node)
    is_bare = name is not None and name.is_plain and not name.below
    return (
        is_bare and name is not None and name.stem in (Name("d"), Name("d", "rm"), Name("partial"))
    )


def _variable_name(node: Node) -> WrittenName | None:
    name = WrittenName.of(node)
    is_variable = name and name.word.text not in (*tex.WORDS, "partial", "d")
    return name if is_variable else None


def _is_transposed(node: Node) -> bool:
    power = power_of(node)
    return power is not None and (is_transposing(power) or word_of(power) == "T")


def _order(node: Node) -> int:
    if (power := power_of(node)) is None or _is_transposed(node):
        return 1
    if str(power) not in ORDERS:
        raise node.token.unread(f"only derivatives of order 1 to {ORDERS[-1]} are read")
    return int(str(power))
