"""Polynomials in independent random variables, whose expectations are sums of moments.

FLINT's polynomials in several variables take no balls as coefficients, and these must.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from numerics.precise.balls import NoEnclosure, Value

Monomial = tuple[int, ...]
"""The numbers of its variables, in order and with repeats."""

MOST_PRODUCTS = 200_000


class NotPolynomial(NoEnclosure):
    pass


class Polynomial:
    """
    >>> z = Polynomial.variable(0)
    >>> ((z + 1) * (z + 1)).averaged({0: lambda k: fmpq(1 - k % 2)})
    2
    """

    __array_ufunc__ = None

    def __init__(self, terms: dict[Monomial, Value]) -> None:
        self.terms = terms

    @classmethod
    def variable(cls, number: int) -> "Polynomial":
        return cls({(number,): fmpq(1)})

    def __add__(self, other: Any) -> "Polynomial":
        terms = dict(self.terms)
        for monomial, c in _terms_of(other).items():
            terms[monomial] = terms.get(monomial, 0) + c
        return Polynomial(terms)

    def __mul__(self, other: Any) -> "Polynomial":
        terms, others = dict[Monomial, Value](), _terms_of(other)
        if len(self.terms) * len(others) > MOST_PRODUCTS:
            raise NotPolynomial("a polynomial with too many terms")
        for first, c in self.terms.items():
            for second, d in others.items():
                monomial = tuple(sorted(first + second))
                terms[monomial] = terms.get(monomial, 0) + c * d
        return Polynomial(terms)

    __radd__, __rmul__ = __add__, __mul__

    def averaged(self, moments: Mapping[int, Callable[[int], Value]]) -> Any:
        """Average over the variables that have moments. The result is a number if no others are
        left."""
        terms = dict[Monomial, Value]()
        for monomial, c in self.terms.items():
            factors = (moments[v](k) for v, k in Counter(monomial).items() if v in moments)
            rest = tuple(v for v in monomial if v not in moments)
            terms[rest] = terms.get(rest, 0) + math.prod(factors, start=c)
        return Polynomial(terms) if any(terms) else terms[()]


def _terms_of(value: Any) -> dict[Monomial, Value]:
    return value.terms if isinstance(value, Polynomial) else {(): value}
