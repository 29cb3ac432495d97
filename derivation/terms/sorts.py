"""The sort of a term: the shape of its value, and what that value depends on.

A shape is () for a number, (n,) for a vector, (1, n) for a row and (n, m) for a matrix. SymPy's own
nodes act entry by entry, so `Mul` is never a product of matrices.
"""

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, ClassVar, Protocol, Self, get_origin

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol
from sympy.core.relational import Relational
from sympy.printing.str import StrPrinter

from derivation.terms.building import plus
from derivation.terms.names import indices_of

Shape = tuple[Expr, ...]
Indices = Sequence[Expr]
EntryFormula = Callable[[Indices], Expr]
"""It gives an array's entry at any indices."""


class ShapeError(Exception):
    """The shapes do not fit. The arguments are the words and the terms of a sentence."""

    def worded(self, describe: Callable[[Basic], str]) -> str:
        return "".join(part if isinstance(part, str) else describe(part) for part in self.args)

    def __str__(self) -> str:
        return self.worded(lambda term: f"{term} of shape {shape_of(term)}")


class UnknownLength(Dummy):
    """The length of an axis, while shapes are being inferred."""


class Lengths:
    """The checks from which shape rules are written. Inference has its own `are_equal`."""

    def are_equal(self, first: Expr, second: Expr) -> bool:
        if first == second or sp.Tuple(first, second).has(UnknownLength):
            return True
        return bool(sp.expand((count_of(first) - count_of(second)).doit()) == 0)

    def match(self, first: Shape, second: Shape) -> bool:
        return len(first) == len(second) and all(map(self.are_equal, first, second))

    def array(self, term: Expr, what: str) -> Shape:
        """The shape of a term, which must not be a number."""
        if not shape_of(term):
            raise ShapeError(f"{what} needs an array, not ", term, ".")
        return shape_of(term)

    def square(self, term: Expr, what: str) -> Shape:
        """The shape of a term, which must be a square matrix."""
        shape = shape_of(term)
        if len(shape) != 2 or not self.are_equal(*shape):
            raise ShapeError(f"{what} needs a square matrix, not ", term, ".")
        return shape

    def alike(self, terms: Iterable[Basic], verb: str) -> Shape:
        """The one shape that all arrays among the terms must have."""
        arrays = [term for term in terms if shape_of(term)]
        for other in arrays[1:]:
            if not self.match(shape_of(arrays[0]), shape_of(other)):
                raise mismatch(verb, arrays[0], other)
        return shape_of(arrays[0]) if arrays else ()


def mismatch(verb: str, first: Basic, second: Basic) -> ShapeError:
    return ShapeError(f"Cannot {verb} ", first, " and ", second, ".")


class Lowering(Protocol):
    """What writes one entry of a term as a term about numbers."""

    as_sums: bool
    """Whether products of matrices are to be written as sums."""

    def at(self, term: Basic, indices: Indices = ()) -> Any:
        """The entry at these indices, which count from 1. A number is the same at all."""

    def cell(self, term: Expr, row: Expr, column: Expr) -> Expr:
        """The entry of a term that is seen as a matrix, so that a vector is one column."""

    def matrix(self, term: Expr) -> Expr:
        """All entries of a term that is seen as a matrix, for linear algebra to work on."""

    def meaning(self, name: Symbol, formula: EntryFormula) -> Self:
        """A lowering in which this formula gives the entries of the name."""


def _argument(key: int | slice) -> property:
    return property(lambda node: node.args[key])


class Term(Expr):
    """A node of our own. Its annotations name its arguments, and a last tuple takes the rest.

    Its shape is worked out and checked when it is built.

    >>> class Scaled(Term):
    ...     factor: Expr
    ...     parts: tuple[Expr, ...]
    >>> Scaled(S(2), S(3), S(4)).parts
    (3, 4)
    """

    is_commutative = True
    fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for field, kind in inspect.get_annotations(cls).items():
            origin: object = get_origin(kind)
            if origin is not ClassVar:
                place = len(cls.fields)
                setattr(cls, field, _argument(slice(place, None) if origin is tuple else place))
                cls.fields = (*cls.fields, field)

    def __new__(cls, *arguments: Basic) -> Self:
        node = super().__new__(cls, *arguments)
        node.shape = node.checked_shape()
        return node

    def checked_shape(self) -> Shape:
        """Unless a subclass says otherwise, it acts entry by entry."""
        return widest(self.args)


class ArrayTerm(Term):
    """A node of the notation for arrays, laws and iterates. SymPy treats it as an unknown."""

    is_number = False

    def checked_shape(self) -> Shape:
        return ()

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        return self.func(*(lowering.at(part, indices) for part in self.args))

    def _sympystr(self, printer: StrPrinter) -> str:
        """SymPy would take some of these for its own classes of the same names."""
        return f"{type(self).__name__}({printer.stringify(self.args, ', ')})"


class NonScalar(ArrayTerm):
    """A node that the methods for formulas in numbers cannot judge."""


class ArrayNotation(NonScalar):
    """A node that shows a statement to have whole arrays in it."""


class Span(ArrayTerm):
    """The length of a sequence that need not start at 1."""

    first: Expr
    last: Expr


@lru_cache(maxsize=20_000)
def shape_of(term: Basic) -> Shape:
    if isinstance(term, Term):
        return term.shape
    if isinstance(term, sp.Add | sp.Mul | sp.Pow | Relational):
        return Lengths().alike(term.args, "pair")
    return widest(term.args)


def widest(terms: Iterable[Basic]) -> Shape:
    return max(map(shape_of, terms), key=len, default=())


def free_indices(*terms: Basic) -> frozenset[Symbol]:
    """The indices in the names of free variables: n in a_n, and both n_k and k in a_{n_k}."""
    indices = [i for term in terms for v in term.free_symbols for i in indices_of(v)]
    return dependencies(*indices) if indices else frozenset()


def dependencies(*terms: Basic) -> frozenset[Symbol]:
    """The free variables of the terms, and the free indices in their names."""
    return free_indices(*terms).union(*(term.free_symbols for term in terms))


def as_matrix(shape: Sequence[Expr]) -> Shape:
    return (*shape, S.One, S.One)[:2]


def from_matrix(rows: Expr, columns: Expr) -> Shape:
    if columns != 1:
        return rows, columns
    return (rows,) if rows != 1 else ()


def count_of(length: Expr) -> Expr:
    return length.last - length.first + 1 if isinstance(length, Span) else length


def index_at(place: Expr, axis: Expr) -> Expr:
    """The index of the entry at a place that is counted from 1."""
    return plus(place, axis.first - 1) if isinstance(axis, Span) else place
