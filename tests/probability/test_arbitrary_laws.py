"""Statements about arbitrary laws: their verdicts, their witnesses and their limits."""

import json
import re
import resource
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest
from support import ROOT, ampverify, entries, labelled_formulas, outcome, sampled
from twins import twins

import ampverify as av

HERE = Path(__file__).parent
RANDOM = r"X, Y \text{ are random variables}"
IID = r"X_1, \dots, X_n \text{ are i.i.d.}"
PMFS = r"p, q \text{ are pmfs}"
MOMENTS = [IID, r"\mathbb{E}[X_i] = \mu", r"\operatorname{Var}(X_i) = \sigma^2", r"\sigma > 0"]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "pair", sampled(twins(HERE / "arbitrary_laws.txt"), every=8), ids=lambda p: p[0].formula[:40]
)
def test_a_statement_and_its_false_twin(pair):
    true, false = (entries(*case) for case in pair)
    assert outcome(true) == "holds", true[0].finding.reason
    assert outcome(false) == "fails", false[0].finding.reason


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        (r"\mathbb{E}[2X + Y] = 2\,\mathbb{E}[X] + \mathbb{E}[Y]", RANDOM),
        (r"\mathbb{E}[\mathbb{E}[X \mid Y]] = \mathbb{E}[X]", RANDOM),
        (r"\sum_y p(x \mid y)\,p(y) = p(x)", r"p \text{ is a density}"),
    ],
)
def test_linearity_the_tower_rule_and_the_sum_rule_are_proved(formula, assume):
    assert entries(formula, assume)[0].verdict == "proved"


def table(shown):
    """A witness's table, as exact fractions."""
    listed = json.loads(re.sub(r"-?[\d./]+", r'"\g<0>"', shown))
    return [list(map(Fraction, row)) if isinstance(row, list) else Fraction(row) for row in listed]


def test_a_witness_is_a_table_of_fractions_that_can_be_checked_by_hand():
    (entry,) = entries(r"\operatorname{Cov}(X, Y) \ge 0", RANDOM)
    witness = entry.finding.witness
    joint, x, y = (table(witness.at[key]) for key in ("P(X, Y)", "values of X", "values of Y"))

    def mean(f):
        return sum(joint[i][j] * f(x[i], y[j]) for i, j in product(range(len(x)), range(len(y))))

    covariance = mean(lambda a, b: a * b) - mean(lambda a, _: a) * mean(lambda _, b: b)
    assert len(x) == len(y) == 2
    assert mean(lambda *_: 1) == 1
    assert covariance < 0
    assert float(witness.left) == pytest.approx(float(covariance))


def test_pairwise_independence_is_not_taken_for_mutual_independence():
    formula = r"\mathbb{E}[XYZ] = \mathbb{E}[X]\,\mathbb{E}[Y]\,\mathbb{E}[Z]"
    assert outcome(entries(formula, r"X \perp Y, X \perp Z, Y \perp Z")) == "undecided"
    assert outcome(entries(formula, r"X, Y, Z \text{ are independent}")) == "holds"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "verdict"), [(8, "proved"), (9, "inconclusive"), (40, "inconclusive")]
)
def test_the_limit_on_variables_under_a_cap_on_memory(count, verdict):
    names = [f"x_{{{k}}}" for k in range(1, count + 1)]
    rest = ", ".join(names[1:])
    formula = rf"p({', '.join(names)}) = p(x_1 \mid {rest})\,p({rest})"
    result = ampverify(
        *("check", "-e", formula, "--assume", r"p \text{ is a density}"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
    )
    assert result.stdout.startswith(f"formula: {verdict}"), result.stdout + result.stderr
    assert ("limit of 8 variables" in " ".join(result.stdout.split())) == (count > 8)


@pytest.mark.slow
def test_the_sum_product_rules_are_exact_on_a_tree():
    ledger = av.check_file(ROOT / "examples/sum-product.tex")
    assert [entry.verdict for entry in ledger] == ["proved"] * 4 + ["supported"]


@pytest.mark.slow
def test_the_sum_product_rules_fail_with_a_message_from_the_wrong_neighbour(tmp_path):
    wrong = (ROOT / "examples/sum-product.tex").read_text()
    for target, right, other in (("a", "b", "a"), ("b", "a", "b"), ("c", "a", "c")):
        rule = rf"\nu_{{2 \to {target}}}(x_2) &= \mu_{{"
        assert rule + right in wrong
        wrong = wrong.replace(rule + right, rule + other)
    (tmp_path / "wrong.tex").write_text(wrong)
    verdicts = [entry.verdict for entry in av.check_file(tmp_path / "wrong.tex")]
    # The belief at x_2 is made of messages from factors alone.
    assert verdicts == ["refuted", "proved", "refuted", "refuted", "refuted"]


@pytest.mark.parametrize(
    "case", sampled(labelled_formulas(HERE / "arbitrary_traps.txt")), ids=lambda c: c.formula[:40]
)
def test_a_statement_that_is_easy_to_misjudge(case):
    found = entries(case.formula, case.assume, case.define)
    assert outcome(found) in case.outcomes, found[0].finding.reason


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        (r"10 - H(X) \ge 0", [RANDOM]),
        slow(r"\sum_{x, y, z} p(x, y, z)^2 \ge 10^{-4}", [PMFS]),
        slow(r"I(X; Y \mid Z) \le 5", [r"X, Y, Z \text{ are random variables}"]),
        slow(r"\mathbb{E}[\max_i X_i] \le \mu + 3\sigma", MOMENTS),
    ],
)
def test_a_bound_that_fails_only_past_the_sizes_of_the_tables_does_not_pass(formula, assume):
    (entry,) = entries(formula, assume)
    assert entry.verdict == "inconclusive"
    assert "keeps falling" in entry.finding.reason


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        (r"\sum_x |p(x) - q(x)| \le 3", [PMFS]),
        slow(r"\frac12 \sum_x |p(x) - q(x)| \le \sqrt{1 - e^{-D(p \| q)}}", [PMFS]),
        slow(r"\operatorname{Var}(\sum_i X_i) \le 1", [IID, r"0 \le X_i \le 1", r"n \le 4"]),
    ],
)
def test_a_margin_that_levels_off_or_whose_sizes_are_bounded_passes(formula, assume):
    (entry,) = entries(formula, assume)
    assert entry.ok, entry.finding.reason
