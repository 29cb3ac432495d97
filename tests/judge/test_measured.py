import numpy as np
import pytest
from support import QUICK, verdict

from checks.methods.measured.experiment import Experiment
from checks.methods.measured.rate import fit_power_law
from checks.methods.measured.updates import Updates
from checks.paper.rules import AMP_START, GRAPH
from checks.written import Written

SIZES = (10, 100, 1000, 10000)


def following(law):
    def run(rng, size):
        return {"g": law(size) * rng.lognormal(0, 0.1)}

    return Experiment("A known law.", "", run, (SIZES,) * 3)


@pytest.mark.parametrize(
    ("law", "order", "expected"),
    [
        (lambda n: 1 / n, r"\Theta", "supported"),
        (lambda n: n**-2.0, "O", "supported"),
        (lambda n: n**-2.0, r"\Theta", "refuted"),
        (lambda n: n**-0.5, "O", "refuted"),
        (lambda n: n**-1.5 + 1e-4, "O", "inconclusive"),
        (lambda n: 0, "O", "inconclusive"),
        (lambda n: np.nan, "O", "inconclusive"),
    ],
)
def test_laws_against_a_rate_of_one_over_n(law, order, expected):
    assert verdict(Written().measured(f"g = {order}(1/N)", following(law))) == expected


def test_the_interval_covers_the_true_exponent_as_often_as_it_says():
    noise = np.random.default_rng(0).lognormal(0, 0.3, (1000, 8, len(SIZES)))
    fits = [fit_power_law(SIZES, trials / SIZES, -1) for trials in noise]
    assert 0.975 < np.mean([fit.low < -1 < fit.high for fit in fits]) < 0.999


@pytest.mark.parametrize(
    ("value", "expected"), [(0.1, "supported"), (5, "refuted"), (np.nan, "inconclusive")]
)
def test_bounds(value, expected):
    assert verdict(Written().measured(r"g \le 1", following(lambda _: value))) == expected


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("Az^t", "Cannot multiply A (n × N) and z^t"),
        ("x^t + z^t", "Cannot add"),
        ("z^t", "cannot be set to z^t"),
        ("x^t_i", "index i is free"),
        ("x^{t+1}", "needs its own result"),
        ("A^* z^{t+1}", "needs its own result"),
        ("x^{t-1}", "comes before the start"),
    ],
)
def test_ill_formed_rules(right, message):
    rules = Updates(GRAPH, (f"x^{{t+1}} = {right}", "z^t = y - Ax^t"), AMP_START, test=None)
    found = rules.judge(QUICK)
    assert found.verdict == "ill-formed"
    assert message in found.reason
