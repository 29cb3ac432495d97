"""X ∼ p for an arbitrary density p, as an assumption and below an expectation."""

from pathlib import Path

import pytest
from support import entries, outcome, sampled
from twins import twins

PAIRS = twins(Path(__file__).with_name("stated_densities.txt"))
DENSITY, RANDOM = r"p \text{ is a density}", r"Y \text{ is a random variable}"


@pytest.mark.parametrize("pair", sampled(PAIRS, every=7))
def test_a_statement_and_its_false_twin(pair):
    assert [outcome(entries(*case)) for case in pair] == ["holds", "fails"]


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        ("P(X = Y) = 0", [DENSITY, r"(X, Y) \sim p"]),
        ("P(X = Y) = 0", [DENSITY, r"X, Y \sim p"]),
        (r"\mathbb{E}[X] \ge 0", [DENSITY, r"X \sim p", "X > 0"]),
        (r"\mathbb{E}[X] = \int t p(t)\,dt", [DENSITY, r"X \sim p", RANDOM, r"X \perp Y"]),
        ("H(X) = n H(X_1)", [r"X_1, \dots, X_n \text{ are i.i.d.}"]),
    ],
)
def test_a_true_statement_is_not_refuted(formula, assume):
    assert outcome(entries(formula, assume)) != "fails"
