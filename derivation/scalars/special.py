"""The Mills ratio, in which every Gaussian integral here is written."""

from itertools import islice
from typing import Any

from sympy import (
    Abs,
    Add,
    Dummy,
    Expr,
    Function,
    Max,
    Min,
    Mul,
    Piecewise,
    S,
    erfc,
    exp,
    gamma,
    ordered,
    pi,
    sign,
    sqrt,
)
from sympy.core.relational import Relational

from derivation.terms.binders import substitute
from derivation.terms.building import build, minus, over, power, times

_t = Dummy("t", real=True)

SWITCHES = (Abs, sign, Max, Min, Piecewise)
"""The functions with kinks or jumps."""


def argument_of(call: Expr) -> Expr:
    """Return the u of a call such as sin u, R(u) or ⌊u⌋."""
    argument, *_ = call.args
    return argument


def difference(relation: Relational) -> Expr:
    """Return left − right, unsimplified."""
    return build(Add, relation.lhs, build(Mul, S.NegativeOne, relation.rhs))


def boundaries(switch: Expr) -> list[Expr]:
    """Return the terms at whose zeros a comparison or a piecewise function changes."""
    if isinstance(switch, Relational):
        return [difference(switch)]
    if isinstance(switch, Piecewise):
        relations = {r for _, condition in switch.args for r in condition.atoms(Relational)}
        return [relation.lhs - relation.rhs for relation in ordered(relations)]
    if isinstance(switch, Max | Min):
        return [p - q for k, p in enumerate(switch.args) for q in islice(switch.args, k)]
    return [argument_of(switch)]


class Mills(Function):
    """R(t) = Φ(−t)/φ(t), for real t. It is positive, and R′ = tR − 1.

    >>> from sympy.abc import t
    >>> Mills(t).diff(t), Mills(0)
    (t*Mills(t) - 1, sqrt(2)*sqrt(pi)/2)
    """

    is_positive = True
    label = "R"

    @classmethod
    def eval(cls, t: Expr) -> Expr | None:
        return sqrt(pi / 2) if t == 0 else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return argument_of(self) * self - 1

    def reflected(self) -> Expr:
        """Return the same value, in terms of R(−t)."""
        t = argument_of(self)
        return sqrt(2 * pi) * exp(t**2 / 2) - Mills(-t)

    def as_fraction(self, depth: int) -> Expr:
        """R = 1/(t + 1/(t + 2/(t + …))), cut off by a positive unknown.

        The k-th remainder is a ratio of two moments of exp(−tu − u²/2) on u > 0, so it is positive.
        """
        t, rest = argument_of(self), Dummy(positive=True)
        for k in range(depth, 0, -1):
            rest = k / (t + rest)
        return 1 / (t + rest)

    def _eval_rewrite_as_erfc(self, t: Expr, **hints: Any) -> Expr:
        return sqrt(pi / 2) * exp(t**2 / 2) * erfc(t / sqrt(2))

    def _eval_evalf(self, prec: int) -> Expr:
        return self.rewrite(erfc)._eval_evalf(prec)


def erfc_by_mills(u: Expr) -> Expr:
    return sqrt(2 / pi) * exp(-(u**2)) * Mills(sqrt(2) * u)


class Defined(Function):
    """A function that stands for a longer expression."""

    is_real = True
    label: str
    is_smooth = False
    """Whether each case of its expression is known to have a value, with no sign to be checked."""

    def unfold(self) -> Expr:
        raise NotImplementedError

    def positive_arguments(self) -> tuple[Expr, ...]:
        """Return the arguments that must be positive for the function to be defined."""
        return ()


class NormalDensity(Defined):
    label = "φ"

    def unfold(self) -> Expr:
        return substitute(exp(-(_t**2) / 2) / sqrt(2 * pi), {_t: argument_of(self)})


class NormalDistribution(Defined):
    label = "Φ"

    def unfold(self) -> Expr:
        # Left to itself SymPy writes 2 − erfc(t/√2), which cancels in the lower tail.
        return build(Mul, S.Half, build(erfc, build(Mul, -1 / sqrt(2), argument_of(self))))


def unfolded(expr: Expr) -> Expr:
    """Write out every defined function in a term."""
    if isinstance(expr, Defined):
        return unfolded(expr.unfold())
    return build(expr.func, *map(unfolded, expr.args)) if expr.has(Defined) else expr


class ShiftedNormalDensity(Defined):
    """N(x; mean, variance)."""

    label = "N"

    def unfold(self) -> Expr:
        x, mean, variance = self.args
        exponent = times(-S.Half, over(power(minus(x, mean), S(2)), variance))
        return over(build(exp, exponent), power(times(S(2), pi, variance), S.Half))

    def positive_arguments(self) -> tuple[Expr, ...]:
        *_, variance = self.args
        return (variance,)


class BetaFunction(Defined):
    """B(a, b) = Γ(a)Γ(b)/Γ(a + b)."""

    label = "B"

    def unfold(self) -> Expr:
        a, b = self.args
        return over(times(build(gamma, a), build(gamma, b)), build(gamma, build(Add, a, b)))
