"""The family f_β(s; x, b) ∝ exp(−βJ(s) − β(s − x)²/2b), for a penalty J.

The paper has J(s) = |s|. Nothing here is typed in for that case: the closed forms come from
integrating each piece of J.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Lambda, oo

from derivation.exact.integrals import integrate_smooth
from derivation.exact.regions import Region
from derivation.penalty import Penalty
from derivation.special import Defined, Mills
from derivation.symbols import b, beta, s, x
from derivation.unevaluated import substitute

ABSOLUTE_VALUE = Lambda(s, abs(s))


def weight(penalty: Expr) -> Expr:
    """f_β(s; x, b) before it is normalised."""
    return sp.exp(-beta * penalty - beta * (s - x) ** 2 / (2 * b))


class ClosedForms(NamedTuple):
    mass: Expr
    mean: Expr
    variance: Expr


@cache
def closed_forms(J: Lambda = ABSOLUTE_VALUE) -> ClosedForms:
    """z_β, F_β and G_β, in the symbols x, b and beta."""
    region = Region.of({x, b, beta} | J.free_symbols)
    pieces = Penalty.of(J(s)).pieces

    def moment(k: int) -> Expr:
        return sum(
            integrate_smooth(s**k * weight(quadratic), s, lower, upper, region)
            for lower, upper, quadratic in pieces
        )

    mass, first, second = map(moment, range(3))
    mean = _tidy(first / mass)
    variance = _tidy(second / mass - mean**2)
    return ClosedForms(_tidy(mass), mean, variance)


def _tidy(expr: Expr) -> Expr:
    atoms = {atom: sp.Dummy(positive=True) for atom in sp.ordered(expr.atoms(Mills, sp.exp))}
    return sp.factor(expr.xreplace(atoms)).xreplace({v: k for k, v in atoms.items()})


@cache
def proximal_map(J: Lambda = ABSOLUTE_VALUE) -> tuple[Expr, Expr]:
    """η and ∂η/∂x. The second has no value at the kinks.

    >>> proximal_map()[0]
    Piecewise((b + x, b <= -x), (0, b >= x), (-b + x, True))
    """
    values, slopes, start = [], [], -oo
    for value, end in Penalty.of(J(s)).proximal_cases():
        values.append((value, x <= end))
        slopes.append((value.diff(x), (x > start) & (x < end)))
        start = end
    return sp.Piecewise(*values), sp.Piecewise(*slopes)


class Member(Defined):
    """A function of the family. Its last argument is the penalty, |s| unless it is given."""

    variables: tuple[Expr, ...] = (x, b, beta)

    def __new__(cls, *arguments: Expr, **options: bool) -> "Member":
        if len(arguments) == len(cls.variables):
            arguments = (*arguments, ABSOLUTE_VALUE)
        return super().__new__(cls, *arguments, **options)

    def general_form(self, J: Lambda) -> Expr:
        raise NotImplementedError

    def positive_arguments(self) -> tuple[Expr, ...]:
        return tuple(a for a, v in zip(self.args, self.variables, strict=False) if v.is_positive)

    def unfold(self) -> Expr:
        *values, J = self.args
        # The penalty's parameters may be named x, b or beta too, so set them aside first.
        aside = {v: sp.Dummy(**v.assumptions0) for v in J.free_symbols & set(self.variables)}
        form = self.general_form(J.xreplace(aside))
        back = {dummy: v for v, dummy in aside.items()}
        return substitute(form, dict(zip(self.variables, values, strict=True)) | back)


class Mass(Member):
    """z_β(x; b)."""

    label = "z"

    def general_form(self, J: Lambda) -> Expr:
        return closed_forms(J).mass


class Mean(Member):
    """F_β(x; b)."""

    label = "F"

    def general_form(self, J: Lambda) -> Expr:
        return closed_forms(J).mean


class Variance(Member):
    """G_β(x; b)."""

    label = "G"

    def general_form(self, J: Lambda) -> Expr:
        return closed_forms(J).variance


class Density(Member):
    """f_β(s; x, b)."""

    label, variables = "f", (s, x, b, beta)

    def general_form(self, J: Lambda) -> Expr:
        return weight(J(s)) / closed_forms(J).mass


class Threshold(Member):
    """η(x; b)."""

    label, variables = "η", (x, b)

    def general_form(self, J: Lambda) -> Expr:
        return proximal_map(J)[0]


class Slope(Member):
    """η′(x; b)."""

    label, variables = "η′", (x, b)

    def general_form(self, J: Lambda) -> Expr:
        return proximal_map(J)[1]
