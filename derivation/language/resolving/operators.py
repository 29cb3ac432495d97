"""Operators that bind a variable: integrals, derivatives, limits, sums, minima and maxima."""

from dataclasses import replace

import sympy as sp
from sympy import Expr, S, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation import extrema
from derivation.language import Unknown
from derivation.language.parsing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Node,
    Operand,
    Scripted,
    Word,
    is_condition,
    word_of,
)
from derivation.language.resolving import arithmetic, conditions, ranges
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import OVER, TIMES, WITHIN_A_TERM, Cursor
from derivation.language.resolving.differentials import (
    Derivative,
    Differential,
    derivative_at,
    differential_at,
)
from derivation.language.resolving.meanings import defined
from derivation.language.resolving.names import Name
from derivation.language.resolving.reach import covered
from derivation.unevaluated import Integral, Product, Sum, build, function_of


def is_operator(node: Node) -> bool:
    """Without a subscript, max takes a list and inf is ∞."""
    word = word_of(node)
    return word in ranges.BINDERS and (word not in ranges.EXTREMA or isinstance(node, Scripted))


def operator(context: Context, cursor: Cursor) -> Expr:
    node = cursor.take()
    head = node if isinstance(node, Scripted) else Scripted(node.token, node)
    kind = word_of(head)
    if head.primes or not isinstance(head.base, Word) or head.base.accents:
        raise head.token.unread("an operator takes no prime, accent or factorial")
    if kind == "int":
        return _integral(context, cursor, head)
    if head.above and kind not in ("sum", "prod"):
        raise head.token.unread("it takes no superscript")
    below = head.below or (_assumed_approach(context, head) if kind == "lim" else None)
    if not below:
        raise head.token.unread("it needs a variable below it")
    variable = _bound(context, ranges.variable_of(context, below))
    if kind == "lim":
        where = ranges.approach(context, below)
    elif kind in ("sum", "prod"):
        ends = ranges.ends_of_series(context, head)
    with context.binding(variable):
        body = covered(context, cursor, head, variable)
        if kind in ranges.EXTREMA:
            stated = is_condition(below)
            domain = arithmetic.indicator(context.condition(below)) if stated else S.One
            return extrema.EXTREMA[kind](function_of(variable, body), function_of(variable, domain))
    return (
        where.of(body)
        if kind == "lim"
        else (Sum if kind == "sum" else Product)(body, (variable, *ends))
    )


def _assumed_approach(context: Context, head: Node) -> Node | None:
    trees = (tree for tree, _ in context.assumptions if isinstance(tree, Chain))
    found = {tree for tree in trees if tree.relations[0] in tex.ARROWS}
    return found.pop() if len(found) == 1 else None


def _bound(context: Context, variable: Symbol) -> Symbol:
    """A variable that has a definition takes along whatever it is defined by."""
    name = context.usage.names_of.get(variable) if variable not in context.bound else None
    if name and (meaning := defined(context, name, 0)):
        context.ties.append(build(sp.Eq, variable, meaning([])))
    return variable


def _integral(context: Context, cursor: Cursor, head: Scripted) -> Expr:
    rest, (place, found) = cursor.rest, _own_differential(context, cursor, head)
    variable = _bound(context, found.variable)
    ends = [context.value(end) for end in (head.below, head.above) if end and head.above]
    if len(ends) == 1:
        raise head.token.unread("it has an upper limit but no lower one")
    before, joint, after = rest[:place], rest[place].joint, rest[place + found.length :]
    is_leading = found.length == 2 and not joint and _are_signs_alone(before)
    has_factor = (before and word_of(before[-1].node) != "int") or (after and not after[0].joint)
    left = (
        [] if found.length == 2 and not joint and has_factor else [Operand(joint, found.remainder)]
    )
    inner = Cursor([*before, *left, *after])
    inner.is_dividing = cursor.is_dividing
    with context.binding(variable):
        if is_leading:  # ∫ dx f(x)
            body = covered(context, inner, head, variable)
        else:
            inner.end = _end_of_integrand(context, inner, place + len(left), found)
            body = context.sum(inner, inner.end - 1)
        region = _region(context, head.below, variable) if head.below and not ends else None
    cursor.position += inner.position + found.length - len(left)
    cursor.open_ended_at = cursor.position if is_leading else cursor.open_ended_at
    if region is None:
        return Integral(body, (variable, *ends))
    restricted = (
        body if region == sp.true else arithmetic.cases([(body, region), (S.Zero, sp.true)])
    )
    return Integral(restricted, (variable, -oo, oo))


def _are_signs_alone(operands: list[Operand]) -> bool:
    """Whether they are integral signs and differentials, with no integrand among them."""
    signs = sum(word_of(node) == "int" for _, node in operands)
    return len(operands) == 3 * signs and not any(joint for joint, _ in operands)


def _own_differential(context: Context, cursor: Cursor, head: Node) -> tuple[int, Differential]:
    """Integral signs and differentials pair up like brackets."""
    operands, depth, own = cursor.rest, 0, None
    for k in range(len(operands)):
        depth += word_of(operands[k].node) == "int"
        if found := differential_at(context, operands, k):
            depth -= 1
            own = own or ((k, found) if depth < 0 else None)
            if depth < -1 and Symbol("d", real=True) in context.declared | context.usage.alone:
                raise head.token.unread(
                    r"d is a number here, so write its differential as \mathrm{d}"
                )
        if own and operands[k].joint not in WITHIN_A_TERM and k > own[0]:
            break
    if not own:
        raise head.token.unread("its differential is missing")
    return own


def _end_of_integrand(context: Context, cursor: Cursor, after: int, found: Differential) -> int:
    """The differential, unless later factors still hold the variable, as in ∫ x dx/(1 + x)."""
    later = (
        k
        for k in range(after, cursor.end)
        if cursor.operands[k].joint not in ("", OVER) or word_of(cursor.operands[k].node) == "int"
    )
    end = next(later, cursor.end)
    moving = context.moving_with([found.variable])
    if not any(moving & context.names_in(node) for _, node in cursor.operands[after:end]):
        return after
    if found.length == 1 or cursor.operands[after].joint == OVER:
        return end
    factors = cursor.written(after, end)
    return (
        end
        if context.choices.either(f"{factors} within the integral", f"{factors} outside it")
        else after
    )


def _region(context: Context, below: Node, variable: Symbol) -> Boolean:
    if is_condition(below):
        return context.condition(below)
    return conditions.membership(context, variable, below)


def derivative(context: Context, cursor: Cursor, found: Derivative) -> Expr:
    head, start = cursor.next, cursor.position + found.length
    cursor.position = start
    variables = [_bound(context, variable) for variable in found.variables]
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
