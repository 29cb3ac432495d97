"""Limits, signs and convergence at infinity, against textbook values."""

import pytest
import sympy as sp
from sympy import Rational, atan, exp, floor, gamma, log, oo, pi, sin, sqrt

from derivation.exact import Undecided
from derivation.exact.asymptotics.limits import (
    divergence,
    eventual_sign,
    limit_at_infinity,
    truncated,
)
from derivation.exact.regions import Region
from derivation.scalars.special import Mills
from derivation.symbols import x

v = sp.Symbol("v", positive=True)
STIRLING = gamma(v + 1) * exp(v) / (v**v * sqrt(2 * pi * v))


@pytest.mark.parametrize(
    ("expr", "limit"),
    [
        ((1 + 2 / v) ** v, exp(2)),
        (v * ((1 + 1 / v) ** v - sp.E), -sp.E / 2),
        (v**3 * (sin(1 / v) - 1 / v), Rational(-1, 6)),
        (v**2 * (log(v + 1) - log(v) - 1 / v), Rational(-1, 2)),
        (v * (sqrt(v**2 + 1) - v), Rational(1, 2)),
        (v**3 * (atan(v) - pi / 2 + 1 / v), Rational(1, 3)),
        (v**5 * (Mills(v) - 1 / v + 1 / v**3), 3),
        (v * (STIRLING - 1), Rational(1, 12)),
        (log(v) ** 9 / v ** Rational(1, 100), 0),
        (v**100 - exp(sqrt(v)), -oo),
        ((floor(v) + sin(v)) / v, 1),
    ],
    ids=str,
)
def test_a_limit(expr, limit):
    assert limit_at_infinity(expr, v, Region()) == limit


@pytest.mark.parametrize("expr", [sin(v), v - floor(v), v * sin(v), v * (1 + sin(v))], ids=str)
def test_what_keeps_swinging_has_no_limit(expr):
    with pytest.raises(Undecided):
        limit_at_infinity(expr, v, Region())


def test_a_limit_splits_the_region_of_its_parameter():
    cases = Region.of([x]).cases(lambda region: limit_at_infinity(v**x, v, region))
    assert {part.ranges[0][1:]: limit for part, limit in cases} == {
        (0, oo): oo,
        (0, 0): 1,
        (-oo, 0): 0,
    }


@pytest.mark.parametrize(
    ("expr", "sign"),
    [(log(log(v)) - 10**9, 1), (sin(1 / v) - 1 / v, -1), (STIRLING - 1, 1), (sin(v) - 2, -1)],
    ids=str,
)
def test_the_sign_far_out(expr, sign):
    assert eventual_sign(expr, v, Region()) == sign


@pytest.mark.parametrize(
    ("term", "sign"),
    [
        (1 / v, 1),
        (v ** Rational(-1001, 1000), 0),
        (-1 / (v * log(v)), -1),
        (1 / (v * log(v) ** 2), 0),
        (sin(v) / v**2, 0),
        (1 / v - 1 / (v + 1), 0),
    ],
    ids=str,
)
def test_whether_a_tail_converges(term, sign):
    assert divergence(term, v, Region()) == sign


def test_the_leading_terms_come_with_the_size_of_the_remainder():
    assert truncated(sqrt(v**2 + v), v, Region()) == (v, 1)
    assert truncated(sqrt(v**2 + v), v, Region(), 1 / v) == (v + Rational(1, 2), 1 / v)
    assert truncated(sqrt(v**2 + 1) - v, v, Region()) == (0, 1 / v)
