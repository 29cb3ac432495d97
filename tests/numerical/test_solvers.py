import numpy as np
import pandas as pd
import pytest
from matrices import FORMS, KINDS, gaussian, sparse_signal, subsampled_dct
from numpy.linalg import norm
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.linear_model import Lasso

import ampverify as av
from numerics.references.linear_program import least_l1_norm
from numerics.solvers import l1, matrices

SOLVERS = {
    "basis_pursuit": av.basis_pursuit,
    "lasso": lambda A, y: av.lasso(A, y, 0.01),
    "posterior_mean": lambda A, y: av.posterior_mean(A, y, av.GaussBernoulli(0.1), 100),
}


@pytest.fixture(autouse=True)
def operators_stay_implicit(monkeypatch):
    monkeypatch.setattr(matrices, "SMALL_OPERATOR", 100)


def problem(kind="gaussian", n=60, N=120, nonzeros=8, noise=0.0):
    rng = np.random.default_rng(1)
    A, signal = KINDS[kind](rng, n, N), sparse_signal(rng, N, nonzeros)
    y = A @ signal
    A.flags.writeable = False
    return A, y + noise * y.std() * rng.standard_normal(n), signal


@pytest.mark.parametrize("nonzeros", [8, 45], ids=["sparse", "past the transition"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_basis_pursuit_against_highs(kind, form, nonzeros):
    A, y, _ = problem(kind, nonzeros=nonzeros)
    found, expected = av.basis_pursuit(FORMS[form](A), y), least_l1_norm(A / norm(y), y / norm(y))
    assert found.converged, found.message
    assert norm(A @ found.x - y) <= 1e-8 * norm(y)
    assert norm(found.x, 1) == pytest.approx(norm(expected, 1), rel=1e-7)
    if kind != "a repeated column":
        np.testing.assert_allclose(found.x, expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(60, 120), (90, 40)], ids=["wide", "tall"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_lasso_against_scikit_learn(kind, form, shape):
    A, y, _ = problem(kind, *shape, noise=0.05)
    lam, size = 0.02 * np.abs(A.T @ y).max(), norm(y)
    found = av.lasso(FORMS[form](A), y, lam)
    peer = Lasso(lam / size**2 / len(y), fit_intercept=False, tol=1e-13, max_iter=10**6)
    expected = peer.fit(A / size, y / size).coef_
    assert found.converged, found.message
    costs = [lam * norm(x, 1) + norm(y - A @ x) ** 2 / 2 for x in (found.x, expected)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-8)
    assert norm(A @ (found.x - expected)) <= 1e-4 * size


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_gaussian_prior_gives_the_exact_posterior_mean(kind, form):
    A, y, _ = problem(kind, noise=0.1)
    variances, beta = np.linspace(0.5, 2, 120), 100 / y.var()
    exact = np.linalg.solve(
        beta * A.T @ A + np.diag(1 / variances), beta * A.T @ y + 0.1 / variances
    )
    found = av.posterior_mean(FORMS[form](A), y, av.Gaussian(0.1, variances), beta)
    assert found.converged, found.message
    assert norm(found.x - exact) <= 1e-8 * norm(exact)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sparse_prior_recovers_the_signal(kind):
    A, y, signal = problem(kind, 150, 300, 20, noise=1e-4)
    found = av.posterior_mean(A, y, av.GaussBernoulli(20 / 300), 1e8 / y.var())
    assert found.converged, found.message
    # A repeated column leaves the first two entries undetermined.
    assert norm((found.x - signal)[2:]) < 0.01 * norm(signal)


def test_a_subsampled_dct_too_large_to_write_out():
    rng = np.random.default_rng(0)
    A, signal = subsampled_dct(rng, 2**16, 2**18), sparse_signal(rng, 2**18, 2**13)
    y = A @ signal
    found = av.basis_pursuit(A, y), av.lasso(A, y, 0.01)
    found += (av.posterior_mean(A, y, av.GaussBernoulli(2**-5), 1e10),)
    assert all(solution.converged for solution in found)
    np.testing.assert_allclose(found[0].x, signal, atol=1e-9)
    pull, on = A.T @ (y - A @ found[1].x) / 0.01, found[1].x != 0
    np.testing.assert_allclose(pull[on], np.sign(found[1].x[on]), atol=1e-7)
    assert np.abs(pull).max() < 1 + 1e-7
    np.testing.assert_allclose(found[2].x, signal, atol=1e-3)


@pytest.mark.parametrize("rule", ["tuned", "parameter-free"])
def test_amp_alone_solves_the_papers_problem(rule):
    A, y, signal = problem(n=300, N=600, nonzeros=50)
    found = av.basis_pursuit(A, y, rule=rule)
    assert "Newton" not in found.message
    np.testing.assert_allclose(found.x, signal, atol=1e-10)


@pytest.mark.parametrize(("A_scale", "y_scale"), [(1e-200, 1e-200), (1e200, 1e250), (1e-170, 1)])
def test_any_overall_scale(A_scale, y_scale):
    A, y, signal = problem()
    found = av.basis_pursuit(A_scale * A, y_scale * y)
    np.testing.assert_allclose(found.x * (A_scale / y_scale), signal, atol=1e-10)


def test_zero_solutions():
    A, y, _ = problem()
    for found in (
        av.basis_pursuit(A, 0 * y),
        av.lasso(A, 0 * y, 1),
        av.lasso(A, y, abs(A.T @ y).max()),
    ):
        assert found.converged
        assert not found.x.any()


@pytest.mark.parametrize(
    ("A", "y", "words"),
    [
        (gaussian(np.random.default_rng(0), 30, 10), np.ones(30), "no solution"),
        (np.zeros((2, 3)), [1, 1], "no solution"),
        ([[1, 1], [1e-12, 1e-12]], [1, 2e-12], "no solution"),
        ([[1e-300, 0]], [1e300], "outside the range"),
    ],
)
def test_failure_names_its_cause(A, y, words):
    found = av.basis_pursuit(A, y)
    assert not found.converged
    assert words in found.message
    assert np.isfinite(found.x).all()


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(
    ("A", "y", "message"),
    [
        ([[1j, 1]], [1], "A must be real"),
        (sparse.csr_array([[1j, 1]]), [1], "A must be real"),
        (LinearOperator((1, 1), lambda v: 1j * v, lambda v: -1j * v), [1], "A must be real"),
        ([[1, 1]], [1j], "y must be real"),
        ([[1, np.inf]], [1], r"A\[0, 1\] is inf"),
        (sparse.csr_array([[1, np.nan]]), [1], r"A\[0, 1\] is nan"),
        (LinearOperator((1, 1), lambda v: v), [1], "without rmatvec"),
        (LinearOperator((1, 1), lambda v: v, lambda v: 2 * v), [1], "not the transpose"),
        ([[1, 1]], [1, 2], "y must have shape"),
    ],
)
def test_bad_systems_are_named(name, A, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SOLVERS[name](A, y)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator, pd.DataFrame])
@pytest.mark.parametrize("mean", [0, 1])
def test_float32_gives_the_sparse_signal(form, mean):
    rng = np.random.default_rng(0)
    A = (rng.standard_normal((200, 500)) + mean).astype(np.float32)
    signal = np.where(np.arange(500) % 20, 0, rng.standard_normal(500)).astype(np.float32)
    found = av.basis_pursuit(form(A), A @ signal)
    assert found.converged
    double = A.astype(float)
    assert found.iterations <= 2 * av.basis_pursuit(form(double), double @ signal).iterations
    np.testing.assert_array_equal(found.x != 0, signal != 0)
    np.testing.assert_allclose(found.x, signal, atol=1e-5)


def test_frames_series_and_columns():
    A = pd.DataFrame({"p": [1, 0], "q": [2.0, 1.0], "r": [False, True]}, index=["a", "b"])
    y = pd.Series([2, 1], A.index, "Int64")
    for measurements in (y, y.to_frame(), [[2], [1]]):
        np.testing.assert_allclose(av.basis_pursuit(A, measurements).x, [0, 1, 0], atol=1e-9)
    np.testing.assert_array_equal(av.amp(A, y, [0.5]).estimates, [[1.5, 4.5, 0.5]])
    with pytest.raises(ValueError, match="different orders"):
        av.lasso(A, y[::-1], 0.1)
    with pytest.raises(TypeError, match="column 'index'"):
        av.basis_pursuit(A.reset_index(), y)


def test_a_sparse_lasso_on_correlated_columns_needs_only_a_working_set(monkeypatch):
    A, y, _ = problem("correlated at 0.8", n=300, N=600, nonzeros=60, noise=0.01)
    lam = 0.2 * np.abs(A.T @ y).max()
    monkeypatch.setattr(l1, "newton_candidates", None)
    found = av.lasso(A, y, lam)
    assert found.converged
    assert "working set" in found.message
    peer = Lasso(lam / len(y), fit_intercept=False, tol=1e-13, max_iter=100_000).fit(A, y)
    np.testing.assert_allclose(found.x, peer.coef_, atol=1e-7)
