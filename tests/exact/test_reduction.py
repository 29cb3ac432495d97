from functools import partial

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from sympy import Integral, Limit, Rational, exp, oo, pi, sqrt

from derivation.exact import Undecided
from derivation.exact.monotonicity import signs_by_slope
from derivation.exact.rational_functions import cancels
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.exact.zero import is_identically_zero
from derivation.family import Mean, Threshold, Variance, closed_forms
from derivation.scalars.special import Mills
from derivation.symbols import b, beta, s, x

small = st.integers(-3, 3)


def outcomes(expr):
    return list(Region.of(expr.free_symbols).cases(partial(reduced, expr)))


@given(st.lists(st.tuples(small, small, small), min_size=1, max_size=2), st.integers(1, 3), small)
def test_exactly_one_region_holds_each_point_and_has_its_sign(lines, b_value, x_value):
    expr = sp.Mul(*(p * x + q * b + r for p, q, r in lines))
    point = {b: b_value, x: x_value}
    signs = [
        sign
        for region, sign in Region.of([x, b]).cases(lambda region: region.sign(expr))
        if all(condition.subs(point) for condition in region.conditions())
    ]
    assert signs == [sp.sign(expr.subs(point))]


@settings(max_examples=15)
@given(st.integers(0, 3), small, small, st.integers(1, 3))
def test_integrals_against_mpmath(power, kink, centre, sharpness):
    integrand = s**power * exp(-abs(s - kink) - sharpness * (s - centre) ** 2)
    exact = reduced(Integral(integrand, (s, -oo, oo)), Region())
    numeric = mp.quad(sp.lambdify(s, integrand, "mpmath"), [-12, *sorted((kink, centre)), 12])
    assert float(exact.evalf(30)) == pytest.approx(float(numeric), rel=1e-10, abs=1e-14)


def test_the_limit_that_sympy_gets_wrong():
    limits = [value for _, value in outcomes(Limit(Mean(x, 1, beta), beta, oo))]
    assert limits[0] == x - 1
    assert limits[-1] == x + 1
    assert set(limits[1:-1]) == {0}


@pytest.mark.parametrize(
    ("expr", "limit"),
    [
        (beta**3 * (1 / beta - Mills(beta)), 1),
        (beta * (sqrt(1 + 1 / beta) - 1), Rational(1, 2)),
        (beta**9 * exp(-sqrt(beta)), 0),
        (Mills(-beta) * exp(-(beta**2) / 2), sqrt(2 * pi)),
        (beta - beta**2, -oo),
    ],
)
def test_limits_with_known_values(expr, limit):
    assert reduced(Limit(expr, beta, oo), Region()) == limit


def test_an_oscillating_limit_is_undecided():
    with pytest.raises(Undecided):
        reduced(Limit(sp.sin(beta), beta, oo), Region())


def test_the_root_of_a_square_is_split_like_an_absolute_value():
    area = Integral(exp(-(x**2) * s**2), (s, -oo, oo))
    assert [value for _, value in outcomes(area)] == [sqrt(pi) / x, oo, -sqrt(pi) / x]


def test_nearly_zero_is_not_zero():
    identity = Mills(x) + Mills(-x) - sqrt(2 * pi) * exp(x**2 / 2)
    assert not is_identically_zero(identity + Rational(1, 10**40))


def test_the_family_of_a_ridge_penalty_is_gaussian():
    _, mean, variance = closed_forms(sp.Lambda(s, s**2 / 2))
    assert is_identically_zero(mean - x / (1 + b))
    assert is_identically_zero(variance - b / (beta * (1 + b)))


def test_the_elastic_net_reuses_the_family():
    J, point = sp.Lambda(s, abs(s) + s**2 / 2), (sp.S(3), sp.S.One)
    assert reduced(Threshold(*point, J), Region()) == 1
    assert reduced(Limit(Mean(*point, beta, J), beta, oo), Region()) == 1
    assert reduced(Limit(beta * Variance(*point, beta, J), beta, oo), Region()) == Rational(1, 2)


@given(st.randoms(use_true_random=False))
def test_what_cancels_in_flint_is_zero_at_a_point(rng):
    u, v = sp.symbols("u v", positive=True)
    atoms = [
        u,
        v,
        sp.sqrt(u + v),
        sp.exp(u / (v + 1)),
        sp.exp(-u),
        (u / (v + 2)) ** sp.Rational(2, 3),
    ]

    def term():
        return sum(rng.randint(1, 3) * rng.choice(atoms) ** rng.randint(-2, 3) for _ in range(2))

    first, second = term(), term()
    assert cancels(
        first * second
        - sum(p * q for p in sp.Add.make_args(first) for q in sp.Add.make_args(second))
    )
    assert cancels(first - second) == (abs((first - second).subs({u: 0.37, v: 1.91})) < 1e-12)


@given(small, small, st.lists(small, min_size=2, max_size=3), small, st.sampled_from([1, 3, oo]))
def test_signs_by_slope_include_every_sign_that_is_taken(weight, rate, powers, lower, length):
    polynomial = sum(c * x**k for k, c in enumerate(powers))
    expr = weight * (exp(rate * x) - 1 - rate * x) + polynomial / 2
    found = signs_by_slope(expr, Region().within(x, sp.S(lower), sp.S(lower + length)))
    for k in range(1, 40):
        value = expr.subs(x, lower + Rational(k, 40) * min(length, 10))
        assert sp.sign(value.n(30)) in map(sp.sign, found)


@pytest.mark.parametrize(
    ("expr", "signs"),
    [
        (exp(x) - 1 - x, {0, 1}),
        (exp(x) - exp(b) * (1 + x - b), {0, 1}),
        (x - exp(x), {-1}),
        (exp(x) - 1 - x - x**2 / 2, {-1, 0, 1}),
        (exp(x) - 1 - x - Rational(1, 10**30), {-1, 0, 1}),
    ],
)
def test_signs_by_slope(expr, signs):
    assert signs_by_slope(expr, Region.of([x, b])) == signs
