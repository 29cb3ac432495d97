"""The cells of a table, and the numbers that they spell."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numerics.validation import Array

NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
WHOLE = re.compile(r"[-+]?[0-9]+")
NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|null|none|#[a-z/0]+[!?]?", re.IGNORECASE)
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
FOR_FLOAT = str.maketrans(",dD", ".ee")


class Quoted(str):
    """A cell that its writer marked as text, though it may spell a number."""

    __slots__ = ()


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Misread(Exception):
    """A cell cannot be read. The message starts with its place, and the caller adds the file."""

    def __init__(self, line: int | None, column: int | None, problem: str) -> None:
        places = [f"line {line}"] if line else []
        if column is not None:
            places.append(f"column {column + 1}")
        super().__init__(f"{', '.join(places)}: {problem}")


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NOT_FINITE.fullmatch(cell))


def number_or_nan(cell: str) -> float:
    return float(cell.translate(FOR_FLOAT)) if NUMBER.fullmatch(cell) else np.nan


def numbers(rows: Sequence[Row], columns: range) -> Array:
    values = np.empty((len(rows), len(columns)))
    marks: dict[str, tuple[int, int, str]] = {}
    for k, row in enumerate(rows):
        for column in columns:
            if not NUMBER.fullmatch(cell := row.cell(column)):
                raise Misread(row.line, column, complaint(cell, len(row.cells), columns.stop))
            if "." in cell or "," in cell:
                kind = "point" if "." in cell else "either" if GROUPED.fullmatch(cell) else "comma"
                marks.setdefault(kind, (row.line, column, cell))
        values[k] = [float(c.translate(FOR_FLOAT)) for c in row.cells[columns.start : columns.stop]]
    doubtful = marks.get("comma") or marks.get("either")
    if doubtful and ("point" in marks or "comma" not in marks):
        line, column, cell = doubtful
        raise Misread(line, column, doubtful_comma(cell))
    for k, column in np.argwhere(~np.isfinite(values))[:1]:
        raise Misread(rows[k].line, columns[column], "the number is too large for float64")
    return values


def doubtful_comma(cell: str) -> str:
    return (
        f"the comma in {cell!r} could mark decimals or thousands; "
        "save the numbers with decimal points and no grouping"
    )


def complaint(cell: str, found: int = 0, expected: int = 0) -> str:
    if not cell:
        short = f" (this row has {found} cells and another has {expected})"
        return f"a cell is missing{short}" if found < expected else "a cell is missing"
    if NOT_FINITE.fullmatch(cell):
        return f"{cell} is not a finite number"
    if re.fullmatch(r"\(?[-+0-9.eE ]*[0-9][ij]\)?", cell):
        return f"{cell} is complex, and only real systems are solved"
    return f"{cell[:40]!r} is not a plain number"
