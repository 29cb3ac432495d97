"""Terms that are left to dots are read if one pattern fits them all, and are never guessed."""

from pathlib import Path

import pytest
from support import entries, outcome, sampled
from twins import twins

PAIRS = twins(Path(__file__).with_name("dots.txt"))
UNCLEAR = [
    r"1 + 2 + 4 + \dots + n",
    r"1 + 2 + \dots + 2^n",
    r"1 + \dots + n^2",
    r"1 + x + \cdots",
    r"1 + x + x^2/2 + \cdots",
    r"1 + 1/2 + 1/4 + \cdots",
    r"1 + x + x^2 + \dots + O(x^n)",
    r"x_1 + x_3 + \dots + x_n",
    r"x_1 + x_2 - \dots + x_n",
    r"x_1 + \dots + z_n",
    r"x_m + \dots + x_n",
    r"x + \dots + x",
    r"a + b + \dots + z",
    r"x_1 x_2 \cdots x_n^2",
    r"a / x_1 \cdots x_n",
    r"\max(x_1, x_2, \dots)",
    r"0.333...",
]


@pytest.mark.parametrize("pair", sampled(PAIRS, every=23))
def test_a_run_and_its_false_twin(pair):
    assert [outcome(entries(*case)) for case in pair] == ["holds", "fails"]


@pytest.mark.parametrize("run", UNCLEAR)
def test_a_run_with_no_single_pattern_is_unread(run):
    (entry,) = entries(f"y = {run}")
    assert "no single pattern" in entry.finding.reason
