"""What an expansion decides: a limit, a sign far out, and whether a tail converges."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import sympy as sp
from sympy import Expr, Symbol, oo

from derivation.exact import Undecided
from derivation.exact.asymptotics.expansions import Expander
from derivation.exact.asymptotics.monomials import ONE, Monomial, as_expr, is_integrable
from derivation.exact.asymptotics.series import Series, Term, TooShallow
from derivation.exact.regions import Range, Region
from derivation.scalars.limits import Between

T = TypeVar("T")

DEPTHS = (1, 2, 4, 7, 12)


@dataclass(frozen=True)
class FarOut(Region):
    """A region in which some symbols are as large as need be."""

    @classmethod
    def of_variable(cls, v: Symbol, region: Region) -> "FarOut":
        return cls((*region.ranges, Range(v, oo, oo)), region.signs)

    def sign_far_out(self, expr: Expr, v: Symbol) -> int:
        return eventual_sign(expr, v, self.before(v))


def limit_at_infinity(expr: Expr, v: Symbol, region: Region, *, may_swing: bool = False) -> Expr:
    """Return the limit of a closed form, valid throughout the region.

    If it `may_swing`, the result is any one value that it keeps coming back to.

    >>> from derivation.scalars.special import Mills
    >>> from derivation.symbols import beta
    >>> limit_at_infinity(beta**2 * (1 - beta * Mills(beta)), beta, Region())
    1
    """

    def limit(expander: Expander, series: Series) -> Expr:
        if direction := expander.direction(series):
            return direction * oo
        value = expander.parts(series)[1]
        if value.has(Between) and not may_swing:
            raise Undecided("a limit that may not exist")
        return value

    return _deepened(limit, expr, v, region)


def truncated(expr: Expr, v: Symbol, region: Region, size: Expr | None = None) -> tuple[Expr, Expr]:
    """Return the terms that are larger than a size, and a size that bounds the remainder.

    With no size, it keeps just the first term, unless that tends to zero.

    >>> from derivation.symbols import beta
    >>> truncated(sp.sqrt(beta**2 + 1), beta, Region(), beta**-2)
    (beta + 1/(2*beta), beta**(-2))
    """

    def cut(expander: Expander, series: Series) -> tuple[Expr, Expr]:
        if size is None:
            kept = [term for term in series.terms[:1] if expander.compare(term[0], ONE) >= 0]
            rest = series._replace(terms=series.terms[len(kept) :]).size
            # An error is only a bound on the next term, so it waits for a deeper expansion.
            if rest is not None and not series.terms[len(kept) :] and expander.depth < DEPTHS[2]:
                raise TooShallow("too many terms cancel")
            if not kept:
                expander.parts(series)  # it raises unless the error tends to zero
        else:
            rest = expander.expand(size).size
            kept = _terms_above(rest, series, expander)
        if rest is None:
            raise Undecided("an expansion with no remainder")
        return sp.Add(*(c * as_expr(monomial, v) for monomial, c in kept)), as_expr(rest, v)

    return _deepened(cut, expr, v, region)


@lru_cache(maxsize=1024)
def is_bounded(expr: Expr, v: Symbol, region: Region) -> bool:
    """Tell whether an expansion has no term that grows, whatever its coefficients are."""

    def has_none(expander: Expander, series: Series) -> bool:
        grows = series.terms and expander.compare(series.terms[0][0], ONE) > 0
        return not (grows or _terms_above(ONE, series, expander))

    return _deepened(has_none, expr, v, region)


def _terms_above(size: Monomial | None, series: Series, expander: Expander) -> list[Term]:
    assert size is not None
    if series.error is not None and expander.compare(series.error, size) > 0:
        raise TooShallow("too many terms cancel")
    return [term for term in series.terms if expander.compare(term[0], size) > 0]


@lru_cache(maxsize=20_000)
def eventual_sign(expr: Expr, v: Symbol, region: Region) -> int:
    def sign(expander: Expander, series: Series) -> int:
        signs = (expander.sign(c) for _, c in series.terms)
        if not (found := next(filter(None, signs), 0)) and series.error is not None:
            raise TooShallow("too many terms cancel")
        return found

    return _deepened(sign, expr, v, region)


def divergence(term: Expr, v: Symbol, region: Region) -> int:
    """Return 0 if the sum and the integral of a closed form converge at ∞, and else their sign."""

    def sign(expander: Expander, series: Series) -> int:
        if series.size is None or is_integrable(series.size, region):
            return 0
        # Waves converge if they die out, so the region is split where they start to.
        expander.compare(series.size, ONE)
        monomial, c, _ = expander.factorised(series)
        return 0 if is_integrable(monomial, region) else expander.sign(c)

    return _deepened(sign, term, v, region)


def _deepened(decide: Callable[[Expander, Series], T], expr: Expr, v: Symbol, region: Region) -> T:
    for depth in DEPTHS:
        try:
            expander = Expander(v, region, depth)
            return decide(expander, expander.expand(sp.sympify(expr, strict=True)))
        except TooShallow:
            continue
    raise Undecided("an expansion in which too many terms cancel")
