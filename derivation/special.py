"""The Mills ratio, in which every Gaussian integral here is written."""

from typing import Any

from sympy import Dummy, Expr, Function, erfc, exp, pi, sqrt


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
        return self.args[0] * self - 1

    def reflected(self) -> Expr:
        """The same value, in terms of R(−t)."""
        t = self.args[0]
        return sqrt(2 * pi) * exp(t**2 / 2) - Mills(-t)

    def as_fraction(self, depth: int) -> Expr:
        """R = 1/(t + 1/(t + 2/(t + …))), cut off by a positive unknown.

        The k-th remainder is a ratio of two moments of exp(−tu − u²/2) on u > 0, so it is positive.
        """
        t, rest = self.args[0], Dummy(positive=True)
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

    def unfold(self) -> Expr:
        raise NotImplementedError


class NormalDensity(Defined):
    label = "φ"

    def unfold(self) -> Expr:
        return exp(-(self.args[0] ** 2) / 2) / sqrt(2 * pi)


class NormalDistribution(Defined):
    label = "Φ"

    def unfold(self) -> Expr:
        return erfc(-self.args[0] / sqrt(2)) / 2


def unfolded(expr: Expr) -> Expr:
    """`expr` with every defined function written out."""
    return expr.replace(lambda e: isinstance(e, Defined), lambda e: unfolded(e.unfold()))
