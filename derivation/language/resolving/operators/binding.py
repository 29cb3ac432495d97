"""Operators that name their variable below them: limits, sums, products, minima and maxima."""

from sympy import Expr, S, Symbol, true

from derivation.language.constructs import on_real_line
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Chain, Node, Scripted, Word, is_condition, word_of
from derivation.language.resolving import arithmetic
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import Cursor
from derivation.language.resolving.operators import ranges
from derivation.language.resolving.operators.indices import is_over_indices, over_indices
from derivation.language.resolving.operators.integrals import integral
from derivation.language.resolving.operators.ranges import with_its_definition
from derivation.language.resolving.operators.reach import body_of
from derivation.terms.binders import EXTREMA, Product, Sum
from derivation.terms.building import function_of


def is_operator(node: Node) -> bool:
    """Say whether the node binds a variable. With no subscript, max takes a list and inf is ∞."""
    word = word_of(node)
    return word in ranges.BINDERS and (word not in EXTREMA or isinstance(node, Scripted))


def operator(context: Context, cursor: Cursor) -> Expr:
    node = cursor.take()
    head = node if isinstance(node, Scripted) else Scripted(node.token, node)
    kind = word_of(head)
    if head.primes or not isinstance(head.base, Word) or head.base.accents:
        raise head.token.unread("an operator takes no prime, accent or factorial")
    if kind == "int":
        return integral(context, cursor, head)
    if is_over_indices(context, head):
        return over_indices(context, cursor, head)
    if head.above and kind not in ("sum", "prod"):
        raise head.token.unread("it takes no superscript")
    below = head.below or (_assumed_approach(context, head) if kind == "lim" else None)
    if not below:
        raise head.token.unread("it needs a variable below it")
    variable = with_its_definition(context, ranges.variable_of(context, below))
    if kind == "lim":
        where = ranges.approach(context, below)
    elif kind in ("sum", "prod"):
        ends = ranges.ends_of_series(context, head)
    with context.binding(variable):
        body = body_of(context, cursor, head, variable)
        if kind in EXTREMA:
            domain = _domain(context, variable, below)
            return EXTREMA[kind](function_of(variable, body), function_of(variable, domain))
    return (
        where.of(body)
        if kind == "lim"
        else (Sum if kind == "sum" else Product)(body, (variable, *ends))
    )


def _domain(context: Context, variable: Symbol, below: Node) -> Expr:
    """Give the indicator of an extremum's range. A stated range is kept even if it is all of ℝ,
    because it may override an assumption."""
    if not is_condition(below):
        return S.One
    stated = context.condition(below)
    return arithmetic.indicator(on_real_line(variable) if stated == true else stated)


def _assumed_approach(context: Context, head: Node) -> Node | None:
    trees = (tree for tree in context.table.scripts.conditions if isinstance(tree, Chain))
    found = {tree for tree in trees if tree.relations[0] in tex.ARROWS}
    return found.pop() if len(found) == 1 else None
