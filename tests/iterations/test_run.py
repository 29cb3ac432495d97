"""`av.run` against the same rules in NumPy, and against the fast kernels."""

import re
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from support import ROOT

import ampverify as av
from checks.paper import clt, rules
from derivation.lemmas.onsager import EDGE_RULES
from numerics import kernels
from numerics.instances import draw

A, Y, _ = draw(np.random.default_rng(0), 60, 0.5, 0.2, "gaussian")
THRESHOLDS = np.linspace(0.8, 0.4, 6)
SYSTEM = {"A": A, "y": Y}
EXAMPLE = ROOT / "examples/amp.tex"


@pytest.fixture
def running(tmp_path):
    def run(assumptions, starts, *updates, counter="t", **options):
        rows = r" \\ ".join(updates)
        (tmp_path / "rules.tex").write_text(
            f"% verify: assume {assumptions}\n% verify: iterate {counter} from {starts}\n"
            rf"\begin{{align}} {rows} \end{{align}}"
        )
        return av.run(tmp_path / "rules.tex", **options)

    return run


def assert_equal(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_the_papers_rules_are_the_fast_amp(running):
    given = {**SYSTEM, r"\delta": 0.5, r"\hat\tau^t": THRESHOLDS}
    run = running(
        rules.GRAPH.assumptions, rules.AMP_START, *rules.Amp().rules, iterations=6, given=given
    )
    assert_equal(run["x^{t+1}"], av.amp(A, Y, THRESHOLDS).estimates)


@pytest.mark.parametrize("compiled", [False, True])
def test_the_papers_edge_rules_are_edge_bp(running, compiled):
    soft = [re.sub(r"\\eta_t(.*)\\Big\)", r"\\eta\1; \\theta_t\\Big)", rule) for rule in EDGE_RULES]
    given = {**SYSTEM, r"\theta_t": THRESHOLDS}
    run = running(rules.GRAPH.assumptions, r"x^0_{i \to a} = 0", *soft, iterations=6, given=given)
    with kernels.using(compiled=compiled):
        expected = av.edge_bp(A, Y, THRESHOLDS).estimates
    assert_equal(run[r"\eta(\sum_b A_{bi} z^t_{b \to i}; \theta_t)"], expected)


@pytest.mark.parametrize("compiled", [False, True])
def test_gaussian_messages_are_gaussian_bp(running, compiled):
    def posterior(moment, below):
        weights = rf"\sum_{{{below}}} A_{{bi}}^2/\hat\tau^t_{{b \to i}}"
        pull = rf"\sum_{{{below}}} A_{{bi}} z^t_{{b \to i}}/\hat\tau^t_{{b \to i}}"
        return rf"{moment}_\beta\Big(\frac{{{pull}}}{{{weights}}}; \frac{{1}}{{{weights}}}\Big)"

    others = r"b \ne a"
    run = running(
        rules.GRAPH.assumptions,
        clt.EDGE_START,
        *clt.PARAMETERS,
        rf"x^{{t+1}}_{{i \to a}} = {posterior('F', others)}",
        rf"\tau^{{t+1}}_{{i \to a}} = \beta {posterior('G', others)}",
        iterations=4,
        given={**SYSTEM, r"\beta": 3},
    )
    with kernels.using(compiled=compiled):
        assert_equal(run[posterior("F", "b")], av.gaussian_bp(A, Y, 3, 4, start=1).estimates)


def test_messages_on_a_symmetric_matrix_in_other_letters(running):
    J = A[:, :30] + A[:, :30].T
    run = running(
        r"p, q, r \in [K]",
        r"c^{(0)}_{p \to q} = 1",
        r"c^{(k+1)}_{p \to q} = \tanh\Big(\sum_{r \ne q} J_{pr} c^{(k)}_{r \to p}\Big)",
        counter="k",
        iterations=4,
        given={"J": J},
    )
    expected = [np.ones((30, 30))]
    for _ in range(3):
        terms = J * expected[-1].T
        expected.append(np.tanh(terms.sum(axis=1, keepdims=True) - terms))
    assert_equal(run[r"c^{(k)}_{p \to q}"], expected)
    assert_equal(run[r"c^{(k)}_{q \to p}"], expected)


def test_state_evolution_agrees_with_another_quadrature():
    def error(signal, tau):
        def integrand(z):
            u = signal + tau * z
            return (np.sign(u) * max(abs(u) - 1.4 * tau, 0) - signal) ** 2 * norm.pdf(z)

        kinks = [k for k in (-1.4 - signal / tau, 1.4 - signal / tau) if abs(k) < 12]
        return quad(integrand, -12, 12, points=kinks, epsabs=1e-14, epsrel=1e-14)[0]

    expected = [0.09 + 0.3 / 0.6]
    for _ in range(3):
        tau = np.sqrt(expected[-1])
        expected.append(0.09 + (0.7 * error(0, tau) + 0.3 * error(1, tau)) / 0.6)
    assert_equal(av.run(EXAMPLE, 4)[r"\tau_t^2"], expected)


def test_all_expressions_see_the_same_draws_and_the_seed_changes_them():
    run = av.run(EXAMPLE, 3, {"N": 50}, seed=1)
    assert_equal(run["y"], run["A"] @ run["s"] + run["w"])
    assert_equal(run["z^t"][0], run["y"])
    assert (run["w"] != av.run(EXAMPLE, 3, {"N": 50}, seed=2)["w"]).all()


def test_a_given_value_replaces_a_definition():
    assert_equal(av.run(EXAMPLE, 1, {**SYSTEM, r"\delta": 0.5})["z^t"][0], Y)


def test_a_start_can_be_given():
    run = av.run(EXAMPLE, 2, {"x^0": np.arange(5), r"\tau_0": 0.1})
    assert_equal(run["x^t"][0], np.arange(5))
    assert run[r"\tau_t"][0] == 0.1


def test_a_given_value_reaches_a_bold_name_a_labelled_one_and_a_defined_sequence(tmp_path):
    (tmp_path / "paper.tex").write_text(
        r"""% verify: assume i \in [N], a \in [n], X_{ai}, s^0_i \sim \mathcal{N}(0, 1)
        % verify: define
        \[ \theta_t = 1/(t + 1) \]
        % verify: iterate t from u^0 = 0
        \[ u^{t+1} = u^t + \theta_t \mathbf{X} s^0 \]"""
    )
    run = av.run(tmp_path / "paper.tex", 3, {"X": A, "s^0": np.ones(60), r"\theta_t": [2, 3, 4]})
    assert_equal(run["u^t"], np.outer([0, 2, 5], A.sum(axis=1)))


def test_a_row_from_before_the_start_is_nan():
    rows = av.run(EXAMPLE, 3, {"N": 50})["x^{t-1}"]
    assert np.isnan(rows[0]).all()
    assert np.isfinite(rows[1:]).all()


def test_old_iterations_are_let_go(running):
    run = running(
        r"i, j \in [N]",
        r"m^0_{ij} = 1",
        r"m^{t+1}_{ij} = \cos m^t_{ji}",
        iterations=200,
        given={"N": 200},
    )
    tracemalloc.start()
    assert run[r"\sum_{i,j} m^t_{ij}"].shape == (200,)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 8 * 200**2


def test_an_overflow_names_its_iteration(running):
    # 2^(2^10) is the first power past the largest float.
    with pytest.raises(ValueError, match="overflows, at iteration 10"):
        running("c = 2", "u_0 = c", "u_{t+1} = u_t^2", iterations=12)["u_t"]


def test_a_run_that_would_not_fit_is_refused_with_the_size_that_would():
    with pytest.raises(ValueError, match=r"GB of memory.*would fit with N = [\d,]+"):
        av.run(EXAMPLE, 3, {"N": 10**7})["x^t"]


@pytest.mark.parametrize(
    ("given", "expression", "message"),
    [
        ({"B": 1}, "x^t", "never use"),
        ({"x_0": 1}, "x^t", "never use"),
        ({"i": 1}, "x^t", "never use"),
        ({r"\tau_t^2": [1, 1, 1]}, "x^t", "a name is expected"),
        ({"N": 10, r"\delta": 0}, "x^t", "n comes to 0"),
        ({}, "x^t", "N has no value"),
        ({"N": 2.5}, "x^t", "whole number"),
        ({"A": A, "y": Y[1:]}, "x^t", "has shape"),
        ({"A": A}, "x^t", "violates the assumption"),
        ({"N": 50}, "A z^t", "Cannot multiply"),
        ({"N": 50}, "x^t +", "Cannot read"),
    ],
)
def test_bad_input_names_its_cause(given, expression, message):
    with pytest.raises(ValueError, match=message):
        av.run(EXAMPLE, 3, given)[expression]
