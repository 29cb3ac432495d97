"""This module rewrites a statement and its facts in terms of entries."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Symbol
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.choices import Choices
from derivation.language.constructs import is_integer
from derivation.language.indexing.entries import EntryWriter
from derivation.language.indexing.families import Families
from derivation.language.indexing.joint_laws import JointLaws
from derivation.language.indexing.open_ranges import OpenRanges
from derivation.printing import text
from derivation.terms.arrays import Entry
from derivation.terms.binders import substitute
from derivation.terms.facts import Origin
from derivation.terms.names import fresh


class Indexed(NamedTuple):
    statement: list[Basic]
    facts: Facts
    families: Families


def indexed(statement: Sequence[Basic], given: Facts, choices: Choices) -> Indexed:
    """Close the open sums and put in the entries. An assumption on x_i is one for every i."""
    closed = OpenRanges(given, statement, choices).closed
    statement, stated = list(map(closed, statement)), given.mapped(closed)
    families = Families(sp.Tuple(*statement), list(stated.conditions), given)
    writer = EntryWriter(families, given, choices)
    statement = list(map(writer.rewritten, statement))
    stated.conditions |= dict.fromkeys(map(is_integer, given.integers), Origin.MARK)
    conditions = stated.mapped(writer.rewritten).conditions
    laws = JointLaws(writer, given, sp.Tuple(*statement))
    facts = replace(
        given,
        conditions={},
        integers=set(),
        in_laws=set(),
        ranges=dict(given.ranges),
        shapes=writer.shapes,
    )
    on_indices = [c for c in conditions if not c.has(Entry) and c.free_symbols & families.indices]
    for condition, origin in conditions.items():
        indices = condition.free_symbols & families.indices if condition.has(Entry) else set()
        is_in_law = laws.absorb(condition, on_indices)
        if indices and _is_for_all(condition, indices, sp.Tuple(*statement), choices):
            on_own = [] if is_in_law else on_indices
            _require_no_exception(condition, indices, on_own, sp.Tuple(*statement))
            own = {index: fresh(index) for index in sp.ordered(indices)}
            facts.ranges |= {own[i]: ends for i, ends in given.ranges.items() if i in own}
            restrictions = [c for c in on_own if c.free_symbols & families.indices <= indices]
            condition = substitute(_restricted(condition, restrictions, choices), own)
        facts.add(condition, origin)
        if is_in_law:
            facts.in_laws.add(condition)
    laws.require_laws(on_indices)
    facts.laws = laws.finished()
    return Indexed(statement, facts, families)


def _is_for_all(
    condition: Boolean, indices: set[Symbol], statement: Basic, choices: Choices
) -> bool:
    """Whether a condition holds for all its indices. x_i ≥ x_j may be meant for one pair."""
    is_plain = len(condition.atoms(Entry)) == 1 or isinstance(condition, sp.Eq)
    if is_plain or not indices <= statement.free_symbols:
        return True
    names = ", ".join(sorted(map(text, indices)))
    return choices.either(f"{text(condition)} for all {names}", f"it for these {names} alone")


def _restricted(condition: Boolean, restrictions: list[Boolean], choices: Choices) -> Boolean:
    """Restrict a condition to some indices: "A_ij = 0 for i ≠ j" says nothing of the diagonal.

    Unless it sets an entry, the restriction may as well be meant for the statement alone.
    """
    if not restrictions:
        return condition
    sets_entry = isinstance(condition, sp.Eq) and len(condition.atoms(Entry)) == 1
    shown, where = text(condition), text(sp.And(*restrictions))
    if sets_entry or not choices.either(f"{shown} at all indices", f"it only where {where}"):
        return sp.Or(condition, *map(sp.Not, restrictions)).to_nnf(simplify=False)
    return condition


def _require_no_exception(
    condition: Boolean, indices: set[Symbol], on_indices: list[Boolean], statement: Basic
) -> None:
    """Refuse "x_j ≥ 0 for j ≠ i", whose exception moves with a free index of the statement."""
    unused = indices - statement.atoms(Symbol)
    for restriction in (c for c in on_indices if c.free_symbols & unused):
        if any(entry.has(*restriction.free_symbols - indices) for entry in statement.atoms(Entry)):
            raise Unknown(f"{text(condition)} cannot be assumed only where {text(restriction)}.")
