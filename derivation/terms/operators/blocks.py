"""Matrices that are written out, number by number or block by block."""

from collections.abc import Callable, Sequence
from itertools import accumulate

import sympy as sp
from sympy import Expr, S

from derivation.terms.building import build, minus
from derivation.terms.operators.declaration import Operator, Precedence, Printer, Sign
from derivation.terms.sorts import (
    Indices,
    Lengths,
    Lowering,
    Shape,
    as_matrix,
    from_matrix,
    mismatch,
    shape_of,
)


class Blocks(Operator):
    rows: tuple[sp.Tuple, ...]
    spellings, precedence = (), Precedence.ENCLOSED

    def shape_rule(self, lengths: Lengths) -> Shape:
        heights, widths = block_sizes(self.rows, lengths)
        return from_matrix(sp.Add(*heights), sp.Add(*widths))

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        (i, j), (heights, widths) = as_matrix(indices), block_sizes(self.rows, Lengths())

        def in_row(row: int, p: Expr) -> Expr:
            return _by_block(j, widths, lambda k, q: lowering.cell(self.rows[row][k], p, q))

        return _by_block(i, heights, in_row)

    def printed(self, printer: Printer) -> str:
        between_rows, between_cells = map(printer.format, (Sign("; ", r" \\ "), Sign(", ", " & ")))
        rows = between_rows.join(between_cells.join(map(printer.show, row)) for row in self.rows)
        return printer.format(Sign("[{}]", r"\begin{{pmatrix}} {} \end{{pmatrix}}"), rows)


def block_sizes(rows: Sequence[Sequence[Expr]], lengths: Lengths) -> tuple[list[Expr], list[Expr]]:
    """The height of each row of blocks, and the width of each column. A 0 fits anywhere."""

    def size(blocks: Sequence[Expr], axis: int) -> Expr:
        first, *others = [block for block in blocks if block != 0] or [S.Zero]
        length = as_matrix(shape_of(first))[axis]
        for other in others:
            if not lengths.are_equal(length, as_matrix(shape_of(other))[axis]):
                raise mismatch("line up", first, other)
        return length

    return [size(row, 0) for row in rows], [size(column, 1) for column in zip(*rows, strict=True)]


def _by_block(index: Expr, sizes: list[Expr], part: Callable[[int, Expr], Expr]) -> Expr:
    """By cases on the block that an index lies in. `part` gets that block and the index in it."""
    ends = list(accumulate(sizes, initial=S.Zero))
    values = [part(k, minus(index, ends[k])) for k in range(len(sizes))]
    conditions = [*(build(sp.Le, index, end) for end in ends[1:-1]), sp.true]
    return build(sp.Piecewise, *zip(values, conditions, strict=True))
