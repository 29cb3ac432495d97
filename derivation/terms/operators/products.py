"""Products and transposes."""

from sympy import Expr, S

from derivation.terms.arrays import Entry, summed
from derivation.terms.building import over, times
from derivation.terms.operators.declaration import (
    InfixOperator,
    Operator,
    Precedence,
    Printer,
    Sign,
)
from derivation.terms.sorts import (
    Indices,
    Lengths,
    Lowering,
    Shape,
    ShapeError,
    as_matrix,
    from_matrix,
    mismatch,
    shape_of,
)


class MatMul(InfixOperator):
    """The product of matrices, which is written with no sign."""

    spellings, sign, precedence = (), Sign("·", r"\,"), Precedence.PRODUCT

    def shape_rule(self, lengths: Lengths) -> Shape:
        (rows, inner), (other, columns) = (as_matrix(shape_of(part)) for part in self.args)
        if not lengths.are_equal(inner, other):
            raise mismatch("multiply", self.left, self.right)
        return from_matrix(rows, columns)

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        (i, j), (_, inner) = as_matrix(indices), as_matrix(shape_of(self.left))

        def term(k: Indices) -> Expr:
            return times(lowering.cell(self.left, i, k[0]), lowering.cell(self.right, k[0], j))

        if inner == 1:
            return term([S.One])
        if lowering.as_sums:
            return summed(term, [inner])
        return Entry(MatMul(lowering.matrix(self.left), lowering.matrix(self.right)), i, j)


class Hadamard(InfixOperator):
    """The product of two arrays entry by entry."""

    spellings = (r"\odot", r"\circ", "⊙")
    sign, precedence = Sign("⊙", r"\odot"), Precedence.PRODUCT

    def shape_rule(self, lengths: Lengths) -> Shape:
        return lengths.alike(self.args, "multiply")

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return times(lowering.at(self.left, indices), lowering.at(self.right, indices))


class Transposed(Operator):
    operand: Expr
    spellings, precedence = (), Precedence.ENCLOSED

    def shape_rule(self, lengths: Lengths) -> Shape:
        rows, columns = as_matrix(lengths.array(self.operand, "A transpose"))
        return from_matrix(columns, rows)

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        i, j = as_matrix(indices)
        return lowering.cell(self.operand, j, i)

    def printed(self, printer: Printer) -> str:
        return printer.format(Sign("{}ᵀ", r"{{{}}}^\top"), printer.tight(self.operand))


class Inner(Operator):
    """⟨u, v⟩ is the inner product of two arrays, and ⟨v⟩ is the mean of the entries of one."""

    operands: tuple[Expr, ...]
    spellings, precedence = (), Precedence.ENCLOSED

    def shape_rule(self, lengths: Lengths) -> Shape:
        for operand in self.operands:
            if not shape_of(operand):
                raise ShapeError("Angle brackets need an array, not ", operand, ".")
        lengths.alike(self.operands, "take the inner product of")
        return ()

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        shape = shape_of(self.operands[0])
        total = summed(lambda k: times(*(lowering.at(v, k) for v in self.operands)), shape)
        return total if len(self.operands) == 2 else over(total, times(*shape))

    def printed(self, printer: Printer) -> str:
        brackets = Sign("⟨{}⟩", r"\left\langle {} \right\rangle")
        return printer.format(brackets, ", ".join(map(printer.show, self.operands)))
