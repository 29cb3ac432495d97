"""The layout of a display: where each statement ends, and what it rests on."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from derivation.language import Place, Unread
from derivation.language.parsing.groups import (
    SIGNS,
    Piece,
    Pieces,
    first_token,
    has_relation,
    is_open_ended,
    split,
    stripped,
    written,
)
from derivation.language.parsing.items import PUNCTUATION, SPACING, Item, Role, items_of, roles_of
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.parser import COMMAS, parse
from derivation.language.parsing.syntax import Listing, Node

IMPLICATIONS = (tex.IMPLIES, tex.IMPLIED, tex.IFF)
THEN = (tex.THEN, ":")
TRIMMED = (*SPACING, *PUNCTUATION, "~")
EQUATION_NUMBER = re.compile(r"\((\d+(\.\d+)?( [a-z])?|\*|\\star|\\dagger)\)")


class PossibleCondition(NamedTuple):
    """Something that may be meant as a condition."""

    node: Node
    is_claim_otherwise: bool = False
    """Whether it is part of the conclusion if it is no condition."""


class Sequent(NamedTuple):
    conclusion: Node
    premises: tuple[Node, ...] = ()
    possible_conditions: tuple[PossibleCondition, ...] = ()


@dataclass
class Clause:
    """One statement. Only an implication has several steps, or any premises."""

    at: Place
    steps: list[Sequent] = field(default_factory=list)
    conditions: list[Node] = field(default_factory=list)
    possible_conditions: list[PossibleCondition] = field(default_factory=list)
    doubt: str = ""
    """Why it may not be meant as a claim."""
    problem: Unread | None = None
    pieces: Pieces = ()
    """What could not be read."""


def clauses_of(display: Pieces) -> list[Clause]:
    """
    >>> from derivation.language.parsing.source import Source
    >>> for clause in clauses_of(Source(r"a &= b \\\\ &< c, \\quad a > 0 \\\\ d &= 1").pieces({})):
    ...     print(clause.steps[0].conclusion, list(map(str, clause.conditions)))
    a = b < c ['a > 0']
    d = 1 []
    """
    clauses: list[Clause] = []
    for rows in _paragraphs(display):
        at = first_token(stripped(rows[0], TRIMMED)[0]).at
        try:
            for stage in (stage for row in rows for stage in split(row, IMPLICATIONS)[0][1:-1]):
                for item in _between_arrows(stage)[1:]:
                    raise item.separator.unread("it may end an implication; give each its own row")
            row = _joined(rows)
            follows = row[0].text == tex.IMPLIES and len(row) > 1
            row = stripped(row[1:], TRIMMED) if follows else row
            is_implication = any(piece.text in IMPLICATIONS for piece in row)
            found = [_implication(row, clauses)] if is_implication else _statements(row, clauses)
            for clause in found if follows else ():
                clause.doubt = "But it is said to follow from what stands before the display."
            clauses += found
        except Unread as problem:
            clauses.append(Clause(problem.at or at, problem=problem, pieces=rows[0]))
    return clauses


def conditions_of(pieces: Pieces) -> list[Node]:
    """What an assumption lists."""
    rows = (stripped(row, (*TRIMMED, tex.IF)) for row in split(pieces, (tex.ROW_BREAK,))[0])
    return [_condition(items_of(row)) for row in rows if row]


def _paragraphs(display: Pieces) -> Iterator[list[Pieces]]:
    """The rows, gathered where one continues another."""
    rows: list[Pieces] = []
    lines = map(_without_number, split(display, (tex.ROW_BREAK,))[0])
    for row in (part for line in lines for part in _side_by_side(line)):
        if not stripped(row, TRIMMED):
            continue
        if rows and not _continues(rows, row):
            yield rows
            rows = []
        rows.append(row)
    yield from [rows] * bool(rows)


def _side_by_side(row: Pieces) -> Iterator[Pieces]:
    """A wide space or a semicolon between two arrows may end the first implication."""
    arrows, start = [k for k, piece in enumerate(row) if piece.text in IMPLICATIONS], 0
    for before, after in pairwise(arrows):
        items = _between_arrows(row[before + 1 : after])
        if len(items) == 2 and items[1].separator.text == ";":
            cut = next(k for k, piece in enumerate(row) if piece is items[1].pieces[0])
            yield [*row[start:cut], items[1].separator]
            start = cut
    yield row[start:]


def _between_arrows(stage: Pieces) -> list[Item]:
    """Its items, where each could end one implication or start the next."""
    items = items_of(stage) if (stage := stripped(stage, TRIMMED)) else []
    return items[:1] + [
        item
        for before, item in pairwise(items)
        if item.separator.text != tex.IF and not _bounds_both_sides(before, item)
    ]


def _without_number(row: Pieces) -> Pieces:
    """An equation's number may be typed by hand, at the end of its row."""
    row = split(row, (r"\eqno", r"\leqno"))[0][0]
    if (
        len(row) < 3
        or row[-2].text not in SPACING
        or not EQUATION_NUMBER.fullmatch(written(row[-1:]))
    ):
        return row
    before = stripped(row[:-1], SPACING)
    return row[:-1] if before and not is_open_ended(before[-1]) else row


