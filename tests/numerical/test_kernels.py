"""Each compiled path against its plain twin."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matrices import KINDS, sparse_signal
from support import REFERENCE, ROOT

import ampverify as av
from numerics import kernels
from numerics.instances import draw


def both_ways(run):
    with kernels.using(compiled=True):
        fast = run()
    with kernels.using(compiled=False):
        return fast, run()


def assert_twins(run, tolerance=1e-12):
    fast, plain = (found.estimates for found in both_ways(run))
    scale = np.abs(plain).max(axis=1, keepdims=True)
    assert (np.abs(fast - plain) <= tolerance * scale).all()


@given(st.integers(1, 40), st.integers(1, 600), st.integers(0, 99), st.floats(0, 2), st.booleans())
def test_edge_bp_on_any_shape(n, N, seed, threshold, signs):
    rng = np.random.default_rng(seed)
    A = av.SignMatrix(n, N, rng) if signs else rng.standard_normal((n, N)) / np.sqrt(n)
    y = rng.standard_normal(n)
    assert_twins(lambda: av.edge_bp(A, y, np.full(4, threshold)), 1e-10)


@pytest.mark.parametrize("entries", ["signs", "gaussian"])
@pytest.mark.parametrize("rho", [0.2, 0.5])
def test_a_long_run_forgets_nothing_that_matters(entries, rho):
    A, y, _ = draw(np.random.default_rng(0), 602, 0.5, rho, entries)
    thresholds = av.state_evolution(av.GaussBernoulli(rho / 2), 0.5, 60).thresholds
    assert_twins(lambda: av.edge_bp(np.asfortranarray(A), y, 1.3 * thresholds))


def test_one_odd_entry_keeps_a_matrix_from_being_packed():
    A, y, _ = draw(np.random.default_rng(0), 64, 0.5, 0.2)
    A[-1, -1] *= 3
    assert_twins(lambda: av.edge_bp(A, y, [0.1] * 3))
    A[-1, -1] = np.nan
    with kernels.using(compiled=True), pytest.raises(ValueError, match=r"A\[31, 63\] is nan"):
        av.edge_bp(A, y, [0.1])


def test_a_sign_matrix_multiplies_like_its_array():
    A, rng = av.SignMatrix(1003, 2100), np.random.default_rng(0)
    x, z, dense = sparse_signal(rng, 2100, 300), rng.standard_normal(1003), A.toarray()
    np.testing.assert_allclose(A @ x, dense @ x, atol=1e-13)
    np.testing.assert_allclose(A.T @ z, dense.T @ z, atol=1e-13)


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    def run(threads):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        return av.edge_bp(av.SignMatrix(1500, 3000), np.cos(np.arange(1500)), [1, 1, 1]).estimates

    np.testing.assert_array_equal(run("1"), run("3"))


def test_moments_against_the_reference_values():
    x, b, beta, F, G = np.array([list(row.values()) for row in REFERENCE["moments"]]).T
    with kernels.using(compiled=True):
        found = av.moments(x, b, beta)
    assert (np.abs(found[0] - F) <= 1e-14 * np.maximum(np.abs(F), np.sqrt(G))).all()
    np.testing.assert_allclose(found[1], G, rtol=1e-14)


def test_moments_over_all_scales_and_shapes():
    beta, widths = np.logspace(-3, 15, 37)[:, None, None], np.linspace(-45, 45, 901)[:, None]
    prior = av.L1([0.5, 1])
    (F, G), plain = both_ways(lambda: av.moments(1 + widths / np.sqrt(beta), 2, beta, prior))
    assert (np.abs(F - plain[0]) <= 2e-13 * np.maximum(np.abs(F), np.sqrt(G))).all()
    np.testing.assert_allclose(G, plain[1], rtol=1e-12)


@pytest.mark.parametrize("prior", [av.L1(), av.GaussBernoulli(np.linspace(0.1, 0.3, 40))])
@pytest.mark.parametrize("rung", [av.gaussian_bp, av.sum_product])
def test_the_first_two_rungs(rung, prior):
    A, y, _ = draw(np.random.default_rng(0), 40, 0.5, 0.2, "gaussian")
    assert_twins(lambda: rung(A, y, 3, 3, prior=prior, noise=0.5), 1e-10)


@pytest.mark.parametrize("kind", ["gaussian", "unequal columns", "0/1", "a repeated column"])
def test_the_solvers(kind):
    rng = np.random.default_rng(0)
    A = KINDS[kind](rng, 203, 400)
    y = A @ sparse_signal(rng, 400, 25)
    for solve in (lambda: av.basis_pursuit(A, y), lambda: av.lasso(A, y, 0.05)):
        fast, plain = both_ways(solve)
        assert fast.converged
        np.testing.assert_allclose(fast.x[2:], plain.x[2:], atol=1e-7)


@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install(has_home, tmp_path):
    # A file where a folder is needed stops even the superuser from writing.
    shutil.copytree(ROOT / "numerics", tmp_path / "numerics", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "numerics/kernels/__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if has_home else home.touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    script = "from numerics.priors import moments; print(moments([2.5] * 10**5, 1, 1e6)[0][0])"
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment | {"HOME": str(home), "XDG_CACHE_HOME": str(home)},
    )
    assert float(output) == pytest.approx(1.5)
    assert not has_home or list(home.rglob("*.nbi"))
