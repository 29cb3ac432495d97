"""Links that are about arrays or arbitrary functions, and keeping those out of the other links."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic, S, Symbol
from sympy.core.relational import Relational

from derivation.arrays import nodes
from derivation.arrays.measures import GOE, Integrated
from derivation.arrays.nodes import Arbitrary, Entry, ExtremeOver, Kronecker
from derivation.language import Unknown
from derivation.language.assuming.binders import Binders
from derivation.language.assuming.dependence import Motion
from derivation.language.assuming.facts import Facts
from derivation.language.indexing.families import NOTATION, declaration_of
from derivation.language.indexing.statement import Indexed
from derivation.language.linking.sizes import implied_by_ends
from derivation.language.readings import Link
from derivation.language.resolving import arithmetic
from derivation.language.shaping.inference import shaped
from derivation.language.shaping.typing import Declared
from derivation.language.terms import (
    Adjoint,
    Dotted,
    Grouped,
    Ones,
    RangeOf,
    sort_of,
    whole,
    with_plain_symbols,
)
from derivation.printing import text
from derivation.printing.notation import parts_of_name
from derivation.scalars.extrema import Extremum
from derivation.scalars.unevaluated import build, rebuilt

ONLY_OF_ARRAYS = (*NOTATION, nodes.Identity, Arbitrary, ExtremeOver, RangeOf)


def sorted_out(indexed: Indexed) -> tuple[list[Basic], Facts]:
    """The statement, and the facts that bear on it. Without arrays, an index is a whole number."""
    statement, facts, families = sp.Tuple(*indexed.statement), indexed.facts, indexed.families
    names = _tied_to(statement, facts, facts.sizes | facts.ranges.keys() | families.indices)

    def is_of_arrays(term: Basic) -> bool:
        has_lengths = any(node.args[2:] for node in term.atoms(Integrated))
        return (
            term.has(*ONLY_OF_ARRAYS)
            or has_lengths
            or any(map(families.is_array, term.atoms(Symbol)))
        )

    bearing = [c for c in facts.conditions if c.free_symbols <= names]
    laws = {v: law for v, law in facts.laws.items() if v in names}
    if is_of_arrays(sp.Tuple(statement, *bearing, *laws.values())):
        bearing += [
            c for c in facts.conditions if c.free_symbols <= facts.sizes and c not in bearing
        ]
        return list(statement), replace(facts, has_arrays=True, conditions=bearing, laws=laws)
    conditions = [_of_numbers(c) for c in facts.conditions if not is_of_arrays(c)]
    laws = {v: law for v, law in facts.laws.items() if not is_of_arrays(sp.Tuple(v, law))}
    facts = replace(facts, conditions=conditions, laws=laws, integers=facts.integers | facts.sizes)
    for index, (first, last) in facts.ranges.items():
        if index in sp.Tuple(statement, *bearing).free_symbols or statement.has(Extremum):
            facts.add(sp.And(whole(index), build(sp.Ge, index, first), build(sp.Le, index, last)))
    for size in sp.ordered(facts.sizes):
        facts.add(build(sp.Ge, size, S.One))
    return list(map(_of_numbers, statement)), facts


def _tied_to(statement: Basic, facts: Facts, counters: set[Symbol]) -> set[Symbol]:
    """Its names, and those that the facts tie to them. To share a size or an index is no tie."""
    ties = [
        t.free_symbols for t in (*facts.conditions, *(sp.Tuple(*law) for law in facts.laws.items()))
    ]
    names, count = statement.atoms(Symbol) | sort_of(statement).depends_on, -1
    while count != (count := len(names)):
        names.update(*(tie for tie in ties if (tie - counters or tie) & names))
    return names


def _of_numbers(term: Basic) -> Basic:
    if not term.has(Kronecker, Dotted, Adjoint, Grouped):
        return term
    parts = list(map(_of_numbers, term.args))
    if isinstance(term, Kronecker):
        return arithmetic.indicator(build(sp.Eq, *parts))
    return parts[0] if isinstance(term, Dotted | Adjoint | Grouped) else rebuilt(term, parts)


def array_links(relations: Sequence[Relational], binders: Binders, has_vectors: bool) -> list[Link]:
    facts, together = binders.facts, sp.Tuple(*relations)
    for condition in (c for c in facts.conditions if c.has(Arbitrary)):
        shown = text(condition, as_typed=True)
        raise Unknown(f"An assumption on an arbitrary function, here {shown}, is not covered.")
    counted, implied = implied_by_ends(
        together, replace(facts, integers=facts.integers | facts.sizes | facts.ranges.keys())
    )
    declared = declared_by(facts, sp.Tuple(together, *facts.conditions), counted, has_vectors)
    wholes = [whole(v) for v in facts.integers if v.name in declared.shapes and together.has(v)]
    conditions = [with_plain_symbols(c) for c in (*facts.conditions, *wholes, *implied)]
    found = shaped(list(map(with_plain_symbols, relations)), conditions, declared, binders.choices)
    doubt = "".join([*binders.doubts, *_doubts(together, facts)][:1])
    return [
        Link(relation, found.conditions, found.integers, doubt, ranges=found.ranges)
        for relation in found.relations
    ]


def declared_by(facts: Facts, terms: Basic, counted: set[Symbol], has_vectors: bool) -> Declared:
    shapes = {}
    for name in terms.atoms(Symbol):
        if (key := declaration_of(name, facts.shapes)) is not None:
            shapes[name.name] = tuple(map(with_plain_symbols, facts.shapes[key]))
            if sort_of(sp.Tuple(*facts.shapes[key])).indices:
                raise Unknown(f"The members of the family {text(key)} must have one shape.")
    lengths = (n.args for n in terms.atoms(nodes.Identity, Ones, GOE))
    counted = (
        counted | sp.Tuple(*lengths, *(n.args[2:] for n in terms.atoms(Integrated))).free_symbols
    )
    sizes = {v for v in facts.sizes | counted | facts.integers if v.name not in shapes}
    sizes = set(map(with_plain_symbols, sizes - facts.ranges.keys()))
    transposing = {c for c in facts.conditions for p in c.atoms(sp.Pow) if str(p.exp) == "T"}
    plain = [c for c in facts.conditions if not c.has(*NOTATION) and c not in transposing]
    equalities = (
        c.args[::step]
        for c in plain
        if isinstance(c, sp.Eq) and c.free_symbols <= sizes
        for step in (1, -1)
    )
    symmetric = {v for v, law in facts.laws.items() if isinstance(law, GOE)}
    solved = {frozenset(pair): pair for pair in equalities if pair[0].is_Symbol}
    return Declared(
        shapes=shapes,
        squares={v.name for v in facts.squares | symmetric if terms.has(v)},
        ranges={v: tuple(map(with_plain_symbols, ends)) for v, ends in facts.ranges.items()},
        sizes=sizes,
        numbers={v.name for v in sp.Tuple(*plain, *facts.laws).free_symbols},
        known={v.name for v in sp.Tuple(*plain, *facts.laws, *sizes, *facts.reals).free_symbols},
        doubly_indexed={str(e.args[0]) for e in terms.atoms(Entry) if len(e.args) == 3},
        equalities=list(solved.values()),
        has_vectors=has_vectors,
    )


def _doubts(statement: Basic, facts: Facts) -> list[str]:
    """Ties between its names that the author may take for granted."""
    doubts = [
        f"But {text(v)} is random, and this may be meant with high probability."
        for v in sp.ordered(statement.free_symbols & Motion(facts.laws, facts, ()).moving)
    ]
    functions = {
        (str(f.args[0]), len(f.args[1]) + len(f.args[2])) for f in statement.atoms(nodes.Density)
    }
    letters = [name.partition("(")[0] for name, _ in sorted(functions)]
    doubts += [f"But the densities {f} may be related." for f in letters if letters.count(f) > 1]
    arrays = {e.args[0] for e in statement.atoms(Entry) if e.args[0].is_Symbol}
    assumed = sp.Tuple(*facts.conditions).free_symbols
    units = (v for v in arrays - assumed if v.name in ("e_·", "ebold_·"))
    doubts += ["But e may stand for the unit vectors, which are not covered." for _ in units]
    for array in sp.ordered(arrays - assumed):
        letter, _, below, _ = parts_of_name(array.name)
        for other in sp.ordered(statement.free_symbols | assumed):
            is_kin = other in assumed and getattr(other, "family", None) == getattr(
                array, "family", ""
            )
            if is_kin or (
                below == "·,·"
                and other.name in (letter.upper(), f"{letter.upper()}bold")
                and other.name != letter
            ):
                doubts.append(f"But {text(array)} may be tied to {text(other)}.")
    return doubts
