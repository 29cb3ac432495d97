"""Rational functions in FLINT, which multiplies out in milliseconds what takes SymPy minutes.

All but sums, products and integer powers are generators. Two kinds of them obey relations: a root
has its base for a power, and exponentials multiply by adding their exponents.
"""

from collections import defaultdict
from functools import cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy import Expr

Polynomial = Any
HIGHEST_POWER, MOST_PRODUCTS = 40, 10**6


class TooLarge(Exception):
    """FLINT cannot be interrupted, so it is given nothing that would take long."""


class Fraction(NamedTuple):
    """A ratio of polynomials, in lowest terms."""

    top: Polynomial
    bottom: Polynomial

    @classmethod
    def of(cls, top: Polynomial, bottom: Polynomial) -> "Fraction":
        if bottom.is_zero():
            raise ZeroDivisionError
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return cls(top / common, bottom / common)

    def plus(self, other: "Fraction") -> "Fraction":
        common = self.bottom.gcd(other.bottom)
        own, theirs = self.bottom / common, other.bottom / common
        top = _product(self.top, theirs) + _product(other.top, own)
        return Fraction.of(top, _product(own, other.bottom))

    def times(self, other: "Fraction") -> "Fraction":
        return Fraction.of(*map(_product, self, other))


def cancels(expr: Expr) -> bool:
    """Return whether it is zero by those relations alone. False means "not shown".

    >>> from derivation.symbols import b, x
    >>> cancels((sp.sqrt(b + 1) - 1) * (sp.sqrt(b + 1) + 1) * sp.exp(x) ** 2 - b * sp.exp(2 * x))
    True
    """
    try:
        return _Field(expr).vanishes()
    except (TooLarge, ZeroDivisionError):
        return False


class _Field:
    def __init__(self, expr: Expr) -> None:
        self.expr, self.exponents = expr, dict[Expr, Expr]()
        self.generators: dict[Expr, None] = {}
        """Each after those in its base or exponent."""
        self._collect, self.fraction = cache(self._collect_from), cache(self._fraction)
        self._collect(expr)
        self.ring = fmpq_mpoly_ctx.get(("g", len(self.generators) or 1), "lex")
        self.places = {generator: k for k, generator in enumerate(self.generators)}

    def vanishes(self) -> bool:
        groups = defaultdict[str, Polynomial](lambda: self.ring.constant(0))
        places = [self.places[generator] for generator in self.exponents]
        for powers, part in self._by_powers(self.fraction(self.expr).top, places).items():
            terms = zip(map(sp.Integer, powers), self.exponents.values(), strict=True)
            scaled = (self.fraction(k).times(self.fraction(exponent)) for k, exponent in terms)
            groups[str(reduce(Fraction.plus, scaled, self.fraction(sp.S.Zero)))] += part
        roots = [generator for generator in self.generators if _is_root(generator)]
        return all(reduce(self._reduced, roots[::-1], part).is_zero() for part in groups.values())

    def _collect_from(self, expr: Expr) -> None:
        if expr.is_Add or expr.is_Mul:
            for part in expr.args:
                self._collect(part)
        elif _is_power(expr):
            self._collect(expr.base)
            if expr.exp.q > 1:
                self.generators[_root(expr)] = None
        elif not expr.is_Rational:
            if isinstance(expr, sp.exp):
                self.exponents[expr] = sp.expand(expr.exp, power_exp=False)
                self._collect(self.exponents[expr])
            self.generators[expr] = None

    def _fraction(self, expr: Expr) -> Fraction:
        one = self.ring.constant(1)
        if expr.is_Rational:
            return Fraction(one * fmpq(expr.p, expr.q), one)
        if expr.is_Add or expr.is_Mul:
            join = Fraction.plus if expr.is_Add else Fraction.times
            return reduce(join, map(self.fraction, expr.args))
        if not _is_power(expr):
            return Fraction(self.ring.gen(self.places[expr]), one)
        if expr.exp.q == 1:
            top, bottom = self.fraction(expr.base)
        else:
            top, bottom = self.ring.gen(self.places[_root(expr)]), one
        parts = (top, bottom) if expr.exp > 0 else (bottom, top)
        return Fraction.of(*(reduce(_product, [part] * abs(expr.exp.p)) for part in parts))

    def _reduced(self, polynomial: Polynomial, root: Expr) -> Polynomial:
        """Replace each q-th power of a q-th root by its base, and clear the denominators."""
        (top, bottom), place, q = self.fraction(root.base), self.places[root], root.exp.q
        parts, total = self._by_powers(polynomial, [place]), self.ring.constant(0)
        for (k,), part in parts.items():
            factors = [top] * (k // q) + [bottom] * (max(parts)[0] // q - k // q)
            total += reduce(_product, factors, part) * self.ring.gen(place) ** (k % q)
        return total

    def _by_powers(
        self, polynomial: Polynomial, places: list[int]
    ) -> dict[tuple[int, ...], Polynomial]:
        """Return the coefficient of each product of these generators."""
        terms = defaultdict[tuple[int, ...], dict[tuple[int, ...], fmpq]](dict)
        for powers, coefficient in polynomial.terms():
            rest = tuple(0 if k in places else power for k, power in enumerate(powers))
            terms[tuple(int(powers[k]) for k in places)][rest] = coefficient
        return {powers: self.ring.from_dict(own) for powers, own in terms.items()}


def _is_power(expr: Expr) -> bool:
    return bool(
        expr.is_Pow and expr.exp.is_Rational and 0 < abs(expr.exp.p) * expr.exp.q <= HIGHEST_POWER
    )


def _is_root(expr: Expr) -> bool:
    return _is_power(expr) and expr.exp.p == 1


def _root(power: Expr) -> Expr:
    return sp.Pow(power.base, sp.Rational(1, power.exp.q), evaluate=False)


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > MOST_PRODUCTS:
        raise TooLarge
    return first * second
