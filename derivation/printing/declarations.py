"""The shapes of a statement's arrays and the ranges of its indices, to be shown beside it."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic

from derivation.arrays.nodes import Array
from derivation.printing import latex, text


def declarations(terms: Basic, ranges: Sequence[sp.Tuple], is_latex: bool) -> list[str]:
    """
    >>> A, i, n = sp.symbols("A i n")
    >>> declarations(Array(A, n, n), [sp.Tuple(i, 1, n)], False)
    ['A ∈ ℝ^{n×n}', 'i = 1..n']
    """
    show, member, by = (latex, r" \in \mathbb{R}", r" \times ") if is_latex else (text, " ∈ ℝ", "×")
    names: dict[str, list[str]] = {}
    for array in sorted(terms.atoms(Array), key=lambda array: array.args[0].name):
        if array.args[0] in terms.free_symbols:
            names.setdefault(by.join(map(show, array.shape)), []).append(show(array))
    found = [f"{', '.join(dict.fromkeys(own))}{member}^{{{shape}}}" for shape, own in names.items()]
    return found + list(
        dict.fromkeys(f"{show(i)} = {show(first)}..{show(last)}" for i, first, last in ranges)
    )
