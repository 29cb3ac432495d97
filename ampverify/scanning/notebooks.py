"""The Markdown cells of a Jupyter notebook, with their places in the saved file."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from derivation.language import Place
from numerics.errors import BadInput

SOURCE = re.compile(r'(?<!\\)"source"\s*:\s*(\[[ \t]*\n)?')


class Cell(NamedTuple):
    text: str
    start: int
    """The position in the saved file from which the cell's strings follow."""
    at: Place
    is_listed: bool
    """Whether each of its lines is saved on a line of its own, as Jupyter does it."""


def markdown_cells(saved: str, path: Path) -> Iterator[Cell]:
    try:
        cells = [(c["cell_type"], "".join(c["source"])) for c in json.loads(saved)["cells"]]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise BadInput(f"{path} is not a Jupyter notebook") from None
    line, line_start, last = 1, 0, 0
    for (kind, text), key in zip(cells, SOURCE.finditer(saved), strict=False):
        line += saved.count("\n", last, key.end())
        line_start, last = max(line_start, saved.rfind("\n", last, key.end()) + 1), key.end()
        if kind == "markdown":
            yield Cell(text, last, Place(line, last - line_start + 1), bool(key[1]))
