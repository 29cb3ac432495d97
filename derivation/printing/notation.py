"""These functions find the fraction or the decimal that a product or a number was typed as."""

from decimal import Decimal

import sympy as sp
from sympy import Basic, Expr

from derivation.terms.building import factors_of


def as_ratio(product: Expr) -> tuple[str, list[Expr], list[Expr]]:
    """Return the sign and the factors above and below the line. SymPy multiplies nothing."""
    first, *rest = sp.Mul.make_args(product)
    negative = first.is_Number and first.is_negative
    top, bottom = list[Expr](), list[Expr]()
    for factor in (-first if negative else first, *rest):
        if factor.is_Pow and factor.exp == -1:
            bottom += factors_of(factor.base)
        elif factor.is_Rational and factor.q > 1 and not as_decimal(factor):
            top.append(sp.S(factor.p))
            bottom.append(sp.S(factor.q))
        else:
            top.append(factor)
    top = [factor for factor in top if factor != 1]
    return "-" if negative else "", top or [sp.S.One], bottom


def as_decimal(number: sp.Rational) -> str:
    """Return the digits of a number that was surely typed as a decimal, such as 0.56, or ""."""
    is_decimal = (
        number.q >= 10 and abs(number.p) > 1 and 10**6 % number.q == 0 and number.q % 5 == 0
    )
    return f"{Decimal(number.p) / number.q:f}" if is_decimal and abs(number.p) < 10**12 else ""


def is_positive_decimal(term: Basic) -> bool:
    """Whether the term is printed as digits alone, and so needs no brackets as a fraction does."""
    return bool(term.is_Rational and term > 0 and as_decimal(term))
