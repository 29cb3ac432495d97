"""Finding the marks and the displayed formulas of a document, in one pass over its text."""

import json
import os
import re
from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from ampverify.reading.marks import Display, Mark, Where, mark_in
from ampverify.reading.text import read_text
from derivation.reading import Place, Unread
from derivation.reading.macros import DEFINERS, Macros, define
from derivation.reading.tokens import Stream, spelling, tokenise

MOST_BYTES, MOST_NOTEBOOK_BYTES = 5_000_000, 50_000_000
MOST_FILES, DEEPEST_INPUT = 1000, 20
MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
SUFFIXES = (".tex", ".ltx", ".ipynb", *MARKDOWN)

DISPLAYS = re.compile(r"(equation|(fl)?align|eqnarray|gather|multline|displaymath|dmath)\*?")
DISPLAYS_WITH_ARGUMENT = re.compile(r"(alignat|IEEEeqnarray)\*?")
VERBATIM = re.compile(r"([vV]erbatim|comment|lstlisting|minted|filecontents)\*?")
TEX = re.compile(r"%.*|\\(?:begin|end)\s*\{[\w*]+\}|\\[a-zA-Z@]+|\\[\s\S]|\$\$?|[{}\[\]]")
PROSE = re.compile(
    r"(?m:^ {0,8}(?:`{3,}|~{3,}).*)|`[^`\n]{1,500}`|<!--|(?m:^ {0,8}\\\[)|\\begin\{[\w*]+\}"
    r"|\\[a-zA-Z]+|\\\$|\$\$"
)
INLINE_MATH = re.compile(r"(?:[^$\\%\n]|\\[\s\S]|%.*|\n(?![ \t]*\n))*+\$")
BEFORE_ARGUMENT = re.compile(r"(?:[\s*]|%.*)*+")
FILE_NAME = re.compile(r"\s*(?:\[[^]]{0,200}\])?\s*\{([^{}]{1,500})\}|[ \t]+([^\s{}%\\]{1,500})")

Event = Mark | Display


class Document:
    """A file and all that it inputs. Its macros take effect as `events` passes them."""

    def __init__(self, path: Path, macros: Macros) -> None:
        self.path, self.macros = path, macros
        self.files: list[Path] = []
        self._open: list[Path] = []
        self._budget, self.has_ended = MOST_BYTES, False

    def events(self) -> Iterator[Event]:
        suffix = self.path.suffix.lower()
        if suffix not in SUFFIXES:
            raise ValueError(f"{self.path}: a document must be .tex, .md or .ipynb")
        if suffix == ".ipynb":
            self.files.append(self.path)
            for text, line_of in _notebook_cells(self.path):
                yield from _Scanner(self, text, self.path, line_of).markdown()
        elif suffix in MARKDOWN:
            yield from _Scanner(self, self._text(self.path), self.path).markdown()
        else:
            yield from self.tex(self.path, str(self.path))

    def tex(self, path: Path, asked_at: str) -> Iterator[Event]:
        if path.resolve() in self._open:
            raise ValueError(f"{asked_at}: {path} inputs itself, in a cycle")
        if len(self._open) >= DEEPEST_INPUT or len(self.files) >= MOST_FILES:
            raise ValueError(
                f"{asked_at}: past the limit of {MOST_FILES} inputs, {DEEPEST_INPUT} deep"
            )
        self._open.append(path.resolve())
        yield from _Scanner(self, self._text(path), path).tex()
        self._open.pop()

    def _text(self, path: Path) -> str:
        self.files.append(path)
        text = read_text(path, MOST_BYTES)
        if (budget := self._budget - len(text)) < 0:
            raise ValueError(
                f"{self.path} and its inputs pass the limit of {MOST_BYTES / 1e6:g} MB"
            )
        self._budget = budget
        return text


