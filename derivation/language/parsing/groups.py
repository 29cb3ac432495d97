"""Brackets and bars, paired. Later stages see only what stands at one level."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from derivation.language import DEEPEST, TOO_DEEP
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.terms.operators.declaration import INFIX_OPERATORS

BARS = ("|", r"\mid")
SIGNS = ("+", "-")
INFIX = (
    *SIGNS,
    "*",
    "/",
    r"\cdot",
    tex.WEDGE,
    tex.VEE,
    r"\setminus",
    *INFIX_OPERATORS,
    r"\pm",
    r"\mp",
)
POSTFIX = ("^", "_", "'", "!")
ENDING_A_LIST = (tex.ROW_BREAK, tex.TAB, tex.WIDE_SPACE, tex.IF, tex.AND, ";", ".", ":")
OVER = {r"\over": r"\frac", r"\choose": r"\binom"}


class Group(NamedTuple):
    opening: Token
    inside: Sequence["Piece"]
    closing: Token

    @property
    def text(self) -> str:
        """It is no sign, whatever signs it holds."""
        return ""


Piece = Token | Group
Pieces = Sequence[Piece]


def first_token(piece: Piece) -> Token:
    return piece.opening if isinstance(piece, Group) else piece


def grouped(tokens: Sequence[Token]) -> list[Piece]:
    """Any bracket may close any other, as in [0, 1). Only braces must match."""
    levels: list[tuple[Token, list[Piece]]] = []
    current: list[Piece] = []
    for token in tokens:
        if token.text in tex.BRACKETS:
            levels.append((token, current))
            current = []
            if len(levels) > DEEPEST:
                raise token.unread(TOO_DEEP)
        elif token.text in tex.BRACKETS.values():
            if not levels or (tex.BRACKETS[levels[-1][0].text] == "}") != (token.text == "}"):
                raise (levels[-1][0] if token.text == "}" and levels else token).unread(
                    "this bracket has no partner"
                )
            inside, (opening, current) = _settled(current), levels.pop()
            current.append(Group(opening, inside, token))
        else:
            current.append(token)
    if levels:
        raise levels[-1][0].unread("it is never closed")
    return _settled(current)


def _settled(pieces: list[Piece]) -> list[Piece]:
    return _with_sets(_with_fractions(pieces))


def _with_sets(pieces: list[Piece]) -> list[Piece]:
    """i = 1, …, N and s = ±1 say that a name is in a set."""
    for k, piece in enumerate(pieces):
        if piece.text != tex.EQUALS or not k:
            continue
        stretch = split(pieces[k + 1 :], (*tex.RELATIONS, *ENDING_A_LIST))[0][0]
        items = split(stretch, (",",))[0]
        texts = [written(item) for item in items]
        if endless := _counting_on(pieces[k - 1], texts):
            end = k + sum(map(len, items)) + len(items)
            return [*pieces[:k], *endless, *_with_sets(pieces[end:])]
        count = texts.index(tex.DOTS) + 2 if tex.DOTS in texts[1:-1][:3] else 0
        if count := count or texts[0] == rf"{tex.PLUS_MINUS} 1":
            end = k + sum(map(len, items[:count])) + count
            member, left, right = (
                Token(t, first_token(piece).at) for t in (tex.MEMBER, "\\{", "\\}")
            )
            listed = Group(left, pieces[k + 1 : end], right)
            return [*pieces[:k], member, listed, *_with_sets(pieces[end:])]
    return pieces


def _counting_on(name: Piece, items: list[str]) -> list[Piece]:
    """What follows the t of t = 0, 1, …, if that is its form: "∈ ℤ, t ≥ 0"."""
    counts = any(items == [*map(str, range(k, k + len(items) - 1)), tex.DOTS] for k in (0, 1))
    if not (counts and items[2:] and isinstance(name, Token) and name.text.isalpha()):
        return []
    member, comma, least, first = (Token(t, name.at) for t in (tex.MEMBER, ",", r"\ge", items[0]))
    return [member, Token("Z", name.at, font="bb"), comma, name, least, first]


def _with_fractions(pieces: list[Piece]) -> list[Piece]:
    """TeX's \\over and \\choose reach to the ends of their group or cell."""
    cells, marks = split(pieces, (tex.ROW_BREAK, tex.TAB))
    result: list[Piece] = []
    for cell, mark in zip(cells, [*marks, None], strict=True):
        parts, overs = split(cell, OVER)
        if len(overs) == 1:
            left, right = (Token(brace, overs[0].at) for brace in "{}")
            halves = (Group(left, part, right) for part in parts)
            cell = [overs[0]._replace(text=OVER[overs[0].text]), *halves]
        result += [*cell, mark] if mark else cell
    return result


