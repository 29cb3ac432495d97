"""Laws that are known at every size, with their tails and moment generating functions.

Each is offset + scale·Y, where Y belongs to a family in which independent variables add their
*sizes*: the variance of a Gaussian, the shape of a gamma law, the rate of a Poisson law, and the
number of terms otherwise.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp
from sympy import Expr, S, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation.scalars.special import NormalDistribution
from derivation.scalars.tails import IncompleteBeta, LowerGamma, UniformSum, UpperGamma
from derivation.terms.building import build, over, power, times


class NoClosedForm(Exception):
    """The law of a quantity, or the expectation that is asked for, is not known at every size."""


class Tail(NamedTuple):
    """The event that a quantity lies beyond a threshold."""

    threshold: Expr
    side: int
    """1 for above, and −1 for below."""
    is_strict: bool

    def at(self, threshold: Expr) -> "Tail":
        return self._replace(threshold=threshold)

    def mirrored(self) -> "Tail":
        """The same event, as one about the negative of the quantity."""
        return Tail(-self.threshold, -self.side, self.is_strict)

    def complement(self) -> "Tail":
        return Tail(self.threshold, -self.side, not self.is_strict)

    def of_constant(self, value: Expr) -> Expr:
        holds = build(sp.Gt if self.is_strict else sp.Ge, self.side * (value - self.threshold), 0)
        return build(sp.Piecewise, (S.One, holds), (S.Zero, sp.true))


@dataclass(frozen=True)
class Signs:
    """What is evident of signs. Where one is not, a formula has a case for each."""

    positive: Collection[Symbol]

    def of(self, term: Expr) -> int | None:
        known = {v: sp.Dummy(positive=True) for v in self.positive}
        value = term.xreplace({s: sp.Dummy(real=True) for s in term.atoms(sp.Sum, sp.Product)})
        value = value.xreplace(known).doit()
        value = sp.expand(value) if value.is_Add else value
        return 1 if value.is_positive else -1 if value.is_negative else 0 if value.is_zero else None

    def shows(self, condition: Boolean) -> bool:
        if isinstance(condition, sp.Eq | sp.Ne):
            return isinstance(condition, sp.Ne) and bool(self.of(condition.lhs - condition.rhs))
        return self.of(condition.gts - condition.lts) == 1

    def by_sign(self, term: Expr, values: dict[int, Expr]) -> Expr:
        """Return the value for the sign of a term. For a sign that is missing there is none."""
        if (sign := self.of(term)) in values:
            return values[sign]
        relations: dict[int, type[Boolean]] = {1: sp.Gt, 0: sp.Eq, -1: sp.Lt}
        cases = [(value, build(relations[k], term, S.Zero)) for k, value in values.items()]
        if len(cases) == len(relations):
            cases[-1] = (cases[-1][0], sp.true)
        return build(sp.Piecewise, *cases)


@dataclass(frozen=True)
class Law:
    family: str
    size: Expr = S.One
    offset: Expr = S.Zero
    scale: Expr = S.One
    chance: Expr = S.Zero
    """For the binomial family, the probability of a success."""

    @property
    def kind(self) -> tuple[str, Expr, Expr]:
        """Independent variables of one kind have a sum of that kind."""
        return self.family, self.scale, self.chance

    def affine(self, factor: Expr, shift: Expr) -> "Law":
        law = replace(self, offset=factor * self.offset + shift)
        if self.family == "normal":  # its scale stays 1, so that any two can be added
            return replace(law, size=self.size * factor**2)
        return replace(law, scale=self.scale * factor)

    def squared(self) -> "Law":
        if self.family == "binomial" and self.size == 1:
            step = sp.expand((self.offset + self.scale) ** 2 - self.offset**2)
            return replace(self, offset=self.offset**2, scale=step)
        if self.family != "normal" or sp.expand(self.offset.doit()) != 0:
            raise NoClosedForm
        return Law("gamma", S.Half, scale=2 * self.size)

    def absolute(self) -> "Law":
        if self.family != "laplace" or self.size != 1 or self.offset != 0:
            raise NoClosedForm
        return Law("gamma", scale=sp.Abs(self.scale))

    def probability(self, tail: Tail, signs: Signs, ceiling: type) -> Expr:
        """Return the probability of a tail, in a form that does not cancel where it is small."""
        constant = tail.of_constant(self.offset)
        if self.scale == 0:
            return constant
        own = tail.at((tail.threshold - self.offset) / self.scale)
        flipped = own._replace(side=-own.side)
        values = {1: self._standard(own, ceiling), -1: self._standard(flipped, ceiling)}
        if self.family == "normal":
            return signs.by_sign(self.size, {1: values[1], 0: constant})
        return signs.by_sign(self.scale, values | {0: constant})

    def _standard(self, tail: Tail, ceiling: type) -> Expr:
        (x, side, is_strict), n, p = tail, self.size, self.chance
        # On the integers, the event or its complement is Y ≥ k.
        k = build(ceiling, x) if is_strict == (side < 0) else 1 - build(ceiling, -x)
        match self.family:
            case "normal":
                return build(NormalDistribution, over(-side * x, power(n, S.Half)))
            case "gamma":
                return build(UpperGamma if side > 0 else LowerGamma, n, x)
            case "poisson":
                return build(LowerGamma if side > 0 else UpperGamma, k, n)
            case "binomial" if side > 0:
                return build(IncompleteBeta, k, n + 1 - k, p)
            case "binomial":
                return build(IncompleteBeta, n + 1 - k, k, 1 - p)
            case "uniform":
                return build(UniformSum, n, n - x if side > 0 else x)
            case "laplace" if n == 1:
                near, far = 1 - sp.exp(side * x) / 2, sp.exp(-side * x) / 2
                return build(sp.Piecewise, (far, build(sp.Ge, side * x, 0)), (near, sp.true))
        raise NoClosedForm

    def generating(self, linear: Expr, quadratic: Expr = S.Zero) -> tuple[Expr, Expr | None]:
        """Return E exp(linear·X + quadratic·X²), and a term that is positive where it is finite."""
        n, u, shift = self.size, linear * self.scale, linear * self.offset
        if self.family == "normal":
            room, m = 1 - 2 * quadratic * n, self.offset
            value = sp.exp((shift + quadratic * m**2 + linear**2 * n / 2) / room)
            return times(value, power(room, -S.Half)), None if quadratic == 0 else room
        if quadratic != 0:
            raise NoClosedForm
        base, room = self._generating_of_unit(u)
        return times(sp.exp(shift), power(base, n)), room

    def _generating_of_unit(self, u: Expr) -> tuple[Expr, Expr | None]:
        match self.family:
            case "gamma":
                return power(1 - u, S.NegativeOne), 1 - u
            case "laplace":
                return power(1 - u**2, S.NegativeOne), 1 - u**2
            case "poisson":
                return build(sp.exp, sp.exp(u) - 1), None
            case "binomial":
                return 1 - self.chance + self.chance * sp.exp(u), None
            case "uniform":
                value = over(sp.exp(u) - 1, u), build(sp.Ne, u, 0)
                return build(sp.Piecewise, value, (S.One, sp.true)), None
        raise NoClosedForm


def finite_where(value: Expr, condition: Boolean) -> Expr:
    return value if condition == sp.true else build(sp.Piecewise, (value, condition), (oo, sp.true))
