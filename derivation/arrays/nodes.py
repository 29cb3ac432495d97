"""The nodes for arrays, and the shape of a term.

A shape is () for a number, (n,) for a vector, (1, n) for a row and (n, m) for a matrix. Every node
that is not here acts entry by entry, so `Mul` is never a product of matrices.
"""

from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, S
from sympy.printing.str import StrPrinter

Shape = tuple[Expr, ...]


class Node(Expr):
    is_commutative = True
    is_number = False

    @property
    def shape(self) -> Shape:
        return ()

    def _sympystr(self, printer: StrPrinter) -> str:
        """SymPy would take some of these for its own classes of the same names."""
        return f"{type(self).__name__}({printer.stringify(self.args, ', ')})"


class Span(Node):
    """Span(first, last): the length of a sequence that need not start at 1."""


class Array(Node):
    """Array(name, *lengths)."""

    @property
    def shape(self) -> Shape:
        return self.args[1:]


class Entry(Node):
    """Entry(array, *indices). With too few indices, it is one member of a family of arrays."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0])[len(self.args) - 1 :]


TIME_ABOVE, TIME_BELOW = "•", "◦"
"""One of them ends the name of an iterate, and says where its time is written."""
TIME_IN_BRACKETS = "@"
"""In a name that is only printed: what follows it stands in brackets, as in x_i(t)."""


class AtTime(Node):
    """AtTime(iterate, *times): its value at one iteration."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0])


class Applied(Node):
    """Applied(message, point): an iterate whose entries are functions, read at a point."""


class Assigned(Node):
    """Assigned(iterate, value): an update rule, or a start if its time is a number."""


class Table(Node):
    """Table(f, length): the values of a Lambda f at 1, 2, …, along a new first axis."""

    @property
    def shape(self) -> Shape:
        return (self.args[1], *shape_of(self.args[0].expr))


class Replaced(Node):
    """Replaced(array, value, *indices): the array with one entry changed."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0])


class Identity(Node):
    @property
    def shape(self) -> Shape:
        return self.args * 2


class Filled(Node):
    """Filled(value, *lengths)."""

    @property
    def shape(self) -> Shape:
        return self.args[1:]


class Blocks(Node):
    """Blocks(*rows), where each row is a Tuple."""

    @property
    def heights(self) -> list[Expr]:
        return [as_matrix(shape_of(row[0]))[0] for row in self.args]

    @property
    def widths(self) -> list[Expr]:
        return [as_matrix(shape_of(block))[1] for block in self.args[0]]

    @property
    def shape(self) -> Shape:
        return from_matrix(sp.Add(*self.heights), sp.Add(*self.widths))


class Transposed(Node):
    @property
    def shape(self) -> Shape:
        return from_matrix(*as_matrix(shape_of(self.args[0]))[::-1])


class MatMul(Node):
    """MatMul(left, right)."""

    @property
    def shape(self) -> Shape:
        left, right = (as_matrix(shape_of(factor)) for factor in self.args)
        return from_matrix(left[0], right[1])


class OfSquare(Node):
    """A matrix with the shape of its first argument."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0])


class MatrixPower(OfSquare):
    """MatrixPower(matrix, exponent). Unless that is whole, the matrix must be symmetric."""


class MatrixFunction(OfSquare):
    """MatrixFunction(matrix, f): a Lambda f applied to the eigenvalues of a symmetric matrix."""


class Cholesky(OfSquare):
    """The lower triangular factor."""


class Eigenvalues(Node):
    """Of a symmetric matrix, from the least."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0])[:1]


class Diag(Node):
    """The diagonal matrix of a vector, or the diagonal of a matrix."""

    @property
    def shape(self) -> Shape:
        shape = shape_of(self.args[0])
        return shape[:1] if shape[1:] else shape * 2


class Gradient(Node):
    """Gradient(f, point), for a Lambda f of an array. The axes of f's value come first."""

    @property
    def shape(self) -> Shape:
        return (*shape_of(self.args[0].expr), *shape_of(self.args[1]))


class Named(Node):
    """A number that is written as a function's name and its arguments."""

    label: str


class Trace(Named):
    label = "tr"


class Det(Named):
    label = "det"


class LeastEigenvalue(Named):
    label = "λ_min"


class LargestEigenvalue(Named):
    label = "λ_max"


class GaussianDensity(Named):
    """GaussianDensity(x, mean, covariance)."""

    label = "N"


class Kronecker(Named):
    label = "δ"


class Inner(Node):
    """Inner(u, v) is ⟨u, v⟩, and Inner(v) the mean of the entries."""


class Norm(Node):
    """Norm(array, p), over all its entries. For a matrix, p may also be one of the kinds below."""


SPECTRAL, NUCLEAR, COLUMN_SUM, ROW_SUM = map(sp.core.symbol.Str, ("op", "*", "1→1", "∞→∞"))


class ExtremeOver(Node):
    """ExtremeOver(f, domain, first, last), over the whole numbers where the domain is positive."""

    label: str
    sense: int

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0].expr)


class MaxOver(ExtremeOver):
    label, sense = "max", -1


class MinOver(ExtremeOver):
    label, sense = "min", 1


class Arbitrary(Node):
    """Arbitrary(name, own, others): a function of which only its kind is known.

    Both are Tuples of arguments. The others are what follows a bar, and the function's indices.
    """

    @property
    def shape(self) -> Shape:
        return _widest(self.args[1:])


class Smooth(Arbitrary):
    pass


class Density(Arbitrary):
    """In its own arguments."""

    @property
    def shape(self) -> Shape:
        return ()


class Field(Arbitrary):
    """A smooth function from arrays to numbers."""

    @property
    def shape(self) -> Shape:
        return ()


class Partials(Node):
    """Partials(call, parameters, places): a `Smooth`, differentiated in the arguments at places."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0])


class Spelled(Node):
    """Spelled(shown, value): a use of a definition, both as it is written and written out."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[1])


class Opaque(Node):
    """Opaque(name, arguments, *lengths): a call of a function of which nothing is known."""

    @property
    def shape(self) -> Shape:
        return self.args[2:]


@lru_cache(maxsize=20_000)
def shape_of(term: Basic) -> Shape:
    return term.shape if isinstance(term, Node) else _widest(term.args)


def _widest(parts: tuple[Basic, ...]) -> Shape:
    return max(map(shape_of, parts), key=len, default=())


def as_matrix(shape: Shape) -> Shape:
    return (*shape, S.One, S.One)[:2]


def from_matrix(rows: Expr, columns: Expr) -> Shape:
    return (rows, columns) if columns != 1 else (rows,) if rows != 1 else ()


def count_of(length: Expr) -> Expr:
    return length.args[1] - length.args[0] + 1 if isinstance(length, Span) else length
