"""This stage pairs brackets and bars, so that later stages see one level of nesting at a time."""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise, product, takewhile
from typing import NamedTuple

from derivation.language import DEEPEST, TOO_DEEP
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.terms.operators.declaration import INFIX_OPERATORS

BARS = ("|", r"\mid")
SIGNS, COMMAS, SPACING = ("+", "-"), (",", ";"), (tex.WIDE_SPACE, tex.TAB)
INFIX = (*SIGNS, "*", "/", r"\cdot", tex.WEDGE, tex.VEE, r"\setminus", *INFIX_OPERATORS)
DOUBLE_SIGNS = (tex.PLUS_MINUS, r"\mp")
POSTFIX = ("^", "_", "'", "!")
LIST_TERMINATORS = (tex.ROW_BREAK, tex.TAB, tex.WIDE_SPACE, tex.IF, tex.AND, ";", ".", ":")
CLOSING = frozenset(tex.BRACKETS.values())
RIGID = frozenset({"}", r"\end{cases}", r"\end{matrix}"})
INFIX_FRACTIONS = {r"\over": r"\frac", r"\choose": r"\binom"}


class Group(NamedTuple):
    opening: Token
    inside: Sequence["Piece"]
    closing: Token

    @property
    def text(self) -> str:
        """A group has no text of its own, so a search for a sign never looks inside it."""
        return ""


Piece = Token | Group
"""A piece is a token tree: one token, or a pair of brackets with all that they enclose."""
Pieces = Sequence[Piece]


class Split(NamedTuple):
    parts: list[list[Piece]]
    separators: list[Token]


def first_token(piece: Piece) -> Token:
    return piece.opening if isinstance(piece, Group) else piece


def tokens_of(pieces: Pieces) -> list[Token]:
    """Return all the tokens of the pieces, with their brackets."""
    return [
        token
        for p in pieces
        for token in ([p.opening, *tokens_of(p.inside), p.closing] if isinstance(p, Group) else [p])
    ]


def grouped(tokens: Sequence[Token]) -> list[Piece]:
    """Pair the brackets, and rewrite the shorthands for fractions and lists at each level."""

    def rewrite(level: list[Piece]) -> list[Piece]:
        level = _with_sequences(_with_sets(_with_fractions(level)), (tex.SIMILAR,))
        return _with_independence(_with_random_lists(_with_conditional_laws(level)))

    return _with_sequences(
        _nested(_with_unpaired_marked(tokens), rewrite), ("<", r"\le", ">", r"\ge")
    )


def _with_unpaired_marked(tokens: Sequence[Token]) -> list[Token]:
    """Give a problem to each bracket that has no partner, so that it stops only its own statement.

    Any bracket may close any other, as in [0, 1), except that braces and environments must match.
    """
    found, opened = list(tokens), list[int]()

    def abandon(count: int) -> None:
        while opened[count:]:
            k = opened.pop()
            found[k] = found[k].with_problem("it is never closed")

    for k, token in enumerate(tokens):
        if token.text in tex.BRACKETS:
            opened.append(k)
        elif token.text in CLOSING:
            closers = [tex.BRACKETS[tokens[j].text] for j in opened[-DEEPEST - 1 :]]
            if token.text == tex.AT and closers[-1:] != [tex.AT]:
                continue
            if token.text in RIGID and token.text in closers:
                abandon(len(opened) - closers[::-1].index(token.text))
                opened.pop()
            elif closers and not {token.text, closers[-1]} & RIGID:
                opened.pop()
            else:
                found[k] = token.with_problem("this bracket has no partner")
    abandon(0)
    return found


def _nested(pieces: Pieces, rewrite: Callable[[list[Piece]], list[Piece]]) -> list[Piece]:
    """Pair the brackets that have no problem."""
    levels: list[tuple[Token, list[Piece]]] = []
    current: list[Piece] = []
    for piece in pieces:
        token = first_token(piece)
        is_lone_bar = piece.text == tex.AT and not (levels and levels[-1][0].text == tex.EVALUATED)
        if token.problem or is_lone_bar:
            current.append(piece)
        elif piece.text in tex.BRACKETS:
            levels.append((token, current))
            current = []
            if len(levels) > DEEPEST:
                raise token.unread(TOO_DEEP)
        elif piece.text in CLOSING:
            inside, (opening, current) = rewrite(current), levels.pop()
            current.append(Group(opening, inside, token))
        else:
            current.append(piece)
    if levels:
        raise levels[-1][0].unread("it is never closed")
    return rewrite(current)


