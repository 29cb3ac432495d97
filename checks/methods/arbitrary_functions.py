"""Where a few particular functions cannot speak for all smooth ones."""

from collections.abc import Iterator

import sympy as sp
from sympy import Basic
from sympy.core.relational import Relational

from checks.search.phases import is_bounded
from derivation.terms.arrays import Entry, Gradient
from derivation.terms.binders import DerivativeAt
from derivation.terms.building import build
from derivation.terms.functions import Arbitrary
from derivation.terms.operators.products import MatMul, Transposed
from derivation.terms.sorts import ArrayTerm

CALLS = (Arbitrary, DerivativeAt, Gradient, sp.Integral, sp.Sum, sp.Product)
"""The nodes that can choose where a function is evaluated."""
BOUNDED_IF_PARTS_ARE = (*CALLS, sp.Add, sp.Mul, sp.Tuple, sp.Lambda, MatMul, Transposed, Entry)


def doubts_about_functions(relation: Relational) -> Iterator[str]:
    """Yield the reasons why a function unlike those that were tried may break the relation."""
    if not relation.has(Arbitrary):
        return
    # A finite upper limit, which is what O(·) claims, has no case of equality to fall into.
    is_order = isinstance(relation, sp.Lt) and relation.rhs == sp.oo
    if relation.rel_op in ("<", ">", "!=") and (not is_order or _has_poles(relation)):
        yield "It is strict, so a function that vanishes or equals another may break it."
    for limit in relation.atoms(sp.Limit):
        calls = (call for call in limit.atoms(*CALLS) if call.has(Arbitrary))
        if not all(_stays_bounded(call, limit) for call in calls):
            yield "Its limit may depend on how an arbitrary function behaves far out."


def _has_poles(term: Basic) -> bool:
    """Return whether the term can be infinite where an arbitrary function takes some value."""
    bases = (power.base for power in term.atoms(sp.Pow) if not power.exp.is_nonnegative)
    calls = term.atoms(sp.Function) - term.atoms(sp.Abs, sp.exp, sp.sin, sp.cos, sp.tanh)
    return sp.Tuple(*bases, *calls).has(Arbitrary)


def _stays_bounded(term: Basic, limit: sp.Limit) -> bool:
    """Return whether a term is shown to stay bounded on the way to the limit."""
    _, variable, *approach = limit.args
    if variable not in term.free_symbols:
        return True
    if isinstance(term, BOUNDED_IF_PARTS_ARE) and (term.has(ArrayTerm) or not term.is_Mul):
        return all(_stays_bounded(part, limit) for part in term.args)
    size = build(sp.Abs, term)
    return not term.has(ArrayTerm) and is_bounded(sp.Limit(size, variable, *approach))
