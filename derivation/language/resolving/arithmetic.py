"""Arithmetic on terms that simplifies nothing but signs and fractions of integers."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from mpmath import mp
from sympy import Basic, Expr, S
from sympy.logic.boolalg import Boolean

from derivation.language import MOST_TOKENS, Unread
from derivation.language.parsing.lexing.tokens import Token
from derivation.terms.building import build

LARGEST_EXPONENT = 1000
"""A power or factorial of plain numbers must lie within 10 to plus or minus this."""


def product(factors: Sequence[Expr]) -> Expr:
    flat = [part for factor in factors for part in sp.Mul.make_args(factor) if part is not S.One]
    return build(sp.Mul, *flat) if flat else S.One


def negated(value: Expr) -> Expr:
    first, *rest = sp.Mul.make_args(value)
    return product([-first, *rest] if first.is_Number else [S.NegativeOne, first, *rest])


def quotient(top: Expr, bottom: Expr) -> Expr:
    if top.is_Integer and bottom.is_Integer and bottom != 0:
        return sp.Rational(top, bottom)
    return product([top, build(sp.Pow, bottom, S.NegativeOne)])


def power(base: Expr, exponent: Expr, at: Token) -> Expr:
    if base is S.Exp1:
        return build(sp.exp, exponent)
    return of_moderate_size(build(sp.Pow, base, exponent), at)


def of_moderate_size(value: Expr, at: Token) -> Expr:
    """Return a power or a factorial, unless exact arithmetic would take too long to compute it."""
    size = _size(value.exp if value.is_Pow else value)
    base = _size(value.base) if value.is_Pow else 1
    if size is None or base is None:
        return value
    if value.is_Pow and base not in (0, 1) and abs(size * mp.log10(abs(base))) > LARGEST_EXPONENT:
        size = mp.inf
    elif value.is_Pow:
        return value
    if abs(size) > mp.mpf(10) ** LARGEST_EXPONENT:
        raise at.unread(f"the number is beyond the limit of 10^±{LARGEST_EXPONENT}")
    return value


@lru_cache(maxsize=4096)
def _size(value: Basic) -> Any:
    """Estimate the magnitude of a term that has only numbers in it. Any other term gives None."""
    if value.is_Rational:
        return mp.mpf(value.p) / value.q
    operations: dict[type, Any] = {
        sp.Add: lambda *parts: mp.fsum(parts),
        sp.Mul: lambda *parts: mp.fprod(parts),
        sp.Abs: abs,
        sp.Pow: lambda base, exponent: abs(base) ** exponent if base else base,
        sp.factorial: lambda n: mp.factorial(min(abs(n), 10**6)),
        sp.gamma: lambda n: mp.factorial(min(abs(n), 10**6)),
        sp.binomial: lambda n, k: mp.mpf(2) ** min(abs(n), abs(k) * mp.log(abs(n) + 2, 2), 10**6),
    }
    parts = [_size(argument) for argument in value.args] if value.func in operations else [None]
    return None if any(part is None for part in parts) else operations[value.func](*parts)


def bounded(value: Expr) -> Expr:
    """Return the term, unless it is too long. Nested calls can double its length at each level."""
    for count, _ in enumerate(sp.preorder_traversal(value)):
        if count > MOST_TOKENS:
            raise Unread(f"written out, it is longer than the limit of {MOST_TOKENS:,} terms")
    return value


def indicator(condition: Boolean) -> Expr:
    return cases([(S.One, condition), (S.Zero, sp.true)])


def cases(pairs: Sequence[tuple[Expr, Boolean]]) -> Expr:
    return build(sp.Piecewise, *pairs)


def plus(value: Expr, step: Expr) -> Expr:
    if value.is_Number or step == 0:
        return value + step if value.is_Number else value
    return build(sp.Add, value, step)
