"""This stage reads the layout of a display: where each statement ends, and what it rests on."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from derivation.language import Place, Unread
from derivation.language.parsing.groups import (
    COMMAS,
    SPACING,
    Group,
    Piece,
    Pieces,
    first_token,
    has_relation,
    is_open_ended,
    positions,
    rows_of,
    split,
    stripped,
    tokens_of,
    written,
)
from derivation.language.parsing.items import Item, Role, items_of, roles_of
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.language.parsing.lexing.vocabulary import IMPLICATIONS
from derivation.language.parsing.parser import parse
from derivation.language.parsing.remarks import FOLLOWS, Row, without_remarks
from derivation.language.parsing.syntax import Alternatives, Chain, Label, Listing, Node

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
    continues: bool = False
    """Whether it starts with a relation, and so continues the display before. Its first side is
    then a `Label`, which has no value."""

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
    for paragraph in _paragraphs(display):
        rows = [row.pieces for row in paragraph if stripped(row.pieces, TRIMMED)]
        try:
            found = _clauses_of_paragraph(rows, clauses)
        except Unread as problem:
            at = problem.at or first_token(stripped(rows[0], TRIMMED)[0]).at
            found = [Clause(at, problem=problem, pieces=rows[0])]
        doubt = next((row.doubt for row in paragraph if row.doubt), "")
        for clause in found or clauses:  # a row of conditions is about the rows before it
            clause.doubt = clause.doubt or doubt
            clause.conditions += (node for row in paragraph for node in row.ranges)
        clauses += found
    return clauses


def _clauses_of_paragraph(rows: list[list[Piece]], earlier: list[Clause]) -> list[Clause]:
    """Return the clauses of a row and its continuations."""
    for token in (token for row in rows for token in tokens_of(row)):
        if token.problem and token.text in (*tex.BRACKETS, *tex.BRACKETS.values()):
            raise token.unread(token.problem)
    for side in (side for row in rows for side in split(row, IMPLICATIONS).parts[1:-1]):
        for item in _between_arrows(side)[1:]:
            raise item.separator.unread("it may end an implication; give each its own row")
    row = _with_systems(_joined(_with_condition_last(rows)))
    follows = row[0].text in IMPLICATIONS and len(row) > 1
    row = stripped(row[1:], TRIMMED) if follows else row
    is_implication = positions(row, IMPLICATIONS)
    found = [_implication(row, earlier)] if is_implication else _statements(row, earlier)
    for clause in found if follows else ():
        clause.doubt = FOLLOWS
    return found


def _with_systems(row: list[Piece]) -> list[Piece]:
    """Join by "and" the equations that a brace gathers beside an arrow or after "where"."""
    found: list[Piece] = []
    for k, piece in enumerate(row):
        parts = []
        if isinstance(piece, Group) and piece.opening.text == r"\begin{cases}":
            beside = [*stripped(row[:k], SPACING)[-1:], *stripped(row[k + 1 :], SPACING)[:1]]
            if all(other.text in (*IMPLICATIONS, tex.IF) for other in beside):
                parts = rows_of(piece.inside, TRIMMED)
        if parts and all(has_relation(part) and not items_of(part)[1:] for part in parts):
            conjunction = first_token(piece)._replace(text=tex.AND)
            found += [member for part in parts for member in (conjunction, *part)][1:]
        else:
            found.append(piece)
    return found


def _with_condition_last(rows: list[list[Piece]]) -> list[list[Piece]]:
    """Move the condition of one row of a chain to its end. Several may be cases, and so stay."""
    if not rows[1:] or any(positions(row, (*IMPLICATIONS, *THEN)) for row in rows):
        return rows
    listed = [items_of(stripped(row, TRIMMED)) for row in rows]
    match [k for k, items in enumerate(listed) if items[1:]]:
        case [k] if k + 1 < len(rows) and set(roles_of(listed[k])[1:]) == {Role.CONDITION}:
            first, *conditions = listed[k]
            moved = [piece for separator, pieces in conditions for piece in (separator, *pieces)]
            last = [*stripped(rows[-1], TRIMMED), first_token(moved[0])._replace(text=tex.IF)]
            return [*rows[:k], first.pieces, *rows[k + 1 : -1], [*last, *moved[1:]]]
    return rows


def conditions_of(pieces: Pieces) -> list[Node]:
    """Parse an assumption, and return the tree of each of its rows."""
    rows = rows_of(pieces, (*TRIMMED, tex.IF))
    return [_condition(items) for items in map(items_of, rows) if items]


def _paragraphs(display: Pieces) -> list[list[Row]]:
    """Group the rows of a display, so that each group holds a row and those that continue it."""
    paragraphs: list[list[Row]] = []
    above: list[Pieces] = []  # the rows of the last paragraph that hold a formula
    pending: list[Row] = []  # the remarks since then, which may be about the next row too
    for row in _rows(display):
        if not stripped(row.pieces, TRIMMED):
            pending.append(row)
            if paragraphs:
                paragraphs[-1].append(row)
            continue
        if not (above and _continues(above, row.pieces)):
            paragraphs.append(pending)
            above = []
        paragraphs[-1].append(row)
        above.append(row.pieces)
        pending = []
    return paragraphs


def _rows(display: Pieces) -> Iterator[Row]:
    for line in rows_of(display):
        match stripped(line, TRIMMED):
            case [Group(opening, inside)] if opening.text == r"\begin{cases}":  # a system
                yield from _rows(inside)
            case _:
                for row in without_remarks(_without_number(line)):
                    yield from (row._replace(pieces=list(p)) for p in _side_by_side(row.pieces))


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


def _continues(rows: Sequence[Pieces], row: Pieces) -> bool:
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


def _joined(rows: Sequence[Pieces]) -> list[Piece]:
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
            clauses += (_clause(item, leading) for item in _with_definition_first(items[0]))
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


def _with_definition_first(item: Item) -> list[Item]:
    """Rewrite a ≤ b =: c as the two statements c := b and a ≤ b."""
    sides, signs = split(item.pieces, tex.RELATIONS)
    if not (signs and signs[-1].text == tex.DEFINES_RIGHT and sides[-1] and sides[-2]):
        return [item]
    definition = [*sides[-1], signs[-1]._replace(text=tex.DEFINES), *sides[-2]]
    rest = item.pieces[: -len(sides[-1]) - 1]
    return [item._replace(pieces=p) for p in (definition, rest) if has_relation(p)]


def _clause(item: Item, conditions: list[Node], doubt: str = "") -> Clause:
    first = first_token(item.pieces[0])
    continues = first.text in tex.RELATIONS
    try:
        tree = _continuation(first, item.pieces) if continues else parse(item.pieces)
    except Unread as problem:
        return Clause(problem.at or first.at, doubt=doubt, problem=problem, pieces=item.pieces)
    return Clause(first.at, [Sequent(tree)], list(conditions), doubt=doubt, continues=continues)


def _continuation(sign: Token, pieces: Pieces) -> Node:
    """Parse a chain that lacks its first side, and put a label in the place of that."""
    missing = sign.unread("something is missing beside it")

    def with_label(tree: Node) -> Node:
        if isinstance(tree, Alternatives):
            return replace(tree, trees=tuple(map(with_label, tree.trees)))
        if not isinstance(tree, Chain):
            raise missing
        return replace(tree, sides=(Label(sign, "…", (), missing), *tree.sides[1:]))

    return with_label(parse([Token("0", sign.at), *pieces]))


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
