"""Derivatives, and how much of the product after them they take."""

from dataclasses import replace

import sympy as sp
from sympy import Expr

from derivation.language import Unknown
from derivation.language.naming.names import Name
from derivation.language.parsing.syntax import Bracket, Node
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import TIMES, WITHIN_A_TERM, Cursor
from derivation.language.resolving.operators.differentials import Derivative, derivative_at
from derivation.language.resolving.operators.ranges import with_its_definition
from derivation.unevaluated import build


def derivative(context: Context, cursor: Cursor, found: Derivative) -> Expr:
    head, start = cursor.next, cursor.position + found.length
    cursor.position = start
    variables = [with_its_definition(context, variable) for variable in found.variables]
    for variable in variables:
        if variable.name in ("e", "pi") and variable not in {*context.declared, *context.bound}:
            raise Unknown(
                f"{variable.name} is a constant, unless an assumption makes it a variable."
            )
    with context.binding(*variables):
        if found.operand:
            body = context.value(found.operand)
        elif cursor.joint not in ("", "+", "-"):
            raise head.token.unread("something should follow")
        else:
            with cursor.until(_end_of_operand(context, cursor, head)):
                body = context.sum(cursor, start)
            cursor.open_ended_at = cursor.position
    for name in context.usage.names_of.values():
        if (root := _undifferentiated(name)) and root.symbol in body.free_symbols - {*variables}:
            raise Unknown(
                f"{name} suggests that {root} depends on {variables[0].name}. Define how."
            )
    return build(sp.Derivative, body, *variables)


def _end_of_operand(context: Context, cursor: Cursor, head: Node) -> int:
    """The whole product; but in ∂f · g and ∂f ∂g it may be the first factor alone."""
    start, end = cursor.position, cursor.end_of(WITHIN_A_TERM)
    operands, k = cursor.operands[:end], start
    while k < end and (inner := derivative_at(context, operands, k)) and not inner.operand:
        k += inner.length
    first = operands[k].node if k < end else None
    is_enclosed = isinstance(first, Bracket) and first.opening in ("[", "\\{")
    for cut in range(k + 1, end):
        if is_enclosed or operands[cut].joint == TIMES or derivative_at(context, operands, cut):
            ways = (f"{head}({cursor.written(start, stop)})" for stop in (end, cut))
            return cursor.end if context.choices.either(*ways) else cut
    return cursor.end


def _undifferentiated(name: Name) -> Name | None:
    accents = tuple(accent for accent in name.word.accents if accent not in ("dot", "ddot"))
    root = replace(name, word=replace(name.word, accents=accents), primes=0)
    return root if root != name else None
