"""Tail bounds, and the closed forms and special functions by which they are judged."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from scipy import stats
from support import entries, labelled_formulas, outcome, slow_unless

from ampverify.api.session import Session
from checks.evaluation.enclosure import enclose
from checks.evaluation.screened.terms import screened
from derivation.language.parsing.source import Source
from derivation.printing import text
from derivation.probability.tails.statements import in_closed_form
from derivation.scalars.tails import IncompleteBeta, LowerGamma, UniformSum, UpperGamma
from derivation.terms.building import build

HERE, R = Path(__file__).parent, sp.Rational
BOUNDS, OTHERS = (
    labelled_formulas(HERE / f"{name}.txt") for name in ("tail_bounds", "other_tails")
)


@pytest.mark.parametrize(
    "case", [slow_unless(k in (2, 3, 23, 25), c) for k, c in enumerate(BOUNDS)]
)
def test_a_textbook_bound_holds_and_a_sharper_one_fails(case):
    assert outcome(entries(case.formula, case.assume)) in case.outcomes


@pytest.mark.parametrize("case", [slow_unless(k < 4, case) for k, case in enumerate(OTHERS)])
def test_a_tail_in_another_form(case):
    assert outcome(entries(case.formula, case.assume)) in case.outcomes


@pytest.mark.slow
def test_the_verdict_says_what_estimates_did_not_check():
    bound = r"\mathbb{P}\Big(\sum_{i=1}^n a_i \epsilon_i \ge t\Big) \le 1"
    (entry,) = entries(bound, [r"\epsilon_i \sim \mathrm{Rademacher}, a_i > 0, t > 0"])
    assert entry.verdict == "inconclusive"
    assert "were not checked" in entry.finding.reason


def binomial_tail(k, n, p):
    return mp.fsum(
        mp.binomial(n, j) * p**j * (1 - p) ** (n - j) for j in range(k, min(n, k + 3000) + 1)
    )


def poisson_mass(counts, mean):
    return mp.fsum(mp.exp(j * mp.log(mean) - mean - mp.loggamma(j + 1)) for j in counts)


SPECIAL = [
    (UpperGamma, (R(1, 2), 3), lambda: mp.erfc(mp.sqrt(3))),
    (UpperGamma, (R(1, 2), 10**6), lambda: mp.erfc(1000)),
    (UpperGamma, (3, 5000), lambda: poisson_mass(range(3), 5000)),
    (UpperGamma, (10**6, 11 * 10**5), lambda: poisson_mass(range(999_000, 10**6), 11 * 10**5)),
    (LowerGamma, (400, 2), lambda: poisson_mass(range(400, 450), 2)),
    (LowerGamma, (10**6, 9 * 10**5), lambda: poisson_mass(range(10**6, 1_001_000), 9 * 10**5)),
    (IncompleteBeta, (7, 4, R(1, 3)), lambda: binomial_tail(7, 10, mp.mpf(1) / 3)),
    (IncompleteBeta, (2900, 101, R(1, 4)), lambda: binomial_tail(2900, 3000, mp.mpf(1) / 4)),
    (
        IncompleteBeta,
        (6 * 10**5, 400_001, R(1, 2)),
        lambda: binomial_tail(6 * 10**5, 10**6, mp.mpf(0.5)),
    ),
    (IncompleteBeta, (1, 1000, R(1, 10**400)), lambda: mp.mpf(10) ** -397),
    (UniformSum, (12, R(7, 2)), lambda: stats.irwinhall(12).cdf(3.5)),
    (UniformSum, (50, R(21, 2)), lambda: stats.irwinhall(50).cdf(10.5)),
    (UniformSum, (500, R(1, 2)), lambda: mp.mpf(0.5) ** 500 / mp.factorial(500)),
]


@pytest.mark.parametrize(("function", "arguments", "reference"), SPECIAL)
def test_a_special_function_keeps_its_relative_accuracy_far_out(function, arguments, reference):
    term = build(function, *map(sp.S, arguments))
    with mp.workdps(30), np.errstate(all="ignore"):
        expected, ball, interval = reference(), enclose(term, {}, 256), screened(term)({})
        scale = mp.mpf(2) ** int(interval.scale)
        found = [
            (float(interval.mid) * scale, float(interval.rad) * scale),
            tuple(mp.mpf(tuple(map(int, part.man_exp()))) for part in (ball.mid(), ball.rad())),
        ]
        for middle, radius in found:
            assert abs(middle - expected) <= radius + 1e-12 * expected
            assert radius < 0.05 * expected


SUM, NORMAL = r"\sum_{i=1}^n X_i", r"X_i \sim N(1, 4)"
LAWS = {
    NORMAL: stats.norm(1, 2),
    r"X_i \sim N(0, 2)": stats.norm(0, 2**0.5),
    r"X_i \sim \mathrm{Bernoulli}(0.3)": stats.bernoulli(0.3),
    r"X_i \sim \mathrm{Unif}\{3, -1\}": stats.rv_discrete(values=([-1, 3], [0.5, 0.5])),
    r"X_i \sim \mathrm{Poisson}(0.7)": stats.poisson(0.7),
    r"X_i \sim \mathrm{Exp}(2)": stats.expon(scale=0.5),
    r"X_i \sim \mathrm{Unif}[-1, 2]": stats.uniform(-1, 3),
    r"X_i \sim \mathrm{Bin}(3, 0.2)": stats.binom(3, 0.2),
    r"X_i \sim \chi^2_1": stats.chi2(1),
}
QUANTITIES = {
    rf"\mathbb{{P}}({SUM} \ge 2)": lambda x: x.sum(1) >= 2,
    rf"\mathbb{{P}}({SUM} > 4)": lambda x: x.sum(1) > 4,
    rf"\mathbb{{P}}(|1 - {SUM}/2| < 1)": lambda x: abs(1 - x.sum(1) / 2) < 1,
    rf"\mathbb{{P}}(0 < {SUM} \le 4)": lambda x: (x.sum(1) > 0) & (x.sum(1) <= 4),
    r"\mathbb{P}(\max_{1 \le i \le n} |X_i| \le 1)": lambda x: abs(x).max(1) <= 1,
    r"\mathbb{P}(\min_{1 \le i \le n} X_i^2 < 1/4)": lambda x: (x**2).min(1) < 1 / 4,
    rf"\mathbb{{E}}[e^{{-({SUM} - 1)/5}}]": lambda x: np.exp(-(x.sum(1) - 1) / 5),
}
GAUSSIAN = [
    (rf"\mathbb{{E}}[e^{{-({SUM})^2/9}}]", NORMAL, lambda x: np.exp(-(x.sum(1) ** 2) / 9)),
    (
        r"\mathbb{E}[\prod_{i=1}^n e^{X_i/5 - X_i^2/9}]",
        NORMAL,
        lambda x: np.exp(x / 5 - x**2 / 9).prod(1),
    ),
    (
        r"\mathbb{P}(\sqrt{\sum_{i=1}^n X_i^2} < 3)",
        r"X_i \sim N(0, 2)",
        lambda x: (x**2).sum(1) < 9,
    ),
]
DRAWN = [(quantity, law, f) for quantity, f in QUANTITIES.items() for law in LAWS] + GAUSSIAN


@pytest.mark.parametrize(("quantity", "law", "sampled"), DRAWN)
def test_a_closed_form_agrees_with_draws(quantity, law, sampled):
    (assertion,) = Session([law]).reader.check(Source(rf"{quantity} \le 1"))
    ((link,),) = (reading.links for reading in assertion.readings)
    closed = in_closed_form(link.relation, ()).lhs
    found = float(enclose(closed, {v: sp.S(4) for v in closed.free_symbols if text(v) == "n"}, 128))
    values = sampled(LAWS[law].rvs(size=(50_000, 4), random_state=0))
    assert abs(found - values.mean()) <= 4.5 * values.std() / len(values) ** 0.5 + 1e-4


@pytest.mark.parametrize(
    ("least", "expected"), [("1/3", "fails"), pytest.param("1/2", "holds", marks=pytest.mark.slow)]
)
def test_an_assumption_on_a_probability_is_put_in_closed_form_too(least, expected):
    """By the union bound it holds just if P(X₁ ≥ 1) ≤ 1/2."""
    assume = [r"X_i \sim \mathrm{Poisson}(\lambda)", f"P(X_1 = 0) > {least}"]
    (entry,) = entries(r"P(\sum_{i=1}^n X_i \ge 1) \le n/2", assume)
    assert outcome([entry]) == expected
    assert "closed form" in entry.finding.evidence[0].summary
