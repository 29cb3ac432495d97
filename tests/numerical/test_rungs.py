import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.stats import binom
from support import REFERENCE

import ampverify as av
from derivation.lemmas.sum_product import SmallSystem, marginal_means
from numerics import kernels
from numerics.densities import edge_series, polynomials
from numerics.densities.grid import Grid
from numerics.densities.polynomials import TooSmall, polynomial_steps
from numerics.densities.propagation import Factors
from numerics.instances import draw
from numerics.kernels import cavities
from numerics.rungs import full

RUNGS = {
    "sum_product": lambda A, y: av.sum_product(A, y, 2, 2),
    "gaussian_bp": lambda A, y: av.gaussian_bp(A, y, 2, 2),
    "edge_bp": lambda A, y: av.edge_bp(A, y, [0.5, 0.4]),
    "amp": lambda A, y: av.amp(A, y, [0.5, 0.4]),
}


def instance(size=20):
    return draw(np.random.default_rng(0), size, 0.5, 0.2, "gaussian")[:2]


def eta(u, b):
    return np.sign(u) * np.maximum(abs(u) - b, 0)


def test_sum_product_reference_values():
    case = REFERENCE["sum_product"]
    A, y = (np.array(case[key]) / np.sqrt(3) for key in ("signs", "y_times_sqrt_n"))
    run = av.sum_product(A, y, case["beta"], 3)
    np.testing.assert_allclose(run.estimates, case["means"], atol=1e-6)


@pytest.mark.parametrize(
    ("A", "y"), [([[1, -2, 3]], [2]), ([[2, 0, 0], [1, 1, -3]], [1, 2]), ([[1, 2, 0]], [-1])]
)
def test_sum_product_is_exact_on_a_tree(A, y):
    exact = marginal_means(SmallSystem(sp.ImmutableMatrix(A), sp.ImmutableMatrix(y), sp.S(2)))
    found = av.sum_product(A, y, 2, 3).estimates[-1]
    np.testing.assert_allclose(found, [float(m) for m in exact], atol=2e-6)


@pytest.mark.parametrize("rung", [av.sum_product, av.gaussian_bp])
def test_a_gaussian_prior_leads_to_the_exact_posterior_mean(rung):
    A, y = instance()
    exact = np.linalg.solve(2 * A.T @ A + np.eye(20) / 0.25, 2 * A.T @ y + 0.1 / 0.25)
    run = rung(A, y, 2, 25, prior=av.Gaussian(0.1, 0.25), noise=1)
    np.testing.assert_allclose(run.estimates[-1], exact, atol=1e-7)


@pytest.mark.parametrize(
    "prior",
    [
        av.GaussBernoulli([0.2, 0.01, 1], [0, 5, 1], 0.5),
        av.Discrete([[-1, 2], [0, 3], [0, 1]], [1, 3]),
    ],
    ids=["sparse", "discrete"],
)
def test_sum_product_with_atoms_against_enumeration(prior):
    row, y, beta = np.array([1, -0.5, 2]), 0.7, 4
    weights, means, variances = (np.broadcast_to(part, (2, 3)) for part in prior.mixture())
    mass, total = 0, 0
    for choice in np.ndindex(2, 2, 2):
        w, m, v = (part[choice, range(3)] for part in (weights, means, variances))
        spread, miss = row**2 @ v + 1 / beta, y - row @ m
        evidence = w.prod() * np.exp(-(miss**2) / (2 * spread)) / np.sqrt(spread)
        mass, total = mass + evidence, total + evidence * (m + v * row * miss / spread)
    found = av.sum_product([row], [y], beta, 1, prior=prior, noise=1).estimates[0]
    np.testing.assert_allclose(found, total / mass, atol=1e-8)


def test_sum_product_refuses_a_beta_it_cannot_resolve():
    with pytest.raises(ValueError, match="beta is too large"):
        av.sum_product(*instance(), 1e6, 3)


def test_edge_bp_against_loops_over_edges():
    A, y = instance(8)
    thresholds, x = [0.5, 0.4, 0.3], np.zeros(A.shape)
    for row, b in zip(av.edge_bp(A, y, thresholds).estimates, thresholds, strict=True):
        z = np.empty(A.shape)
        for a, i in np.ndindex(A.shape):
            z[a, i] = y[a] - np.delete(A[a] * x[a], i).sum()
        for a, i in np.ndindex(A.shape):
            x[a, i] = eta(np.delete(A[:, i] * z[:, i], a).sum(), b)
        np.testing.assert_allclose(row, eta((A * z).sum(axis=0), b), atol=1e-14)


