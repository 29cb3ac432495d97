"""Particular functions of a class, with free parameters for the search to move.

A function of one number is c·g(b·u + s) + m·u + d, for one curve g or a sum of two. One of several
numbers has the first curve on a weighted sum of them, and the second on each of them. The class
decides which curves may be used, and which parameters must be positive or absent. An even or odd
function is the even or odd part of such a sum.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import sympy as sp
from sympy import Basic, Expr, Rational, S, oo

from derivation.arrays.function_classes import CURVES, Curve, FunctionClass, class_of, u
from derivation.exact import Undecided
from derivation.terms.arrays import Entry, Gradient, summed
from derivation.terms.binders import DerivativeAt, bound_variables, substitute
from derivation.terms.building import build, minus, over, plus, power, times
from derivation.terms.functions import Arbitrary, Field
from derivation.terms.measures import Integrated
from derivation.terms.names import internal
from derivation.terms.sorts import count_of, shape_of

MOST_CURVES, MOST_BARE = 7, 3
OFF_GRID = Rational(1, 7)
"""This shift keeps a kink away from the decimals at which a derivative is taken."""


def stand_ins(
    call: Arbitrary, number: int, relation: Basic, facts: Sequence[Basic]
) -> list["StandIn"]:
    """Return the functions to try for a call. Each `number` has its own parameters."""
    # Some authors mean "increasing" strictly, so a flat stretch must not refute them.
    kind = class_of(call, facts, increasing_is_strict=isinstance(relation, sp.Lt | sp.Gt | sp.Ne))
    if kind.is_geometric and call.given:
        raise Undecided("It is not said in which of its arguments a function is of its class")
    # Who writes f′ allows a kink, where that is undefined, but means no jump.
    if order := highest_derivative(call, relation):
        kind = kind._replace(smoothness=max(kind.smoothness, S.Zero) if order == 1 else oo)
    curves = list(filter(kind.admits, CURVES))[:MOST_CURVES]
    smooth = [curve for curve in filter(kind.admits, CURVES) if curve.smoothness == oo]
    pairs = list(zip(curves, islice(cycle(smooth), 1, None), strict=False))
    shift = OFF_GRID if order else S.Zero
    if isinstance(call, Field) or len(call.operands) > 1:
        return [StandIn(kind, pair, number, shift) for pair in pairs]
    sums = [pair if kind.is_strict and pair[0] not in smooth else pair[:1] for pair in pairs]
    found = [StandIn(kind, own, number, shift) for own in dict.fromkeys([*sums, *pairs[1::3]])]
    # Integrals afford too few instances for the search to strip a curve of its affine part.
    if (
        relation.has(sp.Integral, Integrated)
        and not isinstance(relation, sp.Eq)
        and kind.parity >= 0
    ):
        tame = [curve for (curve, *more) in sums if curve.is_lipschitz and not more]
        found += [replace(found[0], curves=(curve,), is_bare=True) for curve in tame[:MOST_BARE]]
    return found + _rough_at_limits(call, kind, number, relation, order)


def highest_derivative(call: Arbitrary, term: Basic) -> int:
    """Return how many derivatives, at most, a term takes around a call of the same function."""
    if not any(other.head == call.head for other in term.atoms(Arbitrary)):
        return 0
    inner = max(highest_derivative(call, part) for part in term.args)
    return inner + isinstance(term, DerivativeAt | Gradient | sp.Derivative)


def _rough_at_limits(
    call: Arbitrary, kind: FunctionClass, number: int, relation: Basic, order: int
) -> list["StandIn"]:
    """Return functions that are as rough as the class allows, just where a limit looks at them."""
    curves = [curve for curve in CURVES if curve.smoothness < oo]
    if 0 < kind.smoothness < oo:
        formula = sp.Max(u, 0) ** (kind.smoothness + S.Half)
        curves = [Curve(formula, kind.smoothness, is_convex=True, is_increasing=True)]
    rough = next((c for c in curves if kind.admits(c) and c.smoothness >= order), None)
    rough = next((c for c in curves if kind.admits(c) and c.smoothness < 0), rough)
    if not rough or kind.is_strict:
        return []
    centres = {
        substitute(other.arguments[0], {variable: limit.args[2]}).doit()
        for limit in relation.atoms(sp.Limit)
        for variable in bound_variables(limit)
        for other in limit.atoms(Arbitrary)
        if other.head == call.head and other.arguments[0].has(variable)
    }
    return [
        StandIn(kind, (rough,), number, centre=centre)
        for centre in sp.ordered(centres)
        if centre.is_finite and centre.free_symbols <= relation.free_symbols
    ]


@dataclass(frozen=True)
class StandIn:
    """One function of a class. The members of a family differ in every parameter."""

    kind: FunctionClass
    curves: Sequence[Curve]
    number: int
    shift: Expr = S.Zero
    centre: Expr | None = None
    """If it is given, the curves are centred here instead of being shifted."""
    is_bare: bool = False
    """Whether s, m and d are left out, as far as the class allows."""

    def conditions(self, value: Basic) -> list[Basic]:
        """Return what keeps the parameters in a term from leaving the class."""
        last, letters = len(self.curves) - 1, []
        if self.kind.is_strict:
            letters += [("c", last), ("b", last)]
        if self.kind.is_nonzero:
            letters.append(("d", 0))
        if self.kind.lipschitz is not None:
            letters += [("b", k) for k in range(last + 1)]
        symbols = dict.fromkeys(internal(letter, self.number, k) for letter, k in letters)
        return [build(sp.Ne, v, S.Zero) for v in symbols if value.has(v)]

    def __call__(self, call: Arbitrary) -> Expr:
        kind, member = self.kind, _Member(self, call)
        direction = S(kind.orientation * kind.slope or 1)
        value = member.varying(direction)
        if kind.parity:
            value = times(S.Half, plus(value, times(S(kind.parity), member.varying(-direction))))
        if kind.parity >= 0:
            value = plus(value, member.parameter("d", is_positive=bool(kind.sign)))
        return times(S(kind.orientation), value)


class _Member:
    """The parts of a stand-in at one call, turned so as to be convex, increasing or positive."""

    def __init__(self, function: StandIn, call: Arbitrary) -> None:
        self.function, self.kind = function, function.kind
        self.arguments = call.operands
        self.indices = call.indices
        self.shapes = [shape_of(a) if isinstance(call, Field) else () for a in self.arguments]
        self.is_scalar = self.shapes == [()]

    def parameter(self, letter: str, k: int = 0, *, is_positive: bool = False) -> Expr:
        if self.function.is_bare and letter in ("sm" if self.kind.is_nonzero else "smd"):
            return S.Zero
        value: Expr = internal(letter, self.function.number, k)
        if self.indices:
            spread = internal("q", self.function.number)
            value = plus(value, times(spread, _scattered(self.indices, ord(letter) % 11 + 3 * k)))
        return build(sp.Abs, value) if is_positive else value

    def varying(self, direction: Expr) -> Expr:
        """Return all but the constant, at the arguments times a `direction` of ±1."""
        kind, curves = self.kind, self.function.curves
        is_signed = bool(kind.curvature or kind.slope or kind.sign)
        weights = [self.parameter("c", k, is_positive=is_signed) for k in range(len(curves))]
        parts = [self._curve(k, curve, direction) for k, curve in enumerate(curves)]
        if not kind.sign and kind.parity <= 0:
            weights.append(self.parameter("m", is_positive=bool(kind.slope)))
            parts.append(times(direction, self._ridge()))
        value = plus(*map(times, weights, parts))
        if not kind.lipschitz:
            return value
        steepest = build(sp.Max, S.One, plus(*(build(sp.Abs, weight) for weight in weights)))
        return over(times(build(sp.Min, *kind.lipschitz), value), steepest)

    def _curve(self, k: int, curve: Curve, direction: Expr) -> Expr:
        kind, function = self.kind, self.function
        # A curve that is mirrored in both axes still increases, but bends the other way.
        is_mirrored = bool(kind.slope) and not (kind.curvature or kind.sign)
        scale = self.parameter("b", k, is_positive=bool(kind.slope) and not is_mirrored)

        def at(x: Expr) -> Expr:
            if function.centre is None:
                inner = plus(times(direction, scale, x), self.parameter("s", k), function.shift)
            else:
                inner = times(direction, scale, minus(x, function.centre))
            value = substitute(curve.formula, {u: inner})
            return minus(value, curve.infimum) if kind.sign else value

        is_separable = k > 0 and not self.is_scalar
        value = self._total(lambda x, *_: at(x)) if is_separable else at(self._ridge())
        # Without this, a convex increasing function would have no negative mixed derivative.
        if kind.curvature and kind.slope and not (is_separable or self.is_scalar):
            value = _soft_maximum(value, at(self._ridge(len(self.arguments))))
        if is_mirrored:
            value = times(build(sp.sign, scale), value)
        if not kind.lipschitz:
            return value
        count = plus(*(times(*map(count_of, shape)) for shape in self.shapes))
        return over(
            value, times(build(sp.Abs, scale), power(count, S.Half) if is_separable else S.One)
        )

    def _ridge(self, first: int = 0) -> Expr:
        """Return a weighted sum of all arguments, with parameters that are numbered from `first`.
        For a Lipschitz constant, the weights have the norm 1."""
        if self.is_scalar:
            return self.arguments[0]

        def weight(k: int, place: Sequence[Expr]) -> Expr:
            value = self.parameter("w", first + k)
            if place:
                value = plus(value, times(self.parameter("v", first + k), _scattered(place, k)))
            return build(sp.Abs, value) if self.kind.slope else value

        ridge = self._total(lambda x, k, place: times(weight(k, place), x))
        if not self.kind.lipschitz:
            return ridge
        squares = self._total(lambda _, k, place: power(weight(k, place), S(2)))
        return over(ridge, power(squares, S.Half))

    def _total(self, term: Callable[[Expr, int, Sequence[Expr]], Expr]) -> Expr:
        """Sum a term over all entries of all arguments. It also gets the argument's number, and the
        entry's indices."""

        def of_argument(k: int) -> Expr:
            x, shape = self.arguments[k], self.shapes[k]
            return summed(lambda at: term(Entry(x, *at), k, at), shape) if shape else term(x, k, ())

        return plus(*map(of_argument, range(len(self.arguments))))


def _soft_maximum(a: Expr, b: Expr) -> Expr:
    return times(S.Half, plus(a, b, power(plus(S.One, power(minus(a, b), S(2))), S.Half)))


def _scattered(indices: Sequence[Expr], way: int) -> Expr:
    """Return a number between −1 and 1 that is different for all integer indices."""
    rates = ((2 + way) * Rational(22, 17) ** k for k in range(len(indices)))
    return build(sp.cos, plus(Rational(way + 1, 3), *map(times, rates, indices)))
