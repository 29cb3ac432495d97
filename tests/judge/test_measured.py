import numpy as np
import pytest
import sympy as sp
from support import verdict

from checks.methods.bound import Bound
from checks.methods.experiment import Experiment
from checks.methods.rate import Rate, fit_power_law
from checks.methods.wellformed import IllFormed, require_well_formed
from derivation.notation import A, Adjoint, Rule, Times, a, i, t, x, y, z

gap = sp.Symbol("gap")
SIZES = (10, 100, 1000, 10000)


def following(law):
    def run(rng, size):
        return {gap: law(size) * rng.lognormal(0, 0.1)}

    return Experiment("A known law.", run, (SIZES,) * 3)


@pytest.mark.parametrize(
    ("law", "sharp", "expected"),
    [
        (lambda n: 1 / n, True, "supported"),
        (lambda n: n**-2.0, False, "supported"),
        (lambda n: n**-2.0, True, "refuted"),
        (lambda n: n**-0.5, False, "refuted"),
        (lambda n: n**-1.5 + 1e-4, False, "inconclusive"),
        (lambda n: 0, False, "inconclusive"),
        (lambda n: np.nan, False, "inconclusive"),
    ],
)
def test_laws_against_a_rate_of_one_over_n(law, sharp, expected):
    assert verdict(Rate(gap, -1, following(law), sharp)) == expected


def test_the_interval_covers_the_true_exponent_as_often_as_it_says():
    noise = np.random.default_rng(0).lognormal(0, 0.3, (1000, 8, len(SIZES)))
    fits = [fit_power_law(SIZES, trials / SIZES, -1) for trials in noise]
    assert 0.975 < np.mean([fit.low < -1 < fit.high for fit in fits]) < 0.999


@pytest.mark.parametrize(
    ("value", "expected"), [(0.1, "supported"), (5, "refuted"), (np.nan, "inconclusive")]
)
def test_bounds(value, expected):
    assert verdict(Bound(gap, sp.S.One, following(lambda _: value))) == expected


@pytest.mark.parametrize(
    ("right", "message"),
    [
        (Times(A(), z(t)), "multiplies an n × N matrix by a vector of length n"),
        (x(t) + z(t), "joins"),
        (z(t), "but its value is a vector of length n"),
        (x(t, i), "index i is free"),
        (x(t, a), "counts factors"),
        (x(t) * sp.Symbol("lambda"), "λ is not defined"),
        (x(t + 1), "needs its own result"),
        (Times(Adjoint(A()), z(t + 1)), "needs its own result"),
    ],
)
def test_ill_formed_rules(right, message):
    rules = [Rule(x(t + 1), right), Rule(z(t), y() - Times(A(), x(t)))]
    with pytest.raises(IllFormed, match=message):
        require_well_formed(rules, {A, y})
