"""The nodes that only reading has. Later stages of it replace them, all but the orders."""

from typing import ClassVar, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from derivation.terms.binders import DerivativeAt
from derivation.terms.building import build
from derivation.terms.names import Quoted, name_of
from derivation.terms.sorts import ArrayNotation, ArrayTerm, NonScalar, Term, free_indices


def may_coincide(first: Symbol, second: Symbol) -> bool:
    """Whether two symbols are one for some values of their indices, as x_i and x_j are."""
    return name_of(first).family == name_of(second).family and bool(free_indices(first, second))


class Call(Term):
    """A call of an author's function, which is not yet written out."""

    function: sp.Lambda
    arguments: tuple[Expr, ...]


class Expectation(Term):
    """An expectation over some variables. With none named, it is over all that are random."""

    body: Expr
    over: tuple[Expr, ...]


class PartialDerivative(DerivativeAt):
    """A derivative in a variable that the author names. No premise enters under it."""


class TotalDerivative(DerivativeAt):
    """The same with d for ∂, under which a premise may be meant to enter."""


class Order(Term):
    """An unnamed quantity that compares with a size, in a limit."""

    size: Expr
    label: ClassVar[str]


class BigO(Order):
    label = "O"


class LittleO(Order):
    label = "o"


class BigTheta(Order):
    label = "Θ"


class OverIndices(Term):
    """A sum, a product or an extremum whose ranges may be left open.

    A letter of the function that has no range may be summed over or free.
    """

    operation: Str
    function: sp.Lambda
    """It gives a Tuple of the body and a condition."""
    ranges: tuple[sp.Tuple, ...]
    """Each is an index and its ends, or an index alone."""


class RangeOf(NonScalar):
    """The upper end of an index that is not declared."""

    index: Quoted


class Wrapper(Term):
    """A mark on a term that matters only if the term proves to be an array."""

    operand: Expr


class Dotted(Wrapper):
    """A factor with a dot before it, which may make an inner product."""


class Grouped(Wrapper):
    """A product in brackets. Among arrays, the factors around it must not mix with its own."""


class Adjoint(Wrapper):
    """The transpose of an array, or else the number itself."""


class Ones(ArrayNotation):
    """A bold 1, which is a vector of ones or the identity. It may have a length."""

    lengths: tuple[Expr, ...]


class Constant(ArrayTerm):
    """The factor that ∝ leaves out, or a "const"."""

    free_of: tuple[Expr, ...]


class Approach(NamedTuple):
    variable: Symbol
    target: Expr
    side: str
    """"+", "-" or "+-", as in SymPy's Limit."""

    def of(self, body: Expr) -> Expr:
        return sp.Limit(body, self.variable, self.target, self.side)


def is_integer(value: Expr) -> Boolean:
    """The condition that a value is an integer."""
    return build(sp.Eq, build(sp.floor, value), value)


def whole_line(variable: Symbol) -> Boolean:
    return build(sp.Gt, variable, -sp.oo)


def said_to_be_integer(condition: Basic) -> Expr | None:
    """The value of which this condition is `is_integer`, if it is one."""
    is_equation = isinstance(condition, sp.Eq) and isinstance(condition.lhs, sp.floor)
    return condition.rhs if is_equation and condition.lhs.args == (condition.rhs,) else None
