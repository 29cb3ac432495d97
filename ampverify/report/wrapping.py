"""MathML in pieces that a browser can wrap, since no browser breaks a formula itself.

A formula too wide for a phone becomes a run of small formulas. A fraction, bracket or table that is
still too wide holds such a run in turn, as HTML within <mtext>.
"""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

NARROWEST, INDENT = 16.0, 1.0
"""The line on a phone, and the indent of a continued one. Widths are estimates, in em."""
UNBROKEN = 6.0
"""What is narrower than this reads worse in pieces."""
EM = 1.05
"""One em of a formula is this many rem."""
RELATIONS = frozenset("=<>≤≥≠∼~≃≈≡∝→∈⇒⟹⇔⟺←")
SIGNS = frozenset("+−±∧∨")
OPENING, CLOSING = frozenset("([{⟨⌊⌈"), frozenset(")]}⟩⌋⌉")
LARGE = frozenset("∑∏∫")
WITH_LIMITS = ("∑", "∏", "lim", "min", "max", "inf", "sup", "argmin", "argmax")
SCRIPTS = ("msub", "msup", "msubsup")
STACKS = ("mfrac", "munder", "mover", "munderover")
Row = Sequence[Element]


class Room(NamedTuple):
    """A share of the line, less what stands beside it."""

    share: float = 1.0
    taken: float = 0.0

    @property
    def at_least(self) -> float:
        return self.share * NARROWEST - self.taken

    def less(self, width: float) -> "Room":
        return Room(self.share, self.taken + width)


def wrapped(math: Element) -> Element:
    """Return a <span> that holds the formula."""
    for node in math.iter():
        if node.tag in ("mrow", "mtd", "mstyle", "msqrt"):
            _set_operators(list(node))
    row = _row(math)
    has_clauses = any(_starts_a_clause(*pair) for pair in pairwise(row))
    run = _run(row, Room()) if has_clauses else [_piece(row, Room())]
    return _holding("span", run, {"class": "formula"})


def _holding(tag: str, children: Row, attributes: dict[str, str] | None = None) -> Element:
    element = Element(tag, attributes or {})
    element.extend(children)
    return element


def _sign(node: Element) -> str:
    """Return the character of an operator or a bracket, which may carry scripts."""
    base = node[0] if node.tag in SCRIPTS and len(node) else node
    return (base.text or "") if base.tag in ("mo", "mi") else ""


def _is_bracketed(node: Element) -> bool:
    if node.tag in SCRIPTS or (node.tag == "mrow" and len(node) == 1):
        return _is_bracketed(node[0])
    is_row = node.tag == "mrow" and len(node) > 2
    return is_row and (node[0].get("fence") == "true" or node.get("bracketed") == "true")


def _row(node: Element) -> list[Element]:
    while node.tag in ("math", "mrow") and len(node) == 1:
        node = node[0]
    return _paired(list(node)) if node.tag == "mrow" and not _is_bracketed(node) else [node]


def _set_operators(row: Row) -> None:
    """Fix the form of each sign, and set limits below, where they take less room.

    A browser would space a sign by its place in a piece.
    """
    for k, node in enumerate(row):
        if node.tag == "mo" and node.text in SIGNS | RELATIONS:
            is_first = (
                not k
                or (row[k - 1].text or "").endswith("\xa0")
                or row[k - 1].get("width") == "1em"
            )
            is_unary = is_first or _sign(row[k - 1]) in SIGNS | RELATIONS | OPENING | {","}
            node.set("form", "prefix" if is_unary and node.text in SIGNS else "infix")
        if node.tag in ("msub", "msubsup") and _sign(node) in WITH_LIMITS:
            node.tag = "munder" if node.tag == "msub" else "munderover"


def _paired(nodes: Row) -> list[Element]:
    """Group each pair of plain brackets, and what is between them, into one node."""
    row, opened = list[Element](), list[int]()
    for node in nodes:
        row.append(node)
        if _sign(node) in OPENING:
            opened.append(len(row) - 1)
        elif _sign(node) in CLOSING and opened:
            start = opened.pop()
            row[start:] = [_holding("mrow", row[start:], {"bracketed": "true"})]
    return row


def _starts_a_clause(before: Element, node: Element) -> bool:
    return _width(before) >= 1 if before.tag == "mspace" else _sign(before) == ","


def _starts_a_term(before: Element, node: Element) -> bool:
    return node.tag == "mo" and node.get("form") == "infix"


def _starts_a_factor(before: Element, node: Element) -> bool:
    is_name = not _is_bracketed(before) and before.tag not in STACKS and _width(before) < 3
    is_argument = is_name and _is_bracketed(node)
    return not (is_argument or before.tag == "mo" or _sign(node) in (",", ";", "!"))


