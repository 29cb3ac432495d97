"""Statements with arrays, indices and arbitrary functions."""

import json
import re
import resource
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, ampverify, entries, labelled_formulas, outcome, sampled
from twins import twins

HERE = Path(__file__).parent
SAMPLES = [json.loads(line) for line in (HERE / "notation.jsonl").read_text().splitlines()]
SQUARE = r"A, B \in \mathbb{R}^{n \times n}"
_TABLE = (ROOT / "docs/arrays.md").read_text().split("## Notation")[1].split("##")[0]
MANUAL = re.findall(r"\| `(.*)` \| (?:`(.*)` )?\|", _TABLE)


@pytest.mark.parametrize("sample", sampled(SAMPLES), ids=lambda sample: sample["true"][:40])
def test_a_sample_and_its_twin(sample):
    context = sample.get("assume", ()), sample.get("define", ())
    assert outcome(entries(sample["true"], *context)) == "holds"
    assert outcome(entries(sample["false"], *context)) == "fails"


@pytest.mark.parametrize(
    "pair", sampled(twins(HERE / "arrays.txt"), 10), ids=lambda pair: pair[0].formula[:40]
)
def test_a_statement_and_its_false_twin(pair):
    for case, expected in zip(pair, ("holds", "fails"), strict=True):
        found = entries(*case)
        assert outcome(found) == expected, found[0].finding.reason


@pytest.mark.parametrize(
    "case", sampled(labelled_formulas(HERE / "array_traps.txt")), ids=lambda case: case.formula[:40]
)
def test_a_statement_that_is_easy_to_misjudge(case):
    found = entries(case.formula, case.assume, case.define)
    assert outcome(found) in case.outcomes, [entry.finding.reason for entry in found]


@pytest.mark.parametrize("row", sampled(MANUAL), ids=lambda row: row[0][:30])
def test_the_table_of_the_manual(row):
    formula, assume = row
    (entry,) = entries(formula, [assume] if assume else [])
    assert entry.ok, entry.finding.reason


def test_every_row_of_that_table_is_tested():
    assert len(MANUAL) == _TABLE.count("\n|") - 2


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        (r"\sum_{j \ne i} x_j y_i = y_i \sum_k x_k - x_i y_i", r"i, j, k \in [N]"),
        (r"\sum_i \sum_a \tanh(A_{ai}) = \sum_a \sum_j \tanh(A_{aj})", r"i, j \in [N], a \in [n]"),
        (r"\sum_{j,k} \delta_{ij}\delta_{jk} x_k = x_i", r"i, j, k \in [N]"),
        (r"\sum_{i<j} x_i x_j = \sum_{j<k} x_k x_j", r"i, j, k \in [N]"),
        (r"\operatorname{tr}(A B^\top A) = \operatorname{tr}(B A^\top A^\top)", SQUARE),
        (r"\nabla_A \operatorname{tr}(A^\top A B) = A(B + B^\top)", SQUARE),
    ],
)
def test_what_is_proved_for_every_size(formula, assume):
    assert entries(formula, assume)[0].verdict == "proved"


def test_a_witness_is_small_and_can_be_checked_by_hand():
    (entry,) = entries("(A + B)(A - B) = A^2 - B^2", SQUARE)
    found = entry.finding.witness
    A, B = (np.array(json.loads(found.at[name])) for name in "AB")
    i, j = (int(k) - 1 for k in re.findall(r"\d+", found.at["entry"]))
    assert A.shape == (2, 2)
    assert {*A.flat, *B.flat} <= {-1, 0, 1, 2}
    assert ((A + B) @ (A - B))[i, j] == int(found.left) != int(found.right) == (A @ A - B @ B)[i, j]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("Az = z", "A (n × N) and z (a vector of length n)"),
        ("A + A^T = A", "A (n × N) and Aᵀ (N × n)"),
        ("A_{ia} = A_{ai}", "i runs to N"),
        ("z_{a+1} = z_{a+1}", "outside"),
        (r"\sum_a A_{ai} = \sum_a z_a", "i is free"),
    ],
)
def test_what_is_ill_formed(formula, words):
    shapes = r"A \in \mathbb{R}^{n \times N}, z \in \mathbb{R}^n, i \in [N], a \in [n]"
    (entry,) = entries(formula, shapes)
    assert entry.verdict == "ill-formed"
    assert words in entry.finding.reason


@pytest.mark.parametrize(
    "formula",
    [r"(AB)^\top = B^\top A^\top", r"\|x + y\|_2 \le \|x\|_2 + \|y\|_2", r"\sum_i a_i^2 \ge 0"],
)
def test_the_suggested_declarations_can_be_pasted(formula):
    (entry,) = entries(formula)
    assert entry.verdict == "inconclusive"
    assert entries(formula, entry.finding.reason.partition("assume ")[2])[0].ok


@pytest.mark.parametrize(
    ("formula", "columns", "assume"),
    [
        (r"(X^\top X)^{-1} X^\top = X^\top (XX^\top)^{-1}", "d", ()),
        (r"(X^\top X)^{-1} X^\top = X^\top (XX^\top)^{-1}", "3", ()),
        (r"1/\det(X^\top X) = 1/\det(XX^\top)", "d", ()),
        (r"P X^\top = X^\top Q", "d", (r"P = (X^\top X)^{-1}", r"Q = (XX^\top)^{-1}")),
    ],
)
def test_what_is_defined_only_for_a_square_matrix_says_so(formula, columns, assume):
    (entry,) = entries(formula, [rf"X \in \mathbb{{R}}^{{n \times {columns}}}", *assume])
    assert entry.verdict == "inconclusive"
    assert f"only where n = {columns}" in entry.finding.reason


def test_capitals_that_are_read_as_numbers_say_so():
    (entry,) = entries("AB = BA")
    assert entry.ok
    assert "numbers" in entry.note


def test_the_sizes_that_were_tried_are_listed_in_order():
    (entry,) = entries(r"\operatorname{tr}(AB) = \operatorname{tr}(BA)", SQUARE)
    (table,) = (item for item in entry.finding.evidence if item.rows)
    sizes = [int(row[0].removeprefix("n = ")) for row in table.rows]
    assert len(sizes) > 4
    assert sizes == sorted(sizes)


def test_an_estimate_states_its_error():
    (entry,) = entries(r"\mathbb{E}\|x\|_1 = 9\sqrt{2/\pi}", r"x \sim \mathcal{N}(0, I_9)")
    assert entry.verdict == "supported"
    assert 0 < float(re.search(r"Monte Carlo.* gap of (\S+)", entry.finding.reason)[1]) < 0.01


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        (r"\sum_{s \in \{\pm1\}^{40}} s_1^2 = 2^{40}", "x > 0"),
        (r"A^\top B = (B^\top A)^\top", r"A, B \in \mathbb{R}^{100000 \times 100000}"),
        (r"\sum_{i,j,k,l,a,b,r,s,u} x_i \le 1", r"i, j, k, l, a, b, r, s, u \in [N]"),
    ],
)
def test_past_a_limit_the_answer_is_clear(formula, assume):
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)

    result = ampverify("check", "-e", formula, "--assume", assume, preexec_fn=capped)
    assert result.returncode == 3
    assert "limit" in result.stdout
