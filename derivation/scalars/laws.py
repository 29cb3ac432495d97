"""The named laws. Each is one class here, and one sampler in `numerics.standard_distributions`.

A variable is location + scale·z. The density, support and moments are those of z, and they take
the law's shape parameters, which are those that no shift or scaling removes.
"""

from typing import ClassVar

import sympy as sp
from sympy import Expr, S, exp, gamma, oo, pi, rf, sqrt
from sympy.functions.combinatorial.numbers import stirling
from sympy.logic.boolalg import Boolean

from derivation.scalars.special import NormalDensity
from derivation.terms.building import build, minus, power, times
from derivation.terms.measures import Component, PointMass


def _positive(*values: Expr) -> list[Boolean]:
    return [build(sp.Gt, value, S.Zero) for value in values]


class Normal(Component):
    """The second parameter may be a matrix. Its root has a value only where the law has one."""

    spellings, parameter_names, standard = "N Normal", ("mean", "variance"), "normal"
    is_symmetric = True
    standard_support = staticmethod(lambda: (-oo, oo))
    standard_density = staticmethod(NormalDensity)
    standard_moment = staticmethod(lambda k: sp.factorial2(k - 1) * (1 - k % 2))

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        mean, variance = self.parameters
        return mean, S.One if variance == 1 else build(sp.Pow, variance, S.Half)

    @property
    def conditions(self) -> list[Boolean]:
        return []


class Uniform(Component):
    spellings, parameter_names, standard = "Unif U Uniform Uni", ("a", "b"), "uniform"
    standard_support = staticmethod(lambda: (S.Zero, S.One))
    standard_density = staticmethod(lambda z: S.One)
    standard_moment = staticmethod(lambda k: sp.Rational(1, k + 1))

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        lower, upper = self.parameters
        return lower, build(sp.Add, upper, build(sp.Mul, S.NegativeOne, lower))

    @property
    def conditions(self) -> list[Boolean]:
        return [build(sp.Lt, *self.parameters)]


class Exponential(Component):
    spellings, parameter_names, standard = "Exp Exponential Expo", ("rate",), "exponential"
    standard_support = staticmethod(lambda: (S.Zero, oo))
    standard_density = staticmethod(lambda z: exp(-z))
    standard_moment = staticmethod(sp.factorial)

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        (rate,) = self.parameters
        return S.Zero, power(rate, S.NegativeOne)

    @property
    def conditions(self) -> list[Boolean]:
        return _positive(*self.parameters)


class _ByLocationAndScale:
    """What the laws share whose two parameters are their location and their scale."""

    parameters: tuple[Expr, ...]

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        location, scale = self.parameters
        return location, scale

    @property
    def conditions(self) -> list[Boolean]:
        _, scale = self.parameters
        return _positive(scale)


class Laplace(_ByLocationAndScale, Component):
    spellings, parameter_names, standard = "Laplace Lap", ("location", "scale"), "laplace"
    is_symmetric = True
    standard_support = staticmethod(lambda: (-oo, oo))
    standard_density = staticmethod(lambda z: exp(-sp.Abs(z)) / 2)
    standard_moment = staticmethod(lambda k: sp.factorial(k) * (1 - k % 2))


class Cauchy(_ByLocationAndScale, Component):
    spellings, parameter_names, standard = "Cauchy", ("location", "scale"), "cauchy"
    is_symmetric = True
    standard_support = staticmethod(lambda: (-oo, oo))
    standard_density = staticmethod(lambda z: 1 / (pi * (1 + z**2)))
    standard_moment = staticmethod(lambda k: S.One)
    tail_index = staticmethod(lambda: S.One)


class Gamma(Component):
    spellings, standard = "Gamma Gam Ga", "gamma"
    parameter_names: ClassVar[tuple[str, ...]] = ("shape", "rate")
    may_mean_scale = True
    standard_support = staticmethod(lambda a: (S.Zero, oo))
    standard_density = staticmethod(lambda z, a: z ** (a - 1) * exp(-z) / gamma(a))
    standard_moment = staticmethod(lambda k, a: rf(a, k))

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        _, rate = self.parameters
        return S.Zero, power(rate, S.NegativeOne)

    @property
    def shapes(self) -> tuple[Expr, ...]:
        return self.parameters[:1]

    @property
    def conditions(self) -> list[Boolean]:
        return _positive(*self.parameters)