def _with_sets(pieces: list[Piece]) -> list[Piece]:
    """Rewrite i = 1, …, N as i ∈ {1, …, N}, and s = ±1 as s ∈ {±1}."""
    for k in filter(None, positions(pieces, (tex.EQUALS,))):
        right_side = split(pieces[k + 1 :], (*tex.RELATIONS, *LIST_TERMINATORS)).parts[0]
        items = split(right_side, (",",)).parts
        texts = [written(item) for item in items]
        if unbounded := _unbounded_range(pieces[k - 1], texts):
            return [*pieces[:k], *unbounded, *_with_sets(pieces[k + 1 + len(right_side) :])]
        has_dots = tex.DOTS in texts[1:-1][:3]
        if has_dots or texts[0] == f"{tex.PLUS_MINUS} 1":
            count = texts.index(tex.DOTS) + 2 if has_dots else 1
            end, at = k + sum(map(len, items[:count])) + count, first_token(pieces[k]).at
            members = Group(Token(r"\{", at), pieces[k + 1 : end], Token(r"\}", at))
            return [*pieces[:k], Token(tex.MEMBER, at), members, *_with_sets(pieces[end:])]
    return pieces


def _with_sequences(pieces: list[Piece], signs: Collection[str]) -> list[Piece]:
    """Rewrite "X_1, …, X_n" as "X ∈ ℝⁿ, X", before one of the signs or before "are i.i.d."."""
    for k in positions(pieces, (tex.DOTS,)):
        match pieces[k + 1 : k + 7]:
            case [Token(",") as comma, Token() as name, Token("_"), Group() as last, sign, law]:
                is_said_of_all = sign.text in signs or law.text in tex.RANDOM_KINDS.values()
            case _:
                continue
        for front in (f"{name.text} _ {{1}} ,", f"{name.text} _ {{1}} , {name.text} _ {{2}} ,"):
            start = k - len(front.split())
            is_listed = written(pieces[max(start, 0) : k]).replace("\\", "") == front
            is_first = start <= 0 or pieces[start - 1].text in (",", *LIST_TERMINATORS)
            if is_said_of_all and is_listed and is_first:
                space = (Token(tex.MEMBER, name.at), Token("R", name.at, font="bb"))
                array: list[Piece] = [name, *space, Token("^", name.at), last, comma, name]
                return [*pieces[:start], *array, *_with_sequences(pieces[k + 5 :], signs)]
    return pieces


def _with_random_lists(pieces: list[Piece]) -> list[Piece]:
    """Put brackets round the names of "X, Y are independent", which is said of them together."""
    for k in reversed(positions(pieces[:-1], (tex.MEMBER,))):
        names = _leading_list(pieces[:k][::-1])[::-1]
        if pieces[k + 1].text in tex.RANDOM_KINDS.values() and positions(names, (",",)):
            start, at = k - len(names), first_token(pieces[k]).at
            listed = Group(Token("(", at), names, Token(")", at))
            return [*_with_random_lists(pieces[:start]), listed, *pieces[k:]]
    return pieces


def _with_independence(pieces: list[Piece]) -> list[Piece]:
    """Put brackets round each side of X, Y ⊥ Z | U, V, so that no comma cuts it."""
    for k in positions(pieces, (tex.INDEPENDENT,))[:1]:
        start = k + 1 + len(positions(pieces[k + 1 : k + 2], (tex.INDEPENDENT,)))  # ⊥⊥ is ⊥
        left = _leading_list(pieces[:k][::-1])[::-1]
        right = _leading_list(pieces[start:], is_greedy=False)
        if left and right:
            opening, closing = (Token(sign, first_token(pieces[k]).at) for sign in "()")
            sides = Group(opening, left, closing), pieces[k], Group(opening, right, closing)
            rest = _with_independence(pieces[start + len(right) :])
            return [*pieces[: k - len(left)], *sides, *rest]
    return pieces


def _with_conditional_laws(pieces: list[Piece]) -> list[Piece]:
    """Rewrite X | Y ∼ N(Y, 1) and X | Y = y ∼ N(y, 1) as X ∼ N(Y, 1), since a law is conditional on
    the variables that it mentions in any case."""
    for k in positions(pieces, (tex.SIMILAR,)):
        front = split(pieces[:k], (*LIST_TERMINATORS, tex.SIMILAR, tex.INDEPENDENT)).parts[-1]
        bars = positions(front, BARS)
        if len(bars) != 1 or not bars[0] or front[bars[0] - 1].text in tex.RELATIONS:
            continue
        items = split(front[bars[0] + 1 :], (",",)).parts
        given = [split(item, (tex.EQUALS,)).parts for item in items]
        if all(_is_name(side) for sides in given for side in sides):
            law = split(pieces[k:], (",", *LIST_TERMINATORS)).parts[0]
            rest = _with_conditional_laws(pieces[k + len(law) :])
            for variable, *values in given:
                for value in values:
                    law = _renamed(law, value, variable)
            return [*pieces[: k - len(front) + bars[0]], *law, *rest]
    return pieces


