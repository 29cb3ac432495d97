"""A name that carries a time: the value of an iterate at one iteration."""

from sympy import Expr

from derivation.arrays.nodes import Applied, AtTime
from derivation.language.naming.iterates import ABOVE, IN_BRACKETS
from derivation.language.naming.names import Name, core_of
from derivation.language.parsing.syntax import Node
from derivation.language.resolving import meanings
from derivation.language.resolving.context import Context, postfixes_of
from derivation.language.resolving.cursor import Cursor


def iterate(context: Context, cursor: Cursor, head: Node) -> Expr | None:
    """The head has been taken from the cursor. A sequence that is defined outright is none."""
    core = core_of(head)
    name, bracket = Name.of(core), cursor.bracket()
    if not (name and (timed := context.clocks.time_of(core, cursor.beside(), context.bound))):
        return None
    arities = {0, len(bracket.items) if bracket else 0}
    if timed.place != ABOVE and any(meanings.defined(context, name, k) for k in arities):
        return None
    context.timed.append(timed)
    value = AtTime(timed.iterate.symbol, timed.time)
    postfixes = [*[("^", timed.power)] * bool(timed.power)]
    postfixes += postfixes_of(head)[len(postfixes_of(core)) :]
    if timed.place == IN_BRACKETS:
        postfixes += postfixes_of(cursor.take())
    elif bracket and timed.clock in context.clocks.messages_with_argument:
        value = Applied(value, context.value(bracket))
        postfixes += postfixes_of(cursor.take())
    return context.with_postfixes(value, postfixes)  # type: ignore[arg-type]
