"""Findings carry the steps that earned them."""

import pytest
import sympy as sp
from support import QUICK, entries, outcome

from checks.methods import proof_steps
from checks.methods.worked import Because, Quoted, Worked
from checks.written import Written
from derivation.proof_lines import Stage


def steps_of(formula, *assume):
    (entry,) = entries(formula, assume)
    assert entry.verdict == "proved"
    return entry.finding.steps


def test_the_steps_of_a_limit_can_be_checked_as_they_are_shown():
    for step in steps_of(r"\lim_{\beta \to \infty} F_\beta(x; b) = 0", "|x| < b")[::2]:
        assert outcome(entries(step.latex)) == "holds", step.text


@pytest.mark.parametrize(
    ("formula", "assume", "expected"),
    [
        (r"\lim_{x \to 0} \frac{1 - \cos x}{x^2} = \frac12", [], "= 1/2 + O(x²)"),
        (r"\int_0^1 |s - x|\, ds \ge 1/4", [], "ds = x² - x + 1/2, for 0 ≤ x < 1"),
        (r"|x - b| \le x + b", ["x > 0", "b > 0"], "|x - b| = b - x, for b > 0, 0 < x < b"),
    ],
)
def test_a_users_formula_shows_its_working(formula, assume, expected):
    steps = steps_of(formula, *assume)
    assert any(expected in step.text for step in steps), [step.text for step in steps]
    assert all(outcome(entries(step.latex)) == "holds" for step in steps)


def test_plain_algebra_has_no_steps():
    assert steps_of("(a + b)^2 = a^2 + 2ab + b^2") == ()


@pytest.mark.parametrize("stage", [Stage.CLOSED_FORM, Stage.EXPANSION, Stage.VALUE])
def test_a_sabotaged_step_fails_its_claim(stage, monkeypatch):
    def sabotaged(*arguments, honest=proof_steps.working):
        for line in honest(*arguments):
            left, right = line.relation.args
            wrong = sp.Eq(left, right + sp.Rational(1, 1000), evaluate=False)
            yield line._replace(relation=wrong) if line.stage is stage else line

    monkeypatch.setattr(proof_steps, "working", sabotaged)
    (entry,) = entries(r"\lim_{\beta \to \infty} F_\beta(x; b) = x - b", ["x > b", "b > 0"])
    assert entry.verdict == "inconclusive"
    assert "of its derivation is refuted" in entry.finding.reason


def test_a_quoted_theorem_needs_its_hypotheses():
    true, false = (Written("x > 1").formula(text) for text in ("x^2 > x", "x^2 < x"))

    def verdict(hypothesis):
        quoted = Quoted("A theorem", "a book", [Because("Hypothesis", hypothesis)], true)
        return Worked([quoted], true).judge(QUICK).verdict

    assert (verdict(true), verdict(false)) == ("proved", "inconclusive")
