"""A token is one of TeX's commands or a single character, with its place in the source."""

import re
import unicodedata
from collections import deque
from collections.abc import Iterable
from itertools import islice, takewhile
from typing import NamedTuple

from derivation.language import MOST_TOKENS, Place, Unread
from derivation.language.parsing.lexing.vocabulary import GREEK

SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))
UNICODE = {
    **{raised: f"^ {{ {sign} }}" for raised, sign in SUPERSCRIPTS.items()},
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "⩽": r"\le", "⩾": r"\ge", "≡": r"\equiv", "∼": r"\sim",
    "⊥": r"\perp", "⫫": r"\perp",
    "→": r"\to", "∞": r"\infty", "∈": r"\in", "∫": r"\int", "∑": r"\sum", "∏": r"\prod",
    "√": r"\sqrt", "∂": r"\partial", "∀": r"\forall", "⇒": r"\implies", "·": r"\cdot",
    "⋅": r"\cdot", "×": r"\times", "−": "-", "–": "-", "′": "'", "’": "'", "ϕ": r"\phi",
    "ϵ": r"\epsilon", "µ": r"\mu", "ℝ": r"\mathbb R", "ℕ": r"\mathbb N", "ℤ": r"\mathbb Z",
    "𝔼": r"\mathbb E", "ℙ": r"\mathbb P", "𝟙": r"\mathbb 1", "₊": "_ +", "\u200b": "",
    "⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil", "∧": r"\wedge", "∨": r"\vee",
    "⟹": r"\implies", "⇐": r"\impliedby", "⇔": r"\iff", "⟺": r"\iff", "∉": r"\notin", "∣": r"\mid",
    "≔": r"\equiv", "≈": r"\approx", "†": r"\dagger", "∗": "*", "⋆": r"\star", "ℓ": r"\ell",
    "‖": r"\|", "⟨": r"\langle", "⟩": r"\rangle", "⊤": r"\top", "∇": r"\nabla", "∝": r"\propto",
    "≻": r"\succ", "⪰": r"\succeq", "±": r"\pm", "…": r"\dots", "⋯": r"\dots",
    "≃": r"\simeq", "≅": r"\cong", "≪": r"\ll", "≫": r"\gg", "∴": r"\therefore", "⊗": r"\otimes",
    "\uff08": "(", "\uff09": ")", "\uff0c": ",", "\uff1a": ":", "\uff1b": ";", "。": ".", "、": ",",
}  # fmt: skip
LEXEME = re.compile(r"\\[a-zA-Z]+|\\.|\$\$|\S")
LONGEST_TEXT = 20 * MOST_TOKENS


class Token(NamedTuple):
    text: str
    at: Place
    follows_space: bool = False
    font: str = ""
    is_built_in: bool = False
    """Whether the token keeps its built-in meaning even if a macro now has its name."""
    is_command: bool = False
    """Whether the token is a word that was typed with a backslash."""
    accents: tuple[str, ...] = ()
    problem: str = ""
    """The reason, if there is one, why a statement with this token cannot be read."""
    is_doubtful: bool = False
    """Whether a label or a tag that may state a condition was dropped here."""

    @property
    def is_run(self) -> bool:
        """Whether the token is several italic letters, such as xy: one name, or a product."""
        return (
            self.text.isalpha() and len(self.text) > 1 and not self.font and self.text not in GREEK
        )

    @property
    def is_operator_name(self) -> bool:
        """Whether the token is set as an upright word, as log and max are."""
        is_word = self.text.isalpha() and len(self.text) > 1 and self.text not in (*GREEK, "infty")
        return is_word and self.font in ("rm", "text")

    def unread(self, problem: str) -> Unread:
        """Return the error that blames this token. The token's own problem takes precedence."""
        return Unread(
            self.problem or problem, f"\\{self.text}" if self.is_command else self.text, self.at
        )

    def with_problem(self, problem: str) -> "Token":
        return self._replace(problem=problem)


def tokenise(text: str, start: Place = Place(1, 1)) -> list[Token]:
    r"""Cut text into TeX's tokens. A Unicode sign becomes the commands that it stands for.

    >>> [token.text for token in tokenise(r"\beta x² % a comment")]
    ['\\beta', 'x', '^', '{', '2', '}']
    """
    if len(text) > LONGEST_TEXT:
        raise Unread(f"it is longer than the limit of {LONGEST_TEXT:,} characters", at=start)
    tokens: list[Token] = []
    for offset, line in enumerate(text.split("\n")):
        # With a space at the end, a last backslash is a command like any other.
        for found in takewhile(lambda found: found[0] != "%", LEXEME.finditer(line + " ")):
            lexeme, column = found[0], found.start()
            follows_space = column == 0 or line[column - 1].isspace()
            at = Place(start.line + offset, column + (1 if offset else start.column))
            parts = _in_ascii(lexeme)
            if lexeme in SUPERSCRIPTS and line[column - 1 : column] in SUPERSCRIPTS:
                # In x²³ the second digit goes within the braces of the first.
                del tokens[-1], parts[:2]
            tokens += [Token(part, at, follows_space and not k) for k, part in enumerate(parts)]
    return tokens


def _in_ascii(lexeme: str) -> list[str]:
    """Return the tokens that a Unicode character stands for, or else the lexeme itself."""
    if lexeme in UNICODE:
        return UNICODE[lexeme].split()
    match unicodedata.name(lexeme[0], "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return ["\\" + (name.lower() if case == "SMALL" else name.capitalize())]
        case ["SUBSCRIPT", _] if lexeme.isdigit():
            return ["_", str(unicodedata.digit(lexeme))]
    return [lexeme]


class Stream(deque[Token]):
    """A stream holds the tokens that are still to be read."""

    def peek(self, ahead: int = 0) -> str:
        return self[ahead].text if ahead < len(self) else ""

    def lookahead(self, count: int) -> str:
        """Return the joined text of the next few tokens, without taking them."""
        return spelling(islice(self, count))

    def take(self, *texts: str) -> Token | None:
        """Take the next token if it has one of these texts."""
        return self.popleft() if self.peek() in texts else None

    def push(self, tokens: list[Token]) -> None:
        self.extendleft(reversed(tokens))

    def argument(self, of: Token) -> list[Token]:
        """Take a command's argument, which is the next token or the contents of the next braces."""
        if self.peek() in ("", "}"):
            raise of.unread("an argument is missing")
        return self.enclosed("{", "}") if self.peek() == "{" else [self.popleft()]

    def optional_argument(self) -> list[Token] | None:
        """Take the contents of square brackets, if those come next."""
        return self.enclosed("[", "]") if self.peek() == "[" else None

    def up_to(
        self, end: str, blamed: Token, problem: str, left: str = "{", right: str = "}"
    ) -> list[Token]:
        """Take the tokens before the first `end` outside the brackets, and drop the `end`."""
        inside, depth = list[Token](), 0
        while self and (depth or self.peek() != end):
            inside.append(self.popleft())
            depth += (inside[-1].text == left) - (inside[-1].text == right)
        if not self.take(end):
            raise blamed.unread(problem)
        return inside

    def enclosed(self, left: str, right: str) -> list[Token]:
        """Take the opening bracket that comes next and its partner, and return what is between."""
        return self.up_to(right, self.popleft(), "it is never closed", left, right)


def spelling(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)
