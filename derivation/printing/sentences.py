"""A formula with its conditions and the names of its long parts, as one statement."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.arrays.nodes import AtTime
from derivation.printing import latex, text
from derivation.printing.abbreviations import abbreviated
from derivation.special import Mills, NormalDensity, NormalDistribution
from derivation.unevaluated import build, over, rebuilt

Approach = tuple[Symbol, Expr, Sequence[int]]
"""A variable, where it tends, and from which sides."""


class Sentence(NamedTuple):
    latex: str
    text: str


def sentence(
    relation: Basic,
    conditions: Sequence[Basic] = (),
    whole: Sequence[Symbol] = (),
    approach: Approach | None = None,
) -> Sentence:
    r"""It uses only what the language knows, so it can be checked again as it stands.

    >>> from derivation.symbols import x
    >>> sentence(Mills(x) < 1 / x, [x > 0]).text
    'Φ(-x)/φ(x) < 1/x, for x > 0'
    """
    taken = sp.Tuple(*conditions).free_symbols
    short, names = (relation, []) if relation.has(AtTime) else abbreviated(relation, taken)
    formulas = [_without_mills(f) for f in (short, *(build(sp.Eq, *pair) for pair in names))]

    def written(show: Callable[..., str], signs: Sequence[str]) -> str:
        member, arrow, lead, where = signs
        first, *named = (show(formula, as_typed=True) for formula in formulas)
        given = [*(show(c, as_typed=True) for c in conditions), *(show(v) + member for v in whole)]
        if approach:
            variable, target, sides = approach
            side = "" if target.is_infinite or sides[1:] else "^+" if sides[0] > 0 else "^-"
            given.append(f"{show(variable)}{arrow}{show(target)}{side}")
        lists = ((lead, given), (where, named))
        return first + "".join(word + ", ".join(items) for word, items in lists if items)

    in_latex = (r" \in \mathbb{Z}", r" \to ", r",\quad \text{for } ", r",\quad \text{where } ")
    return Sentence(
        written(latex, in_latex), written(text, (" whole", " → ", ", for ", ", where "))
    )


def _without_mills(term: Basic) -> Basic:
    if not term.has(Mills):
        return term
    if not isinstance(term, Mills):
        return rebuilt(term, list(map(_without_mills, term.args)))
    u = _without_mills(term.args[0])
    return over(build(NormalDistribution, -u), build(NormalDensity, u))
