"""This stage takes the remarks off a row: the words that stand before, after or between formulas.

A statement that holds without its remark holds with it. One that fails may be saved by a condition
in the remark, so a remark that may state one leaves a doubt.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from derivation.language.parsing.groups import (
    COMMAS,
    SPACING,
    Group,
    Piece,
    Pieces,
    has_relation,
    is_open_ended,
    positions,
    stripped,
    tokens_of,
)
from derivation.language.parsing.items import range_in
from derivation.language.parsing.lexing import prose
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.language.parsing.syntax import Node

REMARKED = "But a remark beside it may state a condition."
FOLLOWS = "But it is said to follow from what stands before it."
SEPARATORS = (*SPACING, *COMMAS, tex.IF, tex.AND)
FILLER = (*SPACING, *COMMAS, ".", ":")
KEYWORDS = frozenset(tex.KEYWORDS.values()) - {tex.MEMBER}


class Row(NamedTuple):
    """A row is a formula without its remarks. It has no pieces if it was only a remark."""

    pieces: list[Piece]
    doubt: str = ""
    ranges: tuple[Node, ...] = ()
    """A remark gave these as reasons, as in "since x > 0"."""


def without_remarks(pieces: Pieces, doubt: str = "") -> Iterator[Row]:
    """Yield the formulas of one row. Words that link two formulas cut the row in two."""
    if links := positions(pieces, (tex.HENCE,)):
        yield from without_remarks(stripped(pieces[: links[0]], (tex.AND, *FILLER)), doubt)
        yield from without_remarks(stripped(pieces[links[0] + 1 :], FILLER), FOLLOWS)
        return
    if any(token.is_doubtful for token in tokens_of(pieces)):
        doubt = doubt or REMARKED
    start = _start_of_remark(pieces)
    before, remark = list(pieces[:start]), _unbracketed(stripped(pieces[start:], FILLER))
    words = prose.words_in(tokens_of(remark))
    # A remark that goes on with the cases before it would leave too few of them.
    goes_on = positions(remark, (tex.OR,)) or words[:2] == ["so", "on"]
    is_bracketed = remark != stripped(pieces[start:], FILLER)
    is_aside = is_bracketed and words[:1] not in (["mod"], ["modulo"])
    if not remark or goes_on or (not is_aside and any(map(prose.ALTERING.match, words))):
        yield Row(list(pieces), doubt)
        return
    formula = stripped(remark[_length_of_prose(remark) :], FILLER)
    if words and prose.CAUSE.match(words[0]) and (stated := range_in(formula)):
        yield Row(before, doubt, (stated,))
    elif _is_second_statement(
        pieces[start:], formula, words, is_alone=not stripped(before, FILLER)
    ):
        yield Row(before, REMARKED if stripped(before, FILLER) else "")
        yield from without_remarks(formula, REMARKED)
    else:
        yield Row(before, REMARKED if prose.may_be_condition(tokens_of(remark)) else doubt)


def _is_second_statement(
    remark: Pieces, formula: Pieces, words: list[str], *, is_alone: bool
) -> bool:
    """Whether the formula after some words is a statement, and no part of a reason or condition."""
    first, *_ = stripped(remark, FILLER)
    is_reason = bool(words and prose.REASON.match(words[0]))
    is_aside = isinstance(first, Group) or first.text == tex.IF or is_reason
    return has_relation(formula) and (is_alone or not is_aside)


def _start_of_remark(row: Pieces) -> int:
    """Return where the row's remark starts, with its separator, or else the length of the row."""
    first = next((k for k in range(len(row)) if _is_prose(row, k)), None)
    if first is None:
        return len(row)
    start = first
    while start and row[start - 1].text not in SEPARATORS:
        start -= 1
    is_set_off = not has_relation(row[start:first]) or _follows_if(row, start)
    if not is_set_off:  # only a reason may follow a formula directly
        words = prose.words_in(tokens_of(row[first : first + 1]))
        start = first if words and prose.REASON.match(words[0]) else len(row)
    while 0 < start < len(row) and row[start - 1].text in SEPARATORS:
        start -= 1
    return len(row) if _is_operand(row, start, first) else start


def _follows_if(row: Pieces, start: int) -> bool:
    return bool(positions(row[:start], (tex.IF,)))


def _is_operand(row: Pieces, start: int, first: int) -> bool:
    """Whether the words at `first` stand for a quantity, as in "+ higher orders"."""
    before = stripped(row[:start], SPACING)
    after = stripped(row[first + _length_of_prose(row[first:]) :], SPACING)
    lead = stripped(row[start:first], SEPARATORS)
    if lead and not _follows_if(row, first) and (not before or is_open_ended(lead[0])):
        return True
    is_reason = any(map(prose.REASON.match, prose.words_in(tokens_of(row[first : first + 1]))))
    is_followed = bool(after) and is_open_ended(after[0]) and not (before and is_reason)
    return is_followed or bool(before and is_open_ended(before[-1]))


def _is_prose(row: Pieces, k: int) -> bool:
    """Whether a piece is prose. One word is a name, unless it gives a reason or stands apart."""
    piece, words = row[k], prose.words_in(tokens_of(row[k : k + 1]))
    inside = piece.inside if isinstance(piece, Group) and piece.opening.text in "([" else [piece]
    tokens = [token for token in inside if isinstance(token, Token)]
    if any(t.problem == prose.UNKNOWN_WORD or t.text == tex.REFERENCE for t in tokens):
        return True
    if not (tokens and tokens[0].font == "text" and words and words[0][1:]):
        return False
    is_apart = k > 0 and row[k - 1].text in SPACING and has_relation(row[:k])
    is_last = not (inside[1:] or stripped(row[k + 1 :], FILLER))
    return bool(prose.REASON.match(words[0])) or (is_apart and is_last)


def _length_of_prose(pieces: Pieces) -> int:
    """Count the leading pieces that are words, or the references and punctuation among them."""

    def is_wordy(k: int) -> bool:
        is_hyphen = (
            pieces[k].text in ("-", "'") and k + 1 < len(pieces) and _is_prose(pieces, k + 1)
        )
        return is_hyphen or pieces[k].text in (*KEYWORDS, ".", ":") or _is_prose(pieces, k)

    return len(list(takewhile(is_wordy, range(len(pieces)))))


def _unbracketed(remark: list[Piece]) -> list[Piece]:
    match remark:
        case [Group(_, inside, _)]:
            return list(inside)
    return remark
