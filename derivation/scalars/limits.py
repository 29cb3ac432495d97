"""SymPy nodes for limits, and for the numbers that only a limit defines."""

from typing import Any, ClassVar

import sympy as sp
from sympy import Expr, Lambda, S, Symbol, oo

from derivation.scalars.substitution import evaluated_at
from derivation.terms.binders import Binder, Integral, Sum
from derivation.terms.building import function_of
from derivation.terms.sorts import Shape, Term

UNBOUNDED = sp.Tuple()


class UpperLimit(sp.Limit):
    label = "limsup"


class LowerLimit(sp.Limit):
    label = "liminf"


class Unnamed(Term):
    """A finite real number that has no closed form."""

    is_real, is_number = True, False

    def checked_shape(self) -> Shape:
        return ()


class Between(Unnamed):
    """A number of which only two bounds are known. Its serial number tells it from others."""

    low: Expr
    high: Expr
    serial: Expr

    @property
    def ends(self) -> tuple[Expr, Expr]:
        return self.low, self.high


class Root(Unnamed, Binder):
    """The place near a start at which the function changes sign."""

    start: Expr


class Convergent(Unnamed, Binder):
    """A sum or an integral that is known to converge."""

    operator: ClassVar[Any]

    @classmethod
    def of(cls, variable: Symbol, body: Expr, *ends: Expr) -> "Convergent":
        # An ∞ among its arguments would make it look infinite.
        return cls(function_of(variable, body), *(UNBOUNDED if e.is_infinite else e for e in ends))

    @property
    def ends(self) -> tuple[Expr, Expr]:
        _, lower, upper = self.args
        return -oo if lower == UNBOUNDED else lower, oo if upper == UNBOUNDED else upper

    @property
    def written(self) -> Expr:
        return self.operator(self.body, (self.variable, *self.ends))


class Area(Convergent):
    operator = Integral

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        """Apply Leibniz's rule. That the new integral converges has yet to be shown."""
        ends = (
            (end, side * end.diff(symbol)) for end, side in zip(self.ends, (-1, 1), strict=True)
        )
        moved = (
            speed * evaluated_at(self.body, {self.variable: end})
            for end, speed in ends
            if speed != 0
        )
        return sp.Add(Integral(self.body.diff(symbol), (self.variable, *self.ends)), *moved)


class Total(Convergent):
    operator = Sum


class Summatory(Unnamed, Binder):
    """The sum of f up to an end x, with the constant for which it is F(x) + f(x)/2 + …

    F is an antiderivative of f, and f′/f tends to zero.
    """

    antiderivative: Lambda
    end: Expr

    def terms(self, count: int) -> list[Lambda]:
        """Return the first terms of Euler and Maclaurin's series."""
        k, f = self.variable, self.body
        slopes = (
            sp.bernoulli(2 * j) / sp.factorial(2 * j) * f.diff(k, 2 * j - 1)
            for j in range(1, count - 1)
        )
        return [self.antiderivative, *(Lambda(k, term) for term in (S.Half * f, *slopes))]