def test_amp_against_two_steps_by_hand():
    A, y = instance()
    first = eta(A.T @ y, 0.5)
    z = y - A @ first + y * np.count_nonzero(first) / len(y)
    expected = [first, eta(first + A.T @ z, 0.4)]
    np.testing.assert_allclose(av.amp(A, y, [0.5, 0.4]).estimates, expected, atol=1e-14)


@pytest.mark.parametrize("name", RUNGS)
def test_any_real_matrix_will_do_and_is_left_alone(name):
    A, y = instance()
    A[:, 3] = A[2] = y[2] = 0
    A.flags.writeable = y.flags.writeable = False
    estimates = RUNGS[name](A, y).estimates
    assert estimates.shape == (2, 20)
    assert np.isfinite(estimates).all()
    np.testing.assert_allclose(estimates[:, 3], 0, atol=1e-12)


@pytest.mark.parametrize("name", RUNGS)
@pytest.mark.parametrize(
    ("A", "y", "message"),
    [
        ([[1, 2]], [1, 2], r"y must have shape \(1,\)"),
        ([[1, np.nan]], [1], r"A\[0, 1\] is nan"),
        ([1, 2], [1], "A must be a matrix"),
        (np.broadcast_to(1.0, (10**6, 10**7)), [1], "GB of memory"),
    ],
)
def test_bad_systems_are_named(name, A, y, message):
    with pytest.raises(ValueError, match=message):
        RUNGS[name](A, y)


def test_overflow_is_an_error_and_not_a_nan():
    A, y = instance()
    with pytest.raises(ValueError, match="overflowed"):
        av.amp(1e30 * A, y, np.ones(50))


def test_a_factor_message_against_a_known_sum():
    # The first messages are Laplace laws, and a sum of k of those has an excess kurtosis of 3/k.
    u, spacing = np.linspace(-15, 15, 601, retstep=True)
    density = av.factor_message(np.ones((2, 21)), [0, 0], 1, 0, u)
    moments = [density @ u**k * spacing for k in range(5)]
    np.testing.assert_allclose(moments, [1, 0, 1, 0, 3 + 3 / 20], atol=1e-6)


@pytest.mark.parametrize(
    ("entries", "options"),
    [
        ("signs", {"start": 0.3}),
        ("gaussian", {"start": 0.3, "noise": 1.0}),
        ("signs", {"prior": av.GaussBernoulli(0.1), "noise": 1.0}),
    ],
)
@pytest.mark.parametrize("degrees", [polynomials.DEGREES, (28, 28)], ids=["any", "by spectra"])
def test_polynomial_messages_equal_their_twin(entries, options, degrees, monkeypatch):
    monkeypatch.setattr(polynomials, "DEGREES", degrees)
    A, y, _ = draw(np.random.default_rng(1), 96, 0.5, 0.2, entries)
    with kernels.using(compiled=False):
        twin = av.sum_product(A, y, 3, 3, **options).estimates
    monkeypatch.setattr(full, "density_steps", None)  # it must not fall back on the twin
    np.testing.assert_allclose(av.sum_product(A, y, 3, 3, **options).estimates, twin, atol=5e-9)


def test_a_term_that_is_too_wide_for_cumulants_is_not_left_to_the_twin(monkeypatch):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((150, 210)) / np.sqrt(150)
    problem, options = (A, A @ rng.choice([-1.0, 1.0], 210), 6, 4), {"prior": SIGNS, "noise": 1}
    with kernels.using(compiled=False):
        twin = av.sum_product(*problem, **options).estimates
    monkeypatch.setattr(full, "density_steps", None)
    np.testing.assert_allclose(av.sum_product(*problem, **options).estimates, twin, atol=2e-8)
    monkeypatch.setattr(edge_series, "BY_SPECTRA", 100)
    with pytest.raises(TypeError):  # by cumulants alone, it would have called the twin
        av.sum_product(*problem, **options)