class _Scanner:
    def __init__(
        self, document: Document, text: str, path: Path, line_of: Callable[[int], int] = int
    ) -> None:
        self.document, self.text, self.path, self.line_of = document, text, path, line_of
        self.starts, self.position = [0, *(m.end() for m in re.finditer("\n", text))], 0

    def where(self, position: int) -> Where:
        line = bisect(self.starts, position)
        return Where(
            str(self.path), Place(self.line_of(line), position - self.starts[line - 1] + 1)
        )

    def next(self, pattern: re.Pattern[str] = TEX) -> str:
        found = pattern.search(self.text, self.position)
        self.position = found.end() if found else len(self.text)
        return found[0] if found else ""

    def skip_past(self, pattern: str, opened: str, start: int) -> int:
        """Move past the next match, and return where it starts."""
        if not (found := re.compile(pattern).search(self.text, self.position)):
            raise ValueError(f"{self.where(start)}: {opened} is never closed")
        self.position = found.end()
        return found.start()

    def tex(self) -> Iterator[Event]:
        while not self.document.has_ended and (piece := self.next()):
            start, name = self.position - len(piece), piece[1:]
            if piece[0] == "%":
                comment = piece.lstrip("%")
                yield from filter(
                    None, [mark_in(comment, self.where(self.position - len(comment)))]
                )
            elif piece == "$":
                self.position = (
                    found.end()
                    if (found := INLINE_MATH.match(self.text, self.position))
                    else self.position
                )
            elif name in ("input", "include", "subfile", "usepackage", "RequirePackage"):
                yield from self.inputs(name, start)
            elif name in ("verb", "lstinline"):
                self.position += self.text.startswith("*", self.position) + 1
                self.skip_past(
                    re.escape(self.text[self.position - 1 : self.position]) + r"|\n|$", piece, start
                )
            elif name == "iffalse":
                self.skip_false_branch()
            elif name == "endinput":
                return
            elif self.meaning(piece) == r"\end{document}":
                self.document.has_ended = self.path == self.document.path
            else:
                yield from self.shared(piece, start)

    def markdown(self) -> Iterator[Event]:
        while piece := self.next(PROSE):
            start, piece = self.position - len(piece), piece.strip()
            if fence := re.match(r"(`{3,}|~{3,})\s*(\{?math\}?$)?[^`]*$", piece):
                inside = self.position
                end = self.skip_past(rf"(?m)^ *{fence[1]}+ *$|\Z", piece, start)
                if fence[2]:
                    yield Display(self.text[inside:end], self.where(inside))
            elif piece == "<!--":
                inside = self.position
                comment = self.text[inside : self.skip_past("-->", piece, start)]
                yield from filter(None, [mark_in(comment, self.where(inside))])
            else:
                yield from self.shared(piece, start)

    def shared(self, piece: str, start: int) -> Iterator[Event]:
        """What LaTeX and Markdown have in common: definitions and displays."""
        opening = self.meaning(piece)
        environment = (
            opening.removeprefix(r"\begin{")[:-1] if opening.startswith(r"\begin{") else ""
        )
        if piece[1:] in (*DEFINERS, "newenvironment", "renewenvironment"):
            self.definition(piece[1:], start)
        elif VERBATIM.fullmatch(environment):
            self.skip_past(rf"\\end\{{{re.escape(environment)}\}}", opening, start)
        elif opening in ("$$", r"\["):
            yield self.display(opening.replace("[", "]"), opening, start)
        elif DISPLAYS.fullmatch(environment) or DISPLAYS_WITH_ARGUMENT.fullmatch(environment):
            if DISPLAYS_WITH_ARGUMENT.fullmatch(environment):
                self.skip_argument(start)
            yield self.display(rf"\end{{{environment}}}", opening, start)

    def meaning(self, piece: str) -> str:
        """What a piece stands for: authors shorten \\begin{equation} to a macro."""
        macro = self.document.macros.get(piece)
        is_short = macro and macro.body and not macro.arity and len(macro.body) < 30
        return spelling(macro.body or []) if macro and is_short else "".join(piece.split())

    def display(self, closing: str, opening: str, start: int) -> Display:
        inside = self.position
        while piece := self.next():
            if self.meaning(piece) == closing:
                return Display(self.text[inside : self.position - len(piece)], self.where(inside))
            if piece[0] == "%" and (
                mark := mark_in(piece.lstrip("%"), self.where(self.position - 1))
            ):
                raise ValueError(f"{mark.where}: a mark must stand before a formula, not inside it")
        raise ValueError(f"{self.where(start)}: {opening} is never closed")

    def definition(self, kind: str, start: int) -> None:
        if kind == "let":
            self.skip_past(r"\s*(\\[a-zA-Z@]+|\\?\S)\s*=?\s*(\\[a-zA-Z@]+|\\?\S)|$", kind, start)
        elif kind.endswith("def"):
            self.position = self.skip_past(r"(?<!\\)\{", rf"\{kind}", start)
            self.skip_argument(start)
        else:
            for _ in range(3 if re.search("Paired|Document|environment", kind) else 2):
                self.skip_argument(start)
        if kind in DEFINERS:
            with suppress(Unread):  # it matters only if the macro is used, and is reported then
                define(Stream(tokenise(self.text[start : self.position])), self.document.macros)

    def skip_argument(self, start: int) -> None:
        """Move past any optional arguments and one mandatory one."""
        while True:
            self.position = BEFORE_ARGUMENT.match(self.text, self.position).end()  # type: ignore[union-attr]
            first, depth = self.text[self.position : self.position + 1], 0
            if first not in ("{", "[", "\\"):
                self.position += 1
                return
            while piece := self.next():
                depth += (piece == "{") - (piece == "}")
                if depth == 0 and (first != "[" or piece == "]"):
                    break
            else:
                raise ValueError(f"{self.where(start)}: this definition is never closed")
            if first != "[":
                return

    def skip_false_branch(self) -> None:
        depth = 1
        while depth and (piece := self.next()):
            opens = piece.startswith(r"\if") and piece not in (r"\iff", r"\ifthenelse")
            depth += opens - (piece == r"\fi" or (piece, depth) == (r"\else", 1))

    def inputs(self, command: str, start: int) -> Iterator[Event]:
        if not (found := FILE_NAME.match(self.text, self.position)):
            return
        self.position, is_package = found.end(), command.endswith("ackage")
        for name in (found[1] or found[2]).split(",") if is_package else [found[1] or found[2]]:
            spellings = (
                [f"{name.strip()}.sty"] if is_package else [f"{name.strip()}.tex", name.strip()]
            )
            paths = (
                folder / s
                for folder in (self.document.path.parent, self.path.parent)
                for s in spellings
            )
            if path := next((p for p in paths if os.path.isfile(p)), None):
                yield from self.document.tex(path, str(self.where(start)))
            elif not is_package:  # it may hold marks, or macros that change a formula's meaning
                raise ValueError(f"{self.where(start)}: the file {name.strip()!r} is not found")


def _notebook_cells(path: Path) -> Iterator[tuple[str, Callable[[int], int]]]:
    """The text of each Markdown cell, with a map from its lines to those of the file."""
    raw = read_text(path, MOST_NOTEBOOK_BYTES)
    try:
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(raw)["cells"]]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise ValueError(f"{path} is not a Jupyter notebook") from None
    if sum(len(text) for kind, text in cells if kind == "markdown") > MOST_BYTES:
        raise ValueError(f"the text in {path} passes the limit of {MOST_BYTES / 1e6:g} MB")
    keys, line, last = re.finditer(r'(?<!\\)"source"\s*:\s*(\[[ \t]*\n)?', raw), 1, 0
    for (kind, text), key in zip(cells, keys, strict=False):
        line, last = line + raw.count("\n", last, key.end()), key.end()
        if kind == "markdown":  # Jupyter saves each line of a cell on a line of its own
            yield text, partial(_line_in_file, line, bool(key[1]))


def _line_in_file(first: int, is_listed: bool, line: int) -> int:
    return first + (line - 1) * is_listed
