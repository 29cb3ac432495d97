r"""This stage reads "f is convex and L-Lipschitz" as f ∈ convex L Lipschitz."""

from collections.abc import Sequence

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token, spelling

LONGEST_ADJECTIVE, LONGEST_CONSTANT = 4, 12
"""In tokens."""


def with_adjectives_read(tokens: list[Token]) -> list[Token]:
    """Replace each predicate by ∈ and its classes. Other prose stays as it is."""
    found: list[Token] = []
    k = 0
    while k < len(tokens):
        has_subject = bool(found) and _ends_subject(found[-1]) and _is_prose(tokens[k])
        classes, end = _predicate(tokens, k) if has_subject else ([], k)
        found += [Token(tex.MEMBER, tokens[k].at), *classes] if classes else [tokens[k]]
        k = max(end, k + 1)
    return found


def _is_prose(token: Token) -> bool:
    return token.font == "text" and token.text.isalpha()


def _ends_subject(token: Token) -> bool:
    return token.text in ("}", ")", "'") or (token.text.isalpha() and token.font != "text")


def _predicate(tokens: Sequence[Token], start: int) -> tuple[list[Token], int]:
    """Return the classes that are named from `start` on, and where the predicate ends."""
    classes: list[Token] = []
    k, end = start, start
    for optional in (("is", "are"), ("both",), ("a", "an")):
        is_constant = spelling(tokens[k + 1 : k + 2]) == "-"
        if spelling(tokens[k : k + 1]) in optional and not is_constant:
            k += 1
    while named := _adjective(tokens, k) or _lipschitz(tokens, k):
        classes, k = classes + named[0], named[1]
        if spelling(tokens[k : k + 1]) in ("function", "functions"):
            k += 1
        end = k
        while spelling(tokens[k : k + 1]) in (",", tex.AND):
            k += 1
    return classes, end


def _adjective(tokens: Sequence[Token], start: int) -> tuple[list[Token], int] | None:
    for end in range(min(start + LONGEST_ADJECTIVE, len(tokens)), start, -1):
        kind = tex.CLASSES.get(spelling(tokens[start:end]).replace("-", ""))
        if kind and _is_prose(tokens[start]) and _is_prose(tokens[end - 1]):
            return [Token(kind, tokens[start].at, font="rm")], end
    return None


def _lipschitz(tokens: Sequence[Token], start: int) -> tuple[list[Token], int] | None:
    for k in range(start, min(start + LONGEST_CONSTANT, len(tokens))):
        if tokens[k].text in (",", tex.AND, *tex.RELATIONS) or _is_prose(tokens[k]):
            break
        named = _adjective(tokens, k + 1) if k > start and tokens[k].text == "-" else None
        if named and spelling(named[0]) == tex.LIPSCHITZ:
            constant = (t._replace(font="") if t.font == "text" else t for t in tokens[start:k])
            return [
                Token("(", tokens[k].at),
                *constant,
                Token(")", tokens[k].at),
                *named[0],
            ], named[1]
    return None
