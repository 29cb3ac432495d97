"""No false statement passes, no true one is refuted, and nearly all are decided."""

import re
from pathlib import Path

import pytest
from support import QUICK

from ampverify.checking import Session
from checks.claims import judge

LINES = Path(__file__).with_name("corpus.txt").read_text("utf-8").splitlines()
CORPUS = {number: line for number, line in enumerate(LINES, 1) if line and line[0] != "#"}
# Each of these lines may stay undecided on one side. None may be decided wrongly.
UNDECIDED = {number for number, line in CORPUS.items() if line.startswith(r"e^x \ne x")}


def judged(line, side):
    formula, assume, define = [*re.sub("⟦(.*?)¦(.*?)⟧", rf"\{side}", line).split("@@"), "", ""][:3]
    session = Session([assume] * bool(assume.strip()), [define] * bool(define.strip()))
    session.add_formula(formula)
    (declaration,) = session.declarations
    return judge(declaration, QUICK).stated


@pytest.mark.parametrize("number", CORPUS)
def test_a_statement_and_its_false_twin(number):
    true, false = (judged(CORPUS[number], side) for side in (1, 2))
    assert not true.verdict.fails, true.explanation
    assert not false.verdict.holds, false.explanation
    if number not in UNDECIDED:
        assert true.verdict.holds, true.explanation
        assert false.verdict == "refuted", false.explanation


def test_the_corpus_is_large_and_nearly_all_decided():
    assert len(CORPUS) >= 150
    assert len(UNDECIDED) <= 0.05 * len(CORPUS)
