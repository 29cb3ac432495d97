"""Sums and products, against loops and textbook values."""

import pytest
import sympy as sp
from sympy import EulerGamma, Limit, Rational, log, oo, sqrt, zeta

from derivation.exact import Divergent, Undecided
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.exact.sums import series
from derivation.terms.binders import Product, Sum

k, n = sp.symbols("k n", real=True)


def closed(term):
    return series(term, Region(), reduced)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (Sum(k**2, (k, -2, 5)), 4 + 1 + 0 + 1 + 4 + 9 + 16 + 25),
        (Sum(abs(k - 2), (k, 0, 3)), 2 + 1 + 0 + 1),
        (Product(1 + 1 / k, (k, 1, 9)), 10),
        (Sum(k * n, (k, 1, n), (n, 1, 3)), 1 * 1 + 2 * 3 + 3 * 6),
        (Sum(k, (k, 3, 1)), 0),
        (Product(k, (k, 3, 2)), 1),
    ],
    ids=str,
)
def test_a_short_sum_is_taken_term_by_term(term, value):
    assert closed(term) == value


@pytest.mark.parametrize(
    ("term", "value"), [(1 / k, oo), (-1 / sqrt(k), -oo), (1 / (k * log(k)), oo)]
)
def test_a_divergent_series_has_the_sign_of_its_tail(term, value):
    assert closed(Sum(term, (k, 2, oo))) == value


@pytest.mark.parametrize("term", [k ** Rational(-101, 100), 1 / (k * log(k) ** 2), (-1) ** k / k])
def test_a_convergent_series_is_never_called_divergent(term):
    with pytest.raises(Undecided, match="many terms"):
        closed(Sum(term, (k, 2, oo)))


def test_a_series_that_swings_has_no_value():
    with pytest.raises(Divergent):
        closed(Sum((-1) ** k, (k, 0, oo)))


@pytest.mark.parametrize(
    ("expr", "limit"),
    [
        (Sum(1 / k, (k, 1, n)) - log(n), EulerGamma),
        (n * (Sum(1 / k, (k, 1, n)) - log(n) - EulerGamma), Rational(1, 2)),
        (Sum(1 / k, (k, n, 2 * n)), log(2)),
        (Sum(k**2, (k, 1, n)) / n**3, Rational(1, 3)),
        (Sum(1 / sqrt(k), (k, 1, n)) - 2 * sqrt(n), zeta(Rational(1, 2))),
        (n**2 * (Sum(1 / k**2, (k, n, oo)) - 1 / n), Rational(1, 2)),
    ],
    ids=str,
)
def test_long_sums_by_euler_maclaurin(expr, limit):
    assert float(reduced(Limit(expr, n, oo), Region())) == pytest.approx(float(limit), rel=1e-14)
