"""This module joins each relation of a statement with the facts that bear on it."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic, oo
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown, Unread
from derivation.language.assuming.binders import Binders
from derivation.language.assuming.dependence import Dependencies
from derivation.language.assuming.facts import Facts
from derivation.language.linking import doubts
from derivation.language.linking.array_links import array_links
from derivation.language.linking.proportion import at_two_points
from derivation.language.linking.sizes import implied_by_ends
from derivation.language.readings import Link
from derivation.printing import text
from derivation.terms.building import build
from derivation.terms.names import Name, name_of, symbol


def links_of(
    relations: Sequence[Relational], binders: Binders, has_vectors: bool = False
) -> list[Link]:
    """Return a link for each relation of one statement. `binders` has been applied to them."""
    together = sp.Tuple(*relations)
    for variable in sp.ordered(together.free_symbols & binders.unlimited):
        raise Unread(f"an indefinite integral, here over {text(variable)}, is not covered")
    if together.has(sp.DiracDelta):
        raise Unknown(
            r"δ(…) has a value only in an integral. If δ is a number, write \delta \cdot (…)."
        )
    if binders.facts.has_arrays:
        return list(map(at_two_points, array_links(relations, binders, has_vectors)))
    return list(map(at_two_points, _scalar_links(relations, binders)))


def _scalar_links(relations: Sequence[Relational], binders: Binders) -> list[Link]:
    facts = binders.facts
    for relation in relations:
        _require_averaged(relation, binders)
    counted, implied = implied_by_ends(sp.Tuple(*relations, *facts.conditions), facts)
    integers = frozenset(facts.integers | counted)
    binders.notes += _note_on_capitals(sp.Tuple(*relations), facts)
    links = []
    for relation in relations:
        near, reasons = _near_limits(relation, facts)
        reasons += [*binders.doubts, *doubts.about_numbers(relation, facts, counted)]
        conditions = tuple(dict.fromkeys([*facts.conditions, *implied, *near]))
        links.append(Link(relation, conditions, integers, next(iter(reasons), "")))
    return links


def _require_averaged(relation: Relational, binders: Binders) -> None:
    """Refuse a random variable outside any expectation, unless it is the Y of an E[X | Y] there.
    That has a value only where Y has mass, so the relation is about all values that Y takes."""
    facts = binders.facts
    random = relation.free_symbols & Dependencies(facts.laws, facts, ()).moving
    if not any(random <= own and relation.has(mean) for mean, own in binders.observed.items()):
        for variable in sp.ordered(random):
            raise Unknown(f"The random variable {text(variable)} stands outside any expectation.")


def _note_on_capitals(statement: Basic, facts: Facts) -> list[str]:
    """Say that capitals were read as numbers, if they look like matrices, as in AB or A^T."""
    T, letters = symbol(Name("T")), statement.free_symbols - facts.declared
    capitals = {v for v in letters if name_of(v).bare_letter.isupper()}
    products = (capitals & set(node.args) for node in statement.atoms(sp.Mul))
    found = set().union(*(own for own in products if len(own) > 1))
    found |= {
        node.base for node in statement.atoms(sp.Pow) if node.exp == T and T in letters
    } & letters
    names = ", ".join(sorted(map(text, found)))
    note = (
        rf"Read as numbers: {names}. For matrices, assume {names} \in \mathbb{{R}}^{{n \times n}}."
    )
    return [note] if found else []


def _near_limits(relation: Relational, facts: Facts) -> tuple[list[Boolean], list[str]]:
    """Return conditions that keep each variable on its side of its limit, and any doubts."""
    conditions, reasons = [], []
    for variable in sp.ordered(relation.free_symbols & facts.approaches.keys()):
        _, target, side = facts.approaches[variable]
        if target.is_infinite:
            conditions.append(build(sp.Gt if target == oo else sp.Lt, variable, sp.S.Zero))
        elif side != "+-":
            conditions.append(build(sp.Gt if side == "+" else sp.Lt, variable, target))
        if relation.rel_op != "==" or relation.has(sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.floor):
            reasons.append(f"The formula may be meant only near the limit of {text(variable)}.")
    return conditions, reasons
