"""Convex penalties made of quadratic pieces."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from derivation.exact import Undecided
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.symbols import b, s, x


class Piece(NamedTuple):
    lower: Expr
    upper: Expr
    quadratic: Expr


@dataclass(frozen=True)
class Penalty:
    """J(s), piece by piece from left to right. It is +∞ beyond its first and last piece."""

    pieces: tuple[Piece, ...]

    @classmethod
    def of(cls, expr: Expr) -> "Penalty":
        """
        >>> Penalty.of(abs(s)).pieces
        (Piece(lower=-oo, upper=0, quadratic=-s), Piece(lower=0, upper=oo, quadratic=s))
        """
        whole = Region.of(expr.free_symbols - {s})
        pieces: list[Piece] = []
        for region, value in whole.within(s, -sp.oo, sp.oo).cases(partial(reduced, expr)):
            *parameters, bounds = region.ranges
            if isinstance(value, Undecided):
                raise value
            if tuple(parameters) != whole.ranges:
                raise Undecided("the pieces of {} depend on its parameters", expr)
            if not bounds.is_point and value != sp.oo:
                polynomial = value.as_poly(s)
                if polynomial is None or polynomial.degree() > 2:
                    raise Undecided("{} is not quadratic", value)
                # A cut where the formula does not change, as at 0 in Huber's, is no kink.
                goes_on = pieces and pieces[-1].quadratic == polynomial.as_expr()
                upper = pieces.pop().upper if goes_on else bounds.upper
                pieces.append(Piece(bounds.lower, upper, polynomial.as_expr()))
        return cls(tuple(reversed(pieces)))

    def proximal_cases(self) -> Iterator[tuple[Expr, Expr]]:
        """The minimiser of J(s) + (s − x)²/2b, case by case, each with the x at which it ends.

        The minimiser solves x ∈ s + b·∂J(s). It moves along each piece and waits at each kink.
        """
        reached = -sp.oo
        for lower, upper, quadratic in self.pieces:
            field = s + b * quadratic.diff(s)
            if lower != -sp.oo and sp.expand(field.subs(s, lower) - reached) != 0:
                yield lower, sp.expand(field.subs(s, lower))
            reached = sp.oo if upper == sp.oo else sp.expand(field.subs(s, upper))
            yield sp.solve(field - x, s)[0], reached
        if reached != sp.oo:
            yield self.pieces[-1].upper, sp.oo
