"""Scanning a LaTeX file."""

import re
from collections.abc import Iterator

from ampverify.scanning.marks import Display, Input, Mark, mark_in
from ampverify.scanning.scanner import Scanner

INLINE_MATH = re.compile(r"(?:[^$\\%\n]|\\[\s\S]|%.*|\n(?![ \t]*\n))*+\$")
FILE_NAME = re.compile(r"\s*(?:\[[^]]{0,200}\])?\s*\{([^{}]{1,500})\}|[ \t]+([^\s{}%\\]{1,500})")
INPUTS = ("input", "include", "subfile", "import", "subimport")
PACKAGES = ("usepackage", "RequirePackage")


class LatexScanner(Scanner):
    def events(self) -> Iterator[Mark | Display | Input]:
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
            elif name in ("verb", "lstinline"):
                self.position += self.text.startswith("*", self.position) + 1
                delimiter = self.text[self.position - 1 : self.position].replace("{", "}")
                self.skip_past(re.escape(delimiter) + r"|\n|$", piece, start)
            elif name == "url":
                self.skip_past(r"\}|\n|$", piece, start)
            elif name == "iffalse":
                self.skip_false_branch()
            elif "".join(piece.split()) in (r"\endinput", r"\end{document}"):
                return
            else:
                yield from self.command(piece, start)

    def skip_false_branch(self) -> None:
        start, depth = self.position, 1
        while depth and (piece := self.next()):
            opens = piece.startswith(r"\if") and piece not in (r"\iff", r"\ifthenelse")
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
            yield Input("/".join(parts), ".tex", self.where(start))
            return
        yield from (Input(name.strip(), ".sty", self.where(start)) for name in parts[0].split(","))
