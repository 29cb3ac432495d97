"""Orders of growth: products of powers of v, of its logarithms and of exponentials.

A monomial is kept as its logarithm, Σ c·basis, with the largest basis first. The basis k is the
k-fold logarithm of v. Any other basis is itself a monomial that tends to ∞. So v³·exp(−v) is
((V, −1), (1, 3)), and of two monomials the larger is the one whose quotient starts with c > 0.
"""

from collections.abc import Callable, Iterable
from functools import cmp_to_key, lru_cache, reduce
from typing import TypeAlias, TypeVar

from sympy import Expr, Mul, S, exp, log

from derivation.exact import zero
from derivation.exact.regions import Region

Monomial: TypeAlias = tuple[tuple["int | Monomial", Expr], ...]
Basis: TypeAlias = int | Monomial
T = TypeVar("T")

ONE: Monomial = ()
V: Monomial = ((1, S.One),)


def as_monomial(basis: Basis) -> Monomial:
    return ((basis + 1, S.One),) if isinstance(basis, int) else basis


def as_basis(monomial: Monomial) -> Basis:
    (first, power), *rest = monomial
    is_logarithm = isinstance(first, int) and first > 1 and power == 1 and not rest
    return first - 1 if is_logarithm and isinstance(first, int) else monomial


def raised(monomial: Monomial, power: Expr) -> Monomial:
    return tuple((basis, factored(c * power)) for basis, c in monomial if power != 0)


@lru_cache(maxsize=50_000)
def product(first: Monomial, second: Monomial, region: Region) -> Monomial:
    def order(one: Basis, other: Basis) -> int:
        if isinstance(one, int) and isinstance(other, int):
            return other - one
        return compare(as_monomial(one), as_monomial(other), region)

    logarithm = ((basis, factored(c)) for basis, c in collected([*first, *second], order))
    return tuple((basis, c) for basis, c in logarithm if c != 0)


def compare(first: Monomial, second: Monomial, region: Region) -> int:
    """Return 1 if first/second → ∞, −1 if it tends to 0, and 0 if the two are equal."""
    if first == second:
        return 0
    signs = (region.sign(c) for _, c in product(first, raised(second, -S.One), region))
    return next((sign for sign in signs if sign), 0)


def is_integrable(monomial: Monomial, region: Region) -> bool:
    """Return whether it is below 1/(v·log v·log log v·…), taken one factor deeper than itself."""
    border = tuple((k, -S.One) for k in range(1, _deepest_logarithm(monomial) + 2))
    return compare(monomial, border, region) < 0


def collected(
    pairs: Iterable[tuple[T, Expr]], order: Callable[[T, T], int]
) -> list[tuple[T, Expr]]:
    """Sort the pairs from the largest key down, and add up the coefficients of equal keys."""
    sums: dict[T, Expr] = {}
    for key, coefficient in pairs:
        sums[key] = sums.get(key, S.Zero) + coefficient
    found: list[tuple[T, Expr]] = []
    for key in sorted(sums, key=cmp_to_key(order), reverse=True):
        is_equal = found and not order(found[-1][0], key)
        found.append((key, sums[key] + (found.pop()[1] if is_equal else 0)))
    return found


@lru_cache(maxsize=20_000)
def factored(coefficient: Expr) -> Expr:
    """Factoring is the slow step, and only a sum can hide a zero."""
    return zero.factored(coefficient) if coefficient.is_Add else coefficient


def _deepest_logarithm(monomial: Monomial) -> int:
    depths = (b if isinstance(b, int) else _deepest_logarithm(b) for b, _ in monomial)
    return max(depths, default=0)


def as_expr(monomial: Monomial, v: Expr) -> Expr:
    def power(basis: Basis, c: Expr) -> Expr:
        if isinstance(basis, int):
            return reduce(lambda u, _: log(u), range(basis - 1), v) ** c
        return exp(c * as_expr(basis, v))

    return Mul(*(power(*pair) for pair in monomial))
