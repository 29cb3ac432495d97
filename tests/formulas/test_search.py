"""A false statement does not pass, and an ordinary one is decided."""

import json
import re
from pathlib import Path

import pytest
from falsehoods import falsehoods
from support import entries, labelled_formulas, outcome, sampled

HERE = Path(__file__).parent
SAMPLES = [json.loads(line) for line in (HERE / "misjudged.jsonl").read_text().splitlines()]
JUDGEMENTS = labelled_formulas(HERE / "judgements.txt")


@pytest.mark.parametrize("sample", sampled(SAMPLES), ids=lambda sample: sample["formula"][:40])
def test_a_sample_of_each_kind(sample):
    found = entries(sample["formula"], sample.get("assume", ()))
    assert outcome(found) == ("holds" if sample["truth"] else "fails"), found[0].finding.reason


@pytest.mark.parametrize("case", sampled(JUDGEMENTS, 8), ids=lambda case: case.formula[:40])
def test_a_formula_that_is_easy_to_misjudge(case):
    found = entries(case.formula, case.assume, case.define)
    assert outcome(found) in case.outcomes, [entry.finding.reason for entry in found]


@pytest.mark.parametrize("count", [4, pytest.param(60, marks=pytest.mark.slow)])
def test_no_generated_falsehood_passes_and_most_are_refuted(count):
    outcomes = {case: outcome(entries(case.formula, case.assume)) for case in falsehoods(count)}
    assert [case for case, found in outcomes.items() if found == "holds"] == []
    assert list(outcomes.values()).count("fails") >= 0.9 * len(outcomes)


@pytest.mark.slow
def test_a_finding_states_its_reach():
    (entry,) = entries(r"\sum_{k=1}^n \frac{1}{\sqrt k} \le 2\sqrt n", r"n \in \mathbb{N}")
    count, last = re.search(
        r"([\d,]+) points, with n from 1 to (\S+),", entry.finding.reason
    ).groups()
    assert int(count.replace(",", "")) >= 10**6
    assert float(last) >= 10**6


@pytest.mark.parametrize(
    ("formula", "assume", "verdict", "mend"),
    [
        (r"\sum_{k=0}^\infty x^k = \frac{1}{1-x}", "-1.1 < x < 1", "refuted", "x > -1"),
        (r"\int_0^\infty \frac{e^{tx}}{\cosh 5x}\,dx < \infty", "t > 0", "refuted", "t < 5"),
        (r"\sum_{k=1}^\infty k^{-s} = \zeta(s)", "s > 0", "refuted", "s > 1"),
        (r"\log x \le x - 1", "x > -2", "inconclusive", "x > 0"),
    ],
)
def test_a_gap_is_named_with_the_assumption_that_mends_it(formula, assume, verdict, mend):
    (entry,) = entries(formula, assume)
    assert entry.verdict == verdict
    assert f"Assume {mend} " in entry.finding.reason
    assert outcome(entries(formula, [assume, mend])) == "holds"


@pytest.mark.parametrize(
    ("formula", "assume", "condition"),
    [
        ("x/x = 1", (), "x ≠ 0"),
        (r"\tan x \cos x = \sin x", (), "cos(x) ≠ 0"),
        (r"\frac{1}{\log n} < 2", r"n \in \mathbb{N}", "n ≥ 2"),
    ],
)
def test_a_place_that_is_left_out_is_shown(formula, assume, condition):
    (entry,) = entries(formula, assume)
    assert entry.ok
    assert condition in entry.finding.text


def test_a_witness_shows_a_gap_that_lies_far_down():
    (entry,) = entries(r"\operatorname{erf}(30) = 1")
    assert entry.finding.witness.left == "1 - 2.56e-393"  # erfc 30 ≈ e⁻⁹⁰⁰/(30√π)