def split(pieces: Pieces, marks: Collection[str]) -> tuple[list[list[Piece]], list[Token]]:
    """The parts between the marks, and the marks."""
    parts: list[list[Piece]] = [[]]
    found = []
    for piece in pieces:
        if isinstance(piece, Token) and piece.text in marks:
            parts.append([])
            found.append(piece)
        else:
            parts[-1].append(piece)
    return parts, found


def stripped(pieces: Pieces, marks: Collection[str]) -> list[Piece]:
    kept = [k for k, piece in enumerate(pieces) if piece.text not in marks]
    return list(pieces[kept[0] : kept[-1] + 1]) if kept else []


def has_relation(pieces: Pieces) -> bool:
    return any(piece.text in tex.RELATIONS for piece in pieces)


def is_open_ended(piece: Piece) -> bool:
    """Whether something must follow it."""
    return piece.text in (*INFIX, *tex.RELATIONS)


def with_bars_paired(pieces: Pieces) -> list[Piece]:
    """Double bars first. Single ones within them are paired when their turn comes."""
    return _paired(_paired(pieces, (r"\|",), r"\lVert"), BARS, r"\lvert")


def _paired(pieces: Pieces, bars: Collection[str], bracket: str) -> list[Piece]:
    """A bar closes wherever it can, unless the later bars would then not pair up."""
    places = [k for k, piece in enumerate(pieces) if piece.text in bars]
    if not places:
        return list(pieces)
    opens = _pairing(pieces, places, prefer_opening=False)
    if opens is None:
        raise first_token(pieces[places[-1]]).unread("this bar has no partner")
    # In |2|x|−1|, to close early leaves |−1| as a factor, which is as likely a slip as meant.
    for k, does_open in zip(places[1:], opens[1:], strict=True):
        is_suspect = does_open and pieces[k + 1].text in SIGNS and not is_open_ended(pieces[k - 1])
        if is_suspect and _pairing(pieces, places, prefer_opening=True) != opens:
            raise first_token(pieces[k]).unread(
                r"these bars can be paired in two ways; use \left| and \right|"
            )
    levels: list[list[Piece]] = [[]]
    roles = dict(zip(places, opens, strict=True))
    for k, piece in enumerate(pieces):
        if roles.get(k):
            levels.append([piece])
        elif k in roles:
            opening, *inside = levels.pop()
            left, right = first_token(opening), first_token(piece)
            levels[-1].append(
                Group(
                    left._replace(text=bracket), inside, right._replace(text=tex.BRACKETS[bracket])
                )
            )
        else:
            levels[-1].append(piece)
    return levels[0]


def _pairing(pieces: Pieces, places: list[int], *, prefer_opening: bool) -> list[bool] | None:
    """For each bar, whether it opens. A state is the depth, and whether the last bar opened."""

    def moves(k: int, depth: int, after_opening: bool) -> list[tuple[int, bool]]:
        after = pieces[k + 1].text if k + 1 < len(pieces) else "^"
        can_open = depth < DEEPEST and (after in SIGNS or after not in (*INFIX, *POSTFIX))
        is_empty = after_opening and k - 1 in places
        can_close = depth > 0 and not is_empty and not is_open_ended(pieces[k - 1])
        return [(depth - 1, False)] * can_close + [(depth + 1, True)] * can_open

    depths = range(min(DEEPEST, len(places) // 2) + 1)
    viable = [{(0, False)}]  # the states from which the remaining bars can be paired, last first
    for k in reversed(places):
        states = ((depth, opened) for depth in depths for opened in (False, True))
        viable.append({s for s in states if not viable[-1].isdisjoint(moves(k, *s))})
    state, opens = (0, False), []
    if state not in viable.pop():
        return None
    choose: Callable[[set[tuple[int, bool]]], tuple[int, bool]] = max if prefer_opening else min
    for k in places:
        state = choose(viable.pop().intersection(moves(k, *state)))
        opens.append(state[1])
    return opens


def at_given(pieces: Pieces) -> tuple[Pieces, Pieces]:
    """The two parts of A | B, cut at a bar that has no partner. Without one the second is empty."""
    start = 0
    for stretch in split(pieces, (*tex.RELATIONS, ",", ";"))[0]:
        bars = [start + k for k, piece in enumerate(stretch) if piece.text in BARS]
        follows_space = [k for k in bars if pieces[k].text == r"\mid"]
        if (
            len(bars) % 2
            and len(lone := follows_space or bars) == 1
            and start < lone[0] < len(pieces) - 1
        ):
            return pieces[: lone[0]], pieces[lone[0] + 1 :]
        start += len(stretch) + 1
    return pieces, []


def written(pieces: Pieces) -> str:
    """Roughly as it was typed, for a message."""
    return " ".join(
        f"{piece.opening.text[:1] if piece.opening.text == '{?' else piece.opening.text}"
        f"{written(piece.inside)}{piece.closing.text}"
        if isinstance(piece, Group)
        else "\\" * (piece.text in (*tex.GREEK, *tex.WORDS)) + piece.text
        for piece in pieces
    )
