"""A source is the text of one formula. It runs the lexer and pairs the brackets."""

import re
from typing import NamedTuple

from derivation.language import Place
from derivation.language.parsing.groups import Piece, grouped
from derivation.language.parsing.lexing.bars import with_lone_bars
from derivation.language.parsing.lexing.displays import within_displays
from derivation.language.parsing.lexing.macros import Macros, expand
from derivation.language.parsing.lexing.tokens import tokenise
from derivation.language.parsing.lexing.typography import SIZE, without_typography
from derivation.language.parsing.lexing.vocabulary import GREEK
from derivation.language.parsing.lexing.words import words

COMMAND = re.compile(r"\\([a-zA-Z]+)")


class Source(NamedTuple):
    text: str
    at: Place = Place(1, 1)
    typed: bool = False
    """Whether the text comes from a command line or a mark, and so is never set by TeX."""
    is_enclosed: bool = False
    """Whether the macros that open and close the display are a part of the text."""

    def pieces(self, macros: Macros) -> list[Piece]:
        """Return the tokens, grouped by brackets. Macros that the text defines join `macros`."""
        text = self.text.replace("%", r"\%") if self.typed else self.text
        tokens = expand(tokenise(text, self.at), macros)
        tokens = within_displays(tokens) if self.is_enclosed else tokens
        tokens = without_typography(tokens, typed=self.typed)
        tokens = words(tokens, typed=self.typed, plain=self.typed and self._is_plain())
        return grouped(with_lone_bars(tokens))

    def _is_plain(self) -> bool:
        """Whether the text has no TeX in it but Greek letters, spacing and sizes of brackets."""
        return "{" not in self.text and all(
            command[1] in (*GREEK, "quad", "qquad") or SIZE.fullmatch(command[0])
            for command in COMMAND.finditer(self.text)
        )
