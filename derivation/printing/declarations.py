"""This module prints the declarations of a statement's arrays, indices and functions."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic

from derivation.printing import latex, text
from derivation.terms.arrays import Array
from derivation.terms.functions import Density, OfClass, Smooth
from derivation.terms.names import Quoted, name_of
from derivation.terms.operators.declaration import Sign

KINDS = {
    Smooth: Sign(" smooth", r" \in C^\infty"),
    Density: Sign(" a density", r" \text{ is a density}"),
}


def declarations(terms: Basic, ranges: Sequence[sp.Tuple], is_latex: bool) -> list[str]:
    """Return one phrase for each shape, each index and each arbitrary function.

    >>> A, i, n = sp.symbols("A i n")
    >>> declarations(Array(A, n, n), [sp.Tuple(i, 1, n)], False)
    ['A ∈ ℝ^{n×n}', 'i = 1..n']
    """
    show, member, by = (latex, r" \in \mathbb{R}", r" \times ") if is_latex else (text, " ∈ ℝ", "×")
    names: dict[str, list[str]] = {}
    for array in sorted(terms.atoms(Array), key=lambda array: array.symbol.sort_key()):
        if array.symbol in terms.free_symbols and not name_of(array.symbol).is_message:
            names.setdefault(by.join(map(show, array.shape)), []).append(show(array))
    found = [f"{', '.join(dict.fromkeys(own))}{member}^{{{shape}}}" for shape, own in names.items()]
    found += dict.fromkeys(_range(is_latex, *map(show, ends)) for ends in ranges)
    for kind, phrase in KINDS.items():
        calls = (
            c for c in terms.atoms(kind) if not any(f.is_about(c) for f in terms.atoms(OfClass))
        )
        labels = {replace(c.function_name, signature=()) for c in calls if c.func is kind}
        plain = (Quoted(name) for name in labels if name == name.stem and not name.primes)
        found += sorted(show(name) + (phrase.latex if is_latex else phrase.text) for name in plain)
    return found


def _range(is_latex: bool, index: str, first: str, last: str) -> str:
    if not is_latex:
        return f"{index} = {first}..{last}"
    return rf"{index} \in " + (f"[{last}]" if first == "1" else rf"\{{{first}, \dots, {last}\}}")
