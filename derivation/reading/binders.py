"""Operators that bind a variable: integrals, limits, sums, minima and maxima."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import lark
import sympy as sp
from sympy import Expr, S, Symbol, oo

from derivation.extrema import EXTREMA
from derivation.reading import arithmetic
from derivation.reading.arithmetic import negated
from derivation.reading.lexer import Lexeme, Name
from derivation.reading.scope import Approach
from derivation.reading.trees import Node, first_token, is_condition, kind, set_name, unwrapped
from derivation.unevaluated import build, function_of

if TYPE_CHECKING:
    from derivation.reading.meaning import Reader

ARROWS = {"→": "+-", "↓": "+", "↑": "-"}


def bound(reader: "Reader", operator: Lexeme, *rest: Node) -> Expr:
    ends = {kind(node): node for node in rest if kind(node) in ("lower", "upper")}
    lower, upper = ends.get("lower"), ends.get("upper")
    variable = _variable(reader, operator, lower)
    reader.bound.append(variable)
    body = reader.value(rest[-1])
    if any(kind(node) == "SIGN" and node.value == "-" for node in rest):
        body = negated(body)
    if operator.value in EXTREMA or (isinstance(operator.value, Name) and lower and not upper):
        whole = set_name(lower) == "R" or not (
            is_condition(lower) or isinstance(operator.value, Name)
        )
        where = sp.true if whole else reader.condition(lower)
    reader.bound.pop()
    if isinstance(operator.value, Name):
        if lower and upper:
            return sp.Integral(
                body, (variable, reader.value(unwrapped(lower)), reader.value(unwrapped(upper)))
            )
        if upper:
            raise operator.token.unread("it has an upper limit but no lower one")
        if not lower:
            reader.notes.append("An integral without limits is over the whole line.")
            reader.unlimited[variable] = operator.token
        elif where != sp.true:
            body = arithmetic.cases([(body, where), (S.Zero, sp.true)])
        return sp.Integral(body, (variable, -oo, oo))
    if operator.value in ("sum", "prod"):
        return _series(reader, operator, variable, body, unwrapped(lower), upper)
    if upper:
        raise operator.token.unread("it takes no superscript")
    if operator.value == "lim":
        return limit(body, approach(reader, unwrapped(lower)))
    domain = S.One if where == sp.true else arithmetic.indicator(where)
    return EXTREMA[operator.value](function_of(variable, body), function_of(variable, domain))


def _variable(reader: "Reader", operator: Lexeme, lower: Node | None) -> Symbol:
    if isinstance(operator.value, Name):
        return reader.symbol(operator.value)
    if lower is None:
        raise operator.token.unread("it needs a variable below it")
    inner = unwrapped(lower)
    while kind(inner) in ("both", "either"):
        inner = unwrapped(inner.children[0])
    if kind(inner) not in ("chain", "membership"):
        return reader.variable(inner)
    # In 0 ≤ t ≤ 1 the variable is in the middle, and in |t| ≤ 1 it is between the bars.
    side = unwrapped(inner.children[0])
    if kind(inner) == "chain" and (
        len(inner.children) == 5 or kind(side) not in ("NAME", "absolute")
    ):
        side = unwrapped(inner.children[2])
    return reader.variable(side.children[1] if kind(side) == "absolute" else side)


def _series(
    reader: "Reader", operator: Lexeme, index: Symbol, body: Expr, lower: Node, upper: Node | None
) -> Expr:
    links = [link.value for link in lower.children[1::2]] if kind(lower) == "chain" else []
    if links == ["=="] and upper:
        ends = reader.value(lower.children[2]), reader.value(unwrapped(upper))
    elif links == [">="] and not upper:
        ends = reader.value(lower.children[2]), oo
    elif links == ["<=", "<="] and not upper:
        ends = reader.value(lower.children[0]), reader.value(lower.children[4])
    else:
        raise operator.token.unread("it needs a range such as k = 1 below and n above")
    if counted := set().union(*(end.free_symbols for end in ends)) - set(reader.bound):
        reader.scope.integers |= counted
        if not any(end.is_infinite or end.free_symbols - counted for end in ends):
            reader.implied.append(build(sp.Le, *ends))
    return (sp.Sum if operator.value == "sum" else sp.Product)(body, (index, *ends))


def approach(reader: "Reader", node: Node) -> Approach:
    """x → a, x → a⁺ or x ↓ a."""
    if kind(node) != "chain" or len(node.children) != 3 or node.children[1].value not in ARROWS:
        raise first_token(node).unread(r"something like x \to 0 is expected here")
    variable, side, goal = (
        reader.variable(node.children[0]),
        ARROWS[node.children[1].value],
        node.children[2],
    )
    inner = unwrapped(goal)
    if kind(inner) == "factor" and kind(inner.children[-1]) == "PART":
        side, goal = inner.children[-1].value[-1], lark.Tree("factor", inner.children[:-1])
    target = reader.value(goal)
    if variable in target.free_symbols:
        raise first_token(node).unread("a variable cannot tend to itself")
    for relation, assumed in ((sp.Gt, "+"), (sp.Ge, "+"), (sp.Lt, "-"), (sp.Le, "-")):
        if side == "+-" and build(relation, variable, target) in reader.scope.conditions:
            side = assumed
    return Approach(variable, target, side)


def limit(body: Expr, where: Approach) -> Expr:
    return sp.Limit(body, where.variable, where.target, where.side)


def with_its_terms(reader: "Reader", term: Node, after: Sequence[Node]) -> tuple[Node, int]:
    """In min_s |s| + s², the minimum covers the later terms that mention s.

    Returns the term with those inside it, and how many nodes of `after` that took.
    """
    binder = term.children[-1] if kind(term) == "product" else None
    if binder is None or kind(binder) != "binder":
        return term, 0
    operator, *rest = binder.children
    variable = _variable(reader, operator, next((n for n in rest if kind(n) == "lower"), None))
    taken = max(
        (k + 1 for k, node in enumerate(after) if _mentions(reader, node, variable)), default=0
    )
    if not taken:
        return term, 0
    if (
        taken < len(after)
        and kind(after[-1]) != "SIGN"
        and operator.value in ("sum", "prod", "argmin", "argmax")
    ):
        raise operator.token.unread("its reach is unclear; put its terms in brackets")
    reader.notes.append(f"{operator.token.text} covers the later terms that mention its variable.")
    head = [node for node in rest if kind(node) in ("lower", "upper")]
    body = lark.Tree("sum", [*rest[len(head) :], *after[:taken]])
    return lark.Tree(
        "product", [*term.children[:-1], lark.Tree("binder", [operator, *head, body])]
    ), taken


def _mentions(reader: "Reader", node: Node, variable: Symbol) -> bool:
    """Whether the variable is free in the node."""
    if kind(node) == "NAME":
        return reader.symbol(node.value) == variable or any(
            token.text == variable.name for token in node.value.subscript
        )
    if isinstance(node, Lexeme):
        return False
    if kind(node) in ("binder", "integral"):
        lower = next((child for child in node.children if kind(child) == "lower"), None)
        if _variable(reader, node.children[0], lower) == variable:
            return False
    return any(_mentions(reader, child, variable) for child in node.children)
