"""This stage reads the layout of a display: where each statement ends, and what it rests on."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from derivation.language import Place, Unread
from derivation.language.parsing.groups import (
    COMMAS,
    SPACING,
    Piece,
    Pieces,
    first_token,
    has_relation,
    is_open_ended,
    positions,
    rows_of,
    split,
    stripped,
    written,
)
from derivation.language.parsing.items import Item, Role, items_of, roles_of
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.language.parsing.parser import parse
from derivation.language.parsing.syntax import Listing, Node

IMPLICATIONS = (tex.IMPLIES, tex.IMPLIED, tex.IFF)
THEN = (tex.THEN, ":")
CONNECTIVES = frozenset({*IMPLICATIONS, *THEN, tex.IF, tex.OR})
PUNCTUATION = (*COMMAS, ".")
TRIMMED = (*SPACING, *PUNCTUATION, "~")
NO_STATEMENT = "there are conditions but no statement"
EQUATION_NUMBER = re.compile(r"\((\d+(\.\d+)?( [a-z])?|\*|\\star|\\dagger)\)")


class PossibleCondition(NamedTuple):
    """A possible condition gives two readings, one that assumes it and one that does not."""

    node: Node
    is_claim_otherwise: bool = False
    """Whether the node is a part of the conclusion if it is no condition."""


class Sequent(NamedTuple):
    """A sequent claims its conclusion wherever its premises hold."""

    conclusion: Node
    premises: tuple[Node, ...] = ()
    possible_conditions: tuple[PossibleCondition, ...] = ()


@dataclass
class Clause:
    """A clause is one statement. Only an implication has several steps, or any premises."""

    at: Place
    steps: list[Sequent] = field(default_factory=list)
    conditions: list[Node] = field(default_factory=list)
    possible_conditions: list[PossibleCondition] = field(default_factory=list)
    doubt: str = ""
    """This sentence, if there is one, says why the clause may not be meant as a claim."""
    problem: Unread | None = None
    pieces: Pieces = ()
    """If there is a problem, these are the pieces that could not be read."""

    @property
    def statement(self) -> Node | None:
        """This is the clause's one tree, or None if the clause is an implication or is unread."""
        return self.steps[0].conclusion if self.steps and not self.steps[0].premises else None


def clauses_of(display: Pieces) -> list[Clause]:
    """Cut a display into its statements. One that cannot be read does not affect the others.

    >>> from derivation.language.parsing.source import Source
    >>> for clause in clauses_of(Source(r"a &= b \\\\ &< c, \\quad a > 0 \\\\ d &= 1").pieces({})):
    ...     print(clause.statement, list(map(str, clause.conditions)))
    a = b < c ['a > 0']
    d = 1 []
    """
    clauses: list[Clause] = []
    for rows in _paragraphs(display):
        at = first_token(stripped(rows[0], TRIMMED)[0]).at
        try:
            for side in (side for row in rows for side in split(row, IMPLICATIONS).parts[1:-1]):
                for item in _between_arrows(side)[1:]:
                    raise item.separator.unread("it may end an implication; give each its own row")
            row = _joined(rows)
            follows = row[0].text == tex.IMPLIES and len(row) > 1
            row = stripped(row[1:], TRIMMED) if follows else row
            is_implication = positions(row, IMPLICATIONS)
            found = [_implication(row, clauses)] if is_implication else _statements(row, clauses)
            for clause in found if follows else ():
                clause.doubt = "But it is said to follow from what stands before the display."
            clauses += found
        except Unread as problem:
            clauses.append(Clause(problem.at or at, problem=problem, pieces=rows[0]))
    return clauses


def conditions_of(pieces: Pieces) -> list[Node]:
    """Parse an assumption, and return the tree of each of its rows."""
    rows = rows_of(pieces, (*TRIMMED, tex.IF))
    return [_condition(items) for items in map(items_of, rows) if items]


def _paragraphs(display: Pieces) -> list[list[Pieces]]:
    """Group the rows of a display, so that each group holds a row and those that continue it."""
    paragraphs: list[list[Pieces]] = []
    rows = (row for line in rows_of(display) for row in _side_by_side(_without_number(line)))
    for row in (row for row in rows if stripped(row, TRIMMED)):
        if not (paragraphs and _continues(paragraphs[-1], row)):
            paragraphs.append([])
        paragraphs[-1].append(row)
    return paragraphs


