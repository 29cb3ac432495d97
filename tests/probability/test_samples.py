"""Formulas that are aimed at weak spots in probability. They are model-labelled."""

import json
from pathlib import Path

import pytest
from support import entries, outcome, sampled

LINES = Path(__file__).with_name("samples.jsonl").read_text().splitlines()
SAMPLES = list(map(json.loads, LINES))
PAIRS = [sample for sample in SAMPLES if "true" in sample]
SINGLES = [sample for sample in SAMPLES if "formula" in sample]


@pytest.mark.parametrize("pair", sampled(PAIRS), ids=lambda pair: pair["true"][:40])
def test_each_pair_is_decided(pair):
    assert outcome(entries(pair["true"], pair["assume"])) == "holds"
    assert outcome(entries(pair["false"], pair["assume"])) == "fails"


@pytest.mark.slow
def test_the_others_are_never_wrong_and_mostly_decided():
    outcomes = [outcome(entries(sample["formula"], sample["assume"])) for sample in SINGLES]
    for sample, found in zip(SINGLES, outcomes, strict=True):
        assert found != ("fails" if sample["truth"] else "holds"), sample
    assert outcomes.count("undecided") <= 0.3 * len(SINGLES)
