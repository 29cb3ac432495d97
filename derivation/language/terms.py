"""The SymPy nodes that only the language has, and the sort of a term."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.arrays.nodes import Node
from derivation.scalars.unevaluated import build, rebuilt, substitute
from derivation.symbols import Element


class Sort(NamedTuple):
    """What a term's value depends on."""

    variables: frozenset[Symbol]
    indices: frozenset[Symbol]
    """The free indices: n in a_n, and both n_k and k in a_{n_k}."""

    @property
    def depends_on(self) -> frozenset[Symbol]:
        return self.variables | self.indices


def sort_of(term: Basic) -> Sort:
    variables = frozenset(term.free_symbols)
    indices = (index for v in variables if isinstance(v, Element) for index in v.indices)
    return Sort(variables, frozenset().union(*(sort_of(index).depends_on for index in indices)))


def may_coincide(first: Symbol, second: Symbol) -> bool:
    """Whether two symbols are one for some values of their indices, as x_i and x_j are."""
    is_family = isinstance(first, Element) and first.family == getattr(second, "family", "")
    return is_family and bool(sort_of(sp.Tuple(first, second)).indices)


def instantiated(term: Basic, values: Mapping[Symbol, Expr]) -> Any:
    """Replace free symbols, in indices too."""
    elements = {
        v: Element.of(v.family, tuple(instantiated(index, values) for index in v.indices))
        for v in term.free_symbols
        if isinstance(v, Element) and v not in values and sort_of(v).indices & values.keys()
    }
    return substitute(term, {**values, **elements})


def with_plain_symbols(term: Basic) -> Any:
    """Once no binder is left to move them, elements are numbers like any other."""
    if isinstance(term, Element):
        return Symbol(term.name, real=True)
    return rebuilt(term, list(map(with_plain_symbols, term.args))) if term.has(Element) else term


class Construct(Expr):
    """A term of the language that SymPy has no class for."""

    is_commutative = True


class Call(Construct):
    """Call(f, *arguments): an author's function, as a Lambda, not yet written out."""


class Expectation(Construct):
    """Expectation(body, *variables): with no variables named, over all that are random."""


class Order(Construct):
    """Order(size): an unnamed quantity that compares with the size, in a limit."""


class BigO(Order):
    label = "O"


class LittleO(Order):
    label = "o"


class BigTheta(Order):
    label = "Θ"


class OverIndices(Construct):
    """OverIndices(kind, f, *ranges): a sum, product or extremum whose ranges may be left open.

    The Lambda f gives a Tuple of the body and a condition. A range is a Tuple of an index and its
    ends, or of an index alone. A letter of f that has no range may be summed over or free.
    """


class RangeOf(Construct):
    """RangeOf(name): the upper end of an index that is not declared."""


class Dotted(Construct):
    """A factor with a dot before it, which may make an inner product."""


class Grouped(Construct):
    """A product in brackets. Among arrays, the factors around it must not mix with its own."""


class Adjoint(Construct):
    """The transpose of an array, or else the number itself."""


class Entrywise(Construct):
    """A factor with ⊙ before it."""


class Ones(Construct):
    """Ones(*lengths): a bold 1, which is a vector of ones or the identity."""


class Constant(Node):
    """Constant(*variables): the factor that ∝ leaves out, or a "const". It is free of these."""


class Approach(NamedTuple):
    variable: Symbol
    target: Expr
    side: str
    """"+", "-" or "+-", as in SymPy's Limit."""

    def of(self, body: Expr) -> Expr:
        return sp.Limit(body, self.variable, self.target, self.side)


def whole(value: Expr) -> Boolean:
    """The condition that a value is a whole number."""
    return build(sp.Eq, build(sp.floor, value), value)


def whole_line(variable: Symbol) -> Boolean:
    return build(sp.Gt, variable, -sp.oo)


def said_to_be_whole(condition: Basic) -> Expr | None:
    is_equation = isinstance(condition, sp.Eq) and isinstance(condition.lhs, sp.floor)
    return condition.rhs if is_equation and condition.lhs.args == (condition.rhs,) else None
