"""Numbers in delimited text, as spreadsheets, MATLAB, R and pandas save them."""

import csv
import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ampverify.reading.text import read_text
from numerics.validation import Array

MOST_BYTES = 200_000_000
# In order of preference, where several would do.
DELIMITERS = (";", "\t", ",", "|", " ")
NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|null|none|#[a-z/0]+[!?]?", re.IGNORECASE)
# Blank lines, comments and Excel's "sep=" hint. Excel's error values begin with # too.
PASSED_OVER = re.compile(r'[\s,;|"]*$|\s*(%|sep=|#(?!N/A|[A-Z/0]+[!?]|#+([,;\t]|$)))')
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
PLAIN = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u200b": None})
FOR_FLOAT = str.maketrans(",dD", ".ee")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    values: Array
    remarks: list[str]
    """What was passed over, for the user to see."""


class Misread(Exception):
    def __init__(self, line: int, column: int | None, problem: str) -> None:
        where = f"line {line}" if column is None else f"line {line}, column {column + 1}"
        super().__init__(f"{where}: {problem}")


def read_table(path: Path, length: int | None = None) -> Table:
    """A matrix or, if `length` is given, what should be a vector of that length."""
    numbered = enumerate(read_text(path, MOST_BYTES).translate(PLAIN).split("\n"), start=1)
    lines = [(k, text) for k, text in numbered if not PASSED_OVER.match(text)]
    try:
        rows = _split(lines, _delimiter(lines, length))
        head = list(takewhile(lambda row: _is_heading(row, rows[-1]), rows))
        if not (body := rows[len(head) :]):
            raise ValueError(f"{path} holds no numbers")
        if _numbers_the_columns(body, length):
            head.append(body.pop(0))
        remarks = [f"line {row.line} is a heading" for row in head]
        _require_no_hidden_counter(body)
        columns = _data_columns(head[-1] if head else None, body, remarks)
        return Table(_values(body, columns), remarks)
    except Misread as problem:
        raise ValueError(f"{path}, {problem}") from None


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for line, text in lines:
        text = " ".join(text.split()) if delimiter == " " else text
        text = text if delimiter == ";" else text.rstrip("; ")  # MATLAB ends a row with one
        try:
            (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise Misread(line, None, str(error)) from None
        rows.append(Row(line, [cell.strip() for cell in cells]))
    return rows


def _delimiter(lines: list[tuple[int, str]], length: int | None) -> str:
    """The one under which the last lines are most nearly all numbers."""
    sample = lines[:1] + lines[1:][-20:]

    def merit(delimiter: str) -> tuple[int, bool, bool]:
        try:
            rows = _split(sample, delimiter)
        except Misread:
            return -1, False, False
        numbers = [[cell for cell in row.cells if NUMBER.fullmatch(cell)] for row in rows]
        digits = sum(sum(map(str.isdigit, cell)) for cells in numbers for cell in cells)
        # "1,5" on each line is two columns, unless a column of decimals is what is wanted.
        widths = [len(cells) for cells in numbers if cells]
        is_column = length is not None and set(widths) == {1} and len(widths) >= min(length, 2)
        has_header = len(rows[0].cells) == len(rows[-1].cells) > 1 and not _is_value(
            rows[0].cells[0]
        )
        return digits, has_header or is_column, len(rows[-1].cells) > 1

    return max(DELIMITERS, key=merit) if lines else ";"


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NOT_FINITE.fullmatch(cell))


def _is_heading(row: Row, last: Row) -> bool:
    """A row of names, or a title. A row of data with a slip in it must not pass for one."""
    filled = [cell for cell in row.cells if cell]
    values = sum(map(_is_value, filled))
    if not values:
        return not any(re.match(r"\W?\d*\W\d", cell) for cell in filled)
    # A title such as "Run 3 of 5" has numbers in it, but not the form of a row of data.
    width = sum(map(bool, last.cells))
    is_like_data = len(filled) == width and values >= width - 1
    return filled[0][0].isalpha() and not _is_value(filled[0]) and not is_like_data


