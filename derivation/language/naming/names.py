"""Names: a word with its font, accents, primes, stars and indices."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr, Symbol

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Factorial,
    Label,
    Line,
    Listing,
    Node,
    Number,
    Scripted,
    Word,
    operands_of,
)
from derivation.symbols import Element

STARS = {"*": "star", r"\star": "fivestar", r"\dagger": "dagger", r"\ddagger": "ddagger"}
METHODS = ("ML", "MLE", "MAP", "LS", "OLS", "MMSE", "BP", "AMP", "RS", "MF", "TAP")
"""Labels that are often left in italics."""
TRANSPOSES = ("T", "t", "H")


@dataclass(frozen=True)
class Name:
    word: Word
    below: Node | None = None
    primes: int = 0
    star: str = ""
    above: Node | None = None
    """A superscript that is no power, as in x^{(t)} or x^{\\mathrm{ML}}."""

    @classmethod
    def of(cls, node: Node) -> "Name | None":
        """The name that a node consists of, apart from any power."""
        if isinstance(node, Word):
            return cls(node)
        if not (isinstance(node, Scripted) and isinstance(node.base, Word)):
            return None
        star = STARS.get(node.above.text, "") if isinstance(node.above, Label) else ""
        label = node.above if _is_label(node.above) else None
        return cls(node.base, node.below, node.primes, star, label)

    @property
    def stem(self) -> str:
        """As SymPy spells it: tauhat, xprime, Rcal. A word is the same in any upright font."""
        word = self.word
        font = "rm" if word.font == "text" else word.font
        font = "" if font in ("rm", "sf") and not word.is_letter else font
        return "".join((word.text, font, *word.accents, self.star, "prime" * self.primes))

    @property
    def is_plain(self) -> bool:
        return not (self.word.accents or self.star or self.primes or self.above)

    @property
    @lru_cache(maxsize=4096)  # noqa: B019
    def symbol(self) -> Symbol:
        family, indices = self.stem, list[Expr]()
        for mark, script in (("_", self.below), ("^", self.above)):
            if script:
                family += mark + _pattern(script, indices)
        return Element.of(family, tuple(indices)) if indices else Symbol(family, real=True)

    def index_lists(self) -> list[list[Node]]:
        """The ways to take its subscript as arguments: ij may be one index or two."""
        if not self.below:
            return [[]]
        if isinstance(self.below, Listing):
            return [list(self.below.parts)]
        return [[self.below], *filter(None, [_letters(self.below)])]

    def without_primes(self) -> "Name":
        return replace(self, primes=0)

    def __str__(self) -> str:
        star = next((f"^{sign}" for sign, name in STARS.items() if name == self.star), "")
        return f"{Scripted(self.word.token, self.word, self.below, self.above, self.primes)}{star}"


def core_of(node: Node) -> Node:
    """Without the scripts and factorials that are no part of a name."""
    while isinstance(node, Scripted | Factorial) and not Name.of(node):
        node = node.base
    return node


def power_of(node: Node) -> Node | None:
    """The superscript of a name, if it is no part of the name."""
    name = Name.of(node)
    is_part = name is not None and (name.star or name.above)
    return node.above if isinstance(node, Scripted) and not is_part else None


def is_transposing(script: Node) -> bool:
    """An upright T, perhaps with a minus before it. An italic one may be a power."""
    (sign, word), *others = operands_of(script)
    is_letter = isinstance(word, Word) and word.text in TRANSPOSES and bool(word.font)
    return is_letter and sign in ("", "-") and not others


def _is_label(script: Node | None) -> bool:
    """An upright word, or one letter or number in round brackets, is never meant as a power."""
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
    for joint, node in operands_of(script):
        # Nobody means 0·i in x_{0i}, or i·2 in A_{i2}.
        is_trailing = found and isinstance(node, Number) and len(node.digits) == 1
        if not joint and (is_trailing or (not found and str(node) in ("0", "1"))):
            found.append(node)
            continue
        if joint or not isinstance(node, Word) or not (node.is_run or node.is_letter):
            return []
        found += [replace(node, text=letter) for letter in node.text] if node.is_run else [node]
    return found if found[1:] else []


def _pattern(script: Node, indices: list[Expr]) -> str:
    """The script with {} for each index, which is added to `indices`."""
    if isinstance(script, Listing) or _letters(script):
        parts = script.parts if isinstance(script, Listing) else _letters(script)
        return ",".join(_pattern(part, indices) for part in parts)
    if isinstance(script, Chain) and script.relations == (r"\to",):
        return "→".join(_pattern(side, indices) for side in script.sides)
    if isinstance(script, Bracket) and script.opening == "(" and not script.given:
        return f"({','.join(_pattern(item, indices) for item in script.items)})"
    if (index := index_value(script)) is not None:
        indices.append(index)
        return "{}"
    if isinstance(script, Word):
        return Name(script).stem
    # Whatever else it is, it names something that depends on the letters in it.
    words = [part for part in script.walk() if isinstance(part, Word)]
    letters = [w for word in words for w in _letters(word) or [word] * word.is_letter]
    indices += [name.symbol for letter in letters if (name := Name.of(letter))]
    spelled = re.sub(r"[\\ ]", "", str(script)).replace("{", "(").replace("}", ")")
    return spelled + (f"[{','.join(['{}'] * len(letters))}]" if letters else "")


def index_value(script: Node) -> Expr | None:
    """The value of an index that is a sum of multiples of letters, such as 2n + 1."""
    if isinstance(script, Number):
        return sp.Integer(script.digits) if re.fullmatch(r"0|[1-9]\d*", script.digits) else None
    if (name := Name.of(script)) and not power_of(script):
        is_variable = name.word.is_letter and name.word.font not in ("rm", "text")
        return name.symbol if is_variable and name.word.text not in tex.WORDS else None
    if not isinstance(script, Line):
        return None
    terms: list[Expr] = []
    for joint, node in script.operands:
        if joint not in ("", "+", "-") or (value := index_value(node)) is None:
            return None
        terms.append(
            terms.pop() * value if terms and not joint else -value if joint == "-" else value
        )
    return sp.Add(*terms)
