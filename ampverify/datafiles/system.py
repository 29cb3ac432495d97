"""A matrix and its measurements, read together: the length of each says where the other starts."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ampverify.datafiles.arrays import Source, read_array
from ampverify.datafiles.cells import WHOLE, Misread, is_value, number_or_nan, numbers
from ampverify.datafiles.label_detection import FAR
from ampverify.datafiles.tables import Table, glimpse
from numerics.errors import BadInput
from numerics.solvers.matrices import Matrix


class Loaded(NamedTuple):
    values: Matrix
    origin: str
    passed_over: list[str]


def read_system(
    matrix: Source, measurements: Source, *, header: bool | None = None, labels: bool | None = None
) -> tuple[Loaded, Loaded]:
    """Read A and y. `header` and `labels` say whether A has them, if its file leaves that open."""
    with _within(matrix.path):
        A_origin, A = read_array(matrix, "A")
        if not isinstance(A, Table):
            _require_plain_matrix(matrix, A, has_flag=bool(header or labels))
        elif header is not False:
            A.take_marked_headers()
    with _within(measurements.path):
        y_origin, y = read_array(measurements, "y", _rows(A))
        if isinstance(y, Table):
            _take_marks_of_vector(y, A)
    with _within(matrix.path):
        if isinstance(A, Table):
            _settle_header(A, y, header)
            A.take_labels(labels)
        A_read = _loaded(A, A_origin)
    with _within(measurements.path):
        if isinstance(y, Table) and _has_header_for(y, _rows(A), _has_header(A)):
            y.take_header()
        y_read = _as_vector(_loaded(y, y_origin), A_read)
    _require_one_order(A, y)
    return A_read, y_read


@contextmanager
def _within(path: Path) -> Iterator[None]:
    try:
        yield
    except Misread as problem:
        raise BadInput(f"{path}, {problem}") from None


def _require_plain_matrix(source: Source, A: Matrix, *, has_flag: bool) -> None:
    if A.ndim != 2 or 0 in A.shape:
        raise BadInput(f"{source.path} should hold a matrix, but its shape is {A.shape}")
    if has_flag:
        raise BadInput(f"{source.path} is no table, so --header and --labels do not apply")


def _settle_header(A: Table, y: Table | Matrix, header: bool | None) -> None:
    """Decide whether a first row of numbers is a header, and take it if so."""
    rows, first = _rows(A), A.body[0]
    if header is False or rows == 1:
        return
    as_data = rows == _length(y) or _has_header_for(y, rows, _has_header(A))
    as_header = rows - 1 == _length(y) or _has_header_for(y, rows - 1, True)
    stands_out = as_header and A.first_row_stands_out()
    if header:  # a header that has been taken already may be the one that is meant
        if not A.headers or stands_out or (as_header and not as_data):
            A.take_header()
    elif stands_out and not as_data:
        A.take_header()
    elif stands_out or (as_header and not as_data):
        numbers(A.body[1:], A.columns[1:])  # a bad cell is the likelier cause
        seen = f"it holds {glimpse(first.cells[A.columns.start :])}, which could be a header"
        raise Misread(
            first.line,
            None,
            f"{seen}, and so could the first measurement; pass --header if they are, or "
            "--no-header if they are data"
            if as_data
            else f"{seen}: there are {rows} rows and only {rows - 1} measurements{_after(y)}. Pass "
            "--header if it is one",
        )


def _take_marks_of_vector(y: Table, A: Table | Matrix) -> None:
    """Take y's header and labels. A vector is one line, so a second that stands out is no data."""
    if not y.headers and not (isinstance(A, Table) and any("," in c for c in A.body[-1].cells)):
        _require_no_hidden_labels(y)
    y.take_marked_headers()
    if _is_unnamed_series(y):
        y.take_header()
        while y.columns[1:]:
            y.take_label_column()
    y.take_marked_labels()
    if len(y.body) == 2 < len(y.columns) and y.first_row_stands_out():
        y.take_header()
    elif (
        len(y.columns) == 2
        and y.body[1:]
        and "y" not in (row.cell(y.columns.start) for row in y.headers)
    ):
        own = [row.cell(y.columns.start) for row in y.body]
        theirs = [row.cell(A.columns.start) for row in A.body] if isinstance(A, Table) else []
        if y.first_column_stands_out() or (own == theirs and len({*own}) == len(own)):
            y.take_label_column()


