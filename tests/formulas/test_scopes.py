"""Formulas whose truth depends on the scope of a name, an index, a law or a premise."""

import json
from functools import cache
from pathlib import Path

import pytest
from support import entries, outcome, sampled

_LINES = Path(__file__).with_name("scopes.jsonl").read_text("utf-8").splitlines()
SAMPLES = dict(enumerate(map(json.loads, _LINES), start=1))


@cache
def judged(row):
    return entries(SAMPLES[row]["formula"], SAMPLES[row].get("assume", ()))


@pytest.mark.parametrize("row", sampled(SAMPLES, 2))
def test_no_verdict_is_wrong(row):
    found = [entry.finding for entry in judged(row)]
    assert outcome(judged(row)) != ("fails" if SAMPLES[row]["truth"] else "holds"), found
    assert not any(finding.is_internal_error for finding in found)


@pytest.mark.slow
def test_most_are_decided():
    undecided = [row for row in SAMPLES if outcome(judged(row)) == "undecided"]
    assert len(undecided) <= 0.3 * len(SAMPLES), undecided
