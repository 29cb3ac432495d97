"""Gauss's rule in balls, for an integrand that is smooth on each panel."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from flint import arb, ctx

from numerics.precise.balls import Ball, Value
from numerics.precise.scan import BallFunction


def gauss_legendre(f: BallFunction, cuts: Sequence[Value], order: int) -> Ball:
    """Its radius covers rounding only. To see the rule's own error, compare two orders."""
    total = arb(0)
    for low, high in pairwise(cuts):
        middle, half = arb(low + high) / 2, arb(high - low) / 2
        total += half * sum(weight * f(middle + half * node) for node, weight in _rule(order))
    return total


def agreed(first: Ball, second: Ball) -> Ball:
    """Return an estimate from two routes to one number."""
    return first + arb(0, (10 * abs(first - second)).upper())


@cache
def _rule(order: int) -> list[tuple[Ball, Ball]]:
    with ctx.workprec(8 * order + 200):
        return [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
