"""The Kronecker product."""

import sympy as sp
from sympy import Expr, S

from derivation.terms.building import build, minus, over, plus, times
from derivation.terms.operators.declaration import InfixOperator, Precedence, Sign
from derivation.terms.operators.products import MatMul, Transposed
from derivation.terms.sorts import (
    Indices,
    Lengths,
    Lowering,
    Shape,
    as_matrix,
    from_matrix,
    shape_of,
)


class KroneckerProduct(InfixOperator):
    """A ⊗ B is the block matrix whose block (i, j) is A_ij B. A vector counts as one column."""

    spellings = (r"\otimes", "⊗")
    sign, precedence = Sign("⊗", r"\otimes"), Precedence.TENSOR

    def shape_rule(self, lengths: Lengths) -> Shape:
        outer, inner = (as_matrix(lengths.array(part, "⊗")) for part in (self.left, self.right))
        return from_matrix(outer[0] * inner[0], outer[1] * inner[1])

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        block, place = zip(
            *map(_split, as_matrix(indices), as_matrix(shape_of(self.right))), strict=True
        )
        return times(lowering.cell(self.left, *block), lowering.cell(self.right, *place))

    def readings(self) -> dict[str, Expr]:
        if len(self.shape) != 1:
            return {}
        outer = MatMul(self.left, Transposed(self.right))
        return {"⊗ of two vectors as one long vector": self, "as their outer product": outer}


def _split(index: Expr, length: Expr) -> tuple[Expr, Expr]:
    """The block of that length in which an index lies, and its place there. Both count from 1."""
    if length == 1:
        return index, S.One
    # Half a step keeps the quotient away from integers, where rounding could tip the floor.
    before = build(sp.floor, over(minus(index, S.Half), length))
    return plus(before, S.One), minus(index, times(before, length))