def _is_name(pieces: Pieces) -> bool:
    marks = [piece.text for piece in pieces[1:]]
    return bool(pieces) and pieces[0].text.isalpha() and marks in ([], ["'"], ["_", ""])


def _renamed(pieces: Pieces, old: Pieces, new: Pieces) -> list[Piece]:
    """Replace a name at every depth, also where it is a letter of a product such as ay."""
    rest, found = list(pieces), list[Piece]()
    while rest:
        first, following = rest[0], rest[len(old) : len(old) + 1]
        is_longer = positions(following, ("_", "'"))
        is_product = isinstance(first, Token) and first.is_run and first.text not in tex.LAWS
        if isinstance(first, Token) and is_product and old[0].text in first.text:
            rest[:1] = (first._replace(text=letter) for letter in first.text)
        elif written(rest[: len(old)]) == written(old) and not is_longer:
            found, rest = [*found, *new], rest[len(old) :]
        elif isinstance(first := rest.pop(0), Group) and not positions(found[-1:], ("_",)):
            found.append(first._replace(inside=_renamed(first.inside, old, new)))
        else:
            found.append(first)
    return found


def _leading_list(pieces: Pieces, *, is_greedy: bool = True) -> list[Piece]:
    """Return the items before the first that holds a relation.

    Unless it is greedy, it leaves all but one to that relation, as in X ⊥ Y, a, b > 0.
    """
    first, *others = split(split(pieces, LIST_TERMINATORS).parts[0], (",",)).parts
    bare = list(takewhile(lambda item: item and not has_relation(item), others))
    taken = bare if is_greedy or bare == others else []
    return list(pieces[: len(first) + sum(len(item) + 1 for item in taken)])


def _unbounded_range(name: Piece, items: list[str]) -> list[Piece]:
    """For t = 0, 1, …, return the "∈ ℤ, t ≥ 0" that is to follow t. For other items, return []."""
    counts = any(items == [*map(str, range(k, k + len(items) - 1)), tex.DOTS] for k in (0, 1))
    if not (counts and items[2:] and isinstance(name, Token) and name.text.isalpha()):
        return []
    member, comma, least, first = (Token(t, name.at) for t in (tex.MEMBER, ",", r"\ge", items[0]))
    return [member, Token("Z", name.at, font="bb"), comma, name, least, first]


def _with_fractions(pieces: list[Piece]) -> list[Piece]:
    r"""Rewrite a \over b as \frac{a}{b}, and \choose likewise. Both reach across their cell."""
    cells, marks = split(pieces, (tex.ROW_BREAK, tex.TAB))
    result: list[Piece] = []
    for cell, mark in zip(cells, [*marks, None], strict=True):
        parts, overs = split(cell, INFIX_FRACTIONS)
        if len(overs) == 1:
            left, right = (Token(brace, overs[0].at) for brace in "{}")
            halves = (Group(left, part, right) for part in parts)
            cell = [overs[0]._replace(text=INFIX_FRACTIONS[overs[0].text]), *halves]
        result += [*cell, mark] if mark else cell
    return result


def split(pieces: Pieces, separators: Collection[str]) -> Split:
    """Cut the pieces at the separators. There is always one more part than there are cuts."""
    cuts = positions(pieces, separators)
    parts = [list(pieces[start + 1 : end]) for start, end in pairwise([-1, *cuts, len(pieces)])]
    return Split(parts, [first_token(pieces[k]) for k in cuts])


def positions(pieces: Pieces, texts: Collection[str]) -> list[int]:
    """Return the indices of the tokens that have one of these texts."""
    return [k for k, piece in enumerate(pieces) if piece.text in texts]


def stripped(pieces: Pieces, marks: Collection[str]) -> list[Piece]:
    """Return the pieces without these marks at either end."""
    kept = [k for k, piece in enumerate(pieces) if piece.text not in marks]
    return list(pieces[kept[0] : kept[-1] + 1]) if kept else []


def rows_of(pieces: Pieces, filler: Collection[str] = ()) -> list[list[Piece]]:
    """Return the rows without any filler at their ends, leaving out those that are then empty."""
    return [
        row for part in split(pieces, (tex.ROW_BREAK,)).parts if (row := stripped(part, filler))
    ]


