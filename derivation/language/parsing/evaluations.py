r"""This stage finds how far back an evaluation bar reaches when no \left. says so."""

from derivation.language.choices import Choices
from derivation.language.parsing.groups import (
    SIGNS,
    Group,
    Piece,
    Pieces,
    first_token,
    is_open_ended,
    positions,
    tokens_of,
    written,
)
from derivation.language.parsing.lexing import vocabulary as tex


def with_evaluations(pieces: Pieces, choices: Choices) -> list[Piece]:
    """Put what each evaluation bar applies to in a group with it.

    That is the term before it. A derivative at the end of that term is a second reading, and so
    is all that precedes the bar, if the earlier terms have a letter of the last one.
    """
    if not (bars := positions(pieces, (tex.AT,))):
        return list(pieces)
    before, bar, after = pieces[: bars[0]], first_token(pieces[bars[0]]), pieces[bars[0] + 1 :]
    if not before:
        raise bar.unread("something is missing beside it")
    signs = [k for k in positions(before, SIGNS) if not (k and is_open_ended(before[k - 1]))]
    term = max(signs, default=-1) + 1
    starts = {term, *(k for k in range(term, len(before)) if _starts_derivative(before[k:]))}
    is_first = not any(isinstance(p, Group) and p.closing.text == tex.AT for p in before)
    if is_first and _letters(before[:term]) & _letters([*before[term:], *after[:2]]):
        starts.add(0)
    places = sorted(starts)
    ways = [rf"\left. {written(before[k:])} \right|" for k in places]
    start = places[choices.pick(*ways)] if ways[1:] else term
    group = Group(bar._replace(text=tex.EVALUATED), before[start:], bar)
    return with_evaluations([*before[:start], group, *after], choices)


def _starts_derivative(pieces: Pieces) -> bool:
    match pieces:
        case [sign, Group(_, [d, *_], _), *_] if sign.text == r"\frac":
            return d.text == "partial" or d.text.startswith("d")
    return pieces[0].text in (*tex.DIFFERENTIATING, "d")


def _letters(pieces: Pieces) -> set[str]:
    words = (token for token in tokens_of(pieces) if token.text.isalpha())
    return {
        letter
        for word in words
        if not word.is_operator_name
        for letter in (word.text if word.is_run else [word.text])
    }
