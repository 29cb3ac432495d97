"""Named laws against `scipy.stats`, and formulas about them whose truth is known."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import entries, labelled_formulas, outcome, sampled

from derivation.scalars import laws
from derivation.scalars.special import unfolded
from derivation.terms.measures import Mixture
from numerics.standard_distributions import STANDARD_LAWS

REFERENCES = {
    laws.Normal: ((1, 4), stats.norm(1, 2)),
    laws.Uniform: ((-1, 3), stats.uniform(-1, 4)),
    laws.Exponential: ((3,), stats.expon(scale=1 / 3)),
    laws.Laplace: ((1, 2), stats.laplace(1, 2)),
    laws.Cauchy: ((1, 2), stats.cauchy(1, 2)),
    laws.Gamma: ((2.5, 3), stats.gamma(2.5, scale=1 / 3)),
    laws.ChiSquared: ((3,), stats.chi2(3)),
    laws.Beta: ((0.5, 3), stats.beta(0.5, 3)),
    laws.Student: ((4.5,), stats.t(4.5)),
    laws.Poisson: ((2.5,), stats.poisson(2.5)),
    laws.Binomial: ((7, 0.25), stats.binom(7, 0.25)),
}
each_law = pytest.mark.parametrize("kind", dict.fromkeys(laws.BY_SPELLING.values()))


def law_and_reference(kind):
    parameters, reference = REFERENCES[kind]
    return kind(sp.S.One, *map(sp.Rational, parameters)), reference


@each_law
def test_the_density_is_scipys(kind):
    law, reference = law_and_reference(kind)
    density = reference.pmf if Mixture(law).is_discrete else reference.pdf
    for x in (-2, 0.25, 0.75, 2, 7, 8):
        found = unfolded(Mixture(law).density(sp.Rational(x))).doit()
        assert float(found) == pytest.approx(density(x), rel=1e-12, abs=0)


@each_law
def test_the_moments_are_scipys(kind):
    law, reference = law_and_reference(kind)
    location, scale = law.location_and_scale
    for order in range(1, 5):
        if order >= law.tail_index(*law.shapes):
            assert not np.isfinite(reference.moment(order))
            continue
        moment = sum(
            sp.binomial(order, k)
            * location ** (order - k)
            * scale**k
            * law.standard_moment(k, *law.shapes)
            for k in range(order + 1)
        )
        assert float(moment) == pytest.approx(reference.moment(order), rel=1e-9)


@each_law
def test_the_sampler_follows_scipys_distribution(kind):
    law, reference = law_and_reference(kind)
    location, scale = map(float, law.location_and_scale)
    rng, shapes = np.random.default_rng(0), map(np.float64, law.shapes)
    draws = location + scale * STANDARD_LAWS[law.standard].drawn(rng, (40_000,), *shapes)
    for x in reference.ppf([0.05, 0.3, 0.6, 0.95]):
        assert np.mean(draws <= x) == pytest.approx(reference.cdf(x), abs=0.01)


@pytest.mark.parametrize(
    "case", sampled(labelled_formulas(Path(__file__).with_name("named_laws.txt")), every=8)
)
def test_a_formula_gets_its_verdict(case):
    assert outcome(entries(case.formula, case.assume, case.define)) in case.outcomes


@pytest.mark.parametrize(
    ("formula", "assumption"),
    [
        (r"\mathbb{E}[X] = a/b", r"X \sim \mathrm{Gamma}(a, b)"),
        (r"\mathbb{E}[X] = -1", r"X \sim \mathrm{Gamma}(-1, 1)"),
        (r"\mathbb{E}[X] = 5/4", r"X \sim \mathrm{Bin}(5/2, 1/2)"),
        (r"\mathbb{E}[X] = 0", r"P \sim N(0,1), X \sim \mathrm{Bernoulli}(P)"),
        (r"\mathbb{E}[\sum_{i=1}^n X_i] = 0", r"P \sim N(0,1), X_i \sim \mathrm{Bernoulli}(P)"),
        (r"\int_{-1}^1 \mathbb{E}[X]\,dp = 0", r"X \sim \mathrm{Bernoulli}(p)"),
        (r"\psi(x+1) = \psi(x) + 1/x", "x > 0"),
    ],
)
def test_what_has_no_one_meaning_is_undecided(formula, assumption):
    assert outcome(entries(formula, [assumption])) == "undecided"
