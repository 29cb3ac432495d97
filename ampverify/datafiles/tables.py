"""A table, and which of its rows and columns are titles, headers and labels.

What the file marks as such, by words, quotes or an empty corner, is passed over. A line of numbers
that merely stands out from the rest is a doubt, which only more evidence or a flag can settle.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from ampverify.datafiles.cells import (
    NUMBER,
    WHOLE,
    Misread,
    Quoted,
    Row,
    complaint,
    is_value,
    numbers,
)
from ampverify.datafiles.label_detection import SAMPLE, stands_out
from numerics.errors import BadInput
from numerics.validation import Array

UNNAMED = re.compile(r"Unnamed: \d+|level_\d+|\.\.\.\d+")
"""pandas and R give these names to a column that had none."""
IDENTIFIER = re.compile(
    r"(?i:(.*[ _.])?id|index|idx|row(.?names?)?|sample|obs|observation|subject|gene|probe|name)"
    r"|\w*[a-z]I[dD]"
)
TEXT_LABEL = re.compile(r"['(\[<]?[^\W\d]|\d{4}-\d\d|\d+([-/.])\d+\1\d|\d+:\d\d")
"""It matches a word, a date or a time."""
TRUTH_VALUES = {"true", "false", "yes", "no", "t", "f"}
LABEL_FLAGS = "pass --labels if it labels the rows, or --no-labels if it is data"


class Table:
    def __init__(self, path: Path, rows: list[Row]) -> None:
        self.path, self.body = path, rows
        self.headers: list[Row] = []
        self.labels: list[str] = []
        self.passed_over: list[str] = []
        while self.body and _is_text(self.body[0], self.body[-1]):
            self.take_header()
        if not self.body:
            raise BadInput(f"{path} holds no numbers")
        filled = {k for row in self.body for k, cell in enumerate(row.cells) if cell}
        self.columns = range(min(filled), max(filled) + 1)
        if self.headers and len(self.headers[-1].cells) == len(self.body[0].cells):
            filled |= {k for k, name in enumerate(self.headers[-1].cells) if name}
            self.columns = range(min(filled), max(filled) + 1)  # a named column is no margin

    def values(self) -> Array:
        return numbers(self.body, self.columns)

    def take_header(self) -> None:
        """Take the first row as a header, or as a title if it is too short to name the columns."""
        row = self.body.pop(0)
        width = sum(map(bool, self.body[-1].cells)) if self.body else 0
        is_header = sum(map(bool, row.cells)) >= max(width - 1, min(width, 2)) or self._has_corner(
            row
        )
        if is_header:
            self.headers.append(row)
        self.passed_over.append(f"line {row.line} as a {'header' if is_header else 'title'}")

    def take_marked_headers(self) -> None:
        while self.body[1:]:
            if not _is_text(row := self.body[0], self.body[-1]):
                self._require_whole(row)
                if not self._is_marked(row):
                    return
            self.take_header()

    def _require_whole(self, row: Row) -> None:
        """Below a header that names every column, an empty cell is a missing value."""
        if any(all(map(header.cell, self.columns)) for header in self.headers):
            for k in (k for k in self.columns if not row.cell(k)):
                raise Misread(row.line, k, complaint(""))

    def first_row_stands_out(self) -> bool:
        """Whether the first row looks like a header, with or without a first column of labels."""
        lines = [[row.cell(k) for k in self.columns[:SAMPLE]] for row in self.body[:SAMPLE]]
        corner, *below = (cells[0] for cells in lines)
        has_word = not is_value(corner) and all(map(NUMBER.fullmatch, below))
        return has_word or stands_out(lines) or stands_out([cells[1:] for cells in lines])

    def take_label_column(self) -> None:
        self.labels = self.labels or self._column()
        self.passed_over.append(f"column {self.columns.start + 1} as labels")
        self.columns = self.columns[1:]

    def take_marked_labels(self, *, numbers_too: bool = True) -> None:
        while self.columns[1:] and (
            _is_text_labels(self._column()) or (numbers_too and self._has_marked_labels())
        ):
            self.take_label_column()
        while self.columns[1:] and _is_remarks([row.cell(self.columns[-1]) for row in self.body]):
            self.passed_over.append(f"column {self.columns.stop} as remarks")
            self.columns = self.columns[:-1]

    def take_labels(self, labels: bool | None) -> None:
        """Take the label columns.

        `labels` says if a column of numbers is one; with None, a doubt is an error.
        """
        self.take_marked_labels(numbers_too=labels is not False)
        doubt = self._doubt_on_labels() if self.columns[1:] else ""
        if labels and self.columns[1:] and (doubt == LABEL_FLAGS or not self.labels):
            self.take_label_column()
        elif labels is None and doubt:
            seen = f"it holds {glimpse(self._column())}, which could be labels"
            raise Misread(None, self.columns.start, f"{seen}; {doubt}")
        for k in (k for k in self.columns[1:] if labels is None and self._is_named_as_labels(k)):
            advice = "delete it, or pass --no-labels if it is data"
            raise Misread(None, k, f"its name and its values are those of labels; {advice}")

    def first_column_stands_out(self) -> bool:
        lines = [[row.cell(k) for row in self.body[:SAMPLE]] for k in self.columns[:SAMPLE]]
        return stands_out(lines, is_named=not all(map(is_value, self._names())))

    def _doubt_on_labels(self) -> str:
        column, names = self._column(), self._names()
        is_whole = all(map(WHOLE.fullmatch, column))
        is_suspect = self.first_column_stands_out() or (
            is_whole and any(map(IDENTIFIER.fullmatch, names))
        )
        if self.labels:  # a second level of them, unless the header shows where they end
            if not (is_suspect and names and all(names)) or self._is_indexed():
                return ""
            is_numbered = any(map(NUMBER.fullmatch, self.labels))
            return (
                "delete it if so, or pass --labels if only the first is"
                if is_numbered
                else LABEL_FLAGS
            )
        if sum(map(is_value, column)) <= len(column) - 2 and all(column):
            return "pass --labels if so. They are no plain numbers"
        # A word in the corner of a header of numbers, or a header that is one short.
        is_hinted = any(
            (not is_value(first) and all(map(is_value, others))) or self._is_short(header)
            for header in self.headers
            for first, *others in [header.cells[self.columns.start :] or [""]]
        )
        is_hinted &= len({*column}) == len(column)
        return LABEL_FLAGS if is_hinted or is_suspect or self._is_quoted() else ""

    def _has_marked_labels(self) -> bool:
        column, names = self._column(), self._names()
        if any(not name or UNNAMED.fullmatch(name) for name in names) and self._is_indexed():
            return True
        # A column of decimals may have been stored as text by accident.
        if self._is_quoted() and (
            all(map(WHOLE.fullmatch, column)) or self.first_column_stands_out()
        ):
            return True
        if not self.labels and (short := list(filter(self._is_short, self.headers))):
            return (
                any(map(is_value, short[-1].cells)) or self.first_column_stands_out()
            )  # R's habit
        return self._is_named_as_labels(self.columns.start)

    def _is_quoted(self) -> bool:
        last = (row.cell(self.columns[-1]) for row in self.body)
        return all(isinstance(c, Quoted) for c in self._column()) and not any(
            isinstance(c, Quoted) for c in last
        )

    def _is_named_as_labels(self, k: int) -> bool:
        names = [row.cell(k) for row in self.headers[-1:] if not self._is_short(row)]
        if not any(not v or UNNAMED.fullmatch(v) or IDENTIFIER.fullmatch(v) for v in names):
            return False
        column = [row.cell(k) for row in self.body]
        return all(map(WHOLE.fullmatch, column)) and len({*column}) == len(column) > 1

    def _is_indexed(self) -> bool:
        """Whether a header leaves the first columns unnamed, and names the last."""
        first = min(k for k, cell in enumerate(self.body[-1].cells) if cell)
        return any(
            (not row.cell(first) or UNNAMED.fullmatch(row.cell(first)))
            and row.cell(self.columns[-1])
            for row in self.headers
        )

    def _is_marked(self, row: Row) -> bool:
        """Whether a row with numbers in it says that it is a header."""
        last, corner = self.body[-1], row.cell(self.columns.start)
        is_quoted = isinstance(row.cell(self.columns[-1]), Quoted) and not any(
            isinstance(other.cell(self.columns[-1]), Quoted) for other in self.body[1:]
        )
        is_short = (
            self._is_short(row) and len({*row.cells}) == len(row.cells) > 1 and last.cells[-1]
        )
        is_named = UNNAMED.fullmatch(corner) or IDENTIFIER.fullmatch(corner)
        return bool(is_quoted or is_short or is_named or self._has_corner(row))

    def _has_corner(self, row: Row) -> bool:
        """Whether it names the last columns, and leaves the first empty."""
        filled = [k for k, cell in enumerate(self.body[-1].cells) if cell] if self.body else []
        return bool(filled[1:] and not row.cell(filled[0]) and row.cell(filled[-1]))

    def _is_short(self, row: Row) -> bool:
        return len(row.cells) == len(self.body[-1].cells) - 1 and all(row.cells)

    def _column(self) -> list[str]:
        return [row.cell(self.columns.start) for row in self.body]

    def _names(self) -> list[str]:
        """List what the headers call the first column."""
        return [row.cell(self.columns.start) for row in self.headers if not self._is_short(row)]


def glimpse(cells: Sequence[str]) -> str:
    return ", ".join(cell[:20] for cell in cells[:4]) + (", …" if len(cells) > 4 else "")


def _is_text(row: Row, last: Row) -> bool:
    """Tell whether a row holds names or a title.

    A row of data with a slip must not pass for one.
    """
    filled, width = [cell for cell in row.cells if cell], sum(map(bool, last.cells))
    if not (values := sum(map(is_value, filled))):
        is_garbled = re.fullmatch(r"[\W\d]*\d[\W\d]*", "".join(filled)) and not TEXT_LABEL.match(
            filled[0]
        )
        return not (is_garbled and (row is last or not filled[1:]))  # as (2.6) is, for −2.6
    # A title such as "Run 3 of 5" has numbers in it, but not the form of a row of data.
    words = sum(not is_value(cell) for cell in last.cells if cell)
    is_like_data = len(filled) == width and values >= width - max(words, 1)
    return filled[0][0].isalpha() and not is_value(filled[0]) and not is_like_data


def _is_text_labels(column: list[str]) -> bool:
    words = sum(bool(TEXT_LABEL.match(cell)) and not is_value(cell) for cell in column)
    return 2 * words > len(column) and not {cell.lower() for cell in column} <= TRUTH_VALUES


def _is_remarks(column: list[str]) -> bool:
    """Tell whether a column has only words. One number among them would make them slips."""
    filled = [cell for cell in column if cell]
    return len(filled) > 1 and _is_text_labels(filled) and not any(map(is_value, filled))
