"""Gradients and Hessians, written with ∇."""

from sympy import Expr

from derivation.language import Unknown
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.parsing.syntax import is_number
from derivation.language.resolving.calls import applications
from derivation.language.resolving.context import Context, postfixes_of
from derivation.language.resolving.cursor import Cursor
from derivation.language.resolving.meanings import differentiated
from derivation.language.resolving.operators.derivatives import derivative
from derivation.language.resolving.operators.differentials import Derivative


def gradient(context: Context, cursor: Cursor) -> Expr:
    """Read ∇_x with the term that follows it, or ∇f(x) for a function f."""
    head = cursor.next
    name, power = WrittenName.of(head), power_of(head)
    if not (name and name.is_plain) or (power and not is_number(power, 2)):
        raise head.token.unread("only ∇ and ∇² are read")
    order = 2 if power else 1
    if name.below:
        return derivative(
            context, cursor, Derivative([context.variable(name.below)] * order, 1, None)
        )
    cursor.take()
    called, bracket = cursor.beside() and WrittenName.of(cursor.next), cursor.bracket(1)
    if not (called and bracket and (meaning := applications.function(context, called, bracket))):
        raise Unknown(r"∇ needs a defined function after it, or its variable, as in \nabla_x.")
    if bracket.children[1:]:
        raise Unknown(r"∇ of a function of several arguments needs its variable, as in \nabla_x.")
    cursor.take()
    value = differentiated(meaning, order)([context.value(bracket.items[0])])
    return context.with_postfixes(value, postfixes_of(cursor.take()))
