"""Sums over the edges of a node, for a matrix with entries ±1/√n."""

import sympy as sp
from sympy import Expr

from derivation.notation import RANGES, A, Adjoint, Average, SumOver, Term, Times
from derivation.symbols import N, n

SIZES = {"n": n, "N": N}


def simplify_sum(total: SumOver) -> Expr:
    """Split a sum into its terms, use A_ai² = 1/n, and count the terms that are all alike."""
    body, index, *excluded = total.args
    body = sp.expand(body, deep=False)
    body = sp.expand_multinomial(body).expand(mul=True, deep=False)
    body = body.replace(
        lambda e: e.is_Pow and isinstance(e.base, A) and e.exp == 2, lambda _: 1 / n
    )
    result = sp.S.Zero
    for summand in sp.Add.make_args(body):
        constant, varying = summand.as_independent(index, as_Add=False)
        count = SIZES[RANGES[index]] - len(excluded)
        result += constant * (count if varying == 1 else SumOver(varying, index, *excluded))
    return result


def in_vector_form(expr: Expr) -> Expr:
    """Drop the indices: sums against A become products with A or A*, and other sums averages.

    An expression that has no such form comes back with some indices left in it.
    """
    if isinstance(expr, Term):
        return expr.whole() if len(expr.axes) == 1 else expr
    if isinstance(expr, SumOver) and len(expr.args) == 2:
        body, index = expr.args
        entries = [factor for factor in sp.Mul.make_args(body) if isinstance(factor, A)]
        if not entries:
            return SIZES[RANGES[index]] * Average(in_vector_form(body))
        matrix = A() if entries[0].indices[1] == index else Adjoint(A())
        return Times(matrix, in_vector_form(body / entries[0]))
    return expr.func(*map(in_vector_form, expr.args)) if expr.args else expr
