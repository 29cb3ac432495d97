import numpy as np
import pytest
from scipy import integrate, stats
from support import REFERENCE

import ampverify as av


@pytest.mark.parametrize("row", REFERENCE["phase_transition"], ids=lambda row: row["delta"])
def test_phase_transition(row):
    assert av.phase_transition(row["delta"]) == pytest.approx(row["rho"], abs=1e-11)


@pytest.mark.parametrize("row", REFERENCE["minimax_risk"], ids=lambda row: row["epsilon"])
def test_minimax_risk(row):
    assert av.minimax_risk(row["epsilon"]) == pytest.approx((row["risk"], row["alpha"]), abs=1e-11)


# Tree-AMP's values (sphinxteam/tramp), good to 0.001.
@pytest.mark.parametrize(("density", "delta"), [(0.05, 0.1187), (0.2, 0.356), (0.5, 0.686)])
def test_bayes_transition(density, delta):
    for variance in (1e-6, 1, 1e6):
        found = av.bayes_transition(av.GaussBernoulli(density, 0, variance))
        assert found == pytest.approx(delta, abs=1e-3)


def test_a_prior_without_atoms_needs_as_many_measurements_as_unknowns():
    assert av.bayes_transition(av.Gaussian(0, 1)) == av.bayes_transition(av.L1()) == 1


def threshold_risk(mean, sigma, b):
    """Donoho and Johnstone's closed form."""
    low, high, normal = (-b - mean) / sigma, (b - mean) / sigma, stats.norm
    inside = (mean**2 - sigma**2 - b**2) * (normal.cdf(high) - normal.cdf(low))
    edges = (b - mean) * normal.pdf(low) + (b + mean) * normal.pdf(high)
    return sigma**2 + b**2 + inside - sigma * edges


@pytest.mark.parametrize("delta", [0.5, 1e4])
@pytest.mark.parametrize(
    ("prior", "density", "spike"),
    [
        (av.GaussBernoulli(0.1), lambda s: 0.1 * stats.norm.pdf(s), 0.9),
        (av.L1(2), stats.laplace(scale=0.5).pdf, 0),
    ],
    ids=["sparse", "laplace"],
)
def test_one_step_against_adaptive_quadrature(prior, density, spike, delta):
    step = av.state_evolution(prior, delta, 1, lambda t, sigma: 1.5 * sigma)
    sigma, b = step.sigma[0], step.thresholds[0]
    smooth, _ = integrate.quad(
        lambda s: 2 * density(s) * threshold_risk(s, sigma, b), 0, 25, points=[b, 10 * b], epsabs=0
    )
    assert step.mse[0] == pytest.approx(smooth + spike * threshold_risk(0, sigma, b), rel=1e-9)


@pytest.mark.parametrize("rule", ["tuned", "parameter-free"])
def test_recovery_stops_at_the_phase_transition(rule):
    def final_error(share):
        prior = av.GaussBernoulli(0.5 * share * av.phase_transition(0.5))
        return av.state_evolution(prior, 0.5, 400, rule).mse[-1]

    assert final_error(0.9) < 1e-9
    assert final_error(1.1) > 1e-5


def test_the_parameter_free_rule_fails_at_small_delta():
    prior = av.Discrete([-1, 0, 1], [0.006, 0.988, 0.006])
    assert av.state_evolution(prior, 0.1, 200, "tuned").mse[-1] < 1e-12
    assert av.state_evolution(prior, 0.1, 200, "parameter-free").mse[-1] > 1e-4


def test_priors_for_each_coordinate_are_averaged():
    found = av.state_evolution(av.Gaussian(0, [1, 3]), 1, 1, "bayes").mse
    np.testing.assert_allclose(found, (2 / 3 + 6 / 5) / 2)
