"""Names as they stand in a syntax tree, and the structure that each one has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr, Symbol

from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Factorial,
    Label,
    Line,
    Listing,
    Node,
    Number,
    Operand,
    Scripted,
    Word,
    operands_of,
    unbracketed,
)
from derivation.terms.names import Bracketed, Edge, Name, Part, Verbatim, symbol

STARS = {"*": "star", r"\star": "fivestar", r"\dagger": "dagger", r"\ddagger": "ddagger"}
METHODS = ("ML", "MLE", "MAP", "LS", "OLS", "MMSE", "BP", "AMP", "RS", "MF", "TAP")
"""Labels that are often left in italics."""
TRANSPOSES = ("T", "t", "H")


@dataclass(frozen=True)
class WrittenName:
    """A name whose scripts are still syntax, so that one of them may yet prove to be a time."""

    word: Word
    below: Node | None = None
    primes: int = 0
    star: str = ""
    above: Node | None = None
    """A superscript that is no power, as in x^{(t)} or x^{\\mathrm{ML}}."""

    @classmethod
    def of(cls, node: Node) -> "WrittenName | None":
        """The name that a node consists of, apart from any power."""
        if isinstance(node, Word):
            return cls(node)
        if not (isinstance(node, Scripted) and isinstance(node.base, Word)):
            return None
        star = STARS.get(node.above.text, "") if isinstance(node.above, Label) else ""
        label = node.above if _is_label(node.above) else None
        return cls(node.base, node.below, node.primes, star, label)

    @property
    @lru_cache(maxsize=4096)  # noqa: B019
    def structure(self) -> Name:
        """The name as terms have it. A word is the same name in any upright font."""
        word = self.word
        font = "rm" if word.font == "text" else word.font
        if font in ("rm", "sf") and not word.is_letter:
            font = ""
        below, above = (_parts(script) if script else () for script in (self.below, self.above))
        return Name(word.text, font, word.accents, self.star, self.primes, below, above)

    @property
    def stem(self) -> Name:
        return self.structure.stem

    @property
    def bare_letter(self) -> str:
        return self.structure.bare_letter

    @property
    def is_plain(self) -> bool:
        return not (self.word.accents or self.star or self.primes or self.above)

    @property
    def symbol(self) -> Symbol:
        return symbol(self.structure)

    def index_lists(self) -> list[list[Node]]:
        """The ways to take its subscript as arguments: ij may be one index or two."""
        if not self.below:
            return [[]]
        if isinstance(self.below, Listing):
            return [list(self.below.parts)]
        return [[self.below], *filter(None, [_letters(self.below)])]

    def without_primes(self) -> "WrittenName":
        return replace(self, primes=0)

    def __str__(self) -> str:
        star = next((f"^{sign}" for sign, name in STARS.items() if name == self.star), "")
        return f"{Scripted(self.word.token, self.word, self.below, self.above, self.primes)}{star}"


def core_of(node: Node) -> Node:
    """Strip the scripts and factorials that are no part of a name."""
    while isinstance(node, Scripted | Factorial) and not WrittenName.of(node):
        node = node.base
    return node


def power_of(node: Node) -> Node | None:
    """The superscript of a name, if it is no part of the name."""
    name = WrittenName.of(node)
    is_part = name is not None and (name.star or name.above)
    return node.above if isinstance(node, Scripted) and not is_part else None


def is_transposing(script: Node) -> bool:
    """Say whether a superscript is an upright T or −T. An italic one may be a power."""
    (sign, word), *others = operands_of(script)
    is_letter = isinstance(word, Word) and word.text in TRANSPOSES and bool(word.font)
    return is_letter and sign in ("", "-") and not others


def _is_label(script: Node | None) -> bool:
    """Say whether a superscript is never meant as a power: an upright word, an edge, or one letter
    or number in round brackets."""
    if isinstance(script, Bracket) and script.opening == "(":
        return len(script.items) > 1 or isinstance(script.items[0], Word | Number)
    if isinstance(script, Chain):  # a message's edge
        return script.relations == (r"\to",)
    is_upright = isinstance(script, Word) and (
        script.font in ("rm", "text", "sf") or script.text in METHODS
    )
    return is_upright and script.text not in (*TRANSPOSES, "e", "infty", "oo")  # type: ignore[union-attr]


def _letters(script: Node) -> list[Node]:
    """The letters of a script that has several side by side, and nothing else."""
    found: list[Node] = []
    for infix, node in operands_of(script):
        # Nobody means 0·i in x_{0i}, or i·2 in A_{i2}.
        is_trailing = found and isinstance(node, Number) and len(node.digits) == 1
        if not infix and (is_trailing or (not found and str(node) in ("0", "1"))):
            found.append(node)
            continue
        if infix or not isinstance(node, Word) or not (node.is_run or node.is_letter):
            return []
        found += [replace(node, text=letter) for letter in node.text] if node.is_run else [node]
    return found if found[1:] else []


def _parts(script: Node) -> tuple[Part, ...]:
    """The indices and labels that a script consists of."""
    if items := script.parts if isinstance(script, Listing) else _letters(script):
        return tuple(part for item in items for part in _parts(item))
    if isinstance(script, Chain) and script.relations == (r"\to",):
        return (Edge(tuple(part for side in script.sides for part in _parts(side))),)
    if isinstance(script, Bracket) and script.opening == "(" and not script.given:
        return (Bracketed(tuple(part for item in script.items for part in _parts(item))),)
    if (index := index_value(script)) is not None:
        return (index,)
    if isinstance(script, Word):
        return (WrittenName(script).structure,)
    # Whatever else it is, it names something that depends on the letters in it.
    words = [part for part in script.walk() if isinstance(part, Word)]
    letters = [w for word in words for w in _letters(word) or [word] if isinstance(w, Word)]
    return (Verbatim(tuple(WrittenName(w).symbol for w in letters if w.is_letter), str(script)),)


def index_value(script: Node) -> Expr | None:
    """The value of an index that is a polynomial in letters, such as 2n + 1 or i · j."""
    if isinstance(script, Number):
        return sp.Integer(script.digits) if re.fullmatch(r"0|[1-9]\d*", script.digits) else None
    if name := WrittenName.of(script):
        is_variable = name.word.is_letter and name.word.font not in ("rm", "text")
        exponent = index_value(power) if (power := power_of(script)) else sp.S.One
        return name.symbol**exponent if is_variable and exponent in range(1, 5) else None
    return _value_of_line(script.operands) if isinstance(script, Line) else None


def _value_of_line(operands: Sequence[Operand]) -> Expr | None:
    terms: list[Expr] = []
    for infix, node in operands:
        is_factor = bool(terms) and infix in ("", r"\cdot")
        may_be_call = is_factor and not infix and not terms[-1].is_Number  # as in f(i)
        value = index_value(node if may_be_call else unbracketed(node))
        if value is None or not (is_factor or infix in ("", "+", "-")):
            return None
        if is_factor:
            terms[-1] *= value
        else:
            terms.append(-value if infix == "-" else value)
    return sp.expand(sp.Add(*terms))
