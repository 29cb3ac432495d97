"""One entry of a term about arrays, as a term about numbers.

The result has only the nodes for numbers, `Entry` with all its indices, `Kronecker`, `ExtremeOver`,
`Integrated`, and what linear algebra does to a `Table`. Each bound variable in it is new.
"""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.terms.arrays import Array, Entry, tabulated
from derivation.terms.binders import binding_of
from derivation.terms.building import map_parts, power
from derivation.terms.names import fresh
from derivation.terms.operators.norms import Norm
from derivation.terms.sorts import ArrayTerm, EntryFormula, Indices, as_matrix, shape_of


class Entries:
    """The lowering that each node's `entry` is given. See `Lowering` for its methods.

    >>> from derivation.terms.operators.products import Transposed
    >>> A, n, i = sp.symbols("A n i")
    >>> Entries().at(Transposed(Array(A, n, n)), [i, sp.S.One])
    Entry(A, 1, i)
    """

    def __init__(
        self, meanings: Mapping[Symbol, EntryFormula] = {}, *, as_sums: bool = False
    ) -> None:
        """The `meanings` take the place of names."""
        self.meanings, self.as_sums = meanings, as_sums

    def at(self, term: Basic, indices: Indices = ()) -> Any:
        indices = indices if shape_of(term) else ()
        if (name := term.symbol if isinstance(term, Array) else term) in self.meanings:
            return self.meanings[name](indices)
        if isinstance(term, ArrayTerm):
            return term.entry(self, indices)
        if isinstance(term, sp.Lambda) and not term.free_symbols and not shape_of(term):
            return term  # the penalty of η or F
        if binding := binding_of(term):
            (old,) = binding.variables
            new = fresh(old)
            inner = self.meaning(old, lambda at: Entry(new, *at) if at else new)
            ends = list(map(self.at, binding.ends))
            return binding.rebuild([new], inner.at(binding.body, indices), ends)
        is_euclidean = term.is_Pow and isinstance(term.base, Norm) and term.base.p == 2
        if is_euclidean and term.exp in (2, 4, 6, 8):
            return power(self.at(term.base).base, term.exp / 2)  # it stays a polynomial
        return map_parts(lambda part: self.at(part, indices), term)

    def table(self, term: Expr) -> Expr:
        """All entries of a term."""
        return tabulated(lambda indices: self.at(term, indices), shape_of(term))

    def cell(self, term: Expr, row: Expr, column: Expr) -> Expr:
        return self.at(term, (row, column)[: len(shape_of(term))])

    def matrix(self, term: Expr) -> Expr:
        return tabulated(lambda at: self.cell(term, *at), as_matrix(shape_of(term)))

    def meaning(self, name: Symbol, formula: EntryFormula) -> "Entries":
        return Entries({**self.meanings, name: formula}, as_sums=self.as_sums)
