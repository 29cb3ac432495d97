"""Removing what changes only the look of a formula: spacing, sizes, colours and labels."""

import re

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Stream, Token

SIZE = re.compile(r"\\(?:m?(?P<side>left|right)|[bB]igg?(?P<letter>[lrm]?))")
SIDED = {
    "l": {"|": r"\lvert", r"\mid": r"\lvert", "<": r"\langle", r"\|": r"\lVert"},
    "r": {"|": r"\rvert", r"\mid": r"\rvert", ">": r"\rangle", r"\|": r"\rVert"},
}
ROW_HEIGHT = re.compile(r"\[[-.0-9]+(pt|ex|em|mm|cm|in)\]")


def without_typography(tokens: list[Token], *, typed: bool) -> list[Token]:
    """Synonyms get their usual spelling, too. In `typed` text a tilde may be a relation."""
    stream = Stream(t._replace(text=tex.SYNONYMS.get(t.text, t.text)) for t in tokens)
    kept, spaces = list[Token](), 0
    while stream:
        token = stream.popleft()
        if token.text in tex.NARROW_SPACES or (token.text == "~" and not typed):
            spaces += 1
            # Authors build a wide space out of narrow ones.
            kept += [token._replace(text=tex.WIDE_SPACE)] * (spaces == 3 and token.text != r"\!")
        elif seen := _seen(token, stream):
            kept.append(seen._replace(follows_space=token.follows_space or spaces > 0))
            spaces = 0
    return kept


def _seen(token: Token, stream: Stream) -> Token | None:
    """What is left of a token, once the arguments that belong to its look are taken too."""
    if token.text in (*tex.IGNORED_WITH_ARGUMENT, r"\hspace", r"\intertext", r"\shortintertext"):
        stream.take("*")
        stream.argument(token)
        return {
            r"\hspace": token._replace(text=tex.WIDE_SPACE),
            **dict.fromkeys(
                (r"\intertext", r"\shortintertext"), token._replace(text=tex.ROW_BREAK)
            ),
        }.get(token.text)
    if size := SIZE.fullmatch(token.text):
        if stream.take(".") or not stream:
            return None
        delimiter, side = stream.popleft(), (size["side"] or size["letter"])[:1]
        return delimiter._replace(text=SIDED.get(side, {}).get(delimiter.text, delimiter.text))
    if token.text == tex.ROW_BREAK:
        stream.take("*")
        if ROW_HEIGHT.match("".join(map(stream.peek, range(12)))):
            stream.enclosed("[", "]")
    return None if token.text in tex.NO_EFFECT else token
