"""Octave's text format: each variable is a few "# key: value" lines, and then its numbers."""

import re
from collections.abc import Iterator
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ampverify.datafiles import Variables
from ampverify.datafiles.cells import Misread, Row, numbers
from numerics import validation
from numerics.solvers.matrices import Matrix
from numerics.validation import Array

VARIABLE = re.compile(r"(?m)^[#%] name: *(\S+)\s*\n[#%] type: *(?:global )?(.*\S)")
KEY = re.compile(r"(?m)^[#%] (\w+): *(\d+)\s*$")
DENSE = re.compile(r"(float |bool |u?int\d+ )?(matrix|scalar)|bool")


class _Variable(NamedTuple):
    name: str
    kind: str
    line: int
    text: str

    @property
    def keys(self) -> dict[str, int]:
        return {key: int(value) for key, value in KEY.findall(self.text)}

    @property
    def rows(self) -> list[Row]:
        lines = enumerate(map(str.split, self.text.split("\n")), start=self.line)
        return [Row(k, cells) for k, cells in lines if cells and cells[0][0] not in "#%"]

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in (keys := self.keys):
            return tuple(map(int, self.rows[0].cells))
        return keys.get("rows", 1), keys.get("columns", 1)


def variables(text: str) -> Variables:
    heads, line, listed = list(VARIABLE.finditer(text)), 1, []
    ends = [*(head.start() for head in heads[1:]), len(text)]
    for head, last, end in zip(heads, [0, *(h.start() for h in heads)], ends, strict=False):
        line += text.count("\n", last, head.start())
        listed.append(_Variable(head[1], head[2], line, text[head.start() : end]))
    waiting, found = iter(listed), Variables()
    for variable in waiting:
        found[variable.name] = partial(_value, variable)
        _skip_members(variable, waiting)
    return found


def _skip_members(variable: _Variable, waiting: Iterator[_Variable]) -> None:
    """Skip the fields of a struct and the elements of a cell, which are written as variables."""
    count = variable.keys.get("length", 0) if "struct" in variable.kind else 0
    for _ in range(prod(variable.shape) if variable.kind == "cell" else count):
        _skip_members(next(waiting), waiting)


def _value(variable: _Variable) -> Matrix:
    kind, rows, shape = variable.kind, variable.rows, variable.shape
    validation.require_memory(variable.name, 256 * sum(shape))
    if kind in ("sparse matrix", "sparse bool matrix"):
        entries = _block(variable, rows, variable.keys["nnz"], 3)
        if (entries[:, :2] % 1).any():
            raise Misread(variable.line, None, "an index is not an integer")
        return sparse.coo_array((entries[:, 2], tuple(entries[:, :2].T.astype(int) - 1)), shape)
    if kind.endswith("diagonal matrix") and "complex" not in kind:
        return sparse.diags_array(_block(variable, rows, min(shape), 1)[:, 0], shape=shape)
    if not DENSE.fullmatch(kind):
        remedy = "only real systems are solved" if "complex" in kind else "save a plain matrix"
        raise Misread(variable.line, None, f"{variable.name} is a {kind}; {remedy}")
    if "ndims" in variable.keys:
        values = _block(variable, rows[1:], prod(shape), 1).reshape(shape, order="F")
    else:
        values = _block(variable, rows, *shape)
    return values.astype(np.float32) if kind.startswith("float") else values


def _block(variable: _Variable, rows: list[Row], count: int, width: int) -> Array:
    if len(rows) != count:
        problem = f"{variable.name} should have {count} lines of numbers, and has {len(rows)}"
        raise Misread(variable.line, None, problem)
    for row in (row for row in rows if len(row.cells) != width):
        raise Misread(row.line, None, f"it should have {width} numbers, and has {len(row.cells)}")
    return numbers(rows, range(width))
