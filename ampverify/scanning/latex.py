"""Scanning a LaTeX file."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ampverify.scanning.marks import Display, Input, Mark, mark_in
from ampverify.scanning.scanner import Scanner
from derivation.language import Unread
from derivation.language.parsing.lexing.macros import expand
from derivation.language.parsing.lexing.tokens import spelling, tokenise

INLINE_MATH = re.compile(r"(?:[^$\\%\n]|\\[\s\S]|%.*|\n(?![ \t]*\n))*+\$")
FILE_NAME = re.compile(r"\s*(?:\[[^]]{0,200}\])?\s*\{([^{}]{1,500})\}|[ \t]+([^\s{}%\\]{1,500})")
INPUTS = ("input", "include", "subfile", "import", "subimport", "InputIfFileExists")
PACKAGES = ("usepackage", "RequirePackage")
CONDITIONAL = re.compile(r"\\if(?!f(?![a-zA-Z]))[a-zA-Z@]*+(?!\s*\{)|\\if(false|true)")
"""\\iff is a sign, and a test that takes its branches in braces has no \\fi."""
# These take their first argument as it is typed. Before code comes the name of its language.
AS_TYPED = re.compile(
    r"\\(url|href|path|nolinkurl|mintinline\s*\{\w*\}|verb\*?|lstinline)(?![a-z])(\[[^]\n]*\])?"
)


class LatexScanner(Scanner):
    def events(self) -> Iterator[Mark | Display | Input]:
        """Yield the events.

        Both branches of a test are read, so an end within one is not obeyed.
        """
        open_tests = 0
        while piece := self.next():
            start, name = self.position - len(piece), piece[1:]
            if piece[0] == "%":
                comment = piece.lstrip("%")
                yield from filter(
                    None, [mark_in(comment, self.where(self.position - len(comment)))]
                )
            elif piece == "$":
                inline = INLINE_MATH.match(self.text, self.position)
                self.position = inline.end() if inline else self.position
            elif name in (*INPUTS, *PACKAGES):
                yield from self.inputs(name, start)
            elif piece in self.macros and not self.delimiters(piece):
                yield from self.in_prose(piece, start)
            elif typed := AS_TYPED.match(self.text, start):
                self.position = typed.end() + 1
                delimiter = self.text[typed.end() : self.position].replace("{", "}")
                self.skip_past(re.escape(delimiter) + r"|\n|$", piece, start)
            elif name == "newif":
                self.next()
            elif name == "iffalse" or self.text.startswith(r"\if0", start):
                self.skip_false_branch()
            elif name == "fi" or CONDITIONAL.match(self.text, start):
                open_tests = max(0, open_tests + (-1 if name == "fi" else 1))
            elif "".join(piece.split()) in (r"\endinput", r"\end{document}"):
                if not open_tests:
                    return
            else:
                yield from self.command(piece, start)

    def in_prose(self, piece: str, start: int) -> Iterator[Input]:
        """Follow an author's macro in prose, which may input files or drop its arguments."""
        macro = self.macros[piece]
        has_input = any(token.text[1:] in INPUTS for token in macro.body or ())
        if macro.body != [] and not has_input:
            return
        for _ in range(macro.arity - (macro.default is not None)):
            self.skip_argument(start)
        with suppress(Unread):
            expanded = spelling(expand(tokenise(self.text[start : self.position]), self.macros))
            for found in LatexScanner(expanded, self.path, {}).events():
                if isinstance(found, Input):
                    yield found._replace(where=self.where(start))

    def skip_false_branch(self) -> None:
        start, depth = self.position, 1
        while depth and (piece := self.next()):
            opens = bool(CONDITIONAL.match(self.text, self.position - len(piece)))
            depth += opens - (piece == r"\fi" or (piece, depth) == (r"\else", 1))
        if depth:
            raise self.unclosed(r"\iffalse", start)

    def inputs(self, command: str, start: int) -> Iterator[Input]:
        parts = []
        for _ in range(2 if command.endswith("import") else 1):
            if not (found := FILE_NAME.match(self.text, self.position)):
                return
            self.position = found.end()
            parts.append((found[1] or found[2]).strip())
        if command in INPUTS:
            yield Input("/".join(parts), ".tex", self.where(start), "If" in command)
            return
        yield from (
            Input(name.strip(), ".sty", self.where(start), True) for name in parts[0].split(",")
        )