def _side_by_side(row: Pieces) -> Iterator[Pieces]:
    """Cut a row where a wide space or a semicolon stands between two implications."""
    start = 0
    for before, after in pairwise(positions(row, IMPLICATIONS)):
        match _between_arrows(row[before + 1 : after]):
            # A premise in brackets is not in the row itself. It may be a remark, so it is not cut.
            case [_, Item(Token(";") as separator, [first, *_])]:
                for cut in (k for k, piece in enumerate(row) if piece is first):
                    yield [*row[start:cut], separator]
                    start = cut
    yield row[start:]


def _between_arrows(side: Pieces) -> list[Item]:
    """Return the items between two arrows that could end one implication or start the next."""
    items = items_of(side) if (side := stripped(side, TRIMMED)) else []
    return items[:1] + [
        item
        for before, item in pairwise(items)
        if item.separator.text != tex.IF and not _bounds_both_sides(before, item)
    ]


def _without_number(row: Pieces) -> Pieces:
    """Drop an equation's number that was typed by hand at the end of its row."""
    row = split(row, (r"\eqno", r"\leqno")).parts[0]
    before = stripped(row[:-1], SPACING)
    stands_apart = before and row[-2].text in SPACING and not is_open_ended(before[-1])
    return row[:-1] if stands_apart and EQUATION_NUMBER.fullmatch(written(row[-1:])) else row


def _continues(rows: list[Pieces], row: Pieces) -> bool:
    """Whether a row continues the rows before it, rather than starting a new statement."""
    last, first = stripped(rows[-1], TRIMMED)[-1], stripped(row, TRIMMED)[0]
    is_unfinished = is_open_ended(last) or last.text in CONNECTIVES
    if is_unfinished or first.text in (*IMPLICATIONS, tex.THEN, tex.OR):
        return True
    are_both_relations = has_relation(row) and any(map(has_relation, rows))
    if first.text == "-" and are_both_relations:
        # "−c = d" after a finished row starts anew, unless it is indented further.
        return _indent(row) > _indent(rows[0])
    is_finished = rows[-1][-1].text in PUNCTUATION or first.text in (tex.IF, tex.AND)
    return is_open_ended(first) or not (is_finished or are_both_relations)


def _indent(row: Pieces) -> int:
    return next(k for k, piece in enumerate(row) if piece.text not in SPACING)


def _joined(rows: list[Pieces]) -> list[Piece]:
    """Join a row and its continuations into one row."""
    joined = stripped(rows[0], TRIMMED)
    for row in (stripped(row, TRIMMED) for row in rows[1:]):
        last, first = joined[-1], first_token(row[0])
        has_connective = {last.text, first.text} & CONNECTIVES
        if not has_connective and is_open_ended(last) == is_open_ended(first):
            # A sign that ends one row is often repeated at the start of the next.
            if last.text != first.text or first.text == "-":
                raise first.unread("it is not clear whether this row continues the one before")
            row = row[1:]
        claimed = split(joined, (*IMPLICATIONS, *THEN)).parts[-1]
        if not has_connective and claimed and items_of(claimed)[1:]:
            raise first.unread("it is not clear which part of the row before it continues")
        joined += row
    return joined


def _statements(row: list[Piece], earlier: list[Clause]) -> list[Clause]:
    """Return a row's clauses. A condition binds the last statement, and perhaps earlier ones."""
    leading, rest = _leading_conditions(row)
    if not (rest or earlier):
        raise (leading[0].token if leading else first_token(row[0])).unread(NO_STATEMENT)
    if not rest:
        for clause in earlier:
            clause.possible_conditions += map(PossibleCondition, leading)
        return []
    clauses, waiting = list[Clause](), list[Clause]()
    for role, items in _runs(items_of(rest)):
        if role is Role.STATEMENT:
            clauses.append(_clause(items[0], leading))
            waiting = [clause for clause in waiting if not clause.conditions] + clauses[-1:]
            continue
        if not clauses:
            raise items[0].separator.unread(NO_STATEMENT)
        node = _condition(items)
        for clause in waiting if role is Role.EITHER else waiting[:-1]:
            clause.possible_conditions.append(PossibleCondition(node))
        if role is Role.EITHER:
            clauses.append(_clause(items[0], leading, "But it may be meant as a condition."))
        else:
            waiting[-1].conditions.append(node)
    return clauses


