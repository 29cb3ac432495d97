"""The layout of a display: which rows continue a chain, and where one statement ends."""

from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import NamedTuple

import lark

from derivation.reading import DEEPEST
from derivation.reading.lexer import CLOSERS, OPENERS, OPERAND_ENDS, Lexeme

Tree = lark.Tree[Lexeme]
RELATIONS = ("REL", "IN")
SPACING = ("AMP", "QUAD")
PUNCTUATION = ("COMMA", "STOP")
UNNAMED = {"OR", "AND", "IN", "FROM", "UPTO", "DIFF", "ROW", "AMP", "COMMA", "END_CASES"}


class Item(NamedTuple):
    lexemes: list[Lexeme]
    is_condition: bool
    """Whether a word such as "for" or an arrow says so."""


def rows_of_items(lexemes: list[Lexeme]) -> list[list[Item]]:
    """Rows that continue one another are joined, and each is cut into its items."""
    joined: list[list[Lexeme]] = []
    for row in _cut(_tidy_cases(lexemes), "ROW"):
        if not (content := _trimmed(row)):
            continue
        if joined and _continues(joined[-1], row, content):
            before = _trimmed(joined[-1])
            # A sign that ends one row is often repeated at the start of the next.
            if before[-1].kind in ("SIGN", "MULOP", "REL") and before[-1].kind == content[0].kind:
                raise content[0].token.unread("the row before ends with an operator too")
            joined[-1] = before + content
        else:
            joined.append(row)
    return [list(_items(row)) for row in joined]


def parse(lexemes: list[Lexeme]) -> Tree:
    """The tree of one item. Its leaves are the lexemes."""
    parser = _parser().parse_interactive()
    for lexeme in lexemes:
        terminal = lark.Token("_" * (lexeme.kind in UNNAMED) + lexeme.kind, "")
        terminal.value = lexeme
        try:
            parser.feed_token(terminal)
        except lark.UnexpectedToken:
            raise lexeme.token.unread("it is not expected here") from None
    try:
        return _with_lexemes(parser.feed_token(lark.Token("$END", "")), lexemes[0], 0)
    except lark.UnexpectedToken:
        raise lexemes[-1].token.unread("something should follow") from None


def _with_lexemes(tree: lark.Tree[lark.Token], first: Lexeme, depth: int) -> Tree:
    if depth > 5 * DEEPEST:
        raise first.token.unread(f"it is nested more deeply than the limit of {DEEPEST}")
    children = [
        _with_lexemes(child, first, depth + 1) if isinstance(child, lark.Tree) else child.value
        for child in tree.children
    ]
    return lark.Tree(str(tree.data), children)


@cache
def _parser() -> lark.Lark:
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text("utf-8")
    return lark.Lark(grammar, parser="lalr", lexer="basic", maybe_placeholders=False)


def _depths(lexemes: list[Lexeme]) -> Iterator[tuple[int, Lexeme]]:
    depth = 0
    for lexeme in lexemes:
        depth -= lexeme.kind in CLOSERS
        yield depth, lexeme
        depth += lexeme.kind in OPENERS


def _cut(lexemes: list[Lexeme], kind: str) -> list[list[Lexeme]]:
    parts: list[list[Lexeme]] = [[]]
    for depth, lexeme in _depths(lexemes):
        parts.append([]) if (depth, lexeme.kind) == (0, kind) else parts[-1].append(lexeme)
    return parts


def _has_relation(lexemes: list[Lexeme]) -> bool:
    return any(depth == 0 and lexeme.kind in RELATIONS for depth, lexeme in _depths(lexemes))


def _trimmed(row: list[Lexeme]) -> list[Lexeme]:
    content = [k for k, lexeme in enumerate(row) if lexeme.kind not in SPACING + PUNCTUATION]
    return row[content[0] : content[-1] + 1] if content else []


def _continues(before: list[Lexeme], row: list[Lexeme], content: list[Lexeme]) -> bool:
    if content[0].kind in ("REL", "MULOP") or _trimmed(before)[-1].kind not in OPERAND_ENDS:
        return True
    if not _has_relation(before):
        return True
    # "−c = d" after a finished row starts anew, unless it is indented past the alignment.
    return content[0].kind == "SIGN" and (row[0].kind in SPACING or not _has_relation(row))


def _items(row: list[Lexeme]) -> Iterator[Item]:
    row, is_condition = _trimmed(row), False
    current: list[Lexeme] = []
    for k, (depth, lexeme) in enumerate(_depths(row)):
        kind = lexeme.kind
        if kind in SPACING and not depth and not _separates(current, row[k + 1 :]):
            continue
        if depth or kind not in (*SPACING, "COMMA", "IF", "THEN", "AND"):
            current.append(lexeme)
            continue
        if kind == "AND" and is_condition and current:  # it binds tighter than "or"
            current.append(lexeme)
            continue
        if current:
            yield Item(current, is_condition or kind == "THEN")
        current, is_condition = [], kind == "IF" or (is_condition and kind != "THEN")
    if current:
        yield Item(current, is_condition)


def _separates(before: list[Lexeme], after: list[Lexeme]) -> bool:
    """Whether a wide space or an & stands between two items, and not within one."""
    after = _trimmed(after)
    if not (before and after and before[-1].kind in OPERAND_ENDS and _has_relation(before)):
        return False
    if after[0].kind == "SIGN":
        return after[0].value == "-" and _has_relation(_cut(_cut(after, "QUAD")[0], "COMMA")[0])
    return after[0].kind not in (*RELATIONS, "MULOP", "OR", "AND")


def _tidy_cases(lexemes: list[Lexeme]) -> list[Lexeme]:
    """Within cases, leave one & between a value and its condition, and no punctuation or "if"."""
    tidy: list[Lexeme] = []
    around: list[str] = []
    for lexeme in lexemes:
        kind, in_cases = lexeme.kind, around[-1:] == ["CASES"]
        if in_cases and kind in ("AMP", "IF", "OTHERWISE", "ROW", "END_CASES"):
            while tidy[-1].kind in (*PUNCTUATION, "AMP") or (tidy[-1].kind, kind) == (
                "ROW",
                "END_CASES",
            ):
                tidy.pop()
            if kind in ("AMP", "IF", "OTHERWISE"):
                tidy.append(Lexeme("AMP", lexeme.token, "&"))
        elif around and kind == "ROW":  # a bracket that runs over two rows
            continue
        if not (around and kind in (*SPACING, "IF") and (in_cases or kind != "IF")):
            tidy.append(lexeme)
        around = [*around, kind] if kind in OPENERS else around[: -1 if kind in CLOSERS else None]
    return tidy
