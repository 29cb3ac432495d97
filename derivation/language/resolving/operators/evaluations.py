"""The value of an expression at a point, F|_{x = a}, and its increment [F]_a^b."""

import sympy as sp
from sympy import Expr, Symbol

from derivation.language import Unknown
from derivation.language.constructs import Approach, Call
from derivation.language.naming.customs import PI, E
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Label,
    Node,
    Scripted,
    Word,
    conjoined,
    is_condition,
    is_relation,
    word_of,
)
from derivation.language.resolving.arithmetic import negated
from derivation.language.resolving.context import Context
from derivation.language.resolving.operators.ranges import with_its_definition
from derivation.printing import text
from derivation.terms.building import build, function_of
from derivation.terms.names import name_of

INDICES = frozenset("ijklmn")


def is_evaluation(context: Context, node: Node) -> bool:
    """Whether a node is an evaluation, and not a sequence (x_i)_{i=1}^n or an entry [Ax]_i^2."""
    if not (isinstance(node, Scripted) and isinstance(node.base, Bracket)):
        return False
    below, above, opening = node.below, node.above, node.base.opening
    if opening == tex.EVALUATED:
        return True
    if below is None or isinstance(below, Label) or node.base.children[1:] or opening not in "([":
        return False
    if not is_condition(below):
        is_integrated = context.table.names_in(node.base) & context.found.integration_variables
        may_be_entry = word_of(below) in INDICES or (context.table.has_arrays and not is_integrated)
        return opening == "[" and above is not None and not may_be_entry
    is_index = isinstance(below, Chain) and word_of(below.sides[0]) in INDICES
    is_point = all(is_relation(part, tex.EQUALS) for part in conjoined(below))
    return is_point and (above is None or (opening == "[" and not is_index))


def evaluation(context: Context, node: Node) -> Expr:
    assert isinstance(node, Scripted)
    below, above, (inside, *others) = node.below, node.above, node.base.children
    if below is None or node.primes or others:
        raise node.token.unread("it needs a point such as x = 0 below its bar")
    if is_condition(below):
        lower = _point(context, below)
    elif above is None:
        raise Unknown(f"{below} may be a point, or what is held fixed. Write a point as x = a.")
    else:
        lower = {_variable(context, node, [below, above]): context.value(below)}
    with context.binding(*lower):
        body = context.value(inside)
    _require_explicit(context, body, set(lower))
    if above is None:
        return _value_at(body, lower)
    is_named = is_condition(above)
    upper = _point(context, above) if is_named else dict.fromkeys(lower, context.value(above))
    if len(lower) > 1 or upper.keys() != lower.keys():
        raise node.token.unread("its two ends must be values of one variable")
    return build(sp.Add, _value_at(body, upper), negated(_value_at(body, lower)))


def _point(context: Context, script: Node) -> dict[Symbol, Expr]:
    """Read the values that a script such as x = 0, y = 1 gives to variables."""
    point = {}
    for part in conjoined(script):
        if not is_relation(part, tex.EQUALS):
            raise part.token.unread("a point such as x = 0 is expected here")
        variable, value = part.sides
        point[with_its_definition(context, context.variable(variable))] = context.value(value)
    if point.keys() & sp.Tuple(*point.values()).free_symbols and len(point) > 1:
        raise script.token.unread("one of its values depends on another")
    return point


def _variable(context: Context, node: Scripted, ends: list[Node]) -> Symbol:
    """Find the variable of [F]_a^b. It is that of an integral before it, or else any letter."""
    (inside,), fixed = node.base.children, sp.Tuple(*map(context.value, ends)).free_symbols
    letters = context.table.names_in(inside) & context.value(inside).free_symbols
    letters = {v for v in letters if name_of(v) not in (E, PI)}
    integrated = letters & context.found.integration_variables
    found = sorted(integrated or letters - fixed, key=text)
    # With no integral, [Ax]_1^2 may be the square of an entry, and [x]_0^1 a clipped value.
    is_unclear = node.token.text == "[" and (found[1:] or isinstance(inside, Word))
    if not found or (is_unclear and not integrated):
        raise Unknown(f"The variable of {node} is not clear. Write x = {ends[0]} below it.")
    ways = [f"{text(variable)} = {ends[0]} below" for variable in found]
    return found[context.choices.pick(*ways) if ways[1:] else 0]


def _require_explicit(context: Context, body: Expr, variables: set[Symbol]) -> None:
    """Refuse a body that depends on the variables in a way which it does not show."""
    tied = (context.table.moving_with(variables) - variables) & body.free_symbols
    if tied or not variables <= body.free_symbols:
        names = ", ".join(sorted(map(text, variables)))
        raise Unknown(f"How {text(body, as_typed=True)} depends on {names} is not defined.")


def _value_at(body: Expr, point: dict[Symbol, Expr]) -> Expr:
    for variable, value in point.items():
        if value.doit() in (sp.oo, -sp.oo):
            body = Approach(variable, value, "+-").of(body)
        else:
            body = Call(function_of(variable, body), value)
    return body
