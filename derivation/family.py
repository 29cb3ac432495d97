"""The family f_β(s; x, b) ∝ exp(−βJ(s) − β(s − x)²/2b), for a penalty J.

The paper has J(s) = |s|. Nothing here is typed in for that case: the closed forms come from
integrating each piece of J.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Lambda, oo
from sympy.logic.boolalg import Boolean

from derivation.exact.integrals import integrate_smooth
from derivation.penalty import Penalty
from derivation.scalars.special import Defined, Mills
from derivation.symbols import b, beta, s, x
from derivation.terms.binders import Integral, substitute

ABSOLUTE_VALUE = Lambda(s, abs(s))


def log_weight(penalty: Expr) -> Expr:
    return -beta * penalty - beta * (s - x) ** 2 / (2 * b)


def weight(penalty: Expr) -> Expr:
    """f_β(s; x, b) before it is normalised."""
    return sp.exp(log_weight(penalty))


def finite_part(J: Lambda) -> tuple[Expr, Boolean]:
    """Return the penalty's formula in s, and the domain outside which it is +∞."""
    expr = substitute(J.expr, {J.variables[0]: s})
    cases = expr.args if isinstance(expr, sp.Piecewise) else [(expr, sp.true)]
    (formula, domain), (otherwise, _) = cases[0], cases[-1]
    return (formula, domain) if otherwise == oo else (expr, sp.true)


def on_domain(J: Lambda, function: Callable[[Expr], Expr]) -> Expr:
    """function(J(s)) on the penalty's domain, and zero outside it."""
    formula, domain = finite_part(J)
    return sp.Piecewise((function(formula), domain), (0, True))


def _moment(J: Lambda, k: int) -> Expr:
    return Integral(s**k * on_domain(J, weight), (s, -oo, oo))


class ClosedForms(NamedTuple):
    mass: Expr
    mean: Expr
    variance: Expr


@cache
def closed_forms(J: Lambda = ABSOLUTE_VALUE, passed: int = 0) -> ClosedForms:
    """z_β, F_β and G_β, in the symbols x, b and beta.

    A bounded piece gives a difference of two tails. These are the tails to its right, or for the
    first `passed` pieces those to its left. The value is the same, but see `without_cancellation`.
    """
    penalty = Penalty.of(J(s))
    region = penalty.parameters.within(b, sp.S.Zero, penalty.level_bound or oo)
    region, pieces = region.within(beta, sp.S.Zero, oo).within(x, -oo, oo), penalty.pieces

    def moment(k: int) -> Expr:
        total = sp.S.Zero
        for number, (lower, upper, quadratic) in enumerate(pieces):
            integrand = s**k * weight(quadratic)
            if number < passed:
                integrand, lower, upper = integrand.subs(s, -s), -upper, -lower
            total += integrate_smooth(integrand, s, lower, upper, region)
        return total

    mass, first, second = map(moment, range(3))
    if len(mass.atoms(Mills)) > 2:  # over one denominator the variance would fill pages
        return ClosedForms(mass, first / mass, second / mass - (first / mass) ** 2)
    mean = _tidy(first / mass)
    variance = _tidy(second / mass - mean**2)
    return ClosedForms(_tidy(mass), mean, variance)


@cache
def without_cancellation(J: Lambda, name: str) -> Expr:
    """Write a closed form by cases, each with the tails that point away from the mode."""
    cases, passed = [], 0
    for number, (lower, upper, quadratic) in enumerate(Penalty.of(J(s)).pieces):
        if lower != -oo and upper != oo:
            reached = x <= sp.expand((s + b * quadratic.diff(s)).subs(s, upper))
            cases.append((getattr(closed_forms(J, passed), name), reached))
            passed = number + 1
    return sp.Piecewise(*cases, (getattr(closed_forms(J, passed), name), True))


def _tidy(expr: Expr) -> Expr:
    atoms = {atom: sp.Dummy(positive=True) for atom in sp.ordered(expr.atoms(Mills, sp.exp))}
    return sp.factor(expr.xreplace(atoms)).xreplace({v: k for k, v in atoms.items()})


@cache
def proximal_map(J: Lambda = ABSOLUTE_VALUE) -> tuple[Expr, Expr]:
    """η and ∂η/∂x. The second is undefined at the kinks.

    >>> proximal_map()[0]
    Piecewise((b + x, b <= -x), (0, b >= x), (-b + x, True))
    """
    values, slopes, start = [], [], -oo
    for value, end in Penalty.of(J(s)).proximal_cases():
        values.append((value, x <= end))
        slopes.append((value.diff(x), (x > start) & (x < end)))
        start = end
    return sp.Piecewise(*values), sp.Piecewise(*slopes)


def kink_limits(J: Lambda) -> list[tuple[Expr, Expr]]:
    """Return each x at which η has a kink, with the limit of βG_β there.

    The posterior tends to two half-Gaussians back to back, of widths √(bη′) from either side.
    """
    found = []
    for (before, kink), (after, _) in pairwise(Penalty.of(J(s)).proximal_cases()):
        left, right = (sp.sqrt(sp.factor(b * value.diff(x))) for value in (before, after))
        found.append((kink, sp.factor_terms((1 - 2 / sp.pi) * (right - left) ** 2 + left * right)))
    return found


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

    def by_integrals(self, J: Lambda) -> Expr:
        """Return its definition, which owes nothing to the closed forms."""
        raise NotImplementedError

    def unfold(self) -> Expr:
        return self.at_arguments(self.general_form)

    def as_integrals(self) -> Expr:
        return self.at_arguments(self.by_integrals)

    def at_arguments(self, general: Callable[[Lambda], Expr]) -> Expr:
        """Put its arguments into a formula that is written in x, b and β for any penalty."""
        *values, J = self.args
        # The penalty's parameters may be named x, b or beta too, so set them aside first.
        aside = {v: sp.Dummy(**v.assumptions0) for v in J.free_symbols & set(self.variables)}
        form = general(substitute(J, aside))
        back = {dummy: v for v, dummy in aside.items()}
        others = {v: value for v, value in zip(self.variables, values, strict=True) if v != value}
        return substitute(form, others | back)


class Mass(Member):
    """z_β(x; b)."""

    label, is_smooth = "z", True

    def general_form(self, J: Lambda) -> Expr:
        return without_cancellation(J, "mass")

    def by_integrals(self, J: Lambda) -> Expr:
        return _moment(J, 0)


class Mean(Member):
    """F_β(x; b)."""

    label, is_smooth = "F", True

    def general_form(self, J: Lambda) -> Expr:
        return without_cancellation(J, "mean")

    def by_integrals(self, J: Lambda) -> Expr:
        return _moment(J, 1) / _moment(J, 0)


class Variance(Member):
    """G_β(x; b)."""

    label, is_smooth = "G", True

    def general_form(self, J: Lambda) -> Expr:
        return without_cancellation(J, "variance")

    def by_integrals(self, J: Lambda) -> Expr:
        return _moment(J, 2) / _moment(J, 0) - (_moment(J, 1) / _moment(J, 0)) ** 2


class Density(Member):
    """f_β(s; x, b)."""

    label, variables = "f", (s, x, b, beta)

    def general_form(self, J: Lambda) -> Expr:
        return on_domain(J, weight) / closed_forms(J).mass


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
