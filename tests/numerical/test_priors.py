import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp

import ampverify as av

# Each prior, beside its (weight, mean, variance) components.
MIXTURES = {
    "gaussian": (av.Gaussian(-2, 3), [(1, -2, 3)]),
    "sparse": (av.GaussBernoulli(0.125), [(0.875, 0, 0), (0.125, 0, 1)]),
    "shifted": (av.GaussBernoulli(0.5, 3, 0.25), [(0.5, 0, 0), (0.5, 3, 0.25)]),
    "dense": (av.GaussBernoulli(1, 1, 2), [(1, 1, 2)]),
    "discrete": (av.Discrete([-1, 0, 2, 1e6], [1, 5, 2, 0]), [(1, -1, 0), (5, 0, 0), (2, 2, 0)]),
}


def by_bayes_rule(components, x, noise):
    x, noise = mp.mpf(x), mp.mpf(noise)
    parts = [
        (
            w * mp.npdf(x, m, mp.sqrt(v + noise)),
            m + (x - m) * v / (v + noise),
            v * noise / (v + noise),
        )
        for w, m, v in components
    ]
    mass = sum(p for p, _, _ in parts)
    between = sum(p * q * (m - k) ** 2 for p, m, _ in parts for q, k, _ in parts) / (2 * mass**2)
    return sum(p * m for p, m, _ in parts) / mass, sum(p * v for p, _, v in parts) / mass + between


@pytest.mark.parametrize("name", MIXTURES)
@given(st.floats(-15, 6), st.floats(-12, 12), st.sampled_from([0, -0.5, 1, 2, 3]))
def test_as_accurate_as_the_inputs_allow(name, log_noise, widths, centre):
    prior, components = MIXTURES[name]
    noise = 10**log_noise
    x = centre + widths * np.sqrt(noise)
    F, G = av.moments(x, noise, 1, prior)
    with mp.workdps(80):
        exact = by_bayes_rule(components, x, noise)
        nudged = by_bayes_rule(components, mp.mpf(x) * (1 + mp.mpf(2) ** -50), noise)
        scales = (max(abs(exact[0]), mp.sqrt(exact[1])), exact[1])
        for found, true, near, scale in zip((F, G), exact, nudged, scales, strict=True):
            assert abs(found - true) <= 1e-12 * scale + abs(near - true) + 1e-300


def test_each_coordinate_has_its_own_parameters():
    priors = av.Discrete([[0, 1], [0, 2]], [[1, 1], [3, 1]]), av.GaussBernoulli([0, 1], 1, [1, 3])
    F, G = av.moments([0.5, 1], 1, 1, priors[0])
    np.testing.assert_allclose([F, G], [[0.5, 0.5], [0.25, 0.75]])
    np.testing.assert_allclose(av.moments(5, 1, 1, priors[1]), [[0, 4], [0, 0.75]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: av.GaussBernoulli(1.5), "density must be at most 1"),
        (lambda: av.GaussBernoulli([0.1, 0.2], [0, 0, 0]), "vectors of one length"),
        (lambda: av.Gaussian(0, 0), "variance must be positive"),
        (lambda: av.Discrete([1, 2], [1]), "shapes are"),
        (lambda: av.Discrete([1, 2], [0, 0]), "not all be zero"),
        (lambda: av.Discrete([1, 2], [1, -1]), "weights must be zero or positive"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
