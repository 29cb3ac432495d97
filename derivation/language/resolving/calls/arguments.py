"""Where the argument of a function such as log or sin ends, when brackets leave that open."""

from collections.abc import Callable, Collection

import sympy as sp
from sympy import Expr

from derivation.language.naming.names import WrittenName, power_of
from derivation.language.parsing.syntax import (
    Bracket,
    Node,
    Number,
    Operand,
    Scripted,
    TwoPartCommand,
    Word,
    nucleus,
    word_of,
)
from derivation.language.resolving.arithmetic import negated, product, quotient
from derivation.language.resolving.context import Context, postfixes_of
from derivation.language.resolving.cursor import OVER, Cursor, is_sum
from derivation.language.resolving.operators.differentials import is_derivative
from derivation.scalars.functions import BY_NAME, PERIODIC

WAVES = ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch")
LOGARITHMS = ("log", "ln")


def bare_operand(context: Context, cursor: Cursor, head: Node, f: Callable[[Expr], Expr]) -> Expr:
    """Read the argument of a function that has no brackets. In log 2x it is the numbers and letters
    that follow. Where authors differ on what else it takes, both are readings."""
    if cursor.infix_operator not in ("", "+", "-"):
        raise head.token.unread("it needs an argument")
    start, is_negative = cursor.position, cursor.infix_operator == "-"

    def takes(end: int) -> bool:
        taken, more = cursor.written(start, cursor.position), cursor.written(cursor.position, end)
        sign = "-" if is_negative else ""
        inside, outside = (
            f"{sign}{taken}{cursor.infix_operator or ' '}{more})",
            f"{sign}{taken}){cursor.infix_operator}{more}",
        )
        return context.choices.either(f"{head}({inside}", f"{head}({outside}")

    operand = context.factor(cursor)
    while cursor.infix_operator == "" and cursor.open_ended_at != cursor.position:
        if not context.is_simple(cursor):
            word = word_of(cursor.next)
            is_function = word not in ("", "e") or is_derivative(context, cursor)
            if is_function:  # but authors write log 2cosh x, and log (1/n)Σ…
                is_open = word_of(head) in LOGARITHMS and _is_coefficient(operand, word)
            else:
                is_open = not (cursor.bracket() and operand.free_symbols) or (
                    word_of(head) not in LOGARITHMS  # cos ω(t − τ)
                    and not operand.free_symbols & context.table.names_in(cursor.next)
                )
            is_pointless = not is_function and _is_pointless(f, operand)
            if not (is_open and (is_pointless or takes(cursor.position + 1))):
                break
        operand = product([operand, context.factor(cursor)])
    if cursor.infix_operator == OVER and cursor.open_ended_at != cursor.position:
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


def _is_coefficient(operand: Expr, following: str) -> bool:
    """Say whether a logarithm's operand may be only the coefficient of the function after it."""
    is_fraction = operand.is_Rational or any(p.exp.is_negative for p in operand.atoms(sp.Pow))
    if following in ("sum", "int", "prod", "Tr", "E"):
        return is_fraction
    return operand.is_Integer and following not in LOGARITHMS


def past_bracket(context: Context, cursor: Cursor, head: Node) -> Expr | None:
    """Read an argument that is more than the next bracket, as it may be in log(1 + x)² and cos(n +
    1)θ. Return None if the bracket is all of it."""
    node, bracket, word = cursor.next, cursor.bracket(), word_of(head)
    if not bracket or bracket.children[1:] or word not in BY_NAME:
        return None
    inside, postfixes = bracket.items[0], postfixes_of(node)
    if postfixes and (postfixes[0][0] == "!" or power_of(head)):
        return context.factor(cursor)
    is_compound = len(context.table.usage.operands(inside)) > 1 or not (
        isinstance(inside, Number) or WrittenName.of(inside)
    )
    if bracket.opening == "{":  # print shows no braces
        is_open = bool(postfixes) and not isinstance(inside, Bracket)
    elif postfixes:
        is_open = is_compound if word in LOGARITHMS else word in WAVES and is_sum(inside)
    else:
        is_open = is_compound and head.token.is_command and _goes_on(context, cursor, word)
    if not is_open:
        return None
    end = cursor.position + (1 if postfixes else 2)
    whole = cursor.written(cursor.position, end)
    if context.choices.either(
        f"({head}{bracket}){whole.removeprefix(str(bracket))}", f"{head}({whole})"
    ):
        return None
    with cursor.until(end):
        inner, cursor.position = Cursor(cursor.rest), end
    return context.sum(inner, 0)


def _goes_on(context: Context, cursor: Cursor, word: str) -> bool:
    """Whether textbooks put what follows the bracket inside: sin(n + 1)x, log(1 + x)/(1 − x)."""
    rest = Cursor(cursor.rest[1:])
    following = rest.next if rest.infix_operator in ("", OVER) else None
    is_bracket = isinstance(following, Bracket) and following.opening == "("
    if word in WAVES:
        # Nobody brackets a product only to go on multiplying it, as in tanh(βJ) m, except by π.
        is_product = not any(
            o.infix_operator for o in context.table.usage.operands(cursor.next.children[0])
        )
        is_closed = is_product and not (following and word_of(following) == "pi")
        return (
            not is_closed and rest.infix_operator == "" and (is_bracket or context.is_simple(rest))
        )
    is_ratio = is_bracket and all(is_sum(part.children[0]) for part in (cursor.next, rest.next))
    return (
        word in LOGARITHMS
        and is_bracket
        and (rest.infix_operator == "" or (is_ratio and following != cursor.next))
    )


def _is_pointless(f: Callable[[Expr], Expr], operand: Expr) -> bool:
    """Say whether the call would be one that nobody writes, such as log 1, sin π or sin 2."""
    factors = sp.Mul.make_args(operand)
    is_plain = all(factor.is_Rational or factor in (sp.pi, sp.E) for factor in factors)
    value = f(sp.Mul(*factors)) if is_plain else operand
    return is_plain and bool(
        value.doit().is_Rational or (isinstance(value, PERIODIC) and operand.is_Rational)
    )


def _bases(operands: Collection[Operand]) -> set[Node]:
    """Collect the factors without their powers and roots."""

    def base(node: Node) -> Node:
        if isinstance(node, TwoPartCommand) and node.command == r"\sqrt":
            return base(node.second)
        if isinstance(node, Scripted):
            return Scripted(node.token, node.base, node.below) if node.below else node.base
        return node

    return {base(node) for _, node in operands}
