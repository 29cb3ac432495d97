"""From a relation and the facts to a link that stands on its own."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic, Symbol, oo
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown, Unread
from derivation.language.assuming.binders import Binders
from derivation.language.assuming.dependence import Motion
from derivation.language.assuming.facts import Facts
from derivation.language.linking.array_links import array_links
from derivation.language.linking.proportion import at_two_points
from derivation.language.linking.sizes import implied_by_ends
from derivation.language.readings import Link
from derivation.language.terms import sort_of, with_plain_symbols
from derivation.printing import text
from derivation.scalars.unevaluated import build
from derivation.symbols import Element

I, J = (Symbol(name, real=True) for name in "ij")  # noqa: E741


def links_of(
    relations: Sequence[Relational], binders: Binders, has_vectors: bool = False
) -> list[Link]:
    """The relations are those of one statement, with their binders honoured."""
    together = sp.Tuple(*relations)
    for variable in sp.ordered(together.free_symbols & binders.unlimited):
        raise Unread(f"an indefinite integral, here over {text(variable)}, is not covered")
    if together.has(sp.DiracDelta):
        raise Unknown(
            r"δ(…) has a value only in an integral. If δ is a number, write \delta \cdot (…)."
        )
    if binders.facts.has_arrays:
        return list(map(at_two_points, array_links(relations, binders, has_vectors)))
    return list(map(at_two_points, _links_of_numbers(relations, binders)))


def _links_of_numbers(relations: Sequence[Relational], binders: Binders) -> list[Link]:
    facts, free = binders.facts, sp.Tuple(*relations).free_symbols
    for variable in sp.ordered(free & Motion(facts.laws, facts, ()).moving):
        raise Unknown(f"The random variable {text(variable)} stands outside any expectation.")
    counted, implied = implied_by_ends(sp.Tuple(*relations, *facts.conditions), facts)
    integers = frozenset(map(with_plain_symbols, facts.integers | counted))
    binders.notes += _as_numbers(sp.Tuple(*relations), facts)
    links = []
    for relation in relations:
        near, doubts = _near_limits(relation, facts)
        doubts += [
            *binders.doubts,
            *_of_families(relation, facts),
            *_of_complex(relation, facts, counted),
        ]
        conditions = map(with_plain_symbols, dict.fromkeys([*facts.conditions, *implied, *near]))
        links.append(
            Link(with_plain_symbols(relation), tuple(conditions), integers, "".join(doubts[:1]))
        )
    return links


def _as_numbers(statement: Basic, facts: Facts) -> list[str]:
    """Capitals side by side, or to the power T, look like matrices."""
    T, letters = Symbol("T", real=True), statement.free_symbols - facts.declared
    capitals = {v for v in letters if len(v.name) == 1 and v.name.isupper()}
    products = (capitals & set(node.args) for node in statement.atoms(sp.Mul))
    found = set().union(*(own for own in products if len(own) > 1))
    found |= {node.base for node in statement.atoms(sp.Pow) if node.exp == T in letters} & letters
    names = ", ".join(sorted(map(text, found)))
    return [
        rf"Read as numbers: {names}. For matrices, assume {names} \in \mathbb{{R}}^{{n \times n}}."
    ] * bool(found)


def _near_limits(relation: Relational, facts: Facts) -> tuple[list[Boolean], list[str]]:
    """A variable that tends to a limit keeps to its side of it."""
    conditions, doubts = [], []
    for variable in sp.ordered(relation.free_symbols & facts.approaches.keys()):
        _, target, side = facts.approaches[variable]
        if target.is_infinite:
            conditions.append(build(sp.Gt if target == oo else sp.Lt, variable, sp.S.Zero))
        elif side != "+-":
            conditions.append(build(sp.Gt if side == "+" else sp.Lt, variable, target))
        if relation.rel_op != "==" or relation.has(sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.floor):
            doubts.append(f"The formula may be meant only near the limit of {text(variable)}.")
    return conditions, doubts


def _of_families(relation: Basic, facts: Facts) -> list[str]:
    """What is assumed of a_n may be meant for every n, and a_i is a_j where i = j."""
    assumed = sp.Tuple(*facts.conditions, *facts.integers).free_symbols
    equated = sp.Tuple(*(c for c in facts.conditions if c.has(sp.Eq))).free_symbols
    elements = [v for v in sp.ordered(relation.free_symbols | assumed) if isinstance(v, Element)]
    return [
        f"But what is assumed may tie {text(element)} to {text(other)}."
        for element in elements
        if element in relation.free_symbols
        for other in elements
        if other != element and other.stem == element.stem
        if (other in assumed and sort_of(other).indices and element not in assumed)
        or sort_of(other).indices & equated
    ]


def _of_complex(relation: Relational, facts: Facts, counted: set[Symbol]) -> list[str]:
    """An undeclared i, or a j in e^{jx}, may be √−1. A rational identity holds for that one too."""
    i = J if any(power.has(J) for power in relation.atoms(sp.exp)) and not relation.has(I) else I
    if i not in relation.free_symbols - facts.declared - counted - sort_of(relation).indices:
        return []
    reason = (
        rf"{i} may be √−1, and complex numbers are not covered. Or assume {i} \in \mathbb{{R}}."
    )
    if relation.rel_op != "==" or not all(side.is_rational_function(i) for side in relation.args):
        raise Unknown(f"The letter {reason}")
    return [f"But {reason}"]
