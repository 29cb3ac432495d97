"""Reading LaTeX into SymPy. The text is never evaluated, and no part of it is dropped or guessed.

The stages are `tokens`, `macros`, `words`, `lexer`, `layout`, `grammar.lark`, `meaning` and
`statements`.
"""

from typing import NamedTuple

MOST_TOKENS = 5000
"""In one formula, once its macros are expanded."""
DEEPEST = 40
"""Levels of nesting."""


class Place(NamedTuple):
    line: int
    column: int


class Unread(Exception):
    """A formula was not understood. The message is a sentence that names the place."""

    def __init__(self, problem: str, token: str = "", at: Place | None = None) -> None:
        where = f" at line {at.line}, column {at.column}" if at else ""
        shown = "".join(c if c.isprintable() else "?" for c in token[:40])
        super().__init__(
            f"Cannot read {f'“{shown}”' if token else 'the formula'}{where}: {problem}."
        )
        self.at = at


class Unknown(Exception):
    """A formula was understood, but it rests on something that has no definition."""
