import numpy as np
import pytest
from flint import arb, ctx
from mpmath import mp
from scipy import stats

from numerics.precise import balls, estimates
from numerics.precise.kolmogorov import Term, distance_of_sum, kolmogorov_distance
from numerics.precise.quadrature import integrate, log_concave_moments


@pytest.mark.parametrize("beta", [1e2, 1e8, 1e20])
def test_the_peak_that_plain_quadrature_misses(beta):
    mean, variance = log_concave_moments(lambda s: -beta * (abs(s) + (s - 2.25) ** 2 / 2), [0])
    assert abs(mean.value - 1.25) < 1e-25
    assert float(variance.value * beta) == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize(
    ("f", "points", "exact"),
    [
        (lambda s: mp.npdf(s, 116, 3.81), [0, 116, mp.inf], lambda: 1),
        (lambda s: 1 / mp.sqrt(s), [0, 1], lambda: 2),
        (lambda s: 1 / (1 + s**2), [-mp.inf, mp.inf], lambda: mp.pi),
    ],
)
def test_the_reported_error_covers_the_true_one(f, points, exact):
    with mp.workdps(40):
        value, error = integrate(f, points, digits=20)
        assert abs(value - exact()) <= error < 1e-17


@pytest.mark.parametrize(("f", "ends"), [(mp.exp, [0, mp.inf]), (lambda s: s**-2, [0, 1])])
def test_divergence_is_seen(f, ends):
    assert integrate(f, ends).value == mp.inf


def test_the_mills_ratio_is_sharp_far_out():
    with ctx.workprec(256):
        t = arb(10) ** 30
        assert abs((1 - t * balls.mills_ratio(t)) * t**2 - 1) < 1e-10


def test_a_derivative_is_enclosed_at_an_inflection_and_wide_at_a_kink():
    assert estimates.derivative(lambda v: v**3, arb(0)).contains(0)
    assert estimates.derivative(abs, arb(0)).contains(arb(0, 0.9))


def test_overlapping_balls_have_no_sign():
    assert balls.sign(arb(0.5, 1)) is None


def test_kolmogorov_distance_of_a_gamma_law():
    k = 50
    found = kolmogorov_distance(lambda w: (1 - 1j * w / k**0.5) ** -k * np.exp(-1j * w * k**0.5))
    u = np.linspace(-1, 1, 200_001)
    exact = np.abs(stats.gamma(k).cdf(k + u * k**0.5) - stats.norm.cdf(u)).max()
    assert found.value == pytest.approx(exact, abs=1e-11)


def test_aligned_messages_reach_the_edgeworth_constant():
    distance = distance_of_sum({Term(1, 1, 1, 2): 10_000})
    assert 100 * distance.value == pytest.approx(0.036527, abs=2e-6)
