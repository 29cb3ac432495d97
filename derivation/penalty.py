"""Penalties made of quadratic pieces."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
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
    parameters: Region
    """Those at which it is finite anywhere."""

    @classmethod
    def of(cls, expr: Expr) -> "Penalty":
        """
        >>> Penalty.of(abs(s)).pieces
        (Piece(lower=-oo, upper=0, quadratic=-s), Piece(lower=0, upper=oo, quadratic=s))
        """
        whole = Region.of(expr.free_symbols - {s})
        pieces, admitted = list[Piece](), set[Region]()
        for region, value in whole.within(s, -sp.oo, sp.oo).cases(partial(reduced, expr)):
            if isinstance(value, Undecided):
                raise value
            if not (bounds := region.ranges[-1]).is_point and value != sp.oo:
                admitted.add(region.before(s))
                polynomial = value.as_poly(s)
                if polynomial is None or polynomial.degree() > 2:
                    raise Undecided("{} is not quadratic", value)
                # A cut where the formula does not change, as at 0 in Huber's, is no kink.
                goes_on = pieces and pieces[-1].quadratic == polynomial.as_expr()
                upper = pieces.pop().upper if goes_on else bounds.upper
                pieces.append(Piece(bounds.lower, upper, polynomial.as_expr()))
        if len(admitted) != 1:
            raise Undecided("the pieces of {} depend on its parameters", expr)
        return cls(tuple(reversed(pieces)), *admitted)

    @cached_property
    def level_bound(self) -> Expr:
        """J(s) + (s − x)²/2b is strictly convex for b below it. It is 0 if J jumps or has a peak.

        >>> Penalty.of(abs(s) - s**2 / 6).level_bound
        3
        """
        sign, concavity = self._sign, sp.S.Zero
        for left, right in pairwise(self.pieces):
            change = right.quadratic - left.quadratic
            jump, bend = (part.subs(s, left.upper) for part in (change, change.diff(s)))
            with suppress(Undecided):  # the claims will tell
                if left.upper != right.lower or sign(jump) or sign(bend) < 0:
                    return sp.S.Zero
        for own in (-piece.quadratic.diff(s, 2) for piece in self.pieces):
            concavity = own if sign(own - concavity) > 0 else concavity
        return sp.factor(1 / concavity) if concavity else sp.oo

    def _sign(self, expr: Expr) -> int:
        signs = {sign for _, sign in self.parameters.cases(lambda r: r.sign(sp.expand(expr)))}
        if len(signs) > 1 or isinstance(sign := signs.pop(), Undecided):
            raise Undecided("the sign of {}", expr)
        return sign

    def proximal_cases(self) -> Iterator[tuple[Expr, Expr]]:
        """Yield the minimiser of J(s) + (s − x)²/2b, by cases, each with the x at which it ends.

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
