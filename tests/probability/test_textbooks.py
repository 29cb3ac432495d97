"""Statements as textbooks write them, each with a false twin."""

from pathlib import Path

import pytest
from support import entries, outcome
from twins import twins

PAIRS = twins(Path(__file__).with_name("textbooks.txt"))
# Each of these may stay undecided. None may be decided wrongly.
OPEN = (r"\mathbb{E}\Big[\log \frac1K", r"\mathbb{P}\Big(\frac1n \sum_{i=1}^n X_i - \mu \ge t\Big)")


@pytest.mark.slow
@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair[0].formula[:40])
def test_a_statement_and_its_false_twin(pair):
    true, false = (outcome(entries(*case)) for case in pair)
    assert true != "fails"
    assert false != "holds"
    if not pair[0].formula.startswith(OPEN):
        assert (true, false) == ("holds", "fails")
