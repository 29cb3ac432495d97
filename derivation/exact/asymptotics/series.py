"""Arithmetic on Σ c·monomial + O(monomial).

A coefficient does not depend on v, but it may hold a wave: something such as sin v, of which only
its bounds are known.
"""

from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import NamedTuple

import sympy as sp
from sympy import Expr, S

from derivation.exact import Undecided
from derivation.exact.asymptotics import monomials
from derivation.exact.asymptotics.monomials import ONE, Monomial, factored, raised
from derivation.exact.regions import Region, least_if_signed
from derivation.scalars.limits import Between

Term = tuple[Monomial, Expr]


class Series(NamedTuple):
    terms: tuple[Term, ...]
    """The largest first."""
    error: Monomial | None = None
    """None if the sum is exact."""

    @property
    def size(self) -> Monomial | None:
        """A bound on its order of growth, unless it is exactly zero."""
        return self.terms[0][0] if self.terms else self.error


class TooShallow(Undecided):
    """Every known term cancelled."""


def constant(value: Expr) -> Series:
    return Series(((ONE, value),) if value != 0 else ())


class SeriesArithmetic:
    """The arithmetic of series on a region. It keeps `depth` terms of each."""

    def __init__(self, region: Region, depth: int) -> None:
        self.region, self.depth = region, depth
        self.compare = partial(monomials.compare, region=region)
        self.product = partial(monomials.product, region=region)

    def tidy(self, terms: Iterable[Term], errors: Iterable[Monomial | None]) -> Series:
        error, kept = None, list[Term]()
        for bound in errors:
            if bound is not None and (error is None or self.compare(bound, error) > 0):
                error = bound
        visible = (t for t in terms if error is None or self.compare(t[0], error) > 0)
        for monomial, coefficient in monomials.collected(visible, self.compare):
            if len(kept) == self.depth:
                return Series(tuple(kept), monomial)
            if factored(coefficient) != 0:
                kept.append((monomial, factored(coefficient)))
        return Series(tuple(kept), error)

    def add(self, *parts: Series) -> Series:
        return self.tidy((term for p in parts for term in p.terms), (p.error for p in parts))

    def multiply(self, first: Series, second: Series) -> Series:
        terms = ((self.product(m, n), c * d) for m, c in first.terms for n, d in second.terms)
        pairs = (first.size, second.error), (second.size, first.error)
        return self.tidy(
            terms, (self.product(m, n) for m, n in pairs if m is not None and n is not None)
        )

    def power(self, base: Series, exponent: Expr) -> Series:
        if exponent.is_Integer and 0 < exponent < 5:
            return reduce(self.multiply, [base] * int(exponent))
        monomial, c, rest = self.factorised(base)
        if not exponent.is_Integer and self.sign(c) < 0:
            raise Undecided("a root of a negative number")
        binomials = self.compose(lambda k: sp.ff(exponent, k) / sp.factorial(k), rest)
        return self.multiply(Series(((raised(monomial, exponent), c**exponent),)), binomials)

    def exponential(self, argument: Series) -> Series:
        if argument.error is not None and self.compare(argument.error, ONE) >= 0:
            # The factor that is missing is unbounded, so there is only a bound on what dies out.
            monomial, c, _ = self.factorised(argument)
            if self.compare(monomial, ONE) <= 0 or self.sign(c) > 0:
                raise TooShallow("an exponent has too many large terms")
            return Series((), self._exp_of_large([(monomial, c / 2)]))
        large, value, small = self.parts(argument)
        front = Series(((self._exp_of_large(large), sp.exp(value)),))
        return self.multiply(front, self.compose(lambda k: 1 / sp.factorial(k), small))

    def _exp_of_large(self, terms: list[Term]) -> Monomial:
        if any(c.has(Between) for _, c in terms):
            raise Undecided("an exponent that swings without bound")
        return tuple((monomials.as_basis(monomial), c) for monomial, c in terms)

    def logarithm(self, argument: Series) -> Series:
        monomial, c, rest = self.factorised(argument)
        if self.sign(c) < 0:
            raise Undecided("the logarithm of a negative number")
        large = Series(tuple((monomials.as_monomial(basis), d) for basis, d in monomial))
        small = self.compose(lambda k: -(S(-1) ** k) / k if k else S.Zero, rest)
        return self.add(large, constant(sp.log(c)), small)

    def compose(self, coefficient: Callable[[int], Expr], small: Series) -> Series:
        """Σ coefficient(k)·small^k, for a series whose remainder is like its next term."""
        total = constant(coefficient(0))
        if small.size is None:
            return total
        power = Series(((ONE, S.One),), raised(small.size, S(self.depth + 1)))
        total = total._replace(error=power.error)
        for k in range(1, self.depth + 1):
            power = self.add(self.multiply(power, small), Series((), total.error))
            total = self.add(total, self.multiply(power, constant(coefficient(k))))
        return total

    def parts(self, series: Series) -> tuple[list[Term], Expr, Series]:
        """Return the terms that grow, the constant, and what tends to zero."""
        if series.error is not None and self.compare(series.error, ONE) >= 0:
            raise TooShallow("too many terms cancel")
        sides: dict[int, list[Term]] = {1: [], 0: [], -1: []}
        for term in series.terms:
            sides[self.compare(term[0], ONE)].append(term)
        value = sp.Add(*(c for _, c in sides[0]))
        return sides[1], value, Series(tuple(sides[-1]), series.error)

    def direction(self, series: Series) -> int:
        """Return 1 or −1 if the series tends to ±∞, and 0 if it stays bounded."""
        for monomial, c in series.terms:
            if self.compare(monomial, ONE) <= 0:
                return 0
            if sign := self.sign(c):
                return sign
        if series.error is not None and self.compare(series.error, ONE) > 0:
            raise TooShallow("too many terms cancel")
        return 0

    def factorised(self, series: Series) -> tuple[Monomial, Expr, Series]:
        """Write the series as monomial·c·(1 + rest), where c ≠ 0 and the rest tends to zero."""
        for k, (monomial, c) in enumerate(series.terms):
            if self.sign(c):
                inverse = Series(((raised(monomial, -S.One), 1 / c),))
                return (
                    monomial,
                    c,
                    self.multiply(series._replace(terms=series.terms[k + 1 :]), inverse),
                )
        raise TooShallow("too many terms cancel")

    def sign(self, coefficient: Expr) -> int:
        """Return the coefficient's sign. It is undecided if an oscillation can take it near 0."""
        steady, swinging = coefficient.as_independent(Between, as_Add=False)
        if not swinging.has(Between):
            return self.region.sign(coefficient)
        if not (least := least_if_signed(swinging, {w: w.ends for w in swinging.atoms(Between)})):
            raise Undecided("a sign that may keep changing")
        return self.region.sign(steady * least)
