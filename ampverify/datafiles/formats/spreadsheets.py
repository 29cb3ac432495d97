"""Excel's workbooks, by python-calamine. A sheet is a table like any other."""

import re
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

from ampverify.datafiles import Refused, Variables, extra
from ampverify.datafiles.cells import NUMBER, Quoted, Row
from ampverify.datafiles.tables import Table

MOST_BYTES, MOST_CELLS = 500_000_000, 20_000_000
PLACE = re.compile(rb"""\br=["']([A-Z]+)([0-9]+)["']""")
UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def sheets(path: Path) -> Variables:
    """Return the sheets that are not empty."""
    calamine = extra("python_calamine", path, "a workbook")
    if zipfile.is_zipfile(path):
        _require_readable(path)
    with calamine.CalamineWorkbook.from_path(path) as book:
        found = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    return {name: partial(_table, path, sheet) for name, sheet in found.items() if sheet.start}


def _require_readable(path: Path) -> None:
    """Refuse a workbook that is too large or has formulas with no values.

    A sheet is held whole, from its first cell to its last, however little lies between.
    """
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > MOST_BYTES:
            raise Refused(f"{path} unpacks to more than the limit of {MOST_BYTES / 1e6:g} MB")
        for name in (name for name in archive.namelist() if "sheet" in name):
            height = width = 0
            if UNCOMPUTED.search(content := archive.read(name)):
                raise Refused(f"{path} has formulas with no values; open it in Excel, and save it")
            for place in PLACE.finditer(content):
                column = sum(26**k * (letter - 64) for k, letter in enumerate(place[1][::-1]))
                height, width = max(height, int(place[2])), max(width, column)
            if height * width > MOST_CELLS:
                raise Refused(f"{path} has a sheet of more than the limit of {MOST_CELLS:,} cells")


def _table(path: Path, sheet: Any) -> Table:
    rows = enumerate(sheet.to_python(skip_empty_area=False), start=1)
    spelled = (Row(line, list(map(_cell, values))) for line, values in rows)
    return Table(path, [row for row in spelled if any(row.cells)])


def _cell(value: object) -> str:
    if isinstance(value, str):
        return Quoted(text) if NUMBER.fullmatch(text := value.strip()) else text
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