def _continues(rows: list[Pieces], row: Pieces) -> bool:
    last, first = stripped(rows[-1], TRIMMED)[-1], stripped(row, TRIMMED)[0]
    if is_open_ended(last) or last.text in (*IMPLICATIONS, *THEN, tex.IF, tex.OR):
        return True
    if first.text in (*IMPLICATIONS, tex.THEN, tex.OR):
        return True
    if first.text == "-" and has_relation(row) and any(map(has_relation, rows)):
        # "−c = d" after a finished row starts anew, unless it is indented further.
        return _indent(row) > _indent(rows[0])
    if is_open_ended(first):
        return True
    is_finished = rows[-1][-1].text in PUNCTUATION or first.text in (tex.IF, tex.AND)
    return not (is_finished or (has_relation(row) and any(map(has_relation, rows))))


def _indent(row: Pieces) -> int:
    return next(k for k, piece in enumerate(row) if piece.text not in SPACING)


def _joined(rows: list[Pieces]) -> list[Piece]:
    joined = stripped(rows[0], TRIMMED)
    for row in (stripped(row, TRIMMED) for row in rows[1:]):
        last, first = joined[-1], first_token(row[0])
        is_worded = {last.text, first.text} & {*IMPLICATIONS, *THEN, tex.IF, tex.OR}
        if not is_worded and is_open_ended(last) == is_open_ended(first):
            # A sign that ends one row is often repeated at the start of the next.
            if last.text != first.text or first.text in SIGNS[1:]:
                raise first.unread("it is not clear whether this row continues the one before")
            row = row[1:]
        claimed = split(joined, (*IMPLICATIONS, *THEN))[0][-1]
        if not is_worded and claimed and items_of(claimed)[1:]:
            raise first.unread("it is not clear which part of the row before it continues")
        joined += row
    return joined


def _statements(row: list[Piece], earlier: list[Clause]) -> list[Clause]:
    """A condition binds the statement before it. Those further back may be meant to share it."""
    leading, row = _leading_conditions(row)
    if not row:
        for clause in earlier:
            clause.possible_conditions += map(PossibleCondition, leading)
        if not earlier:
            raise leading[0].token.unread("there are conditions but no statement")
        return []
    clauses, waiting = list[Clause](), list[Clause]()
    for role, items in _runs(items_of(row)):
        if role is Role.CONDITION and not clauses:
            raise items[0].separator.unread("there are conditions but no statement")
        if role is not Role.STATEMENT:
            node, (*sharing, owner) = _condition(items), waiting
            for clause in sharing if role is Role.CONDITION else waiting:
                clause.possible_conditions.append(PossibleCondition(node))
            owner.conditions += [node] * (role is Role.CONDITION)
        if role is not Role.CONDITION:
            clauses.append(_clause(items[0], leading))
            clauses[-1].doubt = "But it may be meant as a condition." * (role is Role.EITHER)
        if role is Role.STATEMENT:
            waiting = [clause for clause in waiting if not clause.conditions] + clauses[-1:]
    return clauses


def _clause(item: Item, conditions: list[Node]) -> Clause:
    at = first_token(item.pieces[0]).at
    try:
        return Clause(at, [Sequent(parse(item.pieces))], list(conditions))
    except Unread as problem:
        return Clause(problem.at or at, problem=problem, pieces=item.pieces)