def _is_unnamed_series(y: Table) -> bool:
    """Whether its first line is pandas' "time,0": the names of an index of numbers, and then 0."""
    *names, last = y.body[0].cells
    below = [row.cell(len(names) - 1) for row in y.body[1:]]
    has_names = bool(names and below) and not any(map(is_value, names))
    return last == "0" and has_names and all(map(is_value, below))


def _require_no_hidden_labels(y: Table) -> None:
    """Refuse lines such as "1,40", "2,7", "5,12", which may be decimals or labelled integers."""
    fronts = [row.cells[0].partition(",")[0] for row in y.body if "," in row.cells[0]]
    is_column = all(len(row.cells) == 1 for row in y.body) and len(fronts) == len(y.body) > 2
    if is_column and all(map(str.isdecimal, fronts)):
        rises = all(first < second for first, second in pairwise(map(float, fronts)))
        if rises or sorted(map(float, fronts)) == list(range(len(fronts))):
            problem = "these may be decimals or numbered rows; use one column, with decimal points"
            raise Misread(y.body[0].line, None, problem)


def _has_header_for(y: Table | Matrix, rows: int, has_company: bool) -> bool:
    """Tell whether y is one number too long, and that number may be its name, as pandas' 0 is.

    Any other name needs the company of a header over the matrix.
    """
    if not isinstance(y, Table) or y.columns[1:] or len(y.body) != rows + 1:
        return False
    first, *rest = (row.cell(y.columns.start) for row in y.body)
    is_odd = bool(WHOLE.fullmatch(first)) and not any(map(WHOLE.fullmatch, rest))
    is_far = number_or_nan(first) > FAR * max(1, *(abs(number_or_nan(cell)) for cell in rest))
    return first == "0" or (has_company and (is_odd or is_far))


def _require_one_order(A: Table | Matrix, y: Table | Matrix) -> None:
    if not (isinstance(A, Table) and isinstance(y, Table)):
        return
    if A.labels != y.labels and sorted(A.labels) == sorted(y.labels):
        raise BadInput(
            f"{A.path} and {y.path} have the same row labels in different orders "
            f"({glimpse(A.labels)} and {glimpse(y.labels)}); sort both by their labels"
        )


def _as_vector(y: Loaded, A: Loaded) -> Loaded:
    rows, values = A.values.shape[0], y.values
    if values.shape not in ((rows,), (rows, 1), (1, rows)) and (values.shape, rows) != ((), 1):
        is_vector = max(values.shape, default=1) == np.prod(values.shape)
        held = (
            f"{np.prod(values.shape, dtype=int)} numbers" if is_vector else f"shape {values.shape}"
        )
        raise BadInput(
            f"{y.origin} has {held}{_after(y)}, but it needs one number for each of the "
            f"{rows} rows in {A.origin}{_after(A)}"
        )
    return y._replace(values=np.ravel(values.toarray() if sparse.issparse(values) else values))


def _after(read: Table | Loaded | Matrix) -> str:
    passed_over = getattr(read, "passed_over", [])
    return f" (passing over {' and '.join(passed_over)})" if passed_over else ""


def _loaded(found: Table | Matrix, origin: str) -> Loaded:
    if isinstance(found, Table):
        return Loaded(found.values(), origin, found.passed_over)
    return Loaded(found, origin, [])


def _rows(A: Table | Matrix) -> int:
    return len(A.body) if isinstance(A, Table) else A.shape[0]


def _length(y: Table | Matrix) -> int:
    return len(y.body) * len(y.columns) if isinstance(y, Table) else int(np.prod(y.shape))


def _has_header(A: Table | Matrix) -> bool:
    return isinstance(A, Table) and bool(A.headers)