def _numbers_the_columns(body: list[Row], length: int | None) -> bool:
    """Whether the first row is the header 0, 1, 2, … that pandas gives to unnamed columns."""
    line, cells = body[0]
    names = cells[1:] if not cells[0] else cells
    if len(body) < 2 or names != [str(k) for k in range(len(names))]:
        return False
    if not cells[0] or (length is not None and len(names) == 1):
        return not cells[0] or len(body) == (length or 0) + 1
    if len(names) > 3 and all(re.fullmatch(r"-?[0-9]+", c) for row in body for c in row.cells):
        raise Misread(line, None, "this may be a header or data; delete it, or write 0.0 for its 0")
    return len(names) > 3


def _require_no_hidden_counter(body: list[Row]) -> None:
    """Lines "1,40", "2,7", "3,12" may be decimals, or whole numbers with a row count in front."""
    wholes = [row.cells[0].partition(",")[0] for row in body if "," in row.cells[0]]
    if len(wholes) > 2 and _counts(wholes) and all(len(row.cells) == 1 for row in body):
        raise Misread(body[0].line, None, "these may be decimals or numbered rows; use one column")


def _counts(labels: list[str]) -> bool:
    return labels in ([str(k + start) for k in range(len(labels))] for start in (0, 1))


def _data_columns(header: Row | None, body: list[Row], remarks: list[str]) -> range:
    """Leave out empty margins, and a first column that only names or counts the rows."""
    filled = sorted({k for row in body for k, cell in enumerate(row.cells) if cell})
    first = filled[0]
    labels = [row.cells[first] if first < len(row.cells) else "" for row in body]
    unnamed = header is not None and (
        len(header.cells) == len(body[0].cells) - 1 > 0
        or [cell.lower() for cell in header.cells[first : first + 1]]
        in ([""], ["index"], ["id"], ["row"])
    )
    named = not any(map(_is_value, labels)) and all(label[:1].isalpha() for label in labels)
    if filled[1:] and (named or (unnamed and _counts(labels))):
        remarks.append(f"column {first + 1} labels the rows")
        first += 1
    last = filled[-1]
    if header and len(header.cells) == len(body[0].cells):  # a named column is no margin
        last = max(last, *(k for k, name in enumerate(header.cells) if name))
    return range(first, last + 1)


def _values(body: list[Row], columns: range) -> Array:
    values = np.empty((len(body), len(columns)))
    marks: dict[str, tuple[int, int, str]] = {}
    for k, (line, cells) in enumerate(body):
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            if not NUMBER.fullmatch(cell):
                raise Misread(line, column, _complaint(cell, len(cells), columns.stop))
            if "." in cell or "," in cell:
                kind = "point" if "." in cell else "either" if GROUPED.fullmatch(cell) else "comma"
                marks.setdefault(kind, (line, column, cell))
        values[k] = [
            float(cell.translate(FOR_FLOAT)) for cell in cells[columns.start : columns.stop]
        ]
    doubtful = marks.get("comma") or marks.get("either")
    if doubtful and ("point" in marks or "comma" not in marks):
        line, column, cell = doubtful
        raise Misread(
            line,
            column,
            f"the comma in {cell!r} could mark decimals or thousands; "
            "save the numbers with decimal points and no grouping",
        )
    for k, column in np.argwhere(~np.isfinite(values))[:1]:
        raise Misread(body[k].line, columns[column], "the number is too large for float64")
    return values


def _complaint(cell: str, found: int, expected: int) -> str:
    if not cell:
        short = f" (this row has {found} cells and another has {expected})" * (found < expected)
        return f"a cell is missing{short}"
    if NOT_FINITE.fullmatch(cell):
        return f"{cell} is not a finite number"
    if re.fullmatch(r"\(?[-+0-9.eE ]*[0-9][ij]\)?", cell):
        return f"{cell} is complex, and only real systems are solved"
    return f"{cell[:40]!r} is not a plain number"