class ChiSquared(Gamma):
    spellings, parameter_names = "ChiSquared ChiSq chi^2", ("k",)
    may_mean_scale = False

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        return S.Zero, S(2)

    @property
    def shapes(self) -> tuple[Expr, ...]:
        return (times(S.Half, *self.parameters),)


class Beta(Component):
    spellings, parameter_names, standard = "Beta", ("a", "b"), "beta"
    standard_support = staticmethod(lambda a, b: (S.Zero, S.One))
    standard_density = staticmethod(
        lambda z, a, b: z ** (a - 1) * (1 - z) ** (b - 1) * gamma(a + b) / (gamma(a) * gamma(b))
    )
    standard_moment = staticmethod(lambda k, a, b: rf(a, k) / rf(a + b, k))

    @property
    def shapes(self) -> tuple[Expr, ...]:
        return self.parameters

    @property
    def conditions(self) -> list[Boolean]:
        return _positive(*self.parameters)


class Student(Component):
    spellings, parameter_names, standard = "t Student StudentT St", ("ν",), "student"
    is_symmetric = True
    standard_support = staticmethod(lambda nu: (-oo, oo))
    tail_index = staticmethod(lambda nu: nu)

    @staticmethod
    def standard_density(z: Expr, nu: Expr) -> Expr:
        height = gamma((nu + 1) / 2) / (sqrt(pi * nu) * gamma(nu / 2))
        return height * (1 + z**2 / nu) ** (-(nu + 1) / 2)

    @staticmethod
    def standard_moment(k: int, nu: Expr) -> Expr:
        return S.Zero if k % 2 else sp.Mul(*(nu * j / (nu - j - 1) for j in range(1, k, 2)))

    @property
    def shapes(self) -> tuple[Expr, ...]:
        return self.parameters

    @property
    def conditions(self) -> list[Boolean]:
        return _positive(*self.parameters)


class Poisson(Component):
    spellings, parameter_names, standard = "Poisson Pois Poiss Poi Po", ("mean",), "poisson"
    is_discrete = True
    standard_support = staticmethod(lambda mean: (S.Zero, oo))
    standard_density = staticmethod(lambda z, mean: mean**z * exp(-mean) / sp.factorial(z))
    standard_moment = staticmethod(
        lambda k, mean: sp.Add(*(stirling(k, j) * mean**j for j in range(k + 1)))
    )

    @property
    def shapes(self) -> tuple[Expr, ...]:
        return self.parameters

    @property
    def conditions(self) -> list[Boolean]:
        return _positive(*self.parameters)


class Binomial(Component):
    spellings, parameter_names, standard = "Bin Binom Binomial", ("n", "p"), "binomial"
    is_discrete = True
    standard_support = staticmethod(lambda n, p: (S.Zero, n))
    standard_density = staticmethod(lambda z, n, p: sp.binomial(n, z) * p**z * (1 - p) ** (n - z))
    standard_moment = staticmethod(
        lambda k, n, p: sp.Add(*(stirling(k, j) * sp.ff(n, j) * p**j for j in range(k + 1)))
    )

    @property
    def shapes(self) -> tuple[Expr, ...]:
        return self.parameters

    @property
    def conditions(self) -> list[Boolean]:
        n, p = self.parameters
        is_integer = build(sp.Eq, build(sp.floor, n), n)
        return [is_integer, *(build(sp.Ge, u, S.Zero) for u in (n, p, minus(S.One, p)))]


_DECLARED = [law for law in Component.declared if law is not PointMass]
BY_SPELLING = {word: law for law in _DECLARED for word in law.spellings.split()}
BY_STANDARD = {law.standard: law for law in reversed(Component.declared)}
"""Laws that differ only in location and scale share their standard law, which has a name."""
