"""Integrals, with the differential before, after or within the integrand."""

import sympy as sp
from sympy import Expr, S, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation.language.naming.declarations import is_space
from derivation.language.parsing.syntax import Node, Operand, Scripted, is_condition, word_of
from derivation.language.resolving import arithmetic, conditions
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import OVER, WITHIN_A_TERM, Cursor
from derivation.language.resolving.operators.differentials import Differential, differentials_at
from derivation.language.resolving.operators.ranges import with_its_definition
from derivation.language.resolving.operators.reach import covered
from derivation.scalars.special import NormalDensity
from derivation.terms.binders import Integral
from derivation.terms.building import function_of
from derivation.terms.measures import Integrated, Mixture, Normal


def integral(context: Context, cursor: Cursor, head: Scripted) -> Expr:
    rest, (place, found) = cursor.rest, _own_differential(context, cursor, head)
    variable = with_its_definition(context, found.variable)
    ends = [context.value(end) for end in (head.below, head.above) if end and head.above]
    if len(ends) == 1:
        raise head.token.unread("it has an upper limit but no lower one")
    before, joint, after = rest[:place], rest[place].joint, rest[place + found.length :]
    if before and word_of(before[-1].node) == "prod":
        raise head.token.unread(
            "a product of differentials is not covered; write dx, for a vector x"
        )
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
    if found.is_gaussian:
        if not ends and region is None:
            normal = Mixture(Normal(S.One, S.Zero, S.One))
            return Integrated(function_of(variable, body), normal)
        body = arithmetic.product([body, NormalDensity(variable)])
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
    signs = [
        found for k in range(len(operands)) for found in differentials_at(context, operands, k)
    ]
    is_complete = sum(not found.is_gaussian for found in signs) > sum(
        word_of(node) == "int" for _, node in operands
    )
    for k in range(len(operands)):
        depth += word_of(operands[k].node) == "int"
        for found in differentials_at(context, operands, k):
            if found.is_gaussian and is_complete:  # then D is a number, as in ∫ Dx dx
                continue
            depth -= 1
            own = own or ((k, found) if depth < 0 else None)
            if (
                depth < -1
                and Symbol("d", real=True) in context.table.declared | context.table.usage.alone
            ):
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
    moving = context.table.moving_with([found.variable])
    if not any(moving & context.table.names_in(node) for _, node in cursor.operands[after:end]):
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
    return conditions.membership(
        context, variable, conditions.space(context, below)[0] if is_space(below) else below
    )
