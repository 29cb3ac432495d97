"""No false formula passes, and no true one fails, because of how it was read."""

import json
from pathlib import Path

import pytest
from support import entries, labelled_formulas, outcome, sampled

HERE = Path(__file__).parent
SAMPLES = [json.loads(line) for line in (HERE / "misread.jsonl").read_text().splitlines()]


@pytest.mark.parametrize(
    "case", sampled(labelled_formulas(HERE / "readings.txt")), ids=lambda c: c.formula[:40]
)
def test_a_formula_that_is_easy_to_misread(case):
    found = entries(case.formula, case.assume, case.define)
    assert outcome(found) in case.outcomes, [entry.finding.reason for entry in found]


def test_the_samples_of_each_kind_are_never_wrong_and_mostly_decided():
    outcomes = [
        outcome(entries(s["formula"], s.get("assume", ()), s.get("define", ()))) for s in SAMPLES
    ]
    for sample, found in zip(SAMPLES, outcomes, strict=True):
        assert found != ("fails" if sample["truth"] else "holds"), sample
    assert outcomes.count("undecided") <= len(SAMPLES) / 2


def test_readings_that_disagree_are_both_shown_with_how_to_write_each():
    (entry,) = entries(r"\mathbb{E}(Z-1)^2 = 2", r"Z \sim N(0,1)")
    assert entry.verdict == "inconclusive"
    assert len(entry.finding.text.splitlines()) == 2
    for written, verdict in (
        (r"\mathbb{E}[(Z - 1)^{2}]", "proved"),
        (r"(\mathbb{E}[Z - 1])^{2}", "refuted"),
    ):
        assert f"{written}, is {verdict}" in entry.finding.reason
        assert entries(f"{written} = 2", r"Z \sim N(0,1)")[0].verdict == verdict
