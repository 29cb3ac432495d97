"""Regions of the parameters on which signs are fixed.

A region is cylindrical: each symbol lies strictly between two expressions in the symbols
before it, or equals one. Whoever needs a sign asks the region. If the sign changes within it,
the region is split there and the work starts again on each part, so the kinks and case
boundaries that matter are found by the computation itself.

Where the change cannot be solved for, the three signs can be taken as three cases. Each part then
has a side condition, such as sin x > 0, and it may be empty.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy import Dummy, Expr, Symbol, oo
from sympy.core.relational import Relational

from derivation.exact import Undecided, Undefined
from derivation.exact.linear import coefficients
from derivation.exact.zero import factored
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import Mills, argument_of
from derivation.scalars.substitution import evaluated_at
from derivation.terms.names import in_order

T = TypeVar("T")

RELATIONS = {1: sp.Gt, 0: sp.Eq, -1: sp.Lt}
MOST_HALF_TURNS, LONGEST_CONDITION = 8, 30
LONGEST_RECURSION = 8
"""With more symbols than this, a linear sign is first sought by a loop over their ranges."""


class Range(NamedTuple):
    """An open interval, a point if the ends are equal, or "large enough" if both are ∞."""

    symbol: Symbol
    lower: Expr
    upper: Expr

    @property
    def is_point(self) -> bool:
        return bool(self.lower == self.upper != oo)

    def at(self, position: Expr) -> Expr:
        """Return a one-to-one map from the positive numbers onto the range."""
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


class UnknownSign(Undecided):
    def __init__(self, factor: Expr) -> None:
        super().__init__("the sign of {}", factor)
        self.factor = factor


@dataclass(frozen=True)
class Region:
    """
    >>> from derivation.symbols import b, x
    >>> whole = Region.of([x, b])
    >>> [(part.conditions(), sign) for part, sign in whole.cases(lambda r: r.sign(x - b))]
    [([b < x], 1), ([Eq(x, b)], 0), ([x < b], -1)]
    """

    ranges: tuple[Range, ...] = ()
    signs: tuple[tuple[Expr, int], ...] = ()
    """The side conditions."""

    @classmethod
    def of(cls, symbols: Iterable[Symbol], last: Sequence[Symbol] = ()) -> "Region":
        # Positive symbols go first, so that bounds read "x > b" and not "b < x if x > 0".
        first = sorted(in_order(set(symbols) - set(last)), key=lambda v: not v.is_positive)
        return cls(tuple(_natural_range(v) for v in (*first, *last)))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.ranges, self.signs))

    @cached_property
    def _places(self) -> dict[Symbol, int]:
        return {bounds.symbol: k for k, bounds in enumerate(self.ranges)}

    def _last_fixed(self, expr: Expr, end: int) -> int | None:
        """Return the last place before `end` at which a symbol of an expression is fixed."""
        places = (self._places.get(v, end) for v in expr.atoms(Symbol))
        return max((k for k in places if k < end and self.ranges[k].is_point), default=None)

    @property
    def symbols(self) -> list[Symbol]:
        return [bounds.symbol for bounds in self.ranges]

    def within(self, symbol: Symbol, lower: Expr, upper: Expr) -> "Region":
        return replace(self, ranges=(*self.ranges, Range(symbol, lower, upper)))

    def before(self, symbol: Symbol) -> "Region":
        return replace(self, ranges=self.ranges[: self.symbols.index(symbol)])

    def runs_off(self, expr: Expr) -> Symbol | None:
        """Return the innermost symbol of an expression, if that one is "large enough"."""
        bounds = self.innermost(expr)
        return bounds.symbol if bounds and bounds.lower == oo else None

    def innermost(self, expr: Expr) -> Range | None:
        """Return the range of the last symbol that an expression has."""
        places = [self._places[v] for v in expr.atoms(Symbol) if v in self._places]
        return self.ranges[max(places)] if places else None

    def pin(self, expr: Expr) -> Expr:
        """Replace each symbol that the region fixes by its value."""
        end = len(self.ranges)
        while (place := self._last_fixed(expr, end)) is not None:
            symbol, value, _ = self.ranges[place]
            expr, end = evaluated_at(expr, {symbol: value}), place
        return expr

    def cases(
        self, work: Callable[["Region"], T], side_conditions: int = 0
    ) -> Iterator[tuple["Region", T | Undecided]]:
        """Cover the region with parts, each with the outcome of `work` on it.

        A part has at most this many side conditions.
        """
        outcome: T | Undecided
        parts: list[Region] = []
        try:
            outcome = work(self)
        except Split as split:
            parts = list(self._parts(split))
        except UnknownSign as unknown:
            outcome, factor = unknown, unknown.factor
            is_own = set() < factor.free_symbols <= set(self.symbols)
            is_short = sp.count_ops(factor) <= LONGEST_CONDITION and not factor.has(Unnamed)
            if is_own and is_short and len(self.signs) < side_conditions:
                parts = [replace(self, signs=(*self.signs, (factor, k))) for k in (1, 0, -1)]
        except Undecided as undecided:
            outcome = undecided
        for part in parts:
            yield from part.cases(work, side_conditions)
        if not parts:
            yield self, outcome

    def conditions(self) -> list[Relational]:
        """Return the conditions that the region adds to the symbols' own assumptions."""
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
        return found + self.side_conditions

    @property
    def side_conditions(self) -> list[Relational]:
        return [RELATIONS[sign](factor, 0, evaluate=False) for factor, sign in self.signs]

    def sign(self, expr: Expr) -> int:
        """Return the sign of a smooth expression throughout the region."""
        expr = self.pin(sp.sympify(expr, strict=True))
        if expr.has(sp.nan, sp.zoo):
            raise Undefined("a division by zero")
        if (known := _evident_sign(expr)) is not None:
            return known
        if expr.is_Mul:
            return math.prod(map(self.sign, expr.args))
        if v := self.runs_off(expr):
            return self.sign_far_out(expr, v)
        # Linear expressions are by far the commonest, and factoring is slow.
        is_linear = all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(expr))
        factors = sp.Mul.make_args(factored(expr) if expr.is_Add and not is_linear else expr)
        return math.prod(map(self._sign_of_factor, factors))

    def infimum(self, expr: Expr) -> Fraction | float | None:
        """Return the infimum of a linear term over the ranges, or None if an end is not linear.

        Each symbol in turn, from the innermost, is moved to the end that lowers the term.
        """
        weights: dict[int, Fraction] = defaultdict(Fraction)  # by place; the constant is at −1
        weight = Fraction(1)
        while (terms := coefficients(expr)) is not None:
            for v, coefficient in terms.items():
                if v.is_Symbol and v not in self._places:
                    return None
                weights[self._places.get(v, -1)] += weight * coefficient
            while (place := max(weights, default=-1)) >= 0 and not weights[place]:
                del weights[place]
            if place < 0:
                return weights[-1]
            weight, (_, lower, upper) = weights.pop(place), self.ranges[place]
            expr, endless = (lower, -oo) if weight > 0 else (upper, oo)
            if expr is endless:
                return -math.inf
        return None

    def sign_far_out(self, expr: Expr, v: Symbol) -> int:
        raise Undecided("a sign that needs an expansion")

    def compare(self, left: Expr, right: Expr) -> int:
        """Return the sign of left − right, where either may be infinite."""
        if left == right:
            return 0
        if {left, right} & {oo, -oo}:
            return 1 if left == oo or right == -oo else -1
        return self.sign(left - right)

    @lru_cache(maxsize=4096)  # noqa: B019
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
            raise Undefined("{} has no real value", factor)
        for known_factor, sign in self.signs:
            if (ratio := self.pin(known_factor)) in (factor, -factor):
                return sign if ratio == factor else -sign
        if isinstance(factor, sp.log):
            return self.sign(argument_of(factor) - 1)
        if v := self.runs_off(factor):
            return self.sign_far_out(factor, v)
        if bounds := self.innermost(factor):
            return self._sign_along(factor, bounds)
        raise UnknownSign(factor)

    def _sign_along(self, factor: Expr, bounds: Range) -> int:
        # The factor moves with a symbol whose range is open, so it never attains its infimum.
        for direction in (1, -1) if len(self.ranges) > LONGEST_RECURSION else ():
            if (least := self.infimum(direction * factor)) is not None and least >= 0:
                return direction
        polynomial = factor.as_poly(bounds.symbol)
        degree = None if polynomial is None else polynomial.degree()
        if degree == 1:
            slope, offset = polynomial.all_coeffs()
            if not (leading := self.sign(slope)):
                return self.sign(offset)
            return leading * self._side(sp.factor(-offset / slope), bounds)
        if sign := self._sign_of_waves(factor, bounds) or self._sign_by_parameters(factor):
            return sign
        if degree == 2:
            return self._sign_of_quadratic(polynomial, bounds)
        return self._sign_by_inversion(factor, bounds.symbol)

    def _sign_of_waves(self, factor: Expr, bounds: Range) -> int | None:
        """Return the sign of 2 + cos x, which never changes, or of cos x on a short range."""
        waves = factor.atoms(sp.sin, sp.cos)
        is_mixture = factor.is_Add and all(
            t.as_coeff_Mul()[1].as_base_exp()[0] in (1, *waves) for t in factor.args
        )
        if is_mixture and (least := least_if_signed(factor, dict.fromkeys(waves, (-1, 1)))):
            return _evident_sign(least)
        phase = argument_of(factor).as_poly(bounds.symbol) if factor in waves else None
        if phase is None or phase.degree() != 1:
            return None
        turns = phase.as_expr() / sp.pi + (sp.S.Half if isinstance(factor, sp.cos) else 0)
        ends = [evaluated_at(turns, {bounds.symbol: end}).expand() for end in bounds[1:]]
        if not all(end.is_comparable for end in ends) or abs(ends[1] - ends[0]) > MOST_HALF_TURNS:
            return None
        if (zero := sp.floor(min(ends)) + 1) < max(ends):
            slope, offset = turns.expand().as_poly(bounds.symbol).all_coeffs()
            raise Split(bounds.symbol, sp.expand((zero - offset) / slope))
        return 1 if zero % 2 else -1

    def _sign_by_inversion(self, factor: Expr, symbol: Symbol) -> int:
        """Return the sign of slope·g(u) + offset, where g is monotone and only u has the symbol."""
        for call in sp.ordered(factor.atoms(sp.exp, sp.log, sp.Pow)):
            line = factor.xreplace({call: (value := Dummy(real=True))}).as_poly(value)
            if line is None or line.degree() != 1 or line.as_expr().has(symbol):
                continue
            slope, offset = line.all_coeffs()
            if not (leading := self.sign(slope)):
                return self.sign(offset)
            level = -offset / slope
            if isinstance(call, sp.log):
                return leading * self.sign(argument_of(call) - sp.exp(level))
            base, exponent = call.as_base_exp()
            if self.sign(base) > 0:
                if self.sign(level) <= 0:
                    return leading
                if exponent.has(symbol) or not (rise := self.sign(exponent)):
                    return leading * self.sign(exponent * sp.log(base) - sp.log(level))
                return leading * rise * self.sign(base - level ** (1 / exponent))
        raise UnknownSign(factor)

    def _side(self, root: Expr, bounds: Range) -> int:
        """Return the sign of symbol − root."""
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
        return expr.replace(sp.Abs, self.absolute) if expr.has(sp.Abs) else expr

    def absolute(self, expr: Expr) -> Expr:
        sign = _sign_at_kink(self, expr)
        return sp.Abs(expr, evaluate=False) if sign is None else sign * expr

    def extreme(self, kind: type, first: Expr, second: Expr) -> Expr:
        """Return the Max or the Min of two terms."""
        if (sign := _sign_at_kink(self, first - second)) is None:
            return kind(first, second, evaluate=False)
        return first if sign == (1 if kind is sp.Max else -1) else second

    @lru_cache(maxsize=4096)  # noqa: B019
    def _sign_by_parameters(self, factor: Expr) -> int | None:
        """Write each symbol by a positive parameter; then like-signed terms settle it."""
        # Bounds on unrelated ratios settle nothing, and would take long to try.
        is_promising = (
            len({frozenset(ratio.free_symbols) for ratio in factor.atoms(Mills)} - {frozenset()})
            <= 1
        )
        for depth in (None, 0, 1, 2, 3) if factor.has(Mills) and is_promising else (None,):
            ratios = () if depth is None else factor.atoms(Mills)
            rewritten = factor.xreplace({ratio: ratio.as_fraction(depth) for ratio in ratios})
            for bounds in reversed(self.ranges):
                if bounds.lower != oo and bounds[1:] != (-oo, oo):
                    position = bounds.at(Dummy(positive=True))
                    rewritten = evaluated_at(rewritten, {bounds.symbol: position})
            if known := _evident_sign(rewritten) or _evident_sign(factored(rewritten)):
                return known
        return None

    def _parts(self, split: Split) -> Iterator["Region"]:
        place = self.symbols.index(split.symbol)
        symbol, lower, upper = self.ranges[place]
        before, after = self.ranges[:place], self.ranges[place + 1 :]
        for ends in ((split.at, upper), (split.at, split.at), (lower, split.at)):
            yield replace(self, ranges=(*before, Range(symbol, *ends), *after))


@lru_cache(maxsize=4096)
def _sign_at_kink(region: Region, expr: Expr) -> int | None:
    """Return the sign, or None if the kink may stay: it is in parameters, or oscillates far out."""
    try:
        return region.sign(expr)
    except UnknownSign:
        if expr.has(Dummy):
            raise
    except Undecided as undecided:
        if isinstance(undecided, Undefined) or not region.runs_off(expr):
            raise
    return None


def least_if_signed(expr: Expr, spans: Mapping[Expr, Sequence[Expr]]) -> Expr | None:
    """Return a lower bound as some parts range over their spans, if the term keeps one sign."""
    span = expr.xreplace({part: sp.AccumBounds(*ends) for part, ends in spans.items()})
    is_signed = isinstance(span, sp.AccumBounds) and (span.min.is_positive or span.max.is_negative)
    return span.min if is_signed else None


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
