"""A syntax tree records a formula's shape in print, and gives it no meaning yet.

Two nodes are equal if they print alike, wherever they stand.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, TypeGuard, TypeVar

from derivation.language import Unread
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token


@dataclass(frozen=True)
class Node:
    token: Token = field(compare=False, repr=False)

    @cached_property
    def children(self) -> Sequence["Node"]:
        """The children are the nodes in the fields, in the order of those."""
        return _nodes_in(tuple(getattr(self, own.name) for own in fields(self) if own.compare))

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


N = TypeVar("N", bound=Node)


def _nodes_in(value: object) -> tuple[Node, ...]:
    if isinstance(value, tuple):
        return tuple(node for part in value for node in _nodes_in(part))
    return (value,) if isinstance(value, Node) else ()


def with_child(node: N, place: int, new: Node) -> N:
    """Return the node with one of its children replaced."""
    places = count()

    def changed(value: Any) -> Any:
        if isinstance(value, tuple):
            parts = list(map(changed, value))
            return value._make(parts) if hasattr(value, "_make") else tuple(parts)
        return new if isinstance(value, Node) and next(places) == place else value

    own = [own.name for own in fields(node) if own.compare]
    return replace(node, **{name: changed(getattr(node, name)) for name in own})


@dataclass(frozen=True)
class Number(Node):
    digits: str
    font: str = ""

    def __str__(self) -> str:
        return _in_font(self.digits, self.font) if self.font else self.digits


def _in_font(text: str, font: str) -> str:
    return rf"\math{ {'text': 'rm', 'bold': 'bf'}.get(font, font) }{{{text}}}"


@dataclass(frozen=True)
class Word(Node):
    """A word is one letter, a run of letters, or a name such as log or int."""

    text: str
    font: str = ""
    accents: tuple[str, ...] = ()

    @property
    def is_letter(self) -> bool:
        return len(self.text) == 1 or self.text in tex.GREEK

    @property
    def is_run(self) -> bool:
        """Whether the word is several italic letters, such as xy: one name, or a product."""
        return not (self.is_letter or self.font or self.text in tex.DIFFERENTIATING)

    def __str__(self) -> str:
        shown = rf"\{self.text}" if self.text in tex.COMMAND_WORDS else self.text
        if self.font and self.text not in tex.WORDS:
            shown = _in_font(shown, self.font)
        for accent in self.accents:
            shown = rf"\{accent}{{{shown}}}"
        return shown


@dataclass(frozen=True)
class Label(Node):
    """A label is a script that is no formula, such as *, + or >0, or a part that was not read."""

    text: str
    words: tuple[Word, ...]
    problem: Unread = field(compare=False)
    """This error is raised if the label is used as a value."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Scripted(Node):
    base: Node
    below: Node | None = None
    above: Node | None = None
    primes: int = 0

    def __str__(self) -> str:
        scripts = (("_", self.below), ("^", self.above))
        shown = "".join(f"{mark}{{{script}}}" for mark, script in scripts if script)
        return str(self.base) + "'" * self.primes + shown


@dataclass(frozen=True)
class Factorial(Node):
    base: Node

    def __str__(self) -> str:
        return f"{self.base}!"


@dataclass(frozen=True)
class Bracket(Node):
    opening: str
    items: tuple[Node, ...]
    closing: str
    given: tuple[Node, ...] = ()
    """These items follow a lone bar, as B does in P(A | B)."""
    before_semicolon: int = 0
    """This many items precede the first semicolon, as X and Y do in I(X, Y; Z), or else 0."""

    def __str__(self) -> str:
        cut = self.before_semicolon
        parts = self.items[:cut], self.items[cut:], self.given
        front, back, given = (", ".join(map(str, part)) for part in parts)
        inside = r" \mid ".join(filter(None, ("; ".join(filter(None, (front, back))), given)))
        return f"{self.opening}{' ' if self.opening[-1].isalpha() else ''}{inside}{self.closing}"


