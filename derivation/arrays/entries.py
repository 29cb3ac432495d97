"""One entry of a term, as a term about numbers.

The result has only the nodes for numbers, `Entry` with all its indices, `Kronecker`, `ExtremeOver`,
`Integrated`, and what linear algebra does to a `Table`. Each bound variable in it is new.
"""

from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol, oo

from derivation.arrays import nodes
from derivation.arrays.formulas import (
    Formula,
    Indices,
    coincide,
    constant,
    greatest,
    summed,
    tabulated,
)
from derivation.arrays.measures import Integrated
from derivation.arrays.nodes import Entry, Kronecker, MatMul, as_matrix, shape_of
from derivation.arrays.standardising import standardised
from derivation.scalars.unevaluated import (
    DerivativeAt,
    build,
    function_of,
    minus,
    over,
    plus,
    power,
    times,
)


class Entries:
    """
    >>> n, i = sp.symbols("n i")
    >>> Entries().at(nodes.Transposed(nodes.Array(Symbol("A"), n, n)), [i, S.One])
    Entry(A, 1, i)
    """

    def __init__(self, meanings: Mapping[Symbol, Formula] = {}, *, as_sums: bool = False) -> None:
        """`meanings` take the place of names. With `as_sums`, no product of matrices is left."""
        self.meanings, self.as_sums = meanings, as_sums

    def table(self, term: Expr) -> Expr:
        return tabulated(lambda indices: self.at(term, indices), shape_of(term))

    def at(self, term: Basic, indices: Indices = ()) -> Any:
        """A number is the same at all indices."""
        indices = indices if shape_of(term) else ()
        if term in self.meanings:
            return self.meanings[term](())
        if isinstance(term, nodes.Node):
            rule = next(filter(None, (RULES.get(kind) for kind in type(term).__mro__)))
            return rule(self, term, indices)
        if isinstance(term, sp.Lambda) and not term.free_symbols and not shape_of(term):
            return term
        if isinstance(term, sp.Lambda):
            inner, variable = self.binding(term.variables[0])
            return function_of(variable, inner.at(term.expr, indices))
        if isinstance(term, sp.Integral | sp.Sum | sp.Product):
            ((name, *ends),) = term.limits
            inner, variable = self.binding(name)
            return term.func(inner.at(term.function, indices), (variable, *map(self.at, ends)))
        if isinstance(term, sp.Limit):
            body, name, target, side = term.args
            inner, variable = self.binding(name)
            return term.func(inner.at(body, indices), variable, self.at(target), side)
        if (
            term.is_Pow
            and isinstance(term.base, nodes.Norm)
            and term.base.args[1] == 2
            and term.exp in (2, 4, 6, 8)
        ):
            return power(self.at(term.base).base, term.exp / 2)  # it stays a polynomial
        if not term.args:
            return term
        return build(term.func, *(self.at(part, indices) for part in term.args))

    def meaning(self, name: Symbol, formula: Formula) -> "Entries":
        return Entries({**self.meanings, name: formula}, as_sums=self.as_sums)

    def binding(self, name: Symbol) -> tuple["Entries", Symbol]:
        variable = Dummy(name.name, real=True)
        return self.meaning(name, lambda at: Entry(variable, *at) if at else variable), variable

    def cell(self, term: Expr, row: Expr, column: Expr) -> Expr:
        """Of a term seen as a matrix."""
        return self.at(term, (row, column)[: len(shape_of(term))])

    def matrix(self, term: Expr) -> Expr:
        return tabulated(lambda at: self.cell(term, *at), as_matrix(shape_of(term)))

    def _array(self, array: Expr, indices: Indices) -> Expr:
        if (name := array.args[0]) in self.meanings:
            return self.meanings[name](indices)
        return Entry(name, *indices)

    def _entry(self, entry: Expr, indices: Indices) -> Expr:
        array, *own = entry.args
        return self.at(array, [*self._counted(array, own), *indices])

    def _counted(self, array: Expr, indices: Indices) -> list[Expr]:
        """From 1, wherever the array starts."""
        return [
            plus(self.at(index), 1 - axis.args[0])
            if isinstance(axis, nodes.Span)
            else self.at(index)
            for index, axis in zip(indices, shape_of(array), strict=False)
        ]

    def _table(self, table: Expr, indices: Indices) -> Expr:
        (index,), body = table.args[0].args
        return self.meaning(index, constant(indices[0])).at(body, indices[1:])

    def _at_time(self, term: Expr, indices: Indices) -> Expr:
        iterate, *times = term.args
        name = iterate.args[0] if isinstance(iterate, nodes.Array) else iterate
        whole = nodes.AtTime(name, *map(self.at, times))
        return Entry(whole, *indices) if indices else whole

    def _replaced(self, term: Expr, indices: Indices) -> Expr:
        array, value, *place = term.args
        change = minus(self.at(value), self.at(Entry(array, *place)))
        is_there = coincide(indices, self._counted(array, place))
        return plus(self.at(array, indices), times(is_there, change))

    def _blocks(self, blocks: nodes.Blocks, indices: Indices) -> Expr:
        def by_stretch(index: Expr, lengths: list[Expr], part: Callable[[int, Expr], Expr]) -> Expr:
            ends = list(accumulate(lengths, initial=S.Zero))
            cases = [
                (part(k, minus(index, ends[k])), build(sp.Le, index, ends[k + 1]))
                for k in range(len(lengths))
            ]
            return build(sp.Piecewise, *cases[:-1], (cases[-1][0], sp.true))

        i, j = as_matrix(tuple(indices))
        return by_stretch(
            i,
            blocks.heights,
            lambda r, p: by_stretch(
                j, blocks.widths, lambda c, q: self.cell(blocks.args[r][c], p, q)
            ),
        )

    def _product(self, product: Expr, indices: Indices) -> Expr:
        (left, right), (i, j) = product.args, as_matrix(tuple(indices))
        if (inner := as_matrix(shape_of(left))[1]) == 1:
            return times(self.cell(left, i, S.One), self.cell(right, S.One, j))
        if self.as_sums:
            return summed(
                lambda k: times(self.cell(left, i, k[0]), self.cell(right, k[0], j)), [inner]
            )
        return Entry(MatMul(self.matrix(left), self.matrix(right)), i, j)

    def _of_matrix(self, term: Expr, indices: Indices) -> Expr:
        matrix, *others = term.args
        if self.as_sums and isinstance(term, nodes.MatrixPower) and others[0] in range(1, 9):
            rest = nodes.MatrixPower(matrix, others[0] - 1)
            return self.at(MatMul(matrix, rest) if others[0] > 1 else matrix, indices)
        whole = term.func(self.matrix(matrix), *map(self.at, others))
        return Entry(whole, *indices) if indices else whole

    def _diag(self, term: Expr, indices: Indices) -> Expr:
        if not indices[1:]:
            return self.at(term.args[0], [*indices, *indices])
        return times(Kronecker(*indices), self.at(term.args[0], indices[:1]))

    def _gradient(self, gradient: Expr, indices: Indices) -> Expr:
        ((name,), body), point, step = gradient.args[0].args, gradient.args[1], Dummy(real=True)
        own, along = indices[: len(shape_of(body))], indices[len(shape_of(body)) :]
        moved = self.meaning(
            name, lambda k: plus(self.at(point, k), times(step, coincide(k, along)))
        )
        return DerivativeAt(function_of(step, moved.at(body, own)), S.Zero)

    def _inner(self, term: Expr, _: Indices) -> Expr:
        shape = shape_of(term.args[0])
        total = summed(lambda k: times(*(self.at(v, k) for v in term.args)), shape)
        return total if term.args[1:] else over(total, times(*shape))

    def _norm(self, norm: Expr, _: Indices) -> Expr:
        (array, p), shape = norm.args, shape_of(norm.args[0])

        def size(indices: Indices) -> Expr:
            return build(sp.Abs, self.at(array, indices))

        if p in (nodes.SPECTRAL, nodes.NUCLEAR):
            squares = nodes.Eigenvalues(MatMul(nodes.Transposed(array), array))
            roots = power(build(sp.Abs, squares), S.Half)
            return self.at(nodes.Norm(roots, oo if p == nodes.SPECTRAL else S.One))
        if p in (nodes.ROW_SUM, nodes.COLUMN_SUM):
            order = 1 if p == nodes.ROW_SUM else -1
            kept, added = shape[::order]
            return greatest(lambda i: summed(lambda j: size([*i, *j][::order]), [added]), [kept])
        if p == oo:
            return greatest(size, shape)
        if p == 0:
            return summed(lambda k: build(sp.sign, size(k)), shape)
        if p == 2:
            return power(summed(lambda k: power(self.at(array, k), p), shape), S.Half)
        total = summed(lambda k: power(size(k), self.at(p)), shape)
        return power(total, S.One if p == 1 else over(S.One, self.at(p)))

    def _gaussian_density(self, density: Expr, _: Indices) -> Expr:
        x, mean, covariance = density.args
        gap, spread = minus(x, mean), times(S(2), S.Pi, covariance)
        precision = nodes.MatrixPower(covariance, S.NegativeOne)
        distance = nodes.Inner(gap, MatMul(precision, gap))
        height = build(sp.exp, times(-S.Half, distance))
        return self.at(times(height, power(nodes.Det(spread), -S.Half)))

    def _by_parts(self, term: Expr, indices: Indices) -> Expr:
        return term.func(*(self.at(part, indices) for part in term.args))


