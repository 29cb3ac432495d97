from itertools import count

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from mpmath import mp
from scipy import stats

from checks.processes.deadline import DeadlineMissed
from numerics.precise import balls, estimates, scan
from numerics.precise.estimates import enclosed_integral
from numerics.precise.kolmogorov import Term, distance_of_sum, kolmogorov_distance
from numerics.precise.quadrature import integrate, log_concave_moments


@pytest.mark.parametrize("beta", [1e2, 1e8, 1e20])
def test_the_peak_that_plain_quadrature_misses(beta):
    mean, variance = log_concave_moments(lambda s: -beta * (abs(s) + (s - 2.25) ** 2 / 2), [0])
    assert abs(mean.value - 1.25) < 1e-25
    assert float(variance.value * beta) == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize("wall", [3, 40, 60, 199, 201, 10**6])
def test_a_kink_counts_for_as_long_as_it_has_weight(wall):
    # A Laplace density, whose slope doubles beyond the wall.
    mean, _ = log_concave_moments(lambda s: -abs(s) - max(s - wall, 0), [0, wall])
    with mp.workdps(40):
        tail = mp.exp(-wall)
        exact = -tail * (mp.mpf(wall) / 2 + 0.75) / (2 - tail / 2)
        assert abs(mean.value - exact) <= mean.error < 1e-27


@pytest.mark.parametrize("shift", [0, 10**-8, 10**-20, -(10**-45)])
@pytest.mark.parametrize("fraction", [fmpq(0), fmpq(4, 7), fmpq(-1000, 3)])
def test_a_simple_fraction_is_not_taken_for_a_spot_beside_it(fraction, shift):
    spot = fraction + fmpq(*float(shift).as_integer_ratio())
    places = [place + fmpq(1, 9973) for place in scan.LINE]

    def gap(v):
        return arb(v - spot)

    with ctx.workprec(1024):
        (zero,) = scan.zeros(gap, scan.sampled(gap, places), 200)
        found = [zero]
        for f in (lambda v: abs(gap(v)), lambda v: 1 + gap(v) ** 2):
            found += scan.dips(f, scan.sampled(f, places), 200)
    assert len(found) == 3
    assert all(abs(place - spot) < fmpq(1, 10**55) for place in found)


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


def test_a_deadline_within_the_integrator_is_an_ordinary_one():
    calls = count()

    def late(z, analytic):
        if next(calls) == 5:
            raise DeadlineMissed
        return (z * z).exp()

    with pytest.raises(DeadlineMissed):
        enclosed_integral(late, arb(0), arb(3), arb(1))