@dataclass(frozen=True)
class TwoPartCommand(Node):
    r"""This node is a \frac, a \binom or a \sqrt. The first part of a root is its index."""

    command: str
    first: Node
    second: Node

    def __str__(self) -> str:
        if self.command != r"\sqrt":
            return f"{self.command}{{{self.first}}}{{{self.second}}}"
        return rf"\sqrt[{self.first}]{{{self.second}}}".replace(r"\sqrt[2]", r"\sqrt")


class Case(NamedTuple):
    value: Node
    condition: Node | None
    """The condition is None for "otherwise"."""


@dataclass(frozen=True)
class Cases(Node):
    rows: tuple[Case, ...]

    def __str__(self) -> str:
        otherwise = r"\text{otherwise}"
        rows = r" \\ ".join(f"{value} & {when or otherwise}" for value, when in self.rows)
        return rf"\begin{{cases}} {rows} \end{{cases}}"


@dataclass(frozen=True)
class Matrix(Node):
    rows: tuple[tuple[Node, ...], ...]

    def __str__(self) -> str:
        rows = r" \\ ".join(" & ".join(map(str, row)) for row in self.rows)
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


class Operand(NamedTuple):
    infix_operator: str
    r"""This stands before the node, as + or \cdot does. It is "" for juxtaposition."""
    node: Node


@dataclass(frozen=True)
class Line(Node):
    """A line is a flat row of operands, since precedence depends on which are functions."""

    operands: tuple[Operand, ...]

    def __str__(self) -> str:
        return written(self.operands)


class Relation(str):
    """A relation is the text of a sign such as = or ≤, with the token that gives its place."""

    token: Token

    @classmethod
    def of(cls, token: Token) -> "Relation":
        relation = cls(token.text)
        relation.token = token
        return relation


@dataclass(frozen=True)
class Chain(Node):
    """A chain has sides with relations between them, as a = b < c has."""

    sides: tuple[Node, ...]
    relations: tuple[Relation, ...]

    def __str__(self) -> str:
        links = zip(("", *self.relations), self.sides, strict=True)
        return " ".join(f"{relation} {side}" for relation, side in links).strip()


@dataclass(frozen=True)
class Listing(Node):
    """A listing has parts that are separated by commas, by "and" or by "or"."""

    separator: str
    parts: tuple[Node, ...]

    def __str__(self) -> str:
        separator = ", " if self.separator == "," else rf" \text{{ {self.separator[1:]} }} "
        return separator.join(map(str, self.parts))


@dataclass(frozen=True)
class Alternatives(Node):
    """An ambiguous formula has several trees. `ways` says how to write each unambiguously."""

    trees: tuple[Node, ...]
    ways: tuple[str, ...]

    def __str__(self) -> str:
        return str(self.trees[0])


def written(operands: Sequence[Operand]) -> str:
    """Return the LaTeX of a row of operands."""
    spelled = (f"{infix}{node}" if infix == "/" else f" {infix} {node}" for infix, node in operands)
    return " ".join("".join(spelled).split())


def operands_of(node: Node) -> tuple[Operand, ...]:
    return node.operands if isinstance(node, Line) else (Operand("", node),)


def line_of(operands: Sequence[Operand]) -> Node:
    (infix, first), *others = operands
    return Line(first.token, tuple(operands)) if infix or others else first


def summands(operands: Sequence[Operand]) -> list[list[Operand]]:
    """Cut a row of operands before each + and −."""
    terms: list[list[Operand]] = []
    for operand in operands:
        if operand.infix_operator in ("+", "-") or not terms:
            terms.append([])
        terms[-1].append(operand)
    return terms


def nucleus(node: Node) -> Node:
    """Return the node without its scripts and factorials, so x_i^2 gives x."""
    return nucleus(node.base) if isinstance(node, Scripted | Factorial) else node


def with_nucleus(node: Node, new: Node) -> Node:
    if isinstance(node, Scripted | Factorial):
        return replace(node, base=with_nucleus(node.base, new))
    return new


