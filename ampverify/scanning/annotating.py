"""Writing marks into a copy of a document, so that it is typeset as before."""

import json
import re
from bisect import bisect
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ampverify.datafiles.decoding import read_text
from ampverify.scanning.documents import MOST_NOTEBOOK_BYTES, Document
from ampverify.scanning.events import Where
from ampverify.scanning.markdown import MARGIN, Flavour, MarkdownScanner
from ampverify.scanning.notebooks import Cell, markdown_cells
from ampverify.scanning.scanner import Scanner
from derivation.language import Place
from numerics.errors import BadInput

ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
NOT_SCANNED = re.compile(r"\r(?=\n)|\ufeff")
SENTENCE = re.compile(
    r"(?![ \t>]*+(?:[#|`~:%<@+(]|\[[^]^]*\]:|\$\$|\\end))"
    r"(?:(?!\$\$ *\().)*(?:[^-=\\$}>|]|(?<!\$)\$)"
)
"""It matches a line of Markdown that is prose, and stays so with a comment at its end."""
JSON_STRING = re.compile(r'"((?:[^"\\]|\\.)*+)"')
JSON_CHARACTER = re.compile(r"\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\u....|\\.|.")


class Insertion(NamedTuple):
    position: int
    text: str


def annotated(path: Path, marks: Mapping[Where, str]) -> bytes:
    """Return a copy of one file, with each mark as a comment before the display at its key.

    A mark is what follows "verify:". Marks for other files, such as its inputs, are left out.
    """
    document = Document(path)
    deque(document.events(), maxlen=0)
    text = read_text(path, MOST_NOTEBOOK_BYTES)
    own = {where.at: mark for where, mark in marks.items() if _is_same(where.file, path)}
    found = [list(_comments(scanner, own)) for scanner in document.scanners]
    if own:
        raise ValueError(f"{path}:{min(own).line}: no formula starts here")
    if path.suffix.lower() == ".ipynb":
        cells = zip(markdown_cells(text, path), found, strict=True)
        found = [list(_in_json(text, cell, sorted(comments))) for cell, comments in cells]
    return _spliced(path, text, sorted(insertion for part in found for insertion in part))


def _is_same(file: str, path: Path) -> bool:
    return file == str(path) or Path(file).resolve() == path.resolve()


def _comments(scanner: Scanner, marks: dict[Place, str]) -> Iterator[Insertion]:
    """Take out the marks that belong to this scanner's text, and yield their comments."""
    for where, opening in scanner.openings.items():
        if where.at in marks:
            comment = " ".join(["verify:", *marks.pop(where.at).split()])
            if isinstance(scanner, MarkdownScanner):
                yield _in_markdown(scanner, opening, comment)
            else:
                # TeX drops a comment with its line's end, and the indentation after that.
                before = scanner.text[scanner.line_start(opening) : opening]
                yield Insertion(opening, f"% {comment}\n{before if before.isspace() else ''}")


def _in_markdown(scanner: MarkdownScanner, opening: int, mark: str) -> Insertion:
    """Place an HTML comment. One that starts a line is a block, and would divide a paragraph."""
    text, line_start = scanner.text, scanner.line_start(opening)
    before, is_kramdown = text[line_start:opening], scanner.flavour is Flavour.KRAMDOWN
    # Two hyphens may end a comment, and Jekyll's templates start with two braces.
    comment = "<!-- " + re.sub(r"-(?=-)|\{(?=[{%])", r"\g<0> ", mark) + " -->"
    is_first = re.fullmatch(rf"{MARGIN}[ \t]*", before)
    above = text[scanner.line_start(max(0, line_start - 1)) : line_start].rstrip()
    is_in_paragraph = not before.strip(" \t>") and SENTENCE.fullmatch(above)
    if is_first and (text[opening] in "`~:" or not is_in_paragraph):
        margin = re.sub(r"[^>\t]", " ", before)
        # In kramdown, a formula is a block only after a blank line.
        blank = f"{margin.rstrip()}\n" if is_kramdown and text[opening] == "$" else ""
        return Insertion(opening, f"{comment}\n{blank}{margin}")
    if is_kramdown or "|" in before:  # a bar would start a table's next cell
        comment = comment.replace(r"\|", r"\Vert ").replace("|", r"\vert ")
    if is_first:
        return Insertion(scanner.line_start(line_start - 1) + len(above), comment)
    words = before.rstrip()
    return Insertion(opening if words.endswith("\\") else line_start + len(words), comment)


def _in_json(saved: str, cell: Cell, insertions: list[Insertion]) -> Iterator[Insertion]:
    """Turn insertions in a cell's text, in order, into insertions in the saved notebook."""
    characters = enumerate(
        character.start()
        for string in JSON_STRING.finditer(saved, cell.start)
        for character in JSON_CHARACTER.finditer(saved, *string.span(1))
    )
    indentation = re.compile(r"[ \t]*").match(saved, cell.start)
    between = f'\\n",\n{indentation[0]}"' if cell.is_listed and indentation else "\\n"
    for position, text in insertions:
        lines = (json.dumps(line)[1:-1] for line in text.split("\n"))
        yield Insertion(next(at for k, at in characters if k == position), between.join(lines))


def _spliced(path: Path, text: str, insertions: list[Insertion]) -> bytes:
    """Put the insertions into the file, whose encoding and line endings `text` has lost."""
    raw, encoding = _as_saved(path, text)
    dropped = [found.start() - k for k, found in enumerate(NOT_SCANNED.finditer(raw))]
    ending = re.search(r"\r\n?|\n", raw)
    parts, done = [], 0
    for position, inserted in insertions:
        at = position + bisect(dropped, position)
        if raw[at - 1 : at + 1] == "\r\n":
            at -= 1
        parts += [raw[done:at], inserted.replace("\n", ending[0] if ending else "\n")]
        done = at
    try:
        return "".join([*parts, raw[done:]]).encode(encoding, "surrogateescape")
    except UnicodeEncodeError as error:
        sign = error.object[error.start]
        raise BadInput(f"{path}: its encoding has no {sign!r}, which a mark needs") from None


def _as_saved(path: Path, text: str) -> tuple[str, str]:
    """Decode the file without loss, in the encoding that gives this text, and name that too."""
    data = path.read_bytes()
    for encoding in ENCODINGS:
        with suppress(UnicodeDecodeError):
            plain = NOT_SCANNED.sub("", data.decode(encoding, "replace")).replace("\r", "\n")
            if plain.rstrip("\x1a") == text:
                errors = "surrogateescape" if encoding == "cp1252" else "strict"
                return data.decode(encoding, errors), encoding
    raise BadInput(f"{path} changed while it was read")
