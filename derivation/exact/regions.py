"""Regions of the parameters on which signs are fixed.

A region is cylindrical: each symbol lies strictly between two expressions in the symbols
before it, or equals one. Whoever needs a sign asks the region. If the sign changes within it,
the region is split there and the work starts again on each part, so the kinks and case
boundaries that matter are found by the computation itself.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy import Dummy, Expr, Symbol, oo
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.exact import Undecided, Undefined
from derivation.special import Mills

T = TypeVar("T")

SIGNS_THAT_SATISFY = {"==": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
"""For each relation, the signs of left − right for which it holds."""


class Range(NamedTuple):
    """An open interval, a point if the ends are equal, or "large enough" if both are ∞."""

    symbol: Symbol
    lower: Expr
    upper: Expr

    @property
    def is_point(self) -> bool:
        return bool(self.lower == self.upper != oo)

    def at(self, position: Expr) -> Expr:
        """A one-to-one map from the positive numbers onto the range."""
        if self.is_point:
            return self.lower
        if self.upper == oo:
            return position - 1 / position if self.lower == -oo else self.lower + position
        if self.lower == -oo:
            return self.upper - position
        return (self.lower + self.upper * position) / (1 + position)


class Split(Exception):
    """A sign changes where `symbol` passes `at`."""

    def __init__(self, symbol: Symbol, at: Expr) -> None:
        self.symbol, self.at = symbol, at


@dataclass(frozen=True)
class Region:
    """
    >>> from derivation.symbols import b, x
    >>> whole = Region.of([x, b])
    >>> [(part.conditions(), sign) for part, sign in whole.cases(lambda r: r.sign(x - b))]
    [([b < x], 1), ([Eq(x, b)], 0), ([x < b], -1)]
    """

    ranges: tuple[Range, ...] = ()

    @classmethod
    def of(cls, symbols: Iterable[Symbol]) -> "Region":
        # Positive symbols go first, so that bounds read "x > b" and not "b < x if x > 0".
        ordered = sorted(symbols, key=lambda v: (not v.is_positive, v.name))
        return cls(tuple(_natural_range(v) for v in ordered))

    def within(self, symbol: Symbol, lower: Expr, upper: Expr) -> "Region":
        return Region((*self.ranges, Range(symbol, lower, upper)))

    def pin(self, expr: Expr) -> Expr:
        """`expr` without the symbols that the region fixes."""
        for bounds in reversed(self.ranges):
            if bounds.is_point:
                expr = expr.xreplace({bounds.symbol: bounds.lower})
        return expr

    def cases(self, work: Callable[["Region"], T]) -> Iterator[tuple["Region", T | Undecided]]:
        """Cover the region with parts, each with the outcome of `work` on it."""
        outcome: T | Undecided
        try:
            outcome = work(self)
        except Undecided as undecided:
            outcome = undecided
        except Split as split:
            for part in self._parts(split):
                yield from part.cases(work)
            return
        yield self, outcome

    def conditions(self) -> list[Relational]:
        """What the region adds to the symbols' own assumptions."""
        found = []
        for bounds in self.ranges:
            symbol, lower, upper = bounds
            natural = _natural_range(symbol)
            if bounds.is_point:
                found.append(sp.Eq(symbol, lower, evaluate=False))
                continue
            if lower != natural.lower:
                found.append(sp.Lt(lower, symbol, evaluate=False))
            if upper != natural.upper:
                found.append(sp.Lt(symbol, upper, evaluate=False))
        return found

    def sign(self, expr: Expr) -> int:
        """The sign of a smooth expression throughout the region."""
        expr = self.pin(sp.sympify(expr, strict=True))
        if expr.has(sp.nan, sp.zoo):
            raise Undefined("a division by zero")
        if (known := _evident_sign(expr)) is not None:
            return known
        if expr.is_Mul:
            return math.prod(map(self.sign, expr.args))
        # Linear expressions are by far the commonest, and factoring is slow.
        is_linear = all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(expr))
        factors = sp.Mul.make_args(sp.factor(expr) if expr.is_Add and not is_linear else expr)
        return math.prod(map(self._sign_of_factor, factors))

    def compare(self, left: Expr, right: Expr) -> int:
        """The sign of left − right, where either may be infinite."""
        if left == right:
            return 0
        if {left, right} & {oo, -oo}:
            return 1 if left == oo or right == -oo else -1
        return self.sign(left - right)

    def holds(self, condition: Boolean, smooth: Callable[[Expr], Expr]) -> bool:
        """Whether `condition` is true throughout, or false throughout."""
        if condition in (sp.true, sp.false):
            return condition == sp.true
        if isinstance(condition, Relational):
            sign = self.compare(smooth(condition.lhs), smooth(condition.rhs))
            return sign in SIGNS_THAT_SATISFY[condition.rel_op]
        if not isinstance(condition, sp.And | sp.Or):
            if (plain := condition.to_nnf(simplify=False)) == condition:
                raise Undecided(f"the condition {condition}")
            return self.holds(plain, smooth)
        join = all if isinstance(condition, sp.And) else any
        return join(self.holds(part, smooth) for part in condition.args)

    def _sign_of_factor(self, factor: Expr) -> int:
        if (known := _evident_sign(factor)) is not None:
            return known
        if factor.is_Pow:
            sign = self.sign(factor.base)
            if sign > 0:
                return 1
            if factor.exp.is_Integer and sign:
                return -1 if factor.exp.is_odd else 1
            if sign == 0 and factor.exp.is_positive:
                return 0
            raise Undefined(f"{factor} has no real value")
        if isinstance(factor, sp.log):
            return self.sign(factor.args[0] - 1)
        for bounds in reversed(self.ranges):
            if factor.has(bounds.symbol):
                return self._sign_along(factor, bounds)
        raise Undecided(f"the sign of {factor}")

    def _sign_along(self, factor: Expr, bounds: Range) -> int:
        polynomial = factor.as_poly(bounds.symbol)
        if polynomial is None or not (polynomial.degree() == 1 or bounds.lower == oo):
            try:
                return self._sign_by_parameters(factor)
            except Undecided:
                if polynomial is None or polynomial.degree() != 2:
                    raise
                return self._sign_of_quadratic(polynomial, bounds)
        leading = self.sign(polynomial.LC())
        if leading == 0:
            return self.sign(polynomial.as_expr() - polynomial.LC() * polynomial.LM().as_expr())
        if bounds.lower == oo:
            return leading
        return leading * self._side(sp.factor(-polynomial.TC() / polynomial.LC()), bounds)

    def _side(self, root: Expr, bounds: Range) -> int:
        """The sign of symbol − root."""
        if self.compare(root, bounds.lower) <= 0:
            return 1
        if self.compare(root, bounds.upper) >= 0:
            return -1
        raise Split(bounds.symbol, root)

    def _sign_of_quadratic(self, polynomial: sp.Poly, bounds: Range) -> int:
        a, b, c = polynomial.all_coeffs()
        if not (leading := self.sign(a)):
            return self.sign(b * bounds.symbol + c)
        discriminant = self.pin(sp.factor(b**2 - 4 * a * c))
        if self.sign(discriminant) < 0:
            return leading
        gap = self.without_abs(sp.sqrt(discriminant))
        return leading * math.prod(
            self._side((side * gap - b) / (2 * a), bounds) for side in (1, -1)
        )

    def without_abs(self, expr: Expr) -> Expr:
        """SymPy writes the root of a square as an absolute value."""
        return expr.replace(sp.Abs, lambda e: self.sign(e) * e) if expr.has(sp.Abs) else expr

    def _sign_by_parameters(self, factor: Expr) -> int:
        """Write each symbol by a positive parameter; then like-signed terms settle it."""
        for depth in (None, 0, 1, 2, 3) if factor.has(Mills) else (None,):
            ratios = () if depth is None else factor.atoms(Mills)
            rewritten = factor.xreplace({ratio: ratio.as_fraction(depth) for ratio in ratios})
            for bounds in reversed(self.ranges):
                if bounds.lower != oo and bounds[1:] != (-oo, oo):
                    position = bounds.at(Dummy(positive=True))
                    rewritten = rewritten.xreplace({bounds.symbol: position})
            for form in (lambda e: e, sp.factor):
                if (known := _evident_sign(form(rewritten))) is not None:
                    return known
        raise Undecided(f"the sign of {factor}")

    def _parts(self, split: Split) -> Iterator["Region"]:
        place = [bounds.symbol for bounds in self.ranges].index(split.symbol)
        symbol, lower, upper = self.ranges[place]
        for ends in ((split.at, upper), (split.at, split.at), (lower, split.at)):
            yield Region((*self.ranges[:place], Range(symbol, *ends), *self.ranges[place + 1 :]))


def _natural_range(symbol: Symbol) -> Range:
    lower = sp.S.Zero if symbol.is_positive else -oo
    return Range(symbol, lower, sp.S.Zero if symbol.is_negative else oo)


def _evident_sign(expr: Expr) -> int | None:
    # SymPy answers None when it does not know, and that must stay None.
    if expr.is_extended_positive or isinstance(expr, sp.exp):
        return 1
    if expr.is_extended_negative:
        return -1
    return 0 if expr == 0 else None
