"""The error bound of the float screen covers the value that mpmath gives."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp

from checks.evaluation.screened.terms import screened
from derivation.symbols import x
from derivation.terms.building import build
from numerics.screening.intervals import FloatInterval

# Each is a SymPy node and its value in mpmath.
UNARY = [
    (sp.exp, lambda u: mp.exp(u) if abs(u) < 1e6 else mp.nan),
    (sp.log, lambda u: mp.log(u) if u > 0 else mp.nan),
    (sp.sin, lambda u: mp.sin(u) if abs(u) < 1e30 else mp.nan),
    (sp.tanh, lambda u: mp.tanh(u) if abs(u) < 1e6 else mp.nan),
    (sp.erfc, lambda u: mp.erfc(u) if abs(u) < 1e3 else mp.nan),
    (sp.Abs, abs),
    (lambda e: build(sp.Pow, e, sp.S.NegativeOne), lambda u: 1 / u if u else mp.nan),
    (lambda e: build(sp.Pow, e, sp.S(7) / 2), lambda u: u**3.5 if u > 0 else mp.nan),
]
BINARY = [(sp.Add, lambda p, q: p + q), (sp.Mul, lambda p, q: p * q)]


def applied(row, *parts):
    node, function = row
    terms = [term for term, _ in parts]
    term = build(node, *terms) if isinstance(node, type) else node(*terms)
    return term, lambda u: function(*(value(u) for _, value in parts))


def constant(p, q):
    return sp.Rational(p, q), lambda _: mp.mpf(p) / q


TERMS = st.recursive(
    st.just((x, mp.mpf)) | st.builds(constant, st.integers(-9, 9), st.integers(1, 7)),
    lambda parts: (
        st.builds(applied, st.sampled_from(UNARY), parts)
        | st.builds(applied, st.sampled_from(BINARY), parts, parts)
    ),
    max_leaves=8,
)
POINTS = np.array([side * 1.37 * 10.0**k for side in (1, -1) for k in (-200, -9, -1, 0, 1, 3, 200)])


def assert_covers(value, expected):
    mid, rad, scale = (mp.mpf(float(field)) for field in value.fields)
    assert abs(expected / 2**scale - mid) <= rad + mp.mpf(10) ** -300


@given(TERMS)
def test_a_term_lies_within_its_bound(pair):
    term, function = pair
    with np.errstate(all="ignore"):
        found = screened(term)({x: FloatInterval.of(POINTS)}).broadcast(len(POINTS))
    with mp.workdps(1500):
        for k in np.nonzero(found.is_known & ~found.is_zero)[0]:
            if mp.isfinite(expected := function(POINTS[k])):
                assert_covers(found[k], expected)


@pytest.mark.parametrize("n", [1, 2, 17, 1000, 10**6])
def test_a_sum_is_accumulated_to_a_million_terms(n):
    k = sp.Symbol("k", real=True)
    with np.errstate(all="ignore"):
        found = screened(sp.Sum(1 / k, (k, 1, x)))(
            {x: FloatInterval.of(np.arange(1.0, 10**6 + 1))}
        )[n - 1]
    assert found.rad < 1e-12
    with mp.workdps(50):
        assert_covers(found, mp.harmonic(n))
