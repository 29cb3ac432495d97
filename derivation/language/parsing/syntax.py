"""The syntax tree: a formula's shape in print, with no meaning yet.

Two nodes are equal if they print alike, wherever they stand.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeGuard

from derivation.language import Unread
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token


@dataclass(frozen=True)
class Node:
    token: Token = field(compare=False, repr=False)

    @property
    def children(self) -> Sequence["Node"]:
        return ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(frozen=True)
class Number(Node):
    digits: str
    font: str = ""

    def __str__(self) -> str:
        return self.digits


@dataclass(frozen=True)
class Word(Node):
    """A letter, a run of letters, or a word such as log or int."""

    text: str
    font: str = ""
    accents: tuple[str, ...] = ()

    @property
    def is_letter(self) -> bool:
        return len(self.text) == 1 or self.text in tex.GREEK

    @property
    def is_run(self) -> bool:
        return not (self.is_letter or self.font or self.text in tex.DIFFERENTIATING)

    def __str__(self) -> str:
        is_command = self.text in (*tex.GREEK, *tex.WORDS, *tex.DIFFERENTIATING)
        shown = "\\" * is_command + self.text
        if self.font and self.text not in tex.WORDS:
            shown = rf"\math{ {'text': 'rm', 'bold': 'bf'}.get(self.font, self.font) }{{{shown}}}"
        for accent in self.accents:
            shown = rf"\{accent}{{{shown}}}"
        return shown


@dataclass(frozen=True)
class Label(Node):
    """A script that is no formula, such as *, + or >0."""

    text: str
    words: tuple[Word, ...]
    problem: Unread = field(compare=False)
    """Why it has no value."""

    @property
    def children(self) -> Sequence[Node]:
        return self.words

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Scripted(Node):
    base: Node
    below: Node | None = None
    above: Node | None = None
    primes: int = 0

    @property
    def children(self) -> Sequence[Node]:
        return [part for part in (self.base, self.below, self.above) if part]

    def __str__(self) -> str:
        scripts = (("_", self.below), ("^", self.above))
        shown = "".join(f"{mark}{{{script}}}" for mark, script in scripts if script)
        return str(self.base) + "'" * self.primes + shown


@dataclass(frozen=True)
class Factorial(Node):
    base: Node

    @property
    def children(self) -> Sequence[Node]:
        return (self.base,)

    def __str__(self) -> str:
        return f"{self.base}!"


@dataclass(frozen=True)
class Bracket(Node):
    opening: str
    items: tuple[Node, ...]
    closing: str
    given: tuple[Node, ...] = ()
    """What follows a lone bar."""

    @property
    def children(self) -> Sequence[Node]:
        return (*self.items, *self.given)

    def __str__(self) -> str:
        inside = r" \mid ".join(", ".join(map(str, p)) for p in (self.items, self.given) if p)
        return f"{self.opening}{' ' * self.opening[-1].isalpha()}{inside}{self.closing}"


@dataclass(frozen=True)
class TwoPartCommand(Node):
    r"""\frac, \binom or \sqrt with its two parts. The first part of a root is its index."""

    command: str
    first: Node
    second: Node

    @property
    def children(self) -> Sequence[Node]:
        return (self.first, self.second)

    def __str__(self) -> str:
        if self.command != r"\sqrt":
            return f"{self.command}{{{self.first}}}{{{self.second}}}"
        return rf"\sqrt[{self.first}]{{{self.second}}}".replace(r"\sqrt[2]", r"\sqrt")


class Case(NamedTuple):
    value: Node
    condition: Node | None
    """None for "otherwise"."""


@dataclass(frozen=True)
class Cases(Node):
    rows: tuple[Case, ...]

    @property
    def children(self) -> Sequence[Node]:
        return [part for row in self.rows for part in row if part]

    def __str__(self) -> str:
        return r"\begin{cases}…\end{cases}"


@dataclass(frozen=True)
class Matrix(Node):
    rows: tuple[tuple[Node, ...], ...]

    @property
    def children(self) -> Sequence[Node]:
        return [cell for row in self.rows for cell in row]

    def __str__(self) -> str:
        rows = r" \\ ".join(" & ".join(map(str, row)) for row in self.rows)
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


class Operand(NamedTuple):
    infix_operator: str
    """The sign before it: nothing, +, -, \\cdot, /, \\wedge, \\vee or \\setminus."""
    node: Node


@dataclass(frozen=True)
class Line(Node):
    """Operands in a row. How tightly they bind depends on which are functions, so it is flat."""

    operands: tuple[Operand, ...]

    @property
    def children(self) -> Sequence[Node]:
        return [operand.node for operand in self.operands]

    def __str__(self) -> str:
        return written(self.operands)


class Relation(str):
    """A sign such as = or ≤, which knows where it stands."""

    token: Token

    @classmethod
    def of(cls, token: Token) -> "Relation":
        relation = cls(token.text)
        relation.token = token
        return relation


@dataclass(frozen=True)
class Chain(Node):
    sides: tuple[Node, ...]
    relations: tuple[Relation, ...]

    @property
    def children(self) -> Sequence[Node]:
        return self.sides

    def __str__(self) -> str:
        links = zip(("", *self.relations), self.sides, strict=True)
        return " ".join(f"{relation} {side}" for relation, side in links).strip()


@dataclass(frozen=True)
class Listing(Node):
    """Parts joined by commas, by "and" or by "or"."""

    separator: str
    parts: tuple[Node, ...]

    @property
    def children(self) -> Sequence[Node]:
        return self.parts

    def __str__(self) -> str:
        separator = ", " if self.separator == "," else rf" \text{{ {self.separator[1:]} }} "
        return separator.join(map(str, self.parts))


@dataclass(frozen=True)
class Alternatives(Node):
    """The trees of a formula that can be parsed in several ways, with how to write each."""

    trees: tuple[Node, ...]
    ways: tuple[str, ...]

    @property
    def children(self) -> Sequence[Node]:
        return self.trees

    def __str__(self) -> str:
        return str(self.trees[0])


def written(operands: Sequence[Operand]) -> str:
    spelled = (f"{infix}{node}" if infix == "/" else f" {infix} {node}" for infix, node in operands)
    return " ".join("".join(spelled).split())


def operands_of(node: Node) -> tuple[Operand, ...]:
    return node.operands if isinstance(node, Line) else (Operand("", node),)


def line_of(operands: Sequence[Operand]) -> Node:
    (infix, first), *others = operands
    return Line(first.token, tuple(operands)) if infix or others else first


def nucleus(node: Node) -> Node:
    """What is left without scripts and factorials."""
    return nucleus(node.base) if isinstance(node, Scripted | Factorial) else node


def with_nucleus(node: Node, new: Node) -> Node:
    if isinstance(node, Scripted | Factorial):
        return replace(node, base=with_nucleus(node.base, new))
    return new


def word_of(node: Node | None) -> str:
    """The text of a word, with or without scripts. For anything else, nothing."""
    core = node and nucleus(node)
    return core.text if isinstance(core, Word) else ""


def unbracketed(node: Node) -> Node:
    """Without brackets that only enclose it."""
    is_plain = isinstance(node, Bracket) and node.opening in ("(", "[", "{", "\\{")
    if is_plain and isinstance(node, Bracket) and len(node.children) == 1:
        return unbracketed(node.items[0])
    return node


def is_number(node: Node | None, value: int) -> bool:
    """Whether it is this integer, written in digits."""
    (sign, digits), *rest = operands_of(node) if node else [("", None)]
    return isinstance(digits, Number) and not rest and sign + digits.digits == str(value)


def is_set(node: Node) -> bool:
    """Whether it is a list in braces."""
    return isinstance(node, Bracket) and node.opening == "\\{"


def is_relation(node: Node, sign: str) -> TypeGuard[Chain]:
    """Whether it is two sides with this sign between them."""
    return isinstance(node, Chain) and node.relations == (sign,)


def is_condition(node: Node) -> bool:
    if isinstance(node, Bracket | Listing | Alternatives):
        return any(map(is_condition, node.children))
    return isinstance(node, Chain)


def conjoined(node: Node) -> list[Node]:
    """The items of a list of conditions that must all hold."""
    is_listing = isinstance(node, Listing) and node.separator != tex.OR
    if is_listing or (isinstance(node, Bracket) and is_condition(node) and not node.given):
        has_words = isinstance(node, Listing) and node.separator == tex.AND
        items = node.children if has_words else distributed(node.children)
        return [part for item in items for part in conjoined(item)]
    if isinstance(node, Chain) and node.relations == (tex.EQUALS, tex.SIMILAR):
        first, twin, law = node.sides  # J_ij = J_ji ∼ N(0, 1)
        equals, similar = node.relations
        links = ((first, law), similar), ((first, twin), equals)
        if {*str(first)} == {*str(twin)}:
            return [replace(node, sides=sides, relations=(sign,)) for sides, sign in links]
    return [node]


def distributed(nodes: Sequence[Node]) -> list[Node]:
    """Read "a, b > 0" as two conditions, and "0 < a, b < 1" as bounding both from both sides."""
    result: list[Node] = []
    bare: list[Node] = []
    for node in nodes:
        if not is_condition(node):
            bare.append(node)
            continue
        if not isinstance(node, Chain) or any(isinstance(part, Number) for part in bare):
            result, bare = [*result, *bare, node], []
            continue
        members, front = [*bare, node.sides[0]], None
        if result and _is_half(result[-1], 0) and _is_half(node, 1):
            front = result.pop()
            members.insert(0, front.children[1])
        for member in members:
            chain = replace(node, sides=(member, *node.sides[1:]))
            if isinstance(front, Chain):
                sides = (front.sides[0], *chain.sides)
                chain = replace(node, sides=sides, relations=front.relations + node.relations)
            result.append(chain)
        bare = []
    return result + bare


def _is_half(node: Node, number_at: int) -> bool:
    """Whether it is "number < name", or "name < number"."""
    if not isinstance(node, Chain) or node.relations not in (("<",), (r"\le",)):
        return False
    number, name = node.sides[number_at], node.sides[1 - number_at]
    return bool(word_of(name)) and not any(isinstance(part, Word) for part in number.walk())
