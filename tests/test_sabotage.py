"""The verifier can fail: break a copy of the product, and a verdict or a test must notice."""

import pytest
from mutants import MUTANTS, STAGE_MUTANTS, STAGES, is_caught, survivors
from support import ROOT

from checks.catalogue import declarations

SAMPLE = (
    "AMP without the Onsager term",
    "a sign flipped in the closed form of F",
    "the float64 G scaled by 1.001",
    "sum_product returning the answer of gaussian_bp",
    "the rule for z with 2A",
)


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLE)
def test_sabotage_is_noticed(name):
    assert survivors(MUTANTS[name], "quick") == []


@pytest.mark.slow
@pytest.mark.parametrize("name", STAGE_MUTANTS)
def test_a_broken_stage_fails_a_quick_test(name):
    assert is_caught(STAGE_MUTANTS[name])


@pytest.mark.parametrize("name", [*MUTANTS, *STAGE_MUTANTS])
def test_a_mutant_changes_one_place_and_still_compiles(name):
    mutant = (MUTANTS | STAGE_MUTANTS)[name]
    source = (ROOT / mutant.path).read_text("utf-8")
    assert source.count(mutant.text) == 1
    compile(source.replace(mutant.text, mutant.broken), mutant.path, "exec")


@pytest.mark.parametrize("stage", STAGES)
def test_every_stage_has_mutants(stage):
    assert sum(mutant.path.startswith(STAGES[stage]) for mutant in STAGE_MUTANTS.values()) >= 3


def test_every_claim_has_a_mutant():
    tried = {id for mutant in MUTANTS.values() for id in mutant.claims.split()}
    assert tried == {heading.id for heading, _ in declarations()}