def _spelled(entries: Entries, term: Expr, indices: Indices) -> Expr:
    shown, value = term.args
    written = entries.at(shown, indices)
    if not isinstance(shown, nodes.Partials):  # the name of an array gains the indices
        written = written.func(*written.args[:2], sp.Tuple(*written.args[2], *indices))
    return term.func(written, entries.at(value, indices))


def _eigenvalue(entries: Entries, term: Expr, _: Indices) -> Expr:
    place = S.One if isinstance(term, nodes.LeastEigenvalue) else shape_of(term.args[0])[0]
    return entries.at(nodes.Eigenvalues(*term.args), [place])


def _trace(entries: Entries, term: Expr, _: Indices) -> Expr:
    return summed(lambda k: entries.cell(term.args[0], *k, *k), shape_of(term.args[0])[:1])


RULES: dict[type, Callable[[Entries, Any, Indices], Expr]] = {
    nodes.Array: Entries._array,
    Entry: Entries._entry,
    nodes.Table: Entries._table,
    nodes.AtTime: Entries._at_time,
    nodes.Applied: Entries._by_parts,
    nodes.Replaced: Entries._replaced,
    nodes.Identity: lambda _, __, at: Kronecker(*at),
    nodes.Filled: lambda entries, term, _: entries.at(term.args[0]),
    nodes.Blocks: Entries._blocks,
    nodes.Transposed: lambda entries, term, at: entries.cell(
        *term.args, *as_matrix(tuple(at))[::-1]
    ),
    MatMul: Entries._product,
    nodes.OfSquare: Entries._of_matrix,
    nodes.Eigenvalues: Entries._of_matrix,
    nodes.Det: Entries._of_matrix,
    nodes.Diag: Entries._diag,
    nodes.Gradient: Entries._gradient,
    nodes.Trace: _trace,
    nodes.LeastEigenvalue: _eigenvalue,
    nodes.LargestEigenvalue: _eigenvalue,
    nodes.GaussianDensity: Entries._gaussian_density,
    nodes.Inner: Entries._inner,
    nodes.Norm: Entries._norm,
    Integrated: standardised,
    Kronecker: Entries._by_parts,
    nodes.Smooth: Entries._by_parts,
    nodes.Partials: Entries._by_parts,
    nodes.Spelled: _spelled,
    nodes.ExtremeOver: Entries._by_parts,
}
