"""Solving an equation that is linear in one symbol."""

import sympy as sp
from sympy import Expr, Symbol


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
