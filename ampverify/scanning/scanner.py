"""What LaTeX and Markdown have in common: macros, and the displays that they or TeX open."""

import re
from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ampverify.scanning.marks import Display, Where, mark_in
from derivation.language import Place, Unread
from derivation.language.parsing.lexing.displays import WITH_ARGUMENT, closer_of, delimiters_in
from derivation.language.parsing.lexing.macros import DEFINERS, Macros, define
from derivation.language.parsing.lexing.tokens import Stream, tokenise
from numerics.errors import BadInput

TEX = re.compile(r"%.*|\\(?:begin|end)\s*\{[\w*+]+\}|\\[a-zA-Z@]+|\\[\s\S]|\$\$?|[{}\[\]]")
VERBATIM = re.compile(
    r"\\begin\{((\w*[vV]erbatim|comment|lstlisting|minted|filecontents|alltt"
    r"|S(input|output|code)|Code(Input|Output)?|py(code|block|console)|sage(silent|block))\*?)\}"
)
BEFORE_ARGUMENT = re.compile(r"(?:[\s*]|%.*)*+")
CUSTOMARY = re.compile(r"\\b(e|eq|ea|en|a|q|al|eq[ans]|eqna|ean|eas|eqas|qa|equ|eqnarray)")
"""Authors' usual short forms of \\begin{equation}. Their closing forms start with e."""
PARAGRAPH = re.compile(r"(?:[^\n]|\n(?![ \t]*\n)){0,20000}+")


class Unclosed(BadInput):
    """The file ends within a display, a definition or a comment."""


class Scanner:
    def __init__(
        self, text: str, path: Path, macros: Macros, line_of: Callable[[int], int] = int
    ) -> None:
        self.text, self.path, self.macros, self.line_of = text, path, macros, line_of
        self.starts, self.position = [0, *(m.end() for m in re.finditer("\n", text))], 0
        self._delimiters: dict[str, list[str]] = {}

    def where(self, position: int) -> Where:
        line = bisect(self.starts, position)
        return Where(
            str(self.path), Place(self.line_of(line), position - self.starts[line - 1] + 1)
        )

    def offset(self, where: Where) -> int:
        line = 1 + where.at.line - self.line_of(1)
        return self.starts[line - 1] + where.at.column - 1

    def next(self, pattern: re.Pattern[str] = TEX) -> str:
        found = pattern.search(self.text, self.position)
        self.position = found.end() if found else len(self.text)
        return found[0] if found else ""

    def skip_past(self, pattern: str, opened: str, start: int) -> int:
        """Move past the next match, and return where it starts."""
        if not (found := re.compile(pattern).search(self.text, self.position)):
            raise self.unclosed(opened, start)
        self.position = found.end()
        return found.start()

    def unclosed(self, opened: str, start: int) -> Unclosed:
        return Unclosed(f"{self.where(start)}: {opened} is never closed")

    def command(self, piece: str, start: int) -> Iterator[Display]:
        piece = "".join(piece.split())
        if piece[1:] in DEFINERS:
            self.definition(piece[1:], start)
        elif verbatim := VERBATIM.fullmatch(piece):
            self.skip_past(rf"\\end\{{{re.escape(verbatim[1])}\}}", piece, start)
        elif piece in self.macros and any(map(closer_of, self.delimiters(piece))):
            yield self.display_by_macro(piece, start)
        elif closer := closer_of(piece) or self.customary_closer(piece):
            if WITH_ARGUMENT.fullmatch(piece):
                self.skip_argument(start)
            inside = self.position
            yield Display(
                self.text[inside : self.skip_display(closer, piece, start)], self.where(inside)
            )

    def delimiters(self, piece: str) -> list[str]:
        """The openings and closings of displays that a piece is, or that it expands to."""
        if piece not in self._delimiters:
            self._delimiters[piece] = delimiters_in(piece, self.macros)
        return self._delimiters[piece]

    def customary_closer(self, piece: str) -> str:
        """\\beq … \\eeq is a display even if the file that defines them is not at hand."""
        closer = f"\\e{piece[2:]}"
        if not CUSTOMARY.fullmatch(piece) or piece in self.macros or closer in self.macros:
            return ""
        paragraph = PARAGRAPH.match(self.text, self.position)
        return closer if paragraph and re.search(rf"\{closer}(?![a-zA-Z])", paragraph[0]) else ""

    def display_by_macro(self, piece: str, start: int) -> Display:
        """Read a display that a macro opens.

        The macro stays, as it may hold part of the formula.
        """
        macro, closer = self.macros[piece], ""
        for delimiter in self.delimiters(piece):
            closer = "" if delimiter == closer else closer or closer_of(delimiter)
        if macro.delimiters:
            closer = macro.delimiters[-1] or closer
        if closer:
            self.skip_display(closer, piece, start)
        else:
            for _ in range(macro.arity - (macro.default is not None)):
                self.skip_argument(start)
        return Display(self.text[start : self.position], self.where(start), is_enclosed=True)

    def skip_display(self, closer: str, opened: str, start: int) -> int:
        """Move past the end of the display, and return where its closer starts."""
        depth = 0
        while piece := self.next():
            spelled = "".join(piece.split())
            depth += (piece == "{") - (piece == "}")
            # Within braces, $$ is two ends of formulas in a \text.
            if (spelled == closer or closer in self.delimiters(spelled)) and (
                depth <= 0 or piece != "$$"
            ):
                return self.position - len(piece)
            if piece[0] == "%":
                self.comment_in_display(piece, closer)
        raise self.unclosed(opened, start)

    def comment_in_display(self, comment: str, closer: str) -> None:
        if mark := mark_in(comment.lstrip("%"), self.where(self.position - 1)):
            raise BadInput(f"{mark.where}: a mark must stand before a formula, not inside it")

    def definition(self, kind: str, start: int) -> None:
        if kind == "let":
            self.skip_past(r"\s*(\\[a-zA-Z@]+|\\?\S)\s*=?\s*(\\[a-zA-Z@]+|\\?\S)|$", kind, start)
        elif kind.endswith("def"):
            self.position = self.skip_past(r"(?<!\\)\{", rf"\{kind}", start)
            self.skip_argument(start)
        else:
            for _ in range(2 + len(re.findall("Paired|Document|[eE]nvironment", kind))):
                self.skip_argument(start)
        if re.search(r"\\[a-zA-Z]*@", self.text[start : self.position]):
            return  # it is written in LaTeX's internals, which can change only a command's look
        with suppress(Unread):  # it matters only if the macro is used, and is reported then
            define(Stream(tokenise(self.text[start : self.position])), self.macros)
        self._delimiters.clear()

    def skip_argument(self, start: int) -> None:
        """Move past any optional arguments and one mandatory one."""
        while True:
            self.next(BEFORE_ARGUMENT)
            first, depth = self.text[self.position : self.position + 1], 0
            if first not in ("{", "[", "\\"):
                self.position += 1
                return
            while piece := self.next():
                depth += (piece == "{") - (piece == "}")
                if depth == 0 and (first != "[" or piece == "]"):
                    break
            else:
                raise self.unclosed("this definition or argument", start)
            if first != "[":
                return
