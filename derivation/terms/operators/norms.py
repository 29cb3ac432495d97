"""Norms, and the Gaussian density of a vector."""

import sympy as sp
from sympy import Basic, Expr, S, oo
from sympy.core.symbol import Str

from derivation.terms.arrays import greatest, summed
from derivation.terms.building import build, minus, over, power, times
from derivation.terms.operators.declaration import (
    NamedOperator,
    Operator,
    Precedence,
    Printer,
    Sign,
)
from derivation.terms.operators.products import Inner, MatMul, Transposed
from derivation.terms.operators.square import Det, Eigenvalues, MatrixPower
from derivation.terms.sorts import Indices, Lengths, Lowering, Shape, mismatch, shape_of

SPECTRAL, NUCLEAR, COLUMN_SUM, ROW_SUM = map(Str, ("op", "*", "1→1", "∞→∞"))


class Norm(Operator):
    """The p-norm of all entries. For a matrix, p may also be one of the four kinds above."""

    operand: Expr
    p: Basic
    spellings, precedence = (), Precedence.ENCLOSED

    def shape_rule(self, lengths: Lengths) -> Shape:
        lengths.array(self.operand, "A norm")
        return ()

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        array, p, shape = self.operand, self.p, shape_of(self.operand)

        def size(place: Indices) -> Expr:
            return build(sp.Abs, lowering.at(array, place))

        if p in (SPECTRAL, NUCLEAR):
            squares = Eigenvalues(MatMul(Transposed(array), array))
            singular_values = power(build(sp.Abs, squares), S.Half)
            return lowering.at(Norm(singular_values, oo if p == SPECTRAL else S.One))
        if p == COLUMN_SUM:
            return lowering.at(Norm(Transposed(array), ROW_SUM))
        if p == ROW_SUM:
            return greatest(lambda i: summed(lambda j: size([*i, *j]), shape[1:]), shape[:1])
        if p == oo:
            return greatest(size, shape)
        if p == 0:
            return summed(lambda k: build(sp.sign, size(k)), shape)
        if p == 2:
            return power(summed(lambda k: power(lowering.at(array, k), p), shape), S.Half)
        total = summed(lambda k: power(size(k), lowering.at(p)), shape)
        return power(total, S.One if p == 1 else over(S.One, lowering.at(p)))

    def printed(self, printer: Printer) -> str:
        bars = printer.format(Sign("‖{}‖", r"\left\|{}\right\|"), printer.show(self.operand))
        kind = self.p
        if len(shape_of(self.operand)) > 1:
            kind = {S(2): Str("F"), oo: Str("max")}.get(kind, kind)
        if isinstance(kind, Expr):
            return printer.script(bars, kind)
        in_latex = kind.name.replace("→", r"\to").replace("∞", r"\infty")
        return printer.script(bars, Sign(kind.name, in_latex)) if kind.name else bars


class GaussianDensity(NamedOperator):
    point: Expr
    mean: Expr
    covariance: Expr
    spellings, sign = (), Sign("N", r"\mathcal{N}")

    def shape_rule(self, lengths: Lengths) -> Shape:
        shape = lengths.alike([self.point, self.mean], "pair")
        if not lengths.match(lengths.square(self.covariance, "A covariance")[:1], shape):
            raise mismatch("pair", self.point, self.covariance)
        return ()

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        offset = minus(self.point, self.mean)
        distance = Inner(offset, MatMul(MatrixPower(self.covariance, S.NegativeOne), offset))
        volume = power(Det(times(S(2), S.Pi, self.covariance)), -S.Half)
        return lowering.at(times(build(sp.exp, times(-S.Half, distance)), volume))