def word_of(node: Node | None) -> str:
    """Return the text of a word, which may have scripts. For any other node, return ""."""
    core = node and nucleus(node)
    return core.text if isinstance(core, Word) else ""


def unbracketed(node: Node) -> Node:
    """Return the node without the brackets that only enclose it, so ((x)) gives x."""
    match node:
        case Bracket(opening="(" | "[" | "{" | r"\{", items=[item], given=[]):
            return unbracketed(item)
    return node


def is_number(node: Node | None, value: int) -> bool:
    """Whether the node is this integer, written in digits."""
    (sign, digits), *rest = operands_of(node) if node else [("", None)]
    return isinstance(digits, Number) and not rest and sign + digits.digits == str(value)


def is_dots(node: Node) -> bool:
    return isinstance(node, Label) and node.text == tex.DOTS


def is_set(node: Node) -> bool:
    """Whether the node is a list in braces."""
    return isinstance(node, Bracket) and node.opening == "\\{"


def is_relation(node: Node, sign: str) -> TypeGuard[Chain]:
    """Whether the node has just two sides, with this sign between them."""
    return isinstance(node, Chain) and node.relations == (sign,)


def is_condition(node: Node) -> bool:
    if isinstance(node, Bracket | Listing | Alternatives):
        return any(map(is_condition, node.children))
    return isinstance(node, Chain)


def conjoined(node: Node) -> list[Node]:
    """Return the separate conditions of a list in which all must hold."""
    if isinstance(node, Listing) and node.separator == tex.AND:
        return [part for item in node.parts for part in conjoined(item)]
    is_list = isinstance(node, Listing) and node.separator != tex.OR
    if is_list or (isinstance(node, Bracket) and is_condition(node) and not node.given):
        return [part for item in distributed(node.children) for part in conjoined(item)]
    if isinstance(node, Chain) and node.relations == (tex.EQUALS, tex.SIMILAR):
        (entry, mirror, law), (equals, similar) = node.sides, node.relations
        if _are_mirror_images(entry, mirror):  # J_ij = J_ji ∼ N(0, 1)
            links = ((entry, law), similar), ((entry, mirror), equals)
            return [Chain(node.token, sides, (sign,)) for sides, sign in links]
    return [node]


def _are_mirror_images(first: Node, second: Node) -> bool:
    """Whether the nodes differ at most in the order of their indices, as J_ij and J_ji do."""
    own, other = (
        {c for part in node.walk() if isinstance(part, Word | Number) for c in part.token.text}
        for node in (first, second)
    )
    return nucleus(first) == nucleus(second) and own == other


def distributed(nodes: Sequence[Node]) -> list[Node]:
    """Read "a, b > 0" as two conditions, and "0 < a, b < 1" as bounding both from both sides."""
    result: list[Node] = []
    bare: list[Node] = []
    for node in nodes:
        if not is_condition(node):
            bare.append(node)
            continue
        if not isinstance(node, Chain) or any(isinstance(part, Number) for part in bare):
            result += [*bare, node]
        elif result and _is_bound(lower := result[-1], 0) and _is_bound(node, 1):
            (least, first), (last, most) = lower.sides, node.sides
            signs = lower.relations + node.relations
            result[-1:] = (Chain(node.token, (least, v, most), signs) for v in (first, *bare, last))
        else:
            result += (replace(node, sides=(v, *node.sides[1:])) for v in (*bare, node.sides[0]))
        bare = []
    return result + bare


def _is_bound(node: Node, number_at: int) -> TypeGuard[Chain]:
    """Whether the node is "number < name" or "name < number", with the number on the given side."""
    if not isinstance(node, Chain) or node.relations not in (("<",), (r"\le",)):
        return False
    number, name = node.sides[number_at], node.sides[1 - number_at]
    return bool(word_of(name)) and not any(isinstance(part, Word) for part in number.walk())
