"""This stage cuts a row into items, and decides which are statements and which are conditions."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from derivation.language import Unread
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
    split,
    stripped,
)
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.language.parsing.parser import parse
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Line,
    Listing,
    Node,
    Number,
    Scripted,
    TwoPartCommand,
    Word,
    operands_of,
    word_of,
)


class Role(Enum):
    STATEMENT = auto()
    CONDITION = auto()
    EITHER = auto()
    """Authors use the form of such an item both for statements and for conditions."""


class Item(NamedTuple):
    separator: Token
    """This comes before the item: "for", "and", a comma, or a semicolon for any wider break."""
    pieces: list[Piece]


def items_of(row: Pieces) -> list[Item]:
    """Cut a row at commas, at words, and at wide spaces that stand between two relations."""
    words = (tex.IF,) if positions(row, (tex.OR,)) else (tex.IF, tex.AND)
    parts, marks = split(row, (*COMMAS, *SPACING, *words))
    comma = first_token(row[0])._replace(text=",")
    items: list[Item] = []
    pending = list[Token]()  # the marks since the last part that was not empty
    for k, (mark, part) in enumerate(zip([comma, *marks], parts, strict=True)):
        pending.append(mark)
        if not part:
            continue
        is_punctuated = any(own.text not in SPACING for own in pending)
        if is_punctuated or _stands_apart(items[-1].pieces, _lookahead(parts[k:], marks[k:]), mark):
            items.append(Item(_separator(pending, comma), part))
        else:
            items[-1].pieces.extend(part)
        pending = []
    return _with_lists_joined([part for item in items for part in _with_remark_split(item)])


def _separator(marks: Pieces, comma: Token) -> Token:
    """Return the one mark that stands for several in a row, as "for" does in ", and for"."""
    words = split(marks, (tex.IF,)).separators[:1] or split(marks, (tex.AND,)).separators[-1:]
    is_wide = positions(marks, (";", tex.WIDE_SPACE))
    return words[0] if words else comma._replace(text=";" if is_wide else ",")


def _lookahead(parts: Sequence[Pieces], marks: Sequence[Token]) -> list[Piece]:
    """Return the first part, and as much more as shows whether a new relation starts there."""
    ahead = list(parts[0])
    for mark, part in zip(marks, parts[1:], strict=False):
        is_list = mark.text in COMMAS and len(ahead) == 1
        if has_relation(ahead) or not (mark.text == tex.TAB or is_list):
            break
        ahead += part
    return ahead


def _stands_apart(before: Pieces, after: Pieces, space: Token) -> bool:
    """Whether a mere space separates two relations, rather than the parts of one."""
    if not has_relation(before) or is_open_ended(before[-1]) or before[-1].text == tex.OR:
        return False
    if after[0].text == "-":  # a new column, or a range such as −1 < x < 1
        relations = split(after, tex.RELATIONS).separators
        return bool(relations) and (space.text == tex.TAB or len(relations) == 2)
    return has_relation(after) and not is_open_ended(after[0]) and after[0].text != tex.OR


def _with_remark_split(item: Item) -> list[Item]:
    """Make a condition of a closing remark in round brackets, as in "y = x (x > 0)"."""
    match item.pieces:
        case [*before, Group(Token("(") as opening, inside, Token(")"))] if has_relation(inside):
            remark = stripped(inside, (*SPACING, tex.IF))
            if not before:
                return [Item(item.separator, remark)]
            if has_relation(before) and not _takes_bracket(before, opening):
                return [Item(item.separator, before), Item(opening._replace(text=tex.IF), remark)]
    return [item]


def _takes_bracket(before: Pieces, opening: Token) -> bool:
    """Whether the relation in the next bracket is an operand, as in P(x > 0) or 1(x > 0)."""
    last, sign = before[-1], first_token(before[-1])
    is_function = last.text in ("P", "Pr", "I", "E", "H", "Var", "chi") or (
        len(before) > 2 and before[-2].text == "_" and before[-3].text in ("P", "Pr", "1")
    )
    is_indicator = sign.text == "1" and bool(sign.font or not opening.follows_space)
    base = before[-3] if len(before) > 2 and before[-2].text in ("_", "^") else last
    is_mass = base.text in ("p", "q", "Q") and not opening.follows_space
    is_law = last.text in tex.LAWS and bool(positions(before, (tex.SIMILAR,)))
    is_unfinished = is_open_ended(last) or last.text in (tex.OR, tex.AND)
    return is_function or is_mass or is_indicator or is_law or is_unfinished


def _with_lists_joined(items: list[Item]) -> list[Item]:
    """Join the items without a relation to the one that has it, as in "a, b > 0" and "n = 1, 2"."""
    joined = items[:1]
    for k, item in enumerate(items[1:], start=1):
        is_new = _is_relation(item) or _leads_to_relation(item, items[k + 1 :])
        if item.separator.text == tex.IF or (is_new and _is_relation(joined[-1])):
            joined.append(item)
        else:
            joined[-1].pieces.extend([item.separator._replace(text=","), *item.pieces])
    return joined


def _is_relation(item: Item) -> bool:
    first = item.pieces[0]
    is_bracketed = isinstance(first, Group) and has_relation(first.inside)
    return is_bracketed or bool(positions(item.pieces, (*tex.RELATIONS, "~")))


def _leads_to_relation(item: Item, later: list[Item]) -> bool:
    """Whether the item starts a list that a later relation is about, as a does in "a, b > 0"."""
    following = next(filter(_is_relation, later), None)
    is_number = first_token(item.pieces[0]).text[:1].isdigit()
    return following is not None and following.separator.text != tex.IF and not is_number


def roles_of(items: Sequence[Item]) -> list[Role]:
    """Return the role of each item. The first is a statement, and "for" starts a condition."""
    roles: list[Role] = []
    follows_if, in_use, ranged = False, set[str](), set[str]()
    for item, following in zip(items, [*items[1:], None], strict=True):
        has_condition = following is not None and following.separator.text == tex.IF
        letters = _letters_in(item.pieces)
        if item.separator.text == tex.IF:
            if follows_if and letters and letters == ranged:
                raise item.separator.unread(
                    "it may start a second range; write “or”, or a second row"
                )
            role, follows_if, ranged = Role.CONDITION, True, letters
        elif not roles or (item.separator.text == tex.AND and not follows_if):
            role = Role.STATEMENT
        else:
            role = _trailing_role(item, in_use, follows_if, has_condition)
        if role is Role.STATEMENT:
            follows_if = False
        in_use |= letters
        roles.append(role)
    return roles


def _trailing_role(item: Item, in_use: set[str], follows_if: bool, has_condition: bool) -> Role:
    """Guess the role of a later item from its form.

    `in_use` are the variables before it, `follows_if` says that it continues a "for", and
    `has_condition` that a "for" comes next.
    """
    try:
        tree = parse(item.pieces, is_condition=True)
    except Unread:  # what cannot be read may be a condition, so it must stop the statement
        return Role.CONDITION
    chains = [part for part in tree.walk() if isinstance(part, Chain)]
    if _is_plain_range(tree) and (follows_if or not has_condition):
        return Role.CONDITION if follows_if or _letters(tree) & in_use else Role.EITHER
    if has_condition or not chains:
        return Role.STATEMENT if chains else Role.CONDITION
    sides = [_letters(side) for side in chains[0].sides]
    is_restriction = any(sides) and _are_disjoint(sides)
    gives_value = is_restriction and isinstance(chains[0].sides[0], Word) and sides[0] <= in_use
    if follows_if:
        is_constraint = gives_value or (is_restriction and sum(map(len, sides)) > 1)
        return Role.CONDITION if is_constraint and item.separator.text == tex.AND else Role.EITHER
    return Role.EITHER if gives_value else Role.STATEMENT


def range_in(pieces: Pieces) -> Node | None:
    """Return the tree of the pieces if they are a plain range such as x > 0, and otherwise None."""
    try:
        tree = parse(pieces, is_condition=True) if pieces else None
    except Unread:
        return None
    return tree if tree and _is_plain_range(tree) else None


def _is_plain_range(node: Node) -> bool:
    """Whether the node has a form such as x ≥ 0, |x| < b, a, b > 0, n ∈ ℕ, x → 0 or Z ∼ N(0, 1)."""
    if isinstance(node, Listing):
        return all(_is_plain_range(part) or _is_subject(part) for part in node.parts)
    if not isinstance(node, Chain):
        return False
    first, relations = node.sides[0], set(node.relations)
    if relations == {tex.SIMILAR}:
        return _is_subject(first) and word_of(operands_of(node.sides[1])[0].node) in tex.LAWS
    if relations <= {tex.MEMBER, tex.NOT_MEMBER, *tex.ARROWS}:
        return _is_subject(first)
    if relations <= set(tex.DEFINITE):
        return _is_subject(first) and isinstance(node.sides[-1], Number)
    sides = [_letters(side) for side in node.sides]
    if len(sides) == 3 and _is_subject(node.sides[1]):  # both ends may hold one letter: −b < x < b
        sides = [sides[1], sides[0] | sides[2]]
    return (
        relations <= set(tex.INEQUALITIES)
        and _are_disjoint(sides)
        and any(map(_is_subject, node.sides))
        and all(_is_subject(side) or _is_plain_bound(side) for side in node.sides)
    )


def _are_disjoint(sides: list[set[str]]) -> bool:
    return len(set().union(*sides)) == sum(map(len, sides))


def _is_subject(node: Node) -> bool:
    """Whether the node is a variable, or the absolute value of one."""
    if isinstance(node, Bracket) and node.opening == r"\lvert":
        return _is_subject(node.items[0])
    is_power = isinstance(node, Scripted) and isinstance(node.above, Number | Word | Line)
    core = node.base if isinstance(node, Scripted) else node
    return isinstance(core, Word) and core.is_letter and not is_power


def _is_plain_bound(node: Node) -> bool:
    """Whether the node is a constant, or simple arithmetic on one letter, as 2b and n − 1 are."""
    if not (letters := _letters(node)) or _is_subject(node):
        return True
    is_arithmetic = isinstance(node, Line) or (
        isinstance(node, TwoPartCommand) and node.command == r"\frac"
    )
    return (
        len(letters) == 1
        and is_arithmetic
        and all(map(_is_plain_bound, node.children))
        and not any(word_of(part) in tex.WORDS for part in node.children)
    )


def _letters(node: Node) -> set[str]:
    """Return a key for each thing that looks like a variable. Subscripts tell variables apart."""
    if isinstance(node, Scripted) and isinstance(node.base, Word) and node.base.is_letter:
        name = replace(node, above=None)
        constants = [Scripted(node.token, Word(node.token, text)) for text in ("e", "pi")]
        own = set() if name in constants else {str(name)}
        return own | _letters(node.above) if node.above else own
    if isinstance(node, Word) and node.is_run:
        return set(node.text)
    if isinstance(node, Word) and node.is_letter and node.text != "pi":
        return {str(node)}
    return set().union(*map(_letters, node.children))


def _letters_in(pieces: Pieces) -> set[str]:
    try:
        tree = parse(pieces)
    except Unread:
        return set()
    return set().union(*map(_letters, tree.walk()))