CUTS: tuple[Callable[[Element, Element], bool], ...] = (
    _starts_a_clause,
    _starts_a_term,
    _starts_a_factor,
)
"""The best places to cut come first."""


def _split(row: Row, room: Room) -> list[Row]:
    """Split a row that may be too wide, at the best kind of place that it has."""
    for is_cut in CUTS if sum(map(_width, row)) > max(room.at_least, UNBROKEN) else ():
        pairs = enumerate(pairwise(row), start=1)
        if cuts := [k for k, pair in pairs if pair[1].tag != "mspace" and is_cut(*pair)]:
            return [row[start:end] for start, end in pairwise([0, *cuts, len(row)])]
    return [row]


def _run(row: Row, room: Room) -> list[Element]:
    return [_piece(part, room) for part in _split(row, room)]


def _piece(row: Row, room: Room) -> Element:
    """Make an element that stays on one line if it can, and otherwise indents its later lines."""
    if _split(row, room)[1:]:
        return _holding("span", _run(row, room.less(INDENT)), {"class": "hanging"})
    widest = max(row, key=_width, default=None)
    beside = sum(_width(node) for node in row if node is not widest)
    fitted = [_fitted(node, room.less(beside)) if node is widest else node for node in row]
    return _holding("math", fitted, {"displaystyle": "true"})


def _fitted(node: Element, room: Room) -> Element:
    """Return the same node, with long parts that wrap."""
    if _width(node) <= max(room.at_least, UNBROKEN):
        return node
    if node.tag == "mtext":
        words = Element("span")
        words.text = re.sub(
            r"(?<=\S)\s(?=\S)", " ", node.text or ""
        )  # they came as no-break spaces
        return _block([words], room)
    if node.tag == "mtable":
        return _table(node, room)
    if not len(node):
        return node
    if node.tag == "mrow" and len(node) > 2 and _is_bracketed(node):
        first, *inside, last = node
        parts = [first, _inner(_paired(inside), room.less(_width(first) + _width(last))), last]
    elif node.tag == "mrow" and len(node) == 2 and node[1].tag == "mtable":
        parts = [node[0], _table(node[1], room.less(1))]
    elif node.tag in SCRIPTS:
        base, *scripts = node
        script = max(map(_width, scripts), default=0)
        if node.tag != "msup" or _width(base) >= 0.8 * script:
            parts = [_fitted(base, room.less(0.8 * script)), *scripts]
        else:
            parts = [base, *(_fitted(part, room.less(1.4 * _width(base))) for part in scripts)]
    elif node.tag in STACKS[1:]:
        return node
    elif node.tag in ("mfrac", "mroot"):
        parts = [_fitted(part, room.less(0.4 if node.tag == "mfrac" else 1.5)) for part in node]
    else:
        parts = [_inner(_paired(list(node)), room.less(node.tag == "msqrt"))]
    return _holding(node.tag, parts, dict(node.attrib))


def _inner(row: Row, room: Room) -> Element:
    return _fitted(row[0], room) if len(row) == 1 else _block(_run(row, room), room)


def _block(run: Row, room: Room) -> Element:
    limit = f"max-width: calc({100 * room.share:.0f}cqw - {room.taken * EM:.1f}rem)"
    # A child of <mtext> is a block. Only one within that can be centred on the baseline.
    return _holding("mtext", [_holding("span", [_holding("span", run, {"style": limit})])])


def _column_widths(table: Element) -> list[float]:
    columns = range(max(map(len, table), default=0))
    return [1 + max(_width(row[k]) for row in table if len(row) > k) for k in columns]


def _table(table: Element, room: Room) -> Element:
    """Fit a table. Narrow columns keep their width, and the others share the rest."""
    widths = _column_widths(table)
    wide = [width for width in widths if width > 4]
    rest = room.less(sum(widths) - sum(wide))
    for row in table:
        for k, width in enumerate(widths[: len(row)]):
            if width in wide:
                part = width**0.5 / sum(other**0.5 for other in wide)
                row[k] = _fitted(row[k], Room(rest.share * part, rest.taken * part + 1))
    return table


def _width(node: Element) -> float:
    widths = [] if node.tag == "mtable" else [_width(child) for child in node]
    if node.tag == "mtable":
        return sum(_column_widths(node))
    if node.tag == "mspace":
        return 1.0 if node.get("width") in ("1em", "2em") else 0.3
    if node.tag in SCRIPTS and widths:
        return widths[0] + 0.7 * max(widths[1:], default=0)
    if node.tag in STACKS:
        return 0.3 + max(widths, default=0)
    if widths:
        return sum(widths) + (node.tag in ("msqrt", "mroot"))
    if node.text in SIGNS | RELATIONS | LARGE:
        return 1.8 if node.text in LARGE else 1.4
    return 0.8 if node.get("stretchy") == "true" else 0.65 * len(node.text or "")
