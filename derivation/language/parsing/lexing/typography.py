"""This stage removes what changes only the look of a formula: spacing, sizes, colours, labels."""

import re

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Stream, Token

SIZE = re.compile(r"\\(?:m?(?P<side>left|right)|[bB]igg?(?P<letter>[lrm]?))")
DELIMITERS_BY_SIDE = {
    "l": {"|": r"\lvert", r"\mid": r"\lvert", "<": r"\langle", r"\|": r"\lVert"},
    "r": {"|": r"\rvert", r"\mid": r"\rvert", ">": r"\rangle", r"\|": r"\rVert"},
}
SPACE_COMMANDS = {
    r"\hspace": tex.WIDE_SPACE,
    r"\intertext": tex.ROW_BREAK,
    r"\shortintertext": tex.ROW_BREAK,
}
"""Each of these commands, with its argument, counts as the space beside it."""
ROW_HEIGHT = re.compile(r"\[[-.0-9]+(pt|ex|em|mm|cm|in)\]")


def without_typography(tokens: list[Token], *, typed: bool) -> list[Token]:
    r"""Drop the commands that change only the look, and give synonyms their usual spelling.

    In `typed` text a tilde is kept, since it may be a relation.

    >>> from derivation.language.parsing.lexing.tokens import spelling, tokenise
    >>> print(spelling(without_typography(tokenise(r"\left| x \right| \leq \, 1"), typed=False)))
    \lvertx\rvert\le1
    """
    stream = Stream(t._replace(text=tex.SYNONYMS.get(t.text, t.text)) for t in tokens)
    kept, spaces = list[Token](), 0
    while stream:
        token = stream.popleft()
        if token.text in tex.NARROW_SPACES or (token.text == "~" and not typed):
            spaces += 1
            if spaces == 3 and token.text != r"\!":  # authors build a wide space from narrow ones
                kept.append(token._replace(text=tex.WIDE_SPACE))
        elif visible := _visible(token, stream):
            kept.append(visible._replace(follows_space=token.follows_space or spaces > 0))
            spaces = 0
    return kept


def _visible(token: Token, stream: Stream) -> Token | None:
    """Take the arguments that belong to a token's look, and return what is left of the token."""
    if token.text in (*tex.IGNORED_WITH_ARGUMENT, *SPACE_COMMANDS):
        stream.take("*")
        stream.argument(token)
        return token._replace(text=space) if (space := SPACE_COMMANDS.get(token.text)) else None
    if size := SIZE.fullmatch(token.text):
        if stream.take(".") or not stream:
            return None
        bracket, side = stream.popleft(), (size["side"] or size["letter"])[:1]
        return bracket._replace(
            text=DELIMITERS_BY_SIDE.get(side, {}).get(bracket.text, bracket.text)
        )
    if token.text == tex.ROW_BREAK:
        stream.take("*")
        if ROW_HEIGHT.match(stream.lookahead(12)):
            stream.optional_argument()
    return None if token.text in tex.NO_EFFECT else token
