"""Closed forms of integrals, against quadrature."""

import pytest
import sympy as sp
from mpmath import mp
from sympy import Integral, S, exp, log, oo, sin, sqrt

from derivation.exact import Undecided
from derivation.exact.integrals import NotGaussian, antiderivative, integrate_smooth
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.symbols import s


def closed(integrand, lower, upper):
    return integrate_smooth(integrand, s, S(lower), S(upper), Region())


@pytest.mark.parametrize(
    ("integrand", "lower", "upper"),
    [
        ((s**4 - s) * exp(s - s**2), -oo, oo),
        (s**3 * exp(-((s - 1) ** 2) / 4), 2, oo),
        ((s**3 + 1) * exp(-3 * s**2), -oo, 1),
        (s**2 * exp(-(s**2)), -1, 2),
        (s**3 * exp(1 - 2 * s), 1, oo),
        (s * exp(3 * s), -oo, 2),
        (s**2 + s * exp(s), -1, 2),
    ],
    ids=str,
)
def test_a_polynomial_times_a_gaussian_or_an_exponential(integrand, lower, upper):
    expected = mp.quad(
        sp.lambdify(s, integrand, "mpmath"), mp.linspace(max(lower, -40), min(upper, 40), 21)
    )
    assert float(closed(integrand, lower, upper).evalf(30)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("integrand", "lower", "upper", "value"),
    [(exp(s), 0, oo, oo), (s**3, -oo, 0, -oo), (-(s**2), -oo, oo, -oo), (s * exp(-s), -oo, 1, -oo)],
)
def test_a_divergent_integral_has_the_sign_of_its_tail(integrand, lower, upper, value):
    assert closed(integrand, lower, upper) == value


@pytest.mark.parametrize("integrand", [s, exp(s) - exp(-s), exp(-(s**4)), sin(s) * exp(-(s**2))])
def test_tails_that_could_cancel_and_other_integrands_are_declined(integrand):
    with pytest.raises(NotGaussian):
        closed(integrand, -oo, oo)


@pytest.mark.parametrize(
    "integrand", [1 / (1 + s**2), log(s) / s, sin(2 * s), 1 / (s - 5)], ids=str
)
def test_an_antiderivative_gives_the_area(integrand):
    primitive = antiderivative(integrand, s)
    expected = mp.quad(sp.lambdify(s, integrand, "mpmath"), [1, 3])
    assert float(primitive.subs(s, 3) - primitive.subs(s, 1)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("integrand", "lower", "value"), [(1 / sqrt(s), 0, 2), (log(s), 0, -1), (1 / s**2, -1, oo)]
)
def test_a_singularity_is_not_stepped_over(integrand, lower, value):
    assert reduced(Integral(integrand, (s, lower, 1)), Region()) == value


def test_a_principal_value_is_no_value():
    with pytest.raises(Undecided):
        reduced(Integral(1 / s, (s, -1, 1)), Region())
