"""The signs of a function, from those of its derivatives and from its value at one end."""

from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Expr

from derivation.exact import Undecided
from derivation.exact.regions import Region, UnknownSign

ANY_SIGN = frozenset({-1, 0, 1})
MOST_DERIVATIVES, MOST_OPERATIONS = 4, 30
ENTIRE = (sp.Symbol, sp.Rational, sp.NumberSymbol, sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos)


def signs_by_slope(expr: Expr, region: Region) -> frozenset[int]:
    """Return every sign that the expression takes on the region, and perhaps more.

    >>> from derivation.symbols import x
    >>> sorted(signs_by_slope(sp.exp(x) - 1 - x, Region.of([x])))
    [0, 1]
    """
    if sp.count_ops(expr) > MOST_OPERATIONS or not _is_entire(expr):
        return ANY_SIGN
    signs = set()
    # A side condition could cut a range into pieces.
    for _, sign in replace(region, signs=()).cases(partial(_sign, expr, MOST_DERIVATIVES)):
        if isinstance(sign, Undecided):
            return ANY_SIGN
        signs.add(sign)
    return frozenset(signs)


def _is_entire(expr: Expr) -> bool:
    """SymPy would take the derivative to be at integers too, if a variable were one."""
    return not any(v.is_integer for v in expr.free_symbols) and all(
        isinstance(part, ENTIRE) or (part.is_Pow and part.exp.is_Integer and part.exp >= 0)
        for part in sp.preorder_traversal(expr)
    )


def _sign(expr: Expr, derivatives: int, region: Region) -> int:
    try:
        return region.sign(expr := region.pin(expr))
    except UnknownSign:
        # Only the innermost variable can move while the others stay.
        bounds = region.innermost(expr)
        if not (derivatives and bounds and _is_entire(expr)):
            raise
    slope = _sign(expr.diff(bounds.symbol), derivatives - 1, region)
    for end, inward in ((bounds.lower, 1), (bounds.upper, -1)):
        if slope and not end.is_infinite:
            at_end = region.sign(expr.subs(bounds.symbol, end))
            if at_end in (0, inward * slope):
                return inward * slope
    raise UnknownSign(expr)
