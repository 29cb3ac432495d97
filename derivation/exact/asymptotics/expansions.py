"""Each function's expansion: Taylor, Stirling, Euler–Maclaurin and the Gaussian tail."""

from collections.abc import Callable
from functools import reduce
from itertools import count

import sympy as sp
from sympy import Expr, S, Symbol

from derivation.exact import Undecided
from derivation.exact.asymptotics.monomials import V
from derivation.exact.asymptotics.series import Series, SeriesArithmetic, constant
from derivation.exact.regions import Region
from derivation.scalars.limits import Between, Summatory, Unnamed
from derivation.scalars.special import Mills

_serials = count()


class Expander(SeriesArithmetic):
    def __init__(self, v: Symbol, region: Region, depth: int) -> None:
        super().__init__(region, depth)
        self.v = v
        self._known: dict[Expr, Series] = {v: Series(((V, S.One),))}

    def expand(self, expr: Expr) -> Series:
        if expr not in self._known:
            self._known[expr] = self._expand(expr) if expr.has(self.v) else constant(expr)
        return self._known[expr]

    def _expand(self, expr: Expr) -> Series:
        first, *others = expr.args
        match expr:
            case sp.Add():
                return self.add(*map(self.expand, expr.args))
            case sp.Mul():
                return reduce(self.multiply, map(self.expand, expr.args))
            case sp.Pow() if not expr.exp.has(self.v):
                return self.power(self.expand(first), expr.exp)
            case sp.Pow():
                logarithm = self.logarithm(self.expand(first))
                return self.exponential(self.multiply(self.expand(expr.exp), logarithm))
            case sp.exp():
                return self.exponential(self.expand(first))
            case sp.log():
                return self.logarithm(self.expand(first))
            case sp.Abs():
                return self._absolute(self.expand(first))
            case sp.floor() | sp.ceiling():
                step = (-1, 0) if isinstance(expr, sp.floor) else (0, 1)
                return self.add(self.expand(first), _wave(*step))
            case Summatory():
                return self._euler_maclaurin(expr)
            case sp.gamma() if not self.direction(self.expand(first)):
                shifted = self._taylor(sp.gamma, self.expand(first + 1))  # past the pole at 0
                return self.multiply(shifted, self.expand(1 / first))
            case sp.sin() | sp.cos() | sp.atan() | sp.gamma() | Mills() if not others:
                return self._smooth_function(expr, self.expand(first))
        raise Undecided(f"the expansion of {expr.func.__name__}")

    def _smooth_function(self, call: Expr, argument: Series) -> Series:
        if direction := self.direction(argument):
            return self._at_infinity(call, argument, direction)
        return self._taylor(call.func, argument)

    def _taylor(self, function: Callable[[Expr], Expr], argument: Series) -> Series:
        (_, centre, small), u = self.parts(argument), sp.Dummy(real=True)
        if function is sp.gamma and self.sign(centre) <= 0:
            raise Undecided("the gamma function of a negative number")
        return self.compose(
            lambda k: function(u).diff(u, k).subs(u, centre) / sp.factorial(k), small
        )

    def _at_infinity(self, call: Expr, argument: Series, direction: int) -> Series:
        if isinstance(call, sp.sin | sp.cos):
            return _wave(-1, 1)
        if isinstance(call, Mills) and direction < 0:
            return self.expand(call.reflected())
        reciprocal = self.power(argument, -S.One)
        if isinstance(call, Mills):
            # R(t) = 1/t − 1/t³ + 3/t⁵ − …, and for t > 0 each remainder is smaller than the
            # first term left out (DLMF 7.12.1).
            return self.compose(lambda k: _odd(k) * sp.factorial2(max(k - 2, 0)), reciprocal)
        if isinstance(call, sp.atan):
            return self.compose(lambda k: -_odd(k) / k if k else direction * sp.pi / 2, reciprocal)
        if direction < 0:
            raise Undecided("the gamma function of a negative number")
        (u,) = call.args  # DLMF 5.11.1
        main = self.expand((u - S.Half) * sp.log(u, evaluate=False) - u)
        rest = self.compose(
            lambda k: sp.bernoulli(k + 1) / (k * (k + 1)) if k else S.Zero, reciprocal
        )
        root = constant(sp.sqrt(2 * sp.pi))
        return reduce(self.multiply, [root, self.exponential(main), self.exponential(rest)])

    def _absolute(self, argument: Series) -> Series:
        if not argument.terms:
            return argument
        (monomial, c), *rest = argument.terms
        if c.has(Unnamed):  # ||a + b| − |a|| ≤ |b|
            return Series(((monomial, abs(c)),), rest[0][0] if rest else argument.error)
        return self.multiply(argument, constant(S(self.sign(self.factorised(argument)[1]))))

    def _euler_maclaurin(self, total: Summatory) -> Series:
        """No derivative keeps changing sign, so the remainder is like the first term left out."""
        *terms, last = (self.expand(term(total.end)) for term in total.terms(self.depth + 2))
        return self.add(*terms, Series((), last.size))


def _wave(low: int, high: int) -> Series:
    return constant(Between(S(low), S(high), S(next(_serials))))


def _odd(k: int) -> Expr:
    """Return the signs of sin's series."""
    return S(-1) ** (k // 2) * (k % 2)
