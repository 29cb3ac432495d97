"""Linear terms, and equations that are linear in one symbol."""

from fractions import Fraction
from functools import lru_cache

import sympy as sp
from sympy import Expr, Symbol

MOST_BITS = 10_000


def solve_linear(equation: sp.Eq, unknown: Symbol) -> Expr | None:
    """Solve an equation that is linear once its denominators are cleared, or return None.

    >>> from sympy.abc import n, x
    >>> solve_linear(sp.Eq(n / x, 2), x), solve_linear(sp.Eq(x**2, n), x)
    (n/2, None)
    """
    if not all(side.is_rational_function(unknown) for side in equation.args):
        return None
    numerator, _ = sp.together((equation.lhs - equation.rhs).doit()).as_numer_denom()
    line = numerator.as_poly(unknown)
    return -line.TC() / line.LC() if line is not None and line.degree() == 1 else None


def linear_form(term: Expr) -> Expr | None:
    """Multiply out a term that is linear as it is written. So x/x, which has a gap, is not."""
    if term.is_Rational or (isinstance(term, Symbol) and term.is_real):
        return term
    if not isinstance(term, sp.Add | sp.Mul | sp.Pow):
        return None
    forms = [form for part in term.args if (form := linear_form(part)) is not None]
    if len(forms) < len(term.args):
        return None
    if term.is_Add:
        return sp.Add(*forms)
    if term.is_Mul:
        return sp.Mul(*forms).expand() if sum(not f.is_Rational for f in forms) <= 1 else None
    base, exponent = forms
    if not (base.is_Rational and base != 0 and exponent.is_Integer):
        return None
    bits = abs(exponent) * max(abs(base.p), base.q).bit_length()
    return base**exponent if bits <= MOST_BITS else None


@lru_cache(maxsize=8192)
def coefficients(term: Expr) -> dict[Expr, Fraction] | None:
    """Return the coefficient of each symbol of a linear term. That of 1 is its constant."""
    if (form := linear_form(term)) is None:
        return None
    return {v: Fraction(c.p, c.q) for v, c in form.as_coefficients_dict().items()}
