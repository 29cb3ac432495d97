"""What is assumed of an arbitrary function, as properties."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.symbol import Str

from derivation.language import Unknown
from derivation.language.naming.classes import adjectives_in
from derivation.language.naming.names import WrittenName
from derivation.language.naming.scope import Key
from derivation.language.parsing.syntax import Node, Number, Scripted, operands_of
from derivation.language.resolving.context import Context
from derivation.terms.functions import OfClass
from derivation.terms.names import Quoted
from derivation.terms.sorts import free_indices

ORDERS = {"continuous": 0, "differentiable": 1, "twicedifferentiable": 2, "smooth": sp.oo}
MOST_ARGUMENTS = 6


def classes_of(context: Context, name: WrittenName, collection: Node) -> Iterator[OfClass]:
    """Read "f is convex", or f ∈ C¹."""
    head = Quoted(name.structure.family if context.table.is_general(name) else name.structure)
    adjectives, first = adjectives_in(collection), operands_of(collection)[0].node
    if not adjectives and isinstance(first, Scripted):
        order = first.above.digits if isinstance(first.above, Number) else ""
        yield OfClass(head, Str("smooth"), sp.Integer(order) if order.isdigit() else sp.oo)
    for word, constant in adjectives:
        if word in ORDERS:
            yield OfClass(head, Str("smooth"), sp.S(ORDERS[word]))
            continue
        is_density = any((name, kind) in context.table.functions for kind in ("density", "mass"))
        if is_density and word in ("positive", "nonnegative"):  # so is every one that is tried
            continue
        _require_arbitrary(context, name)
        parameters = [context.value(constant)] if constant else []
        if free_indices(*parameters):
            raise Unknown(f"The members of the family {name} must have one Lipschitz constant.")
        yield OfClass(head, Str(word), *parameters)


def _require_arbitrary(context: Context, name: WrittenName) -> None:
    """Refuse a class that the calls of the function would know nothing of."""
    table = context.table
    if name.primes or name.above:
        raise Unknown(
            f"A class is covered for a function, but not for a derivative such as {name}."
        )
    counts = range(MOST_ARGUMENTS + 1)
    keys = (Key(n, i, k) for n in {name.structure, name.stem} for i in range(3) for k in counts)
    if any(key in table.scope.definitions for key in keys):
        raise Unknown(f"{name} has a definition, so no class can be assumed of it.")
    for other, kind in table.functions:
        if kind in ("density", "mass") and other.symbol == name.symbol:
            raise Unknown(f"A class of densities, such as that of {name}, is not covered.")
        if other.stem == name.stem and table.is_general(other) and not table.is_general(name):
            raise Unknown(f"{name} must be of the same classes as the rest of its family {other}.")
