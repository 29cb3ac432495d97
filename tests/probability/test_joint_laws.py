"""Symmetry and a diagonal of its own are part of a random matrix's law, in formulas and in runs."""

from pathlib import Path

import pytest
from support import entries, labelled_formulas, outcome, sampled

HERE = Path(__file__).parent
IN_A_RUN = r"N \to \infty, J \in \mathbb{R}^{N \times N}, J_{ij} = J_{ji} \sim N(0, 1/N), "


@pytest.mark.parametrize("case", sampled(labelled_formulas(HERE / "joint_laws.txt"), 5))
def test_an_expectation_under_a_joint_law(case):
    assert outcome(entries(case.formula, case.assume)) in case.outcomes


@pytest.mark.parametrize("case", labelled_formulas(HERE / "no_joint_law.txt"))
def test_no_entry_is_given_a_law_and_no_assumption_is_ignored(case):
    assert [entry.verdict for entry in entries(case.formula, case.assume)] == ["inconclusive"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diagonal", "limit", "expected"),
    [("J_{ii} = 0", 1, "holds"), (r"J_{ii} \sim N(0, 1)", 2, "holds"), ("J_{ii} = 2", 1, "fails")],
)
def test_a_run_draws_from_the_same_law(diagonal, limit, expected):
    found = entries(rf"\|J\|_F^2 / N \to {limit}", [IN_A_RUN + diagonal])
    assert outcome(found) == expected, found
