"""Multiplying out a term, without SymPy's `expand` looking into its factors."""

import math
from collections.abc import Callable, Iterable
from itertools import chain, product

from sympy import Expr

from derivation.exact import Undecided

Monomial = tuple[Expr, ...]
"""A monomial is the tuple of its factors."""


def monomials(
    term: Expr, special: Callable[[Expr], list[Monomial] | None], most: float = math.inf
) -> list[Monomial]:
    """Multiply out sums, products and positive integer powers.

    `special` is asked first about each part, and gives its monomials or else None. A product with
    more than `most` monomials raises `Undecided`.

    >>> from sympy.abc import a, b, c
    >>> monomials((a + b) * (b + c), lambda part: None if part.has(a) else [(part,)])
    [(a, b + c), (b, b + c)]
    """
    if (found := special(term)) is not None:
        return found
    is_power = term.is_Pow and term.exp.is_Integer and term.exp > 0
    if not (term.is_Add or term.is_Mul or is_power):
        return [(term,)]
    operands: Iterable[Expr] = [term.base] * int(term.exp) if is_power else term.args
    parts = [monomials(operand, special, most) for operand in operands]
    if term.is_Add:
        return list(chain(*parts))
    if math.prod(map(len, parts)) > most:
        raise Undecided("too many terms")
    return [tuple(chain(*choice)) for choice in product(*parts)]
