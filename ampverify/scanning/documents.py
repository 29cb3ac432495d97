"""A document: a file of LaTeX with all that it inputs, a file of Markdown, or a notebook."""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ampverify.datafiles.decoding import read_text
from ampverify.scanning.latex import LatexScanner
from ampverify.scanning.markdown import MarkdownScanner
from ampverify.scanning.marks import Display, Input, Mark
from ampverify.scanning.prose import bounded_letters
from ampverify.scanning.scanner import Unclosed
from derivation.language.parsing.lexing.macros import Macros
from numerics.errors import BadInput

MOST_BYTES, MOST_NOTEBOOK_BYTES = 5_000_000, 50_000_000
MOST_FILES, DEEPEST_INPUT = 1000, 20
MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
SUFFIXES = (".tex", ".ltx", ".ipynb", *MARKDOWN)

NO_FORMULAS = re.compile(
    r"(glyphtounicode.*|epsf|epsfig|psfig|xy|xypic|xy\w{2,6}|amssym|amstex|amsppt|pictex|\w+pictex"
    r"|tikz|pgf\w*|pstricks|pst-.*|colordvi|graphicx?|miniltx|eplain|texdraw|rotate|harvmac|phyzzx"
    r"|cyracc|ulem|diagrams|insbox|binhex|random|supp-pdf|pdfcolor|fontmac|mssymb|tables|texnames"
    r"|ifpdf|ifxetex|iftex|etex|soul|multido|labelfig|transfig|youngtab|feynman|circuitikz)(\.tex)?"
    r"|.*\.(sty|def|cfg|clo|cls|fd|ldf|dfu|code\.tex|bbl|ind|pgf|tikz|\w+_t|\w+_tex)"
)
"""It matches files of the TeX distribution, and those that programs write beside a document."""

Event = Mark | Display


class Document:
    """A file with all that it inputs. Its macros take effect as `events` passes them."""

    def __init__(self, path: Path) -> None:
        self.path, self.macros = path, Macros()
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self._open: list[Path] = []
        self._budget = MOST_BYTES

    def events(self) -> Iterator[Event]:
        suffix = self.path.suffix.lower()
        if suffix not in SUFFIXES:
            raise BadInput(f"{self.path}: a document must be .tex, .md, .Rmd, .qmd or .ipynb")
        if suffix == ".ipynb":
            self.files.append(self.path)
            for text, line_of in _notebook_cells(self.path):
                yield from self._followed(MarkdownScanner(text, self.path, self.macros, line_of))
        else:
            yield from self._file(self.path, str(self.path))

    def _file(self, path: Path, asked_at: str) -> Iterator[Event]:
        if path.resolve() in self._open:
            raise BadInput(f"{asked_at}: {path} inputs itself, in a cycle")
        if len(self._open) >= DEEPEST_INPUT or len(self.files) >= MOST_FILES:
            raise BadInput(
                f"{asked_at}: past the limit of {MOST_FILES} inputs, {DEEPEST_INPUT} deep"
            )
        scanner = MarkdownScanner if path.suffix.lower() in MARKDOWN else LatexScanner
        self._open.append(path.resolve())
        try:
            yield from self._followed(scanner(self._text(path), path, self.macros))
        finally:
            self._open.pop()

    def _followed(self, scanner: LatexScanner | MarkdownScanner) -> Iterator[Event]:
        for event in scanner.events():
            if isinstance(event, Display):
                start, end = scanner.offset(event.where), scanner.position
                yield event._replace(bounded_nearby=bounded_letters(scanner.text, start, end))
            else:
                yield from self._input(event, scanner.path) if isinstance(event, Input) else [event]

    def _input(self, wanted: Input, within: Path) -> Iterator[Event]:
        name, suffix, where, is_optional = wanted
        is_package = suffix == ".sty"
        spellings = [name + suffix] if is_package else [name + suffix, name]
        paths = (folder / s for folder in (self.path.parent, within.parent) for s in spellings)
        if path := next((p for p in paths if os.path.isfile(p)), None):
            yield from (self._package if is_package else self._file)(path, str(where))
        elif is_optional:
            return
        elif NO_FORMULAS.fullmatch(name) or _is_installed(name):
            self.warnings.append(f"{where}: {name} is no part of the document, and is not read")
        else:  # it may hold marks, or macros that change a formula's meaning
            raise BadInput(f"{where}: the file {name!r} is not found")

    def _package(self, path: Path, asked_at: str) -> Iterator[Mark]:
        """Yield a package's marks, once. It is a program, and may not be understood."""
        try:
            events = self._file(path, asked_at) if path not in self.files else ()
            yield from (event for event in events if isinstance(event, Mark))
        except Unclosed as problem:
            self.warnings.append(f"{problem}; the rest of {path.name} is not read")

    def _text(self, path: Path) -> str:
        self.files.append(path)
        text = read_text(path, MOST_BYTES)
        if (budget := self._budget - len(text)) < 0:
            raise BadInput(f"{self.path} and its inputs pass the limit of {MOST_BYTES / 1e6:g} MB")
        self._budget = budget
        return text


def _is_installed(name: str) -> bool:
    """Whether a TeX distribution on this machine has the file."""
    if not (program := shutil.which("kpsewhich")) or not re.fullmatch(r"\w[\w.-]*", name):
        return False
    return not subprocess.run([program, name], capture_output=True, check=False).returncode


def _notebook_cells(path: Path) -> Iterator[tuple[str, Callable[[int], int]]]:
    """Yield the text of each Markdown cell, with a map from its lines to those of the file."""
    raw = read_text(path, MOST_NOTEBOOK_BYTES)
    try:
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(raw)["cells"]]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise BadInput(f"{path} is not a Jupyter notebook") from None
    if sum(len(text) for kind, text in cells if kind == "markdown") > MOST_BYTES:
        raise BadInput(f"the text in {path} passes the limit of {MOST_BYTES / 1e6:g} MB")
    keys, line, last = re.finditer(r'(?<!\\)"source"\s*:\s*(\[[ \t]*\n)?', raw), 1, 0
    for (kind, text), key in zip(cells, keys, strict=False):
        line, last = line + raw.count("\n", last, key.end()), key.end()
        if kind == "markdown":  # Jupyter saves each line of a cell on a line of its own
            yield text, partial(_line_in_file, line, bool(key[1]))


def _line_in_file(first: int, is_listed: bool, line: int) -> int:
    return first + line - 1 if is_listed else first
