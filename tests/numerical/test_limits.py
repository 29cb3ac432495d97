"""Adaptive quadrature, and telling an offset from a bias that falls."""

import numpy as np
import pytest

from numerics import convergence
from numerics.adaptive_quadrature import integrate

SIZES = 200.0 * 2 ** np.arange(5)


def test_each_integral_is_refined_at_its_own_kink():
    kinks = np.random.default_rng(0).uniform(0, 1, 20)
    found = integrate(
        lambda u, k: np.abs(u - kinks[k]), np.linspace(0, 1, 3), len(kinks), 1e-13, is_cut=False
    )
    np.testing.assert_allclose(found, (kinks**2 + (1 - kinks) ** 2) / 2, rtol=1e-12)


def noisy(rng, law):
    return convergence.Means.of(SIZES, [law(n) + rng.normal(0, 0.01, 32) for n in SIZES], 1e-12)


@pytest.mark.parametrize(
    "law", [lambda n: 0, lambda n: 30 / n, lambda n: -(n**-0.5), lambda n: n**-0.2]
)
def test_a_bias_that_falls_never_stays(law):
    rng = np.random.default_rng(0)
    assert not any(convergence.stays(noisy(rng, law), 0.12) for _ in range(200))


def test_an_offset_is_seen_beneath_a_larger_bias():
    rng = np.random.default_rng(0)
    for offset, expected in ((0, False), (0.04, True)):
        found = (noisy(rng, lambda n, c=offset: c + 2 / np.sqrt(n)) for _ in range(200))
        assert {convergence.shows_offset(means, 0.5) for means in found} == {expected}
