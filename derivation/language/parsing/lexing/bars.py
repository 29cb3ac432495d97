r"""This stage finds the bars that are no brackets, however they were typed.

Authors write \lvert or \right| for the bar of p(x | y) too, and a bar with a subscript and no
partner evaluates what stands before it.
"""

from dataclasses import dataclass

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token

PLAIN = {r"\lvert": "|", r"\rvert": "|", r"\lVert": r"\|", r"\rVert": r"\|", tex.EVALUATED: ""}
"""Each sided bar is this sign if it has no partner."""


@dataclass
class _Level:
    """A level is the inside of one bracket."""

    start: int
    opening: str
    bars: int = 0
    """This counts the plain bars since the last relation."""


def with_lone_bars(tokens: list[Token]) -> list[Token]:
    r"""Make each sided bar without a partner a plain bar, or an evaluation bar.

    >>> from derivation.language.parsing.lexing.tokens import spelling, tokenise
    >>> print(spelling(with_lone_bars(tokenise(r"p(x \lvert y) + f\rvert_0"))))
    p(x|y)+f\right|_0
    """
    texts, levels = [token.text for token in tokens], [_Level(-1, "")]

    def abandon_bars() -> None:
        while levels[-1].opening in PLAIN:
            level = levels.pop()
            texts[level.start] = PLAIN[level.opening]

    for k, text in enumerate(token.text for token in tokens):
        if text in tex.BRACKETS:
            levels.append(_Level(k, text))
        elif text in ("|", r"\mid", r"\rvert", r"\rVert"):
            _close_bar(texts, k, levels)
        elif text in tex.BRACKETS.values():
            abandon_bars()
            if levels[1:]:
                levels.pop()
        elif text in tex.RELATIONS:
            levels[-1].bars = 0
    abandon_bars()
    return [token._replace(text=text) for token, text in zip(tokens, texts, strict=True) if text]


def _close_bar(texts: list[str], k: int, levels: list[_Level]) -> None:
    """Pair the bar at place k with the open bracket, or else change it to what it is alone."""
    level, has_script = levels[-1], texts[k + 1 : k + 2] in (["_"], ["^"])
    if level.opening == tex.EVALUATED and texts[k] == r"\rvert":
        levels.pop()
        if has_script and levels[-1].opening != r"\lvert":
            texts[k] = tex.AT
            return
        texts[level.start], level = "", levels[-1]  # it only continues a row, or sizes a bar
    if tex.BRACKETS.get(level.opening) == texts[k]:
        levels.pop()
    elif texts[k] == r"\rVert":
        texts[k] = PLAIN[texts[k]]
    elif has_script and level.bars % 2 == 0 and level.opening != r"\lvert":
        texts[k] = tex.AT
    else:
        texts[k] = PLAIN.get(texts[k], texts[k])
        level.bars += 1
