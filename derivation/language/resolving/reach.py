"""How far a function or an operator reaches when no bracket says so."""

from collections.abc import Callable, Collection

import sympy as sp
from sympy import Expr, Symbol

from derivation.language.parsing.syntax import (
    Bracket,
    Node,
    Number,
    Operand,
    Scripted,
    Stack,
    Word,
    nucleus,
    word_of,
)
from derivation.language.resolving.arithmetic import negated, product, quotient
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import OVER, WITHIN_A_TERM, Cursor
from derivation.language.resolving.differentials import differential_at, is_derivative
from derivation.language.resolving.ranges import BINDERS, variable_below

LOGARITHMS = ("log", "ln")


def bare_operand(context: Context, cursor: Cursor, head: Node, f: Callable[[Expr], Expr]) -> Expr:
    """log 2x takes the numbers and letters that follow. Past those, authors differ."""
    if cursor.joint not in ("", "+", "-"):
        raise head.token.unread("it needs an argument")
    start, is_negative = cursor.position, cursor.joint == "-"

    def takes(end: int) -> bool:
        taken, more = cursor.written(start, cursor.position), cursor.written(cursor.position, end)
        sign = "-" * is_negative
        inside, outside = (
            f"{sign}{taken}{cursor.joint or ' '}{more})",
            f"{sign}{taken}){cursor.joint}{more}",
        )
        return context.choices.either(f"{head}({inside}", f"{head}({outside}")

    operand = context.factor(cursor)
    while cursor.joint == "" and cursor.open_ended_at != cursor.position:
        if not context.is_simple(cursor):
            word = word_of(cursor.next)
            is_function = word not in ("", "e") or is_derivative(context, cursor)
            if is_function:  # but physicists write log 2cosh x
                is_open = (
                    operand.is_Integer and word_of(head) in LOGARITHMS and word not in LOGARITHMS
                )
            else:
                is_open = not (cursor.bracket() and operand.free_symbols)
            is_pointless = not is_function and _is_pointless(f, operand)
            if not (is_open and (is_pointless or takes(cursor.position + 1))):
                break
        operand = product([operand, context.factor(cursor)])
    if cursor.joint == OVER and cursor.open_ended_at != cursor.position:
        end = cursor.end_of([""])
        above, below = (
            cursor.operands[start : cursor.position],
            cursor.operands[cursor.position : end],
        )
        is_number = context.is_simple(cursor) or not isinstance(nucleus(cursor.next), Word)
        is_open = is_number and _bases(above).isdisjoint(_bases(below))  # not sin x/x
        if operand == 1 or (is_open and (_is_pointless(f, operand) or takes(end))):
            operand = quotient(operand, context.denominator(cursor))
    cursor.open_ended_at = cursor.position
    return negated(operand) if is_negative else operand


def _is_pointless(f: Callable[[Expr], Expr], operand: Expr) -> bool:
    """Nobody writes log 1 or sin π for a plain number."""
    factors = sp.Mul.make_args(operand)
    is_plain = all(factor.is_Rational or factor in (sp.pi, sp.E) for factor in factors)
    return is_plain and bool(f(sp.Mul(*factors)).doit().is_Rational)


def _bases(operands: Collection[Operand]) -> set[Node]:
    """The factors, without their powers and roots."""

    def base(node: Node) -> Node:
        if isinstance(node, Stack) and node.command == r"\sqrt":
            return base(node.second)
        if isinstance(node, Scripted):
            return Scripted(node.token, node.base, node.below) if node.below else node.base
        return node

    return {base(node) for _, node in operands}


def covered(context: Context, cursor: Cursor, head: Node, variable: Symbol) -> Expr:
    """The next product, and the later terms that mention the variable."""
    if cursor.joint not in ("", "+", "-"):
        raise head.token.unread("something should follow")
    start, kind = cursor.position, word_of(head)
    last, rebound = _mentions(context, cursor, variable, context.moving_with([variable]))
    term_end = min(cursor.end_of(WITHIN_A_TERM), rebound)
    end = rebound if rebound == term_end else cursor.end

    def either_ending(early: int, late: int) -> int:
        ways = (f"{head}({cursor.written(start, stop)})" for stop in (late, early))
        return late if context.choices.either(*ways) else early

    if last >= term_end:
        context.notes.append(f"{nucleus(head)} covers the later terms that mention its variable.")
        after = (
            k for k in range(last + 1, rebound) if cursor.operands[k].joint not in WITHIN_A_TERM
        )
        if (stop := next(after, None)) and kind not in ("lim", "min", "max", "inf", "sup"):
            last = either_ending(stop, rebound) - 1
    elif cut := _first_break(cursor, max(last, start) + 1, term_end):
        # Factors without the variable could stand outside, which only a linear operator ignores.
        is_linear = kind in ("sum", "int", "lim")
        if cursor.is_dividing or not (is_linear or either_ending(cut, term_end) == term_end):
            end = cut
    with cursor.until(end):
        body = context.sum(cursor, last)
    if not isinstance(nucleus(cursor.operands[start].node), Bracket) or cursor.position > start + 1:
        cursor.open_ended_at = cursor.position
    return body


def _first_break(cursor: Cursor, start: int, end: int) -> int | None:
    """The first sign or operator between two places."""
    operands = cursor.operands
    found = (
        k for k in range(start, end) if operands[k].joint or word_of(operands[k].node) in BINDERS
    )
    return next(found, None)


def _mentions(
    context: Context, cursor: Cursor, variable: Symbol, moving: set[Symbol]
) -> tuple[int, int]:
    """The last operand that depends on the variable, and the first operator that binds it anew."""
    found, integral = [-1], None
    for k in range(cursor.position, cursor.end):
        node = cursor.operands[k].node
        integral = k if word_of(node) == "int" else integral
        if integral is not None and (differential := differential_at(context, cursor.operands, k)):
            anew = integral if differential.variable == variable else None
        else:
            anew = k if variable_below(context, node) == variable else None
        if anew is not None and anew > cursor.position:
            head = cursor.operands[anew].node
            ends = head.children[1:] if word_of(head) == "int" else head.children[2:]
            if any(moving & context.names_in(end) for end in ends):
                return anew, cursor.end
            return max(place for place in found if place < anew), anew
        found += [k] * _depends(context, node, variable, moving)
    return found[-1], cursor.end


def _depends(context: Context, node: Node, variable: Symbol, moving: set[Symbol]) -> bool:
    if moving.isdisjoint(context.names_in(node)):
        return False
    core = nucleus(node)
    if isinstance(core, Word | Number):
        return True
    scripts = node.children[1:] if isinstance(node, Scripted) else ()
    # One operand is put in front, so that an operator at the very start counts as binding anew.
    inner = (
        Cursor([Operand("", Number(part.token, "1")), *context.usage.operands(part)])
        for part in (*core.children, *scripts)
    )
    return any(_mentions(context, part, variable, moving)[0] >= 0 for part in inner)
