"""The items of a row, and which of them are conditions."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from derivation.language import Unread
from derivation.language.parsing.groups import (
    Group,
    Piece,
    Pieces,
    first_token,
    has_relation,
    is_open_ended,
    split,
    stripped,
)
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.language.parsing.parser import COMMAS, parse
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

SPACING = (tex.WIDE_SPACE, tex.TAB)
PUNCTUATION = (*COMMAS, ".")
CONSTANTS = ("pi", "infty", "oo", "inf")


class Role(Enum):
    STATEMENT = auto()
    CONDITION = auto()
    EITHER = auto()
    """Authors use its form for both."""


class Item(NamedTuple):
    separator: Token
    """What parts it from the item before: "for", "and", a comma, or a semicolon if it is wider."""
    pieces: list[Piece]


def items_of(row: Pieces) -> list[Item]:
    """Cut at commas, at words, and at wide spaces that stand between two relations."""
    cuts = {*COMMAS, *SPACING, tex.IF} | (
        {tex.AND} if tex.OR not in (p.text for p in row) else set()
    )
    parts, marks = split(row, cuts)
    comma = first_token(row[0])._replace(text=",")
    items: list[Item] = []
    pending: Token | None = comma
    is_wide = False
    for k, (mark, part) in enumerate(zip([comma, *marks], parts, strict=True)):
        if mark.text not in SPACING and (pending is None or pending.text != tex.IF):
            pending = mark if mark.text not in COMMAS else pending or comma
        is_wide |= mark.text in (";", tex.WIDE_SPACE)
        if not part:
            continue
        ahead = _up_to_punctuation(parts[k:], marks[k:])
        if pending or _stands_apart(items[-1].pieces, ahead, mark):
            separator = pending or comma
            separator = (
                separator._replace(text=";") if is_wide and separator is comma else separator
            )
            items.append(Item(separator, list(part)))
        else:
            items[-1].pieces.extend(part)
        pending, is_wide = None, False
    return list(_with_lists_joined([part for item in items for part in _with_remark_split(item)]))


def _up_to_punctuation(parts: Sequence[Pieces], marks: Sequence[Token]) -> list[Piece]:
    """The first part, and as much more as it takes to show whether a new relation starts."""
    ahead = list(parts[0])
    for mark, part in zip(marks, parts[1:], strict=False):
        is_list = mark.text in COMMAS and len(ahead) == 1
        if has_relation(ahead) or not (mark.text == tex.TAB or is_list):
            break
        ahead += part
    return ahead


def _stands_apart(before: Pieces, after: Pieces, space: Token) -> bool:
    if not has_relation(before) or is_open_ended(before[-1]) or before[-1].text == tex.OR:
        return False
    if after[0].text == "-":  # a new column, or a range such as −1 < x < 1
        relations = split(after, tex.RELATIONS)[1]
        return bool(relations) and (space.text == tex.TAB or len(relations) == 2)
    return has_relation(after) and not is_open_ended(after[0]) and after[0].text != tex.OR


def _with_remark_split(item: Item) -> Iterator[Item]:
    """A last bracket that holds a relation and follows no function is a remark: (x > 0)."""
    *before, last = item.pieces
    is_round = isinstance(last, Group) and (last.opening.text, last.closing.text) == ("(", ")")
    if not (is_round and isinstance(last, Group) and has_relation(last.inside)):
        yield item
        return
    takes_argument = before and (
        is_open_ended(before[-1])
        or before[-1].text in (tex.OR, tex.AND, "P", "Pr", "I", "E", "chi")
        or _is_indicator_sign(before, last)
    )
    if takes_argument or (before and not has_relation(before)):
        yield item
        return
    yield from [item._replace(pieces=before)] * bool(before)
    inside = stripped(last.inside, (*SPACING, tex.IF))
    yield Item(last.opening._replace(text=tex.IF) if before else item.separator, inside)


def _is_indicator_sign(before: Pieces, bracket: Group) -> bool:
    sign = first_token(before[-1])
    has_subscript = (
        len(before) > 2 and before[-2].text == "_" and before[-3].text in ("P", "Pr", "1")
    )
    return has_subscript or (
        sign.text == "1" and bool(sign.font or not bracket.opening.follows_space)
    )


def _with_lists_joined(items: list[Item]) -> Iterator[Item]:
    """In "a, b > 0" and "n = 1, 2" the parts without a relation belong to the one that has it."""
    joined: list[Item] = []
    for item in items:
        is_listed = joined and item.separator.text != tex.IF
        if is_listed and not (_is_relation(joined[-1]) and _is_relation(item)):
            if _is_relation(joined[-1]) and _leads_to_relation(item, items):
                joined.append(item)
            else:
                joined[-1].pieces.extend([item.separator._replace(text=","), *item.pieces])
        else:
            joined.append(item)
    yield from joined


def _is_relation(item: Item) -> bool:
    match item.pieces:
        case [Group(_, inside, _), *_] if has_relation(inside):
            return True
    return has_relation(item.pieces) or "~" in (piece.text for piece in item.pieces)


def _leads_to_relation(item: Item, items: list[Item]) -> bool:
    later = items[next(k for k, other in enumerate(items) if other is item) + 1 :]
    following = next((other for other in later if _is_relation(other)), None)
    is_number = first_token(item.pieces[0]).text[:1].isdigit()
    return following is not None and following.separator.text != tex.IF and not is_number


def roles_of(items: Sequence[Item]) -> list[Role]:
    roles: list[Role] = []
    in_use: set[str] = set()
    after_word, ranged = False, set[str]()
    for item, following in zip(items, [*items[1:], None], strict=True):
        is_conditioned = following is not None and following.separator.text == tex.IF
        if item.separator.text == tex.IF:
            if after_word and (letters := _letters_in(item.pieces)) and letters == ranged:
                raise item.separator.unread(
                    "it may start a second range; write “or”, or a second row"
                )
            role, after_word, ranged = Role.CONDITION, True, _letters_in(item.pieces)
        elif not roles or (item.separator.text == tex.AND and not after_word):
            role = Role.STATEMENT
        else:
            role = _trailing_role(item, in_use, after_word, is_conditioned)
        if role is Role.STATEMENT:
            after_word = False
        in_use |= _letters_in(item.pieces)
        roles.append(role)
    return roles


def _trailing_role(item: Item, in_use: set[str], after_word: bool, is_conditioned: bool) -> Role:
    try:
        tree = parse(item.pieces, is_condition=True)
    except Unread:  # what cannot be read may be a condition, so it must spoil the statement
        return Role.CONDITION
    chains = [part for part in tree.walk() if isinstance(part, Chain)]
    if _is_plain_range(tree) and (after_word or not is_conditioned):
        return Role.CONDITION if after_word or _letters(tree) & in_use else Role.EITHER
    if is_conditioned or not chains:
        return Role.STATEMENT if chains else Role.CONDITION
    sides = [_letters(side) for side in chains[0].sides]
    is_restriction = len(set().union(*sides)) == sum(map(len, sides)) > 0
    is_setting = is_restriction and isinstance(chains[0].sides[0], Word) and sides[0] <= in_use
    if after_word:
        is_tie = is_setting or (is_restriction and sum(map(len, sides)) > 1)
        return Role.CONDITION if is_tie and item.separator.text == tex.AND else Role.EITHER
    return Role.EITHER if is_setting else Role.STATEMENT


def _is_plain_range(node: Node) -> bool:
    """x ≥ 0, |x| < b, a, b > 0, n ∈ ℕ, x → 0 or Z ∼ N(0, 1)."""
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
        and len(set().union(*sides)) == sum(map(len, sides))
        and any(map(_is_subject, node.sides))
        and all(_is_subject(side) or _is_plain_bound(side) for side in node.sides)
    )


def _is_subject(node: Node) -> bool:
    """A variable, or its absolute value."""
    if isinstance(node, Bracket) and node.opening == r"\lvert":
        return _is_subject(node.items[0])
    is_power = isinstance(node, Scripted) and isinstance(node.above, Number | Word | Line)
    core = node.base if isinstance(node, Scripted) else node
    return isinstance(core, Word) and core.is_letter and not is_power


def _is_plain_bound(node: Node) -> bool:
    """A constant, or simple arithmetic on one letter, as in 2b or n − 1."""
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
    """Its variables, as far as their look shows. Subscripts tell them apart."""
    if isinstance(node, Scripted) and isinstance(node.base, Word) and node.base.is_letter:
        name = Scripted(node.token, node.base, node.below, None, node.primes)
        own = set() if str(name) in ("e", r"\pi") else {str(name)}
        return own | (_letters(node.above) if node.above else set())
    if isinstance(node, Word):
        is_variable = node.is_letter and node.text not in CONSTANTS
        return set(node.text) if node.is_run else {str(node)} if is_variable else set()
    return set().union(*map(_letters, node.children))


def _letters_in(pieces: Pieces) -> set[str]:
    try:
        tree = parse(pieces)
    except Unread:
        return set()
    return set().union(*map(_letters, tree.walk()))
