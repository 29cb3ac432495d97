"""Where a few particular functions cannot speak for all of their class."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Basic
from sympy.core.relational import Relational
from sympy.core.symbol import Str

from checks.search.phases import is_bounded
from derivation.arrays.function_classes import class_of
from derivation.arrays.stand_ins import highest_derivative
from derivation.exact import Undecided
from derivation.terms.arbitrary_laws import is_about_laws
from derivation.terms.arrays import Entry, Gradient
from derivation.terms.binders import DerivativeAt
from derivation.terms.building import build, minus, replaced
from derivation.terms.functions import Arbitrary, Density, OfClass
from derivation.terms.operators.products import MatMul, Transposed
from derivation.terms.sorts import ArrayTerm

CALLS = (Arbitrary, DerivativeAt, Gradient, sp.Integral, sp.Sum, sp.Product)
"""The nodes that can choose where a function is evaluated."""
BOUNDED_IF_PARTS_ARE = (*CALLS, sp.Add, sp.Mul, sp.Tuple, sp.Lambda, MatMul, Transposed, Entry)


def doubts_about_functions(relation: Relational, facts: Sequence[Basic]) -> Iterator[str]:
    """Yield the reasons why a function unlike those that were tried may break the relation."""
    if not relation.has(Arbitrary):
        return
    # A finite upper limit, which is what O(·) claims, has no case of equality to fall into.
    is_order = isinstance(relation, sp.Lt) and relation.rhs == sp.oo
    classes = {call: class_of(call, facts) for call in relation.atoms(Arbitrary)}
    # A linear form that vanishes at one function inside a cone vanishes at all, or changes sign.
    is_open = all(kind.is_strict or kind.is_nonzero for kind in classes.values())
    is_safe = not _has_poles(relation) if is_order else is_open and _is_linear(relation)
    if relation.rel_op in ("<", ">", "!=") and not is_safe:
        yield "It is strict, so a function that vanishes or equals another may break it."
    yield from _doubts_about_laws(relation)
    for limit in relation.atoms(sp.Limit):
        calls = (call for call in limit.atoms(*CALLS) if call.has(Arbitrary))
        if not all(_stays_bounded(call, limit) for call in calls):
            yield "Its limit may depend on how an arbitrary function behaves far out."
        if any(classes[call].smoothness < 1 for call in limit.atoms(Arbitrary)):
            yield "Its limit may depend on a kink or a jump. Assume that its functions are C¹."


def presuppositions(relation: Relational, facts: Sequence[Basic]) -> list[OfClass]:
    """List the smoothness that the stand-ins have for a derivative's sake, beyond what is assumed.

    Under one derivative they may have kinks but no jumps, so they are the integrals of their
    derivatives. Convex and Lipschitz functions are so in any case.
    """
    found = []
    for call in sp.ordered(relation.atoms(Arbitrary)):
        try:
            kind, order = class_of(call, facts), highest_derivative(call, relation)
        except Undecided:  # nothing stands in for it
            continue
        is_rough = kind.smoothness < order and not kind.curvature and kind.lipschitz is None
        if order > 1 and kind.smoothness < order:
            found.append(OfClass(call.head, Str("smooth"), sp.oo))
        elif order == 1 and is_rough:
            found.append(OfClass(call.head, Str("absolutely continuous")))
    return list(dict.fromkeys(found))


def _doubts_about_laws(relation: Relational) -> Iterator[str]:
    """The laws that are tried are positive everywhere, and nearly all have light tails."""
    is_of_limit = isinstance(relation.lts, sp.Limit) if relation.rel_op in ("<", ">") else False
    if is_about_laws(relation) and {*relation.args} & {sp.oo, -sp.oo} and not is_of_limit:
        yield "It may depend on the tails of an arbitrary law."
    conditions = (c for cases in relation.atoms(sp.Piecewise) for _, c in cases.args)
    tests = (test for c in conditions for test in c.atoms(Relational) if 0 in test.args)
    if sp.Tuple(*tests, *relation.atoms(sp.sign)).has(Density):
        yield "It may depend on where an arbitrary law vanishes."


def _is_linear(relation: Relational) -> bool:
    """Return whether an inequality is linear in finitely many values of its functions."""
    values = {call: sp.Dummy() for call in relation.atoms(Arbitrary)}
    gap = replaced(minus(relation.lhs, relation.rhs), values)
    if relation.rel_op == "!=" or gap.has(ArrayTerm, *CALLS, sp.Limit, sp.Derivative):
        return False
    polynomial = gap.doit().as_poly(*values.values())
    is_nested = any(call.arguments.has(Arbitrary) for call in values)
    return not is_nested and polynomial is not None and polynomial.homogeneous_order() == 1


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