def test_a_cavity_from_moments_against_quadrature():
    """log E exp(λ·scale·x − P(x)) for x uniform on (−1, 1), in each of two blocks of factors."""
    degree, count = 12, cavities.BLOCK + 3
    moments = np.array([[1 / (k + 1) if k % 2 == 0 else 0 for k in range(2 * degree + 1)]])
    messages, sums = np.zeros((1, degree, count)), np.zeros((2, degree, count))
    messages[0, :3] = [[0.1], [-0.02], [0.003]]
    scales, theta = np.linspace(0.1, 0.3, count)[None], np.full(count, 0.5)
    cavities.sum_cumulants(messages, scales, moments, np.ones(1), theta, sums)
    for a in (0, count - 1):

        def mass(lam, scale=scales[0, a]):
            exponent = [-0.003, 0.02, (0.5 + lam) * scale - 0.1, 0]
            return mpmath.quad(lambda x: mpmath.exp(mpmath.polyval(exponent, x)), [-1, 1])

        exact = [float(c) for c in mpmath.taylor(lambda lam: mpmath.log(mass(lam)), 0, 4)[1:]]
        np.testing.assert_allclose(sums[0, :4, a], exact, rtol=1e-9)


def test_the_polynomials_do_not_depend_on_the_threads_or_on_a_restart(monkeypatch):
    A, y, _ = draw(np.random.default_rng(2), 600, 0.5, 0.2)
    first = av.sum_product(A, y, 10, 5, start=0.28).estimates
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    np.testing.assert_array_equal(av.sum_product(A, y, 10, 5, start=0.28).estimates, first)
    monkeypatch.setattr(polynomials, "DEGREES", (24, 24))
    np.testing.assert_allclose(av.sum_product(A, y, 10, 5, start=0.28).estimates, first, atol=1e-9)


def test_a_factor_with_few_terms_is_left_to_the_twin():
    A, y, _ = draw(np.random.default_rng(1), 64, 0.5, 0.2, "signs")
    A[0, 3:] = 0
    with pytest.raises(TooSmall):
        next(polynomial_steps(Factors(A, y, 0.0), Grid.around(av.L1(), 3, 64), av.L1()))


SIGNS = av.Discrete([-1, 1], [1, 1])


@pytest.mark.parametrize("size", [10, 40, 300])
@pytest.mark.parametrize(
    ("prior", "blur"),
    [(SIGNS, 0), (av.GaussBernoulli(0.5, 2, 1e-6), 1e-6)],
    ids=["atoms", "a narrow slab"],
)
def test_sum_product_sees_a_sum_that_lies_on_a_lattice(size, prior, blur):
    """Each term is its lowest value or 2 more. The first has half the weight of the others."""
    low, high = (0, 2) if blur else (-1, 1)
    row, raised = np.array([0.5] + [1] * (size - 1)), np.arange(size)
    y = (low + 1) * (size - 0.5) + 1.5
    masses, totals = [], []
    for value, own in ((low, 0), (high, blur)):
        miss, spread = y - value / 2 - low * (size - 1) - 2 * raised, 0.1 + blur * raised + own / 4
        evidence = binom.pmf(raised, size - 1, 0.5) * np.exp(-(miss**2) / spread / 2) / spread**0.5
        masses.append(evidence.sum())
        totals.append(evidence @ (value + own * miss / spread / 2))
    found = av.sum_product([row], [y], 10, 1, prior=prior, noise=1).estimates[0, 0]
    assert found == pytest.approx(sum(totals) / sum(masses), abs=1e-6)


def test_the_polynomials_give_way_on_a_lattice():
    A = np.random.default_rng(0).choice([-1.0, 1.0], (20, 300))
    with pytest.raises(TooSmall):
        next(polynomial_steps(Factors(A, A.sum(axis=1), 0.1), Grid.around(SIGNS, 10, 300), SIGNS))


def test_a_noiseless_lattice_is_exact_or_refused():
    row = np.ones(900)
    assert av.sum_product([row], [30], 1, 1, prior=SIGNS).estimates == pytest.approx(30 / 900)
    row[0] = 0.5
    with pytest.raises(ValueError, match="separate values"):
        av.sum_product([row], [29.5], 1, 1, prior=SIGNS)


def test_detail_within_the_teeth_of_a_comb_is_not_smoothed_away():
    with pytest.raises(ValueError, match="cannot resolve"):
        av.sum_product(
            np.ones((1, 20)), [2.0004], 1, 1, prior=av.GaussBernoulli(0.1, 1, 1e-6), noise=1e-6
        )
