"""The expansion alone, on the documents in rules.txt."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, sampled

import ampverify as av
from ampverify.api.session import Session
from ampverify.output.reduction_text import as_document
from ampverify.scanning.transcript import transcript
from checks.claims import judge
from derivation.cavity import NotReducible
from derivation.cavity.reduction import reduction_of

CASES = re.findall(
    r"(?ms)^== (.*?) \| (.*?) \| (.*?)\n(.*?)(?=^== |\Z)",
    Path(__file__).with_name("rules.txt").read_text(),
)
FOLLOWED = {name: (rules, *sides) for name, *sides, rules in CASES if sides[0] != "refused"}
REFUSED = {name: (rules, words) for name, kind, words, rules in CASES if kind == "refused"}


def derived(rules, folder, suffix=".tex"):
    """The document that would be offered."""
    (path := folder / f"edges{suffix}").write_text(rules)
    scope = (session := Session()).add_file(path).scope
    assert not session.declarations
    document = as_document(transcript(path), reduction_of(scope, scope.iterations[-1]))
    (folder / "nodes.tex").write_text(document)
    return folder / "nodes.tex"


@pytest.mark.parametrize("name", sampled(FOLLOWED, 8))
def test_the_nodes_follow_the_messages(name, tmp_path):
    """The edge rules are run from the author's own file, and the gap is held to 2/√N."""
    rules, message, value = FOLLOWED[name]
    nodes = av.run(derived(rules, tmp_path), iterations=5, given={"N": 400})[value]
    edges = av.run(tmp_path / "edges.tex", iterations=5, given={"N": 400})[message]
    assert np.sqrt(np.mean((edges - nodes[:, :, None]) ** 2) / np.mean(nodes**2)) < 2 / 20


@pytest.mark.parametrize("name", REFUSED)
def test_it_says_why_it_does_not_apply(name, tmp_path):
    with pytest.raises(NotReducible, match=REFUSED[name][1]):
        derived(REFUSED[name][0], tmp_path)


def test_markdown_and_macros_are_written_out(tmp_path):
    note = r"""
$$ \newcommand{\msg}[3]{m^{#1}_{#2 \to #3}} $$
<!-- verify: assume N \to \infty, i, j, k \in [N], J \sim \mathrm{GOE}(N) -->
<!-- verify: iterate t from \msg{0}{i}{j} = 1 -->
$$ \msg{t+1}{i}{j} = \tanh(1 + \sum_{k \ne j} J_{ik} \msg{t}{k}{i}) $$
"""
    path = derived(note, tmp_path, ".md")
    assert "msg" not in path.read_text()
    run = av.run(path, iterations=3, given={"N": 50})
    J, first = run["J"], run["m^t"][1]
    np.testing.assert_allclose(run["m^t"][2], np.tanh(1 + J @ first - np.mean(1 - first**2)))


@pytest.mark.slow
def test_a_step_with_the_wrong_sign_is_refuted_beside_a_kink(tmp_path):
    path = derived(FOLLOWED["a threshold by cases"][0], tmp_path)
    step = r"x_{i\to a}^{t+1} = x_{i}^{t+1} - A"
    assert path.read_text().count(step) == 1
    path.write_text(path.read_text().replace(step, step.replace("-", "+")))
    (session := Session()).add_file(path)
    wrong = next(d for d in session.declarations if "+ A_ai·z" in d.build().stated.show().text[0])
    assert judge(wrong, QUICK).verdict == "refuted"
