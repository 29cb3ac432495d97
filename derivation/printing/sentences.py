"""A sentence is a formula with its conditions and the definitions of its abbreviations."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.printing import latex, text
from derivation.printing.abbreviations import abbreviated
from derivation.scalars.special import Mills, NormalDensity, NormalDistribution
from derivation.symbols import unused_name
from derivation.terms.building import build, over, replaced, rewritten
from derivation.terms.functions import AtTime
from derivation.terms.names import symbol

Approach = tuple[Symbol, Expr, Sequence[int]]
"""An approach is a variable, its limit, and the sides from which it comes."""


class Sentence(NamedTuple):
    latex: str
    text: str


class Signs(NamedTuple):
    integer: str
    arrow: str
    lead: str
    conjunction: str

    def listed(self, word: str, conditions: Sequence[str]) -> str:
        """Print conditions after a word such as "for".

        An equation follows "and", since after a comma it could be a statement of its own.
        """
        first, *others = conditions or [""]
        joined = ((self.conjunction if " = " in other else ", ") + other for other in others)
        return self.lead.format(word) + first + "".join(joined) if conditions else ""


LATEX = Signs(r" \in \mathbb{Z}", r" \to ", r",\quad \text{{{} }} ", r" \text{ and } ")
TEXT = Signs(" whole", " → ", ", {} ", ", ")


def sentence(
    relation: Basic,
    conditions: Sequence[Basic] = (),
    integers: Sequence[Symbol] = (),
    approach: Approach | None = None,
    in_use: Collection[Symbol] = (),
) -> Sentence:
    r"""Print a relation in terms that the language knows, so that it can be checked again.

    No abbreviation gets a name that is `in_use` elsewhere.

    >>> from derivation.symbols import x
    >>> sentence(Mills(x) < 1 / x, [x > 0]).text
    'Φ(-x)/φ(x) < 1/x, for x > 0'
    """
    taken = {*sp.Tuple(*conditions).free_symbols, *in_use}
    short, names = (relation, []) if relation.has(AtTime) else abbreviated(relation, taken)
    for ratio in sp.ordered(short.atoms(Mills)):
        (u,) = ratio.args
        if not (u.is_Atom or (-u).is_Atom) and u.free_symbols <= short.free_symbols:
            name = symbol(unused_name("u v w t", {*taken, *short.atoms(Symbol), *dict(names)}))
            short, names = replaced(short, {ratio: Mills(name)}), [*names, (name, u)]
    formulas = [
        rewritten(f, Mills, _quotient) for f in (short, *(build(sp.Eq, *pair) for pair in names))
    ]

    def written(show: Callable[[Basic], str], signs: Signs) -> str:
        first, *named = map(show, formulas)
        given = [*_chained(conditions, show), *(show(v) + signs.integer for v in integers)]
        if approach:
            variable, target, sides = approach
            side = "" if target.is_infinite or sides[1:] else "^+" if sides[0] > 0 else "^-"
            given.append(f"{show(variable)}{signs.arrow}{show(target)}{side}")
        return first + signs.listed("for", given) + signs.listed("where", named)

    pairs = ((latex, LATEX), (text, TEXT))
    return Sentence(*(written(partial(show, as_typed=True), signs) for show, signs in pairs))


def _chained(conditions: Sequence[Basic], show: Callable[[Basic], str]) -> list[str]:
    """Print each condition, but join x > a and x < b into a < x < b."""
    shown: list[str] = []
    for before, condition in pairwise([sp.true, *conditions]):
        is_upper = isinstance(condition, sp.Lt | sp.Le) and isinstance(before, sp.Gt | sp.Ge)
        if is_upper and before.lhs == condition.lhs:
            shown[-1] = show(before.reversed) + show(condition).removeprefix(show(condition.lhs))
        else:
            shown.append(show(condition))
    return shown


def _quotient(ratio: Mills) -> Expr:
    """Write the Mills ratio R(u) as Φ(−u)/φ(u), since the language has no name for it."""
    (u,) = ratio.args
    return over(build(NormalDistribution, -u), build(NormalDensity, -u if (-u).is_Atom else u))