def _clause(item: Item, conditions: list[Node], doubt: str = "") -> Clause:
    at = first_token(item.pieces[0]).at
    try:
        return Clause(at, [Sequent(parse(item.pieces))], list(conditions), doubt=doubt)
    except Unread as problem:
        return Clause(problem.at or at, doubt=doubt, problem=problem, pieces=item.pieces)


def _leading_conditions(row: list[Piece]) -> tuple[list[Node], list[Piece]]:
    """Return the conditions of "∀x > 0: …" or "if x > 0 then …", and the rest of the row."""
    row = stripped(row, (*TRIMMED, tex.AND))
    if words := positions(row, THEN):
        cut = words[0]
    elif row and row[0].text == tex.IF:
        cut = max(positions(row, (*COMMAS, tex.WIDE_SPACE)), default=len(row))
    else:
        return [], row
    if not (conditions := conditions_of(row[:cut])):
        raise first_token(row[0]).unread("a condition is missing beside it")
    return conditions, stripped(row[cut + 1 :], TRIMMED)


def _runs(items: list[Item]) -> Iterator[tuple[Role, list[Item]]]:
    """Yield each statement alone, and adjacent conditions together, since "0 < a, b < 1" is one."""
    for role, pairs in groupby(zip(roles_of(items), items, strict=True), key=itemgetter(0)):
        run = [item for _, item in pairs]
        yield from [(role, run)] if role is Role.CONDITION else ((role, [item]) for item in run)


def _condition(items: Sequence[Item]) -> Node:
    """Parse items as one condition. They share a bound only across a comma: "0 < a, b < 1"."""
    lists: list[list[Piece]] = []
    for separator, pieces in items:
        if lists and separator.text == ",":
            lists[-1] += [separator, *pieces]
        else:
            lists.append(list(pieces))
    first, *others = (parse(pieces, is_condition=True) for pieces in lists)
    return Listing(first.token, tex.AND, (first, *others)) if others else first


def _implication(row: list[Piece], earlier: list[Clause]) -> Clause:
    """Return the clause of a chain such as A ⇒ B ⇔ C, with one step for each direction."""
    at = first_token(row[0]).at
    leading, row = _leading_conditions(row) if row[0].text == tex.IF else ([], row)
    parts, arrows = split(row, IMPLICATIONS)
    sides = [stripped(part, TRIMMED) for part in parts]
    if not arrows or not all(side and items_of(side) for side in sides):
        raise (arrows[0] if arrows else leading[0].token).unread("something is missing beside it")
    clause = Clause(at, conditions=leading)
    members = [_formulas_of_side(side, clause) for side in sides]
    # Rows above a chain of implications are often its first premises.
    above = [c for c in earlier if c.statement]
    for other in above:
        other.doubt = "But it may be meant as a premise of the implication below it."
    context = [other.steps[0].conclusion for other in above]
    for k, arrow in enumerate(arrows):
        directions = {tex.IMPLIES: [(k, k + 1)], tex.IMPLIED: [(k + 1, k)]}
        before = [node for side in members[:k] for node in side if arrow.text == tex.IMPLIES]
        for premise, conclusion in directions.get(arrow.text, [(k, k + 1), (k + 1, k)]):
            first, *ranges = members[conclusion]
            possible = [PossibleCondition(node) for node in (*context, *before)]
            possible += [PossibleCondition(node, is_claim_otherwise=True) for node in ranges]
            clause.steps.append(Sequent(first, tuple(members[premise]), tuple(possible)))
    return clause


def _formulas_of_side(side: list[Piece], clause: Clause) -> list[Node]:
    """Return what stands between two arrows, and then its trailing ranges.

    What follows "for" is added to the conditions of the clause.
    """
    claimed, ranges = list[Item](), list[Node]()
    for role, items in _runs(items_of(side)):
        is_trailing = role is Role.CONDITION and claimed
        if is_trailing and items[0].separator.text == tex.IF:
            clause.conditions.append(_condition(items))
        elif is_trailing and not _bounds_both_sides(claimed[-1], items[0]):
            ranges.append(_condition(items))
        else:
            claimed += items
    return [_condition(claimed), *ranges]


def _bounds_both_sides(first: Item, second: Item) -> bool:
    """Whether the two items are the halves of "0 < a, b < 1"."""
    ends = first_token(first.pieces[0]), first_token(second.pieces[-1])
    return second.separator.text == "," and all(end.text[:1].isdigit() for end in ends)