def has_relation(pieces: Pieces) -> bool:
    return any(piece.text in tex.RELATIONS for piece in pieces)


def is_open_ended(piece: Piece) -> bool:
    """Whether the piece is an infix operator or a relation, which an operand must follow."""
    return piece.text in (*INFIX, *DOUBLE_SIGNS, *tex.RELATIONS)


def with_bars_paired(pieces: Pieces) -> list[Piece]:
    """Turn pairs of bars into groups. Single bars inside double ones are paired later."""
    return _paired(_paired(pieces, (r"\|",), r"\lVert"), BARS, r"\lvert")


def _paired(pieces: Pieces, bars: Collection[str], bracket: str) -> list[Piece]:
    """Pair one kind of bar. Each closes if it can, unless the later ones would then not pair up."""
    if not (places := positions(pieces, bars)):
        return list(pieces)
    if (opens := _pairing(pieces, places, prefer_opening=False)) is None:
        raise first_token(pieces[places[-1]]).unread("this bar has no partner")
    bracketed = list(pieces)
    for k, does_open in zip(places, opens, strict=True):
        bar = first_token(pieces[k])
        # In |2|x|−1|, to close early leaves |−1| as a factor, which is as likely a slip as meant.
        is_signed = k != places[0] and does_open and pieces[k + 1].text in SIGNS
        is_suspect = is_signed and not is_open_ended(pieces[k - 1])
        if is_suspect and _pairing(pieces, places, prefer_opening=True) != opens:
            raise bar.unread(r"these bars can be paired in two ways; use \left| and \right|")
        bracketed[k] = bar._replace(text=bracket if does_open else tex.BRACKETS[bracket])
    return _nested(bracketed, list)


def _pairing(pieces: Pieces, places: list[int], *, prefer_opening: bool) -> list[bool] | None:
    """Return for each bar whether it opens, or None if the bars cannot be paired.

    The search goes through states, each of which is the depth and whether the last bar opened.
    """

    def moves(k: int, depth: int, after_opening: bool) -> list[tuple[int, bool]]:
        after = pieces[k + 1].text if k + 1 < len(pieces) else "^"
        can_open = depth < DEEPEST and (
            after in SIGNS or after not in (*INFIX, *DOUBLE_SIGNS, *POSTFIX)
        )
        is_empty = after_opening and k - 1 in places
        can_close = depth > 0 and not is_empty and not is_open_ended(pieces[k - 1])
        closing = [(depth - 1, False)] if can_close else []
        return [*closing, (depth + 1, True)] if can_open else closing

    depths = range(min(DEEPEST, len(places) // 2) + 1)
    viable = [{(0, False)}]  # the states from which the remaining bars can be paired, last first
    for k in reversed(places):
        states = product(depths, (False, True))
        viable.append({s for s in states if not viable[-1].isdisjoint(moves(k, *s))})
    state, opens = (0, False), []
    if state not in viable.pop():
        return None
    for k in places:
        options = viable.pop().intersection(moves(k, *state))
        state = max(options) if prefer_opening else min(options)
        opens.append(state[1])
    return opens


def with_double_bar_as_semicolon(pieces: Pieces) -> Pieces:
    """Rewrite the p ‖ q of a divergence as p; q."""
    doubles = [(k, 1) for k in positions(pieces, (r"\|",))]
    singles = positions(pieces, BARS)
    if len(singles) == 2 and singles[1] == singles[0] + 1:
        doubles.append((singles[0], 2))
    match doubles:
        case [(k, width)] if 0 < k < len(pieces) - width:
            return [*pieces[:k], first_token(pieces[k])._replace(text=";"), *pieces[k + width :]]
    return pieces


def split_at_lone_bar(pieces: Pieces) -> tuple[Pieces, Pieces]:
    """Cut A | B at the bar that has no partner. Without such a bar the second part is empty."""
    start = 0
    for part in split(pieces, (*tex.RELATIONS, *COMMAS)).parts:
        bars = positions(part, BARS)
        lone = positions(part, (r"\mid",)) or bars
        if len(bars) % 2 and len(lone) == 1 and start < (cut := start + lone[0]) < len(pieces) - 1:
            return pieces[:cut], pieces[cut + 1 :]
        start += len(part) + 1
    return pieces, []


def written(pieces: Pieces) -> str:
    """Return the pieces roughly as they were typed, for a message."""

    def text(piece: Piece) -> str:
        if isinstance(piece, Group):
            return piece.opening.text.removesuffix("?") + written(piece.inside) + piece.closing.text
        return rf"\{piece.text}" if piece.text in tex.GREEK | tex.WORDS else piece.text

    return " ".join(map(text, pieces))
