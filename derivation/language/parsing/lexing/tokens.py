"""TeX's own tokens: commands and single characters, each with its place."""

import unicodedata
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from pylatexenc.latexwalker import LatexWalker, LatexWalkerEndOfStream

from derivation.language import MOST_TOKENS, Place, Unread
from derivation.language.parsing.lexing.vocabulary import GREEK

UNICODE = {
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "⩽": r"\le", "⩾": r"\ge", "≡": r"\equiv", "∼": r"\sim",
    "→": r"\to", "∞": r"\infty", "∈": r"\in", "∫": r"\int", "∑": r"\sum", "∏": r"\prod",
    "√": r"\sqrt", "∂": r"\partial", "∀": r"\forall", "⇒": r"\implies", "·": r"\cdot",
    "⋅": r"\cdot", "×": r"\times", "−": "-", "–": "-", "′": "'", "’": "'", "ϕ": r"\phi",
    "ϵ": r"\epsilon", "µ": r"\mu", "ℝ": r"\mathbb R", "ℕ": r"\mathbb N", "ℤ": r"\mathbb Z",
    "𝔼": r"\mathbb E", "ℙ": r"\mathbb P", "𝟙": r"\mathbb 1", "₊": "_+", "\u200b": "",
    "⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil", "∧": r"\wedge", "∨": r"\vee",
    "⟹": r"\implies", "⇐": r"\impliedby", "⇔": r"\iff", "⟺": r"\iff", "∉": r"\notin", "∣": r"\mid",
    "≔": r"\equiv", "≈": r"\approx", "†": r"\dagger", "∗": "*", "⋆": r"\star", "ℓ": r"\ell",
    "‖": r"\|", "⟨": r"\langle", "⟩": r"\rangle", "⊤": r"\top", "∇": r"\nabla", "∝": r"\propto",
    "≻": r"\succ", "⪰": r"\succeq", "±": r"\pm", "…": r"\dots",
}  # fmt: skip
SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))
LONGEST_TEXT = 20 * MOST_TOKENS


class Token(NamedTuple):
    text: str
    at: Place
    follows_space: bool = False
    """Whether white space comes before it."""
    font: str = ""
    is_built_in: bool = False
    """Whether it keeps its built-in meaning even if a macro now has its name."""
    is_command: bool = False
    """Whether it is a word that was typed with a backslash."""
    accents: tuple[str, ...] = ()
    problem: str = ""
    """Why the statement that holds it cannot be read."""

    @property
    def is_run(self) -> bool:
        """Whether it is several italic letters, which may be one name or a product."""
        return (
            self.text.isalpha() and len(self.text) > 1 and not self.font and self.text not in GREEK
        )

    @property
    def is_operator_name(self) -> bool:
        """Whether it is set as an upright word, as log and max are."""
        is_word = self.text.isalpha() and len(self.text) > 1 and self.text not in (*GREEK, "infty")
        return is_word and self.font in ("rm", "text")

    def unread(self, problem: str) -> Unread:
        return Unread(self.problem or problem, "\\" * self.is_command + self.text, self.at)

    def with_problem(self, problem: str) -> "Token":
        return self._replace(problem=problem)


NOTHING = Token("", Place(1, 1))


def tokenise(text: str, start: Place = Place(1, 1)) -> list[Token]:
    """
    >>> [token.text for token in tokenise(r"\\beta x² % a comment")]
    ['\\\\beta', 'x', '^', '{', '2', '}']
    """
    if len(text) > LONGEST_TEXT:
        raise Unread(f"it is longer than the limit of {LONGEST_TEXT:,} characters", at=start)
    tokens: list[Token] = []
    for offset, line in enumerate(text.split("\n")):
        indent = start.column if offset == 0 else 1
        for column, piece, follows_space in _pieces(line):
            at = Place(start.line + offset, indent + column)
            if piece in SUPERSCRIPTS:
                joined = column > 0 and line[column - 1] in SUPERSCRIPTS and tokens.pop()
                parts = [*([] if joined else "^{"), SUPERSCRIPTS[piece], "}"]
            else:
                parts = _spelled(piece)
            tokens += [Token(part, at, follows_space and not k) for k, part in enumerate(parts)]
    return tokens


def _pieces(line: str) -> Iterable[tuple[int, str, bool]]:
    # With a space at the end, a last backslash is a command like any other. Python's letters
    # include Greek, which must not run on into a command's name.
    ascii_line = "".join(c if c.isascii() or c.isspace() else "?" for c in line) + " "
    walker, position = LatexWalker(ascii_line, tolerant_parsing=False), 0
    while True:
        try:
            token = walker.get_token(position, environments=False)
        except LatexWalkerEndOfStream:
            return
        if token.tok == "comment":
            return
        piece = (line + " ")[token.pos : token.pos + token.len]
        piece = piece.rstrip() if piece[1:2].strip() else piece[:2]
        follows_space = token.pos == 0 or line[token.pos - 1].isspace()
        if token.tok == "specials":  # ligatures of prose, such as -- and ''
            yield from ((token.pos + k, c, follows_space and not k) for k, c in enumerate(piece))
        else:
            yield token.pos, piece, follows_space
        position = token.pos + token.len


def _spelled(piece: str) -> list[str]:
    """The commands that a Unicode character stands for."""
    if piece in UNICODE:
        return list(UNICODE[piece]) if piece == "₊" else UNICODE[piece].split()
    match unicodedata.name(piece[0], "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return ["\\" + (name.lower() if case == "SMALL" else name.capitalize())]
        case ["SUBSCRIPT", _] if piece.isdigit():
            return ["_", str(unicodedata.digit(piece))]
    return [piece]


class Stream(deque[Token]):
    """Tokens still to be read."""

    def peek(self, ahead: int = 0) -> str:
        return self[ahead].text if ahead < len(self) else ""

    def take(self, *texts: str) -> Token | None:
        return self.popleft() if self.peek() in texts else None

    def push(self, tokens: list[Token]) -> None:
        self.extendleft(reversed(tokens))

    def argument(self, of: Token) -> list[Token]:
        """The next token, or the contents of the next braces."""
        if self.peek() in ("", "}"):
            raise of.unread("an argument is missing")
        return self.enclosed("{", "}") if self.peek() == "{" else [self.popleft()]

    def up_to(self, end: str, of: Token) -> list[Token]:
        """The tokens before the next `end` that stands outside braces. That one is taken too."""
        inside, depth = list[Token](), 0
        while self and (depth or self.peek() != end):
            inside.append(self.popleft())
            depth += (inside[-1].text == "{") - (inside[-1].text == "}")
        if not self.take(end):
            raise of.unread(f"its argument should end in {end}")
        return inside

    def enclosed(self, left: str, right: str) -> list[Token]:
        opening, inside, depth = self.popleft(), list[Token](), 1
        while self:
            token = self.popleft()
            if not (depth := depth + (token.text == left) - (token.text == right)):
                return inside
            inside.append(token)
        raise opening.unread("it is never closed")


def spelling(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)
