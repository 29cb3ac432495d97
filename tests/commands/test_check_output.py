"""What `check` shows of a document: on the terminal, in SARIF and in the report."""

import json
import os
import shlex
import subprocess

import pytest
from support import COMMAND, ampverify, assert_refused

from ampverify.output.undecided import grouped
from ampverify.report import render
from checks.findings import Entry, Finding, Heading, Verdict

DRAFT = r"""\newcommand{\half}{\frac12}
% a draft
Let $a > 0$ and $\beta > 0$. Define
\[ v = \frac{1}{a + \beta}. \]
Then
\begin{align}
  \half + \half &= 1 \label{eq:one} \\
  1 - a v &= \beta v \nonumber \\
      &= \frac{a}{a + \beta}. \label{eq:slip}
\end{align}
By \eqref{eq:one},
% verify: check
\[ \sqrt{a} = \unknown \]
% verify: check
\[ a + 1 = \unknown \]
\section{A <b>bold</b> title}
"""
SLIP = r"\frac{a}{a + \beta}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("draft")
    (folder / "my draft.tex").write_text(DRAFT)
    return folder


def check(folder, *flags, **environment):
    environment = os.environ | {"XDG_CACHE_HOME": str(folder)} | environment
    return ampverify("check", "my draft.tex", "--all", *flags, cwd=folder, env=environment)


def test_faults_come_first_and_the_rest_is_counted(folder):
    lines = check(folder).stdout.splitlines()
    assert lines[:4] == [
        "my draft.tex:9: refuted",
        "  --> my draft.tex:9:10 (eq:slip)",
        rf"     9 | &= {SLIP}. \label{{eq:slip}}",
        "       |    " + "^" * len(SLIP),
    ]
    assert [line for line in lines if line.startswith("my")][1:] == ["my draft.tex:13: unread"]
    assert "    2 are like this. See line 15." in lines
    assert r"One mark could settle 2: if \unknown is a macro" in " ".join(lines)
    everything = check(folder, "--verbose").stdout
    assert "my draft.tex:4: definition" in everything
    assert "my draft.tex:7: proved" in everything


@pytest.mark.parametrize(
    ("which", "lines"), [("eq:slip", [8, 9]), ("eq:one", [7]), ("my draft.tex:6", [7, 8, 9])]
)
def test_a_label_or_a_line_selects(which, lines, folder):
    claims = json.loads(check(folder, "--only", which, "--json", "-").stdout)["claims"]
    assert [claim["id"] for claim in claims] == [f"my draft.tex:{line}" for line in lines]


def test_the_status_of_what_is_undecided_or_not_there(folder):
    assert_refused(check(folder, "--only", "eq:slop"), "eq:slip")
    assert check(folder, "--only", "my draft.tex:13", "--allow-undecided").returncode == 0
    assert check(folder, "--allow-undecided").returncode == 1


def test_the_sarif_places_each_result(folder):
    (run,) = json.loads(check(folder, "--sarif", "-").stdout)["runs"]
    blamed = []
    for result in run["results"]:
        place = result["locations"][0]["physicalLocation"]
        assert place["artifactLocation"] == {"uri": "my%20draft.tex"}
        region = place["region"]
        line = DRAFT.splitlines()[region["startLine"] - 1]
        blamed.append((result["level"], line[region["startColumn"] - 1 : region["endColumn"] - 1]))
    assert blamed == [("error", SLIP), ("note", r"\unknown"), ("note", r"\unknown")]


def test_the_report_sets_the_text_with_a_badge_on_each_step(folder):
    data = json.loads(check(folder, "--json", "-").stdout)
    labels = [claim["label"] for claim in data["claims"]]
    assert labels == ["eq:one", "eq:slip", "eq:slip", None, None]
    page = render(data)
    assert "A &lt;b&gt;bold&lt;/b&gt; title" in page
    assert (page.count("<details"), page.count(" open>"), page.count(r"\half")) == (5, 1, 0)
    assert '<a href="#claim-3">eq:slip</a>' in page
    assert '<a href="#row-1">(eq:one)</a>' in page


def test_a_terminal_without_greek_gets_names(folder):
    shown = check(folder, PYTHONIOENCODING="ascii").stdout
    assert "beta > 0" in shown.replace(r"\beta", "")
    assert "?" not in shown


def test_control_characters_in_a_name_are_spelled_out(tmp_path):
    (path := tmp_path / "a\x1b[2J\x07\n\x9b.tex").write_text("% verify: check\n\\[ 1 = 2 \\]")
    for result in (ampverify("check", path), ampverify("check", f"{path}.tex")):
        assert r"a\x1b[2J\x07" in (shown := result.stdout + result.stderr)
        assert not {*shown} & {*"\x1b\x07\x9b"}


@pytest.mark.parametrize("streams", [">&- 2>&-", ">/dev/full 2>/dev/full"])
def test_files_and_the_status_outlast_the_streams(streams, tmp_path):
    (tmp_path / "a.tex").write_text("\\input{tikz}\n% verify: check\n\\[ 1 = 2 \\]")
    command = f"{shlex.join(COMMAND)} check a.tex --json a.json {streams}"
    assert subprocess.run(command, shell=True, cwd=tmp_path, check=False).returncode == 1
    assert json.loads((tmp_path / "a.json").read_text())["ok"] is False


def test_the_mark_that_settles_the_most_is_named():
    parts = ["g(x, y), Z", "g(x, y), h", "g(x, y), Z", "Z", "Z", "h"]
    reasons = [f"It may rest on what these parts mean: {own}." for own in parts]
    entries = [Entry(Heading("", "", "", ""), Finding(Verdict.INCONCLUSIVE, r)) for r in reasons]
    (group,) = grouped(entries)
    assert "could settle 2" in group.advice
    assert group.advice.endswith("defines Z.")


def test_a_label_around_displays_selects_all_their_rows(tmp_path):
    rows = r"\begin{align} 1 &= 1 \label{a} \\ 2 &= 3 \label{b} \end{align}"
    (tmp_path / "a.tex").write_text(
        rf"\begin{{subequations}}\label{{all}}{rows}\end{{subequations}}"
    )
    (tmp_path / "a.qmd").write_text("$$ 2 + 2 = 4 $$ {#eq-four}\n")
    flags = ("--only", "all", "--only", "eq-four", "--json", "-")
    claims = json.loads(ampverify("check", "a.tex", "a.qmd", *flags, cwd=tmp_path).stdout)["claims"]
    assert [claim["label"] for claim in claims] == ["a", "b", "eq-four"]


def test_what_fails_as_it_was_read_leads_the_undecided(tmp_path):
    text = (
        r"We have \[ \foo = 1 \] and \[ \foo = 2. \]" + "\n\nLet $a$ be tame. Then \\[ a^2 > a. \\]"
    )
    (tmp_path / "a.tex").write_text(text)
    shown = ampverify("check", "a.tex", "--html", "a.html", cwd=tmp_path).stdout
    assert shown.index("a.tex:3: inconclusive") < shown.index("a.tex:1: unread")
    assert "state the conditions on a with" in shown
    assert '<a href="#claim-3">a.tex:3</a>' in (tmp_path / "a.html").read_text()


def test_it_says_how_many_displays_a_mark_has_left_unchecked(folder):
    line = "Displays with no mark, which were not checked: 2. --all checks them."
    assert line in ampverify("check", folder / "my draft.tex").stdout
    assert "no mark, which" not in ampverify("check", folder / "my draft.tex", "--all").stdout
