"""A doubt says why a counterexample may not count: the author may take a constraint for granted."""

from collections.abc import Iterator

import sympy as sp
from sympy import Basic, Symbol
from sympy.core.relational import Relational

from derivation.language import Unknown
from derivation.language.assuming.dependence import Dependencies
from derivation.language.assuming.facts import Facts
from derivation.language.constructs import may_coincide
from derivation.language.naming.customs import SPECTRA, is_usually_derived
from derivation.printing.as_text import text
from derivation.terms.arbitrary_laws import ArbitraryLaw
from derivation.terms.arrays import Array, Entry, Identity
from derivation.terms.names import Name, Quoted, Slot, indices_of, name_of, symbol
from derivation.terms.sorts import dependencies, free_indices

I, J = (symbol(Name(letter)) for letter in "ij")  # noqa: E741
UNIT_VECTORS = [Name("e", font, below=(Slot.AXIS,)) for font in ("", "bold")]


def about_numbers(relation: Relational, facts: Facts, counted: set[Symbol]) -> list[str]:
    return [
        *_about_families(relation, facts),
        *_about_imaginary_unit(relation, facts, counted),
        *_about_names(relation, facts),
    ]


def about_arrays(statement: Basic, facts: Facts) -> list[str]:
    stated = [v for v, law in facts.laws.items() if not law.has(ArbitraryLaw)]
    doubts = [
        f"But {text(v)} is random, and this may be meant with high probability."
        for v in sp.ordered(statement.free_symbols & Dependencies(stated, facts, ()).moving)
    ]
    assumed = sp.Tuple(*facts.conditions).free_symbols
    arrays = {entry.array for entry in statement.atoms(Entry) if entry.array.is_Symbol}
    for array in sp.ordered(arrays - assumed):
        if name_of(array) in UNIT_VECTORS:
            doubts.append("But e may stand for the unit vectors, which are not covered.")
        doubts += (
            f"But {text(array)} may be tied to {text(other)}."
            for other in sp.ordered(statement.free_symbols | assumed)
            if _may_be_tied(name_of(array), name_of(other), is_assumed=other in assumed)
        )
    if facts.squares or any(shape[1:] for shape in facts.shapes.values()):
        doubts += (
            f"But {text(Quoted(name_of(v)))} may stand for eigenvalues or singular values."
            for v in sp.ordered(statement.free_symbols - assumed - facts.shapes.keys())
            if name_of(v).letter in SPECTRA and (indices_of(v) or name_of(v).rank)
        )
    return [*doubts, *_about_names(statement, facts)]


def about_identities(shaped: Basic, sizes: set[Symbol]) -> list[str]:
    """Doubt an I whose size nothing fixes, as in A ⊗ I. Its author had one in mind."""
    of_identities, of_arrays = (
        sp.Tuple(*(n for array in shaped.atoms(kind) for n in array.shape)).free_symbols
        for kind in (Identity, Array)
    )
    if of_identities <= of_arrays | sizes:
        return []
    return ["But the size of I is not stated. Write it, as in I_n."]


def _may_be_tied(array: Name, other: Name, *, is_assumed: bool) -> bool:
    """Whether an array may depend on another name.

    What is assumed of one member of a family may be meant for all, and the a_ij may be the entries
    of A.
    """
    if is_assumed and array.indices and other.family == array.family:
        return True
    matrices = (Name(array.letter.upper(), font) for font in ("", "bold"))
    return array.below == (Slot.AXIS, Slot.AXIS) and other in matrices and other != array.stem


def _about_names(statement: Basic, facts: Facts) -> Iterator[str]:
    """Doubt a name with a customary meaning, such as x̄, unless an equation says what it is."""
    names = set(map(name_of, dependencies(statement, *facts.conditions) | facts.shapes.keys()))
    defined = sp.Tuple(*(c for c in facts.conditions if isinstance(c, sp.Eq))).free_symbols
    for variable in sp.ordered(statement.free_symbols - defined):
        name = name_of(variable)
        similar = {other for other in names if other.letter == name.letter} - {name}
        if is_usually_derived(name, similar):
            yield f"But {text(variable)} has a customary meaning. If that is meant, define it."
        if name.has_verbatim_script() and similar:
            yield f"But {text(variable)} may be another spelling of a name with the same letter."


def _about_families(relation: Basic, facts: Facts) -> list[str]:
    """Doubt two members of a family: what is assumed of a_n may be meant for a_{n+1} too."""
    assumed = sp.Tuple(*facts.conditions, *facts.integers).free_symbols
    equated = sp.Tuple(*(c for c in facts.conditions if c.has(sp.Eq))).free_symbols
    members = list(filter(indices_of, sp.ordered(relation.free_symbols | assumed)))
    general = list(filter(free_indices, members))
    stated = relation.free_symbols
    return [
        f"But what is assumed may tie {text(member)} to {text(other)}."
        for member in members
        if member in stated
        for other in general
        if other != member and name_of(other).stem == name_of(member).stem
        if (other in assumed and member not in assumed)
        or free_indices(other) & equated
        or (free_indices(other) & stated and _may_be_one(member, other))
    ]


def _may_be_one(first: Symbol, second: Symbol) -> bool:
    """Whether two members of a family are the same at some values of their indices."""
    if not may_coincide(first, second):
        return False
    gaps = (i - j for i, j in zip(indices_of(first), indices_of(second), strict=True))
    return not any(gap.is_Number and gap != 0 for gap in gaps)


def _about_imaginary_unit(relation: Relational, facts: Facts, counted: set[Symbol]) -> list[str]:
    """Doubt an undeclared i, or the j of e^{jx}, which may be √−1.

    A rational identity holds for that value too, so it can still be proved. Anything else raises
    `Unknown`.
    """
    i = J if any(power.has(J) for power in relation.atoms(sp.exp)) and not relation.has(I) else I
    if i not in relation.free_symbols - facts.declared - counted - free_indices(relation):
        return []
    reason = (
        f"{text(i)} may be √−1, and complex numbers are not covered. "
        rf"Or assume {text(i)} \in \mathbb{{R}}."
    )
    if relation.rel_op != "==" or not all(side.is_rational_function(i) for side in relation.args):
        raise Unknown(f"The letter {reason}")
    return [f"But {reason}"]
