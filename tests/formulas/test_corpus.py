"""No false statement passes, no true one is refuted, and nearly all are decided."""

from pathlib import Path

import pytest
from support import entries, sampled
from twins import twins

CORPUS = twins(Path(__file__).with_name("corpus.txt"))
# Each of these may stay undecided on one side. None may be decided wrongly.
UNDECIDED = [pair for pair in CORPUS if pair[0].formula.startswith(r"e^x \ne x")]


@pytest.mark.parametrize("pair", sampled(CORPUS, 10), ids=lambda pair: pair[0].formula[:40])
def test_a_statement_and_its_false_twin(pair):
    (true,), (false,) = ([entry.stated for entry in entries(*case)] for case in pair)
    assert not true.verdict.fails, true.explanation
    assert not false.verdict.holds, false.explanation
    if pair not in UNDECIDED:
        assert true.verdict.holds, true.explanation
        assert false.verdict == "refuted", false.explanation


def test_the_corpus_is_large_and_nearly_all_decided():
    assert len(CORPUS) >= 150
    assert len(UNDECIDED) <= 0.05 * len(CORPUS)
