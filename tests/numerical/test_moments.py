import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp
from support import REFERENCE

import ampverify as av


def assert_accurate(found, F, G):
    assert abs(found[0] - F) <= 1e-13 * max(abs(F), G**0.5)
    assert abs(found[1] / G - 1) <= 1e-12


def textbook(x, b, beta):
    """Two truncated Gaussians, with enough digits to survive the cancellation."""
    with mp.workdps(150):
        x, b, beta = map(mp.mpf, (x, b, beta))
        sigma, sums = mp.sqrt(b / beta), mp.zeros(3, 1)
        for side in (1, -1):
            centre = side * x - b
            mass = mp.exp((centre / sigma) ** 2 / 2) * mp.erfc(-centre / sigma / mp.sqrt(2)) / 2
            first = centre * mass + sigma / mp.sqrt(2 * mp.pi)
            sums += mp.matrix([mass, side * first, centre * first + sigma**2 * mass])
        mean = sums[1] / sums[0]
        return float(mean), float(sums[2] / sums[0] - mean**2)


@pytest.mark.parametrize("row", REFERENCE["moments"], ids=lambda r: f"{r['x']},{r['beta']}")
def test_reference_values(row):
    assert_accurate(av.moments(row["x"], row["b"], row["beta"]), row["F"], row["G"])


@given(st.floats(-3, 15), st.floats(-3, 3), st.floats(-50, 50), st.sampled_from([-3, -1, 0, 1]))
def test_around_the_kinks(log_beta, log_b, widths, centre):
    beta, b = 10**log_beta, 10**log_b
    x = centre * b + widths * np.sqrt(b / beta)
    assert_accurate(av.moments(x, b, beta), *textbook(x, b, beta))


def test_arguments_broadcast_and_each_coordinate_has_its_weight():
    F, G = av.moments([[0.5], [2.0]], 1, 4, av.L1([1, 2, 3]))
    assert F.shape == G.shape == (2, 3)
    # exp(−4·3|s| − 4(s − 2)²/2) is the plain family at β = 12 and b = 3.
    assert_accurate((F[1, 2], G[1, 2]), *textbook(2, 3, 12))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 0), "beta must be positive"),
        ((1, [1, -1], 1), r"b\[1\] is -1"),
        ((np.nan, 1, 1), "x must be finite"),
        (([1, 2], [1, 2, 3], 1), "do not broadcast"),
        ((1j, 1, 1), "x must be real"),
        (("1", 1, 1), "x must hold real numbers"),
        ((1, 1, 1, "l1"), "prior must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        av.moments(*arguments)
