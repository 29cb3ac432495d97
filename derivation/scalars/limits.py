"""SymPy nodes for limits, and for the numbers that only a limit defines."""

from typing import Any

import sympy as sp
from sympy import Expr, Lambda, S, Symbol, oo

from derivation.terms.binders import Integral, Sum
from derivation.terms.building import function_of

UNBOUNDED = sp.Tuple()


class UpperLimit(sp.Limit):
    label = "limsup"


class LowerLimit(sp.Limit):
    label = "liminf"


class Unnamed(Expr):
    """A finite real number that has no closed form."""

    is_commutative = is_real = True
    is_number = False


class Between(Unnamed):
    """Between(low, high, serial): a number of which nothing is known but that it lies there."""

    @property
    def ends(self) -> tuple[Expr, Expr]:
        return self.args[:2]


class Root(Unnamed):
    """Root(f, start): the place near `start` at which a Lambda f changes sign."""


class Convergent(Unnamed):
    """A sum or an integral that is known to converge."""

    operator: Any

    @classmethod
    def of(cls, variable: Symbol, body: Expr, *ends: Expr) -> "Convergent":
        # An ∞ among its arguments would make it look infinite.
        return cls(function_of(variable, body), *(UNBOUNDED if e.is_infinite else e for e in ends))

    @property
    def written(self) -> Expr:
        f, lower, upper = self.args
        ends = -oo if lower == UNBOUNDED else lower, oo if upper == UNBOUNDED else upper
        return self.operator(f.expr, (f.variables[0], *ends))


class Area(Convergent):
    operator = Integral

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        """Leibniz's rule. That the new integral converges has yet to be shown."""
        f, (s, lower, upper) = self.args[0], self.written.limits[0]
        ends = ((end, side * end.diff(symbol)) for end, side in ((lower, -1), (upper, 1)))
        moved = (speed * f(end) for end, speed in ends if speed != 0)
        return sp.Add(Integral(f.expr.diff(symbol), (s, lower, upper)), *moved)


class Total(Convergent):
    operator = Sum


class Summatory(Unnamed):
    """Summatory(f, F, x): Σ f up to x, with the constant for which it is F(x) + f(x)/2 + …

    F is an antiderivative of f, and f′/f tends to zero.
    """

    def terms(self, count: int) -> list[Lambda]:
        """The first terms of Euler and Maclaurin's series."""
        (k,), f = self.args[0].args
        slopes = (
            sp.bernoulli(2 * j) / sp.factorial(2 * j) * f.diff(k, 2 * j - 1)
            for j in range(1, count - 1)
        )
        return [self.args[1], *(Lambda(k, term) for term in (S.Half * f, *slopes))]
