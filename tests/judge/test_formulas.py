from dataclasses import replace

import pytest
import sympy as sp
from support import QUICK, verdict
from sympy import Integral, Limit, Rational, exp, oo

from checks.methods import formula
from checks.methods.formula import Formula, equal
from checks.paper.family import FAMILY, SPREAD
from derivation.exact.reduction import Reduction
from derivation.family import Variance
from derivation.symbols import b, beta, s, x

TINY = Rational(1, 10**30)


def at_most(left, right, **options):
    return Formula(sp.Le(left, right, evaluate=False), **options)


FALSE = {
    "off by 1e-30": equal(x + TINY, x),
    "erf(12) = 1": equal(sp.erf(12), 1),
    "false at one point": equal(sp.sign(x - 7 * b) ** 2, 1),
    "false in a narrow window": at_most(TINY, abs(x - 300)),
    "false only at the kink": equal(
        Limit(beta * Variance(x, b, beta), beta, oo), sp.Piecewise((b, abs(x) > b), (0, True))
    ),
    "a narrow peak": at_most(Integral(exp(-5000 * (s - 300) ** 2), (s, 0, oo)), TINY),
    "a slack that does not fit": at_most(x**2, 1, slack=(x - 1) ** 2),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_false_formula_is_refuted_with_a_witness(name):
    finding = FALSE[name].judge(QUICK)
    assert finding.verdict == "refuted"
    assert finding.witness.left != finding.witness.right


def test_contradictory_assumptions_prove_nothing():
    assert verdict(equal(x, 7, x > b, x < 0)) == "ill-formed"


def test_a_slack_may_mention_the_mean():
    # The penalty inside F is written in s too, but F does not depend on s.
    assert verdict(FAMILY.formula(r"0 \le G_\beta(x; b)", slack=SPREAD)) == "proved"


def test_a_wrong_proof_is_caught_by_the_numbers(monkeypatch):
    monkeypatch.setattr(formula, "prove", lambda *_: Reduction(x, x, proved=True))
    assert verdict(equal(x + 1, x)) == "inconclusive"


def test_a_hanging_proof_falls_back_on_the_numbers(monkeypatch):
    def hang(*_):
        while True:
            pass

    monkeypatch.setattr(formula, "prove", hang)
    for right, expected in ((x**2 + 2 * x + 1, "supported"), (x**2 + 1, "refuted")):
        assert verdict(replace(equal((x + 1) ** 2, right), exact_seconds=0.05)) == expected