def _leading_conditions(row: list[Piece]) -> tuple[list[Node], list[Piece]]:
    """The conditions of "∀x > 0: …" or "if x > 0 then …", and the rest of the row."""
    row = stripped(row, (*TRIMMED, tex.AND))
    cuts = [k for k, piece in enumerate(row) if piece.text in THEN][:1]
    if not cuts and row and row[0].text == tex.IF:
        cuts = [k for k, piece in enumerate(row) if piece.text in (*COMMAS, tex.WIDE_SPACE)][-1:]
        cuts = cuts or [len(row)]
    if not cuts:
        return [], row
    if not (conditions := conditions_of(row[: cuts[0]])):
        raise first_token(row[0]).unread("a condition is missing beside it")
    return conditions, stripped(row[cuts[0] + 1 :], TRIMMED)


def _runs(items: list[Item]) -> Iterator[tuple[Role, list[Item]]]:
    """Each statement alone, and conditions together, since "0 < a, b < 1" is one."""
    run: list[Item] = []
    for item, role in zip(items, roles_of(items), strict=True):
        if role is Role.CONDITION:
            run.append(item)
            continue
        yield from [(Role.CONDITION, run)] * bool(run)
        yield role, [item]
        run = []
    yield from [(Role.CONDITION, run)] * bool(run)


def _condition(items: Sequence[Item]) -> Node:
    """Only across a plain comma can items share a bound, as in "0 < a, b < 1"."""
    lists = [list(items[0].pieces)]
    for separator, more in items[1:]:
        lists += [[*lists.pop(), separator, *more]] if separator.text == "," else [more]
    first, *others = (parse(pieces, is_condition=True) for pieces in lists)
    return Listing(first.token, tex.AND, (first, *others)) if others else first


def _implication(row: list[Piece], earlier: list[Clause]) -> Clause:
    at = first_token(row[0]).at
    leading, row = _leading_conditions(row) if row[0].text == tex.IF else ([], row)
    parts, arrows = split(row, IMPLICATIONS)
    stages = [stripped(part, TRIMMED) for part in parts]
    if not all(stages) or not arrows:
        raise (arrows[0] if arrows else leading[0].token).unread("something is missing beside it")
    clause = Clause(at, conditions=leading)
    members = [_members(stage, clause) for stage in stages]
    # Rows above a chain of implications are often its first premises.
    above = [c for c in earlier if c.steps and not c.steps[0].premises]
    for other in above:
        other.doubt = "But it may be meant as a premise of the implication below it."
    context = [PossibleCondition(other.steps[0].conclusion) for other in above]
    for k, arrow in enumerate(arrows):
        directions = {tex.IMPLIES: [(k, k + 1)], tex.IMPLIED: [(k + 1, k)]}
        for premise, conclusion in directions.get(arrow.text, [(k, k + 1), (k + 1, k)]):
            (first, *ranges), given = members[conclusion], members[premise]
            before = [PossibleCondition(node) for stage in members[:k] for node in stage]
            possible_conditions = [*context, *before * (arrow.text == tex.IMPLIES)]
            possible_conditions += [
                PossibleCondition(node, is_claim_otherwise=True) for node in ranges
            ]
            clause.steps.append(Sequent(first, tuple(given), tuple(possible_conditions)))
    return clause


def _members(stage: list[Piece], clause: Clause) -> list[Node]:
    """What one stage says, and then its trailing ranges. What follows "for" goes to the clause."""
    claimed, ranges = list[Item](), list[Node]()
    for role, items in _runs(items_of(stage)):
        if role is not Role.CONDITION:
            claimed += items
        elif items[0].separator.text == tex.IF and claimed:
            clause.conditions.append(_condition(items))
        elif claimed and not _bounds_both_sides(claimed[-1], items[0]):
            ranges.append(_condition(items))
        else:
            claimed += items
    return [_condition(claimed), *ranges]


def _bounds_both_sides(first: Item, second: Item) -> bool:
    """Whether the two are the halves of "0 < a, b < 1"."""
    ends = first_token(first.pieces[0]), first_token(second.pieces[-1])
    return second.separator.text == "," and all(end.text[:1].isdigit() for end in ends)
