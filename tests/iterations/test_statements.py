"""Statements about runs, in the notation of many authors."""

from pathlib import Path

import pytest
from support import QUICK, outcome, sampled

from ampverify.api.session import Session
from checks.claims import judge


def cases():
    for block in Path(__file__).with_name("statements.txt").read_text("utf-8").split("\n\n")[1:]:
        preamble = ""
        for line in block.splitlines():
            verb, rest = line.split(maxsplit=1)
            if verb[0] in "TF":
                allowed = ["holds" if verb[0] == "T" else "fails", *["undecided"] * ("?" in verb)]
                yield pytest.param(f"{preamble}% verify: check\n\\[ {rest} \\]", allowed, id=rest)
            elif verb == "assume":
                preamble += f"% verify: {line}\n"
            else:
                mark, display = line.split(": ") if verb == "iterate" else (verb, rest)
                preamble += f"% verify: {mark}\n\\[ {display} \\]\n"


def judged(source, folder, everything=False):
    (folder / "paper.tex").write_text(source)
    session = Session()
    session.add_file(folder / "paper.tex", everything=everything)
    return [judge(declaration, QUICK) for declaration in session.declarations]


@pytest.mark.parametrize(("source", "allowed"), sampled(cases(), 8))
def test_statements(source, allowed, tmp_path):
    found = judged(source, tmp_path)
    assert outcome(found[-1:]) in allowed, found[-1].finding.reason
    assert not any(entry.verdict.fails for entry in found[:-1])
    assert not found[-1].finding.is_internal_error


@pytest.mark.parametrize(
    ("rules", "slip"),
    [
        (r"x^{t+1} = \eta(x^t + A^* z^t; b), \quad z^{t+1} = y - Ax^{t+1}", ""),
        (r"x^{t+1} = x^t + (A^2)^\top z^t", ""),
        (r"x^{t+1} = x^t - A^\top (Ax^{t+1} - y)", ""),
        (r"x^t = \eta(x^t + A^* z^t; b), \quad z^{t+1} = y - Ax^t", "needs its own result"),
        (r"x^{t+1} = \eta(x^t + Az^t; b)", "Cannot multiply"),
        (r"x_i^{t+1} = x_i^t + \sum_a A_{ia} z_a^t", "cannot index A"),
        (r"x^{t+1} = x_i^t + A^* z^t", "index i is free"),
        (r"x^{t+1} = \eta(x^t; b) \\ z^{t+1} = z^t \langle \eta'(x^t) \rangle", "is missing"),
    ],
)
def test_unmarked_rules_are_checked_for_meaning(rules, slip, tmp_path):
    source = (
        r"% verify: assume a \in [n], i \in [N], A \in \mathbb{R}^{n \times N}, "
        "y, z^t \\in \\mathbb{R}^n, x^t \\in \\mathbb{R}^N\n"
        rf"\begin{{align}} {rules} \end{{align}}"
    )
    found = [(e.verdict, slip in e.finding.reason) for e in judged(source, tmp_path, True)]
    assert found == [("ill-formed", True)] * bool(slip)


def test_rules_that_diverge_are_named_with_the_iteration(tmp_path):
    source = (
        "% verify: assume N \\to \\infty, i \\in [N], g_i \\sim \\mathcal{N}(0, 1)\n"
        "% verify: iterate t from x^0 = g\n\\[ x^{t+1} = 20 x^t \\]\n"
        "% verify: check\n\\[ \\|x^t\\|^2/N \\to 1 \\]"
    )
    (entry,) = judged(source, tmp_path)
    assert "The rules diverge: at iteration 3" in entry.finding.reason
