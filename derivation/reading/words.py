"""From TeX's tokens to words: letters are joined, and fonts, sizes and spacing are resolved.

In the result a command that has a meaning has lost its backslash. Braces are still there.
"""

import re

from derivation.reading import DEEPEST
from derivation.reading import vocabulary as known
from derivation.reading.tokens import Stream, Token, spelling

PAIRS = {"<=", ">=", "==", "!=", ":=", "->", "**"}
SIZED = re.compile(r"left|right|mleft|mright|[bB]igg?[lr]")
SPELLINGS = {
    "lvert": "|(", "rvert": "|)", "vert": "|", "lbrace": "\\{", "rbrace": "\\}", "lbrack": "[",
    "rbrack": "]", "cdot": "*", "times": "*", "ast": "*", "div": "/", "colon": ":", "cr": "\\\\",
    "dfrac": "\\frac", "tfrac": "\\frac", "cfrac": "\\frac", "nicefrac": "\\frac",
    "dbinom": "\\binom", "tbinom": "\\binom", "$": "",
}  # fmt: skip
SCRIPTS = ("^", "_", r"\frac", r"\binom", "sqrt", *(f"\\{accent}" for accent in known.ACCENTS))


def words(tokens: list[Token], plain: bool, font: str = "", depth: int = 0) -> list[Token]:
    """`plain` typing has no backslashes or braces, so TeX's one-token arguments do not apply."""
    stream, found, outer_font = Stream(tokens), list[Token](), font
    if depth > DEEPEST and tokens:
        raise tokens[0].unread(f"it is nested more deeply than the limit of {DEEPEST}")

    def add(*texts: str) -> None:
        found.extend(token._replace(text=text, font=font) for text in texts if text)

    def add_group(inside: list[Token], group_font: str) -> None:
        add("{")
        found.extend(words(inside, plain, group_font, depth + 1))
        add("}")

    while stream:
        token = stream[0]
        text, name = token.text, token.text[1:] if token.text.startswith("\\") else None
        if text == "{":
            add_group(stream.enclosed("{", "}"), font)
            continue
        if _is_letter(text):
            single = not plain and found and _wants_argument(found)
            found += _letters(stream, font, bool(single))
            continue
        stream.popleft()
        if text == "$":
            font = "" if font else outer_font
        elif text == "~":
            add("sim" if plain else "")
        elif name is None:
            pair = text + stream.peek()
            # "n!=1" could be a factorial, so in LaTeX these two stay apart.
            joined = (
                pair in PAIRS and not stream[0].spaced and (pair != "!=" or plain or token.spaced)
            )
            add(text + stream.popleft().text if joined else text)
        elif name in known.FONT_SWITCHES:
            font = known.FONTS[name]
        elif name in known.FONTS:
            stream.take("*")
            add_group(_prose(stream.argument(token), known.FONTS[name]), known.FONTS[name])
        elif name in known.NO_EFFECT_WITH_ARGUMENT or name == "hspace":
            stream.take("*")
            stream.argument(token)
            add(r"\quad" * (name == "hspace"))
        elif name in known.NO_EFFECT:
            # Authors build a wide space out of narrow ones.
            add(r"\quad" * (text == stream.peek() == stream.peek(1) and name in ";: "))
            if stream:
                stream[0] = stream[0]._replace(spaced=True)
        elif SIZED.fullmatch(name):
            if stream.take("|", r"\vert"):
                add("|(" if name.endswith(("left", "l")) else "|)")
            elif stream.take("."):
                add(r"\right." if name.endswith("right") else r"\left.")
        elif name in ("begin", "end"):
            environment = spelling(stream.argument(token))
            add("" if environment in known.TRANSPARENT_ENVIRONMENTS else f"{text}{{{environment}}}")
        elif name == "\\":
            add(text)
            stream.take("*")
            if re.match(r"\[[-.0-9]+(pt|ex|em|mm|cm)\]", "".join(map(stream.peek, range(12)))):
                stream.enclosed("[", "]")
        elif name == "not" and stream.take("="):
            add("!=")
        elif name in known.WIDE_SPACES:
            add(r"\quad")
        else:
            is_word = name in known.WORDS or (name.isalpha() and name in known.RELATIONS)
            add(SPELLINGS.get(name, name if is_word else text))
    return found


def _is_letter(text: str) -> bool:
    return text.isascii() and text.isalpha()


def _wants_argument(found: list[Token]) -> bool:
    """Whether TeX would take a single letter here, as it does in x^ab and \\frac ab."""
    before = found[-2].text if found[1:] else ""
    return found[-1].text in SCRIPTS or (before in (r"\frac", r"\binom") and found[-1].text != "{")


def _letters(stream: Stream, font: str, single: bool) -> list[Token]:
    run = [stream.popleft()]
    while not single and stream and _is_letter(stream.peek()) and not stream[0].spaced:
        run.append(stream.popleft())
    word = spelling(run)
    if word in known.WORDS or (font in ("rm", "text", "sf") and not re.fullmatch("d.", word)):
        return [run[0]._replace(text=word, font=font)]
    # The end of a run may be a word, as in 2bsign(x) and dtheta.
    endings = [*known.FUNCTIONS, "sqrt"] * (stream.peek() == "(") + [*known.GREEK] * (
        word[0] == "d"
    )
    cut = min((len(word) - len(end) for end in endings if word.endswith(end)), default=len(word))
    ending = [run[cut]._replace(text=word[cut:], font=font)] if run[cut:] else []
    return [token._replace(font=font or "run" * bool(run[1:])) for token in run[:cut]] + ending


def _prose(tokens: list[Token], font: str) -> list[Token]:
    """Refuse words that carry a meaning we would lose, such as "for some" or "is even"."""
    if font == "text":
        outside = "".join(" " * t.spaced + t.text for t in tokens).split("$")[::2]
        prose = " ".join(outside)
        found = re.findall(r"(?<![\\A-Za-z])[A-Za-z]{2,}", prose)
        if prose != "".join(found) and (unknown := [w for w in found if w not in known.WORDS]):
            raise tokens[0]._replace(text=unknown[0]).unread("only a few words are understood")
    return tokens
