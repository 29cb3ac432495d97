"""What several test files need."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from ampverify.api.session import Session
from checks.claims import Settings, judge

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests/reference.json").read_text())
QUICK = Settings("quick", repair_seconds=0)
COMMAND = [sys.executable, "-m", "ampverify"]


def slow_unless(is_quick, case):
    """One case of a parametrised test, which is left to `make test-slow` unless it is quick."""
    if not isinstance(case, type(pytest.param())):
        case = pytest.param(case)
    return case if is_quick else pytest.param(*case.values, id=case.id, marks=pytest.mark.slow)


def sampled(cases, every=4):
    """`make test` runs one case in `every`, and `make test-slow` the others."""
    return [slow_unless(k % every == 0, case) for k, case in enumerate(cases)]


def ampverify(*arguments, **options):
    """Run the command line as a user would."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def assert_refused(result, *words):
    """Status 2 and one line, which holds these words."""
    assert result.returncode == 2, result.stdout + result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    for word in words:
        assert word in result.stderr


def overfull_boxes(body, folder):
    """What pdflatex finds too wide in an article. A test that calls this is marked `slow`."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    (folder / "article.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "article.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout
    return re.findall("Overfull .*", result.stdout)


def verdict(statement):
    return statement.judge(QUICK).verdict


def entries(formula, assume=(), define=()):
    """A formula's ledger entries, judged in this process."""
    session = Session(assume, define)
    session.add_formula(formula)
    return [judge(declaration, QUICK) for declaration in session.declarations]


def outcome(found):
    """What a user takes from a formula's entries: that it holds, that it fails, or neither."""
    if any(entry.verdict.fails for entry in found):
        return "fails"
    return "holds" if all(entry.ok for entry in found) else "undecided"


class Labelled(NamedTuple):
    formula: str
    assume: list[str]
    define: list[str]
    outcomes: list[str]


def labelled_formulas(path):
    """The lines of a file whose header says how it is laid out."""
    found = []
    for line in path.read_text("utf-8").splitlines():
        if line and line[0] != "#":
            formula, *lists = [*line[2:].split("@@"), "", ""][:3]
            assume, define = ([p for p in part.split(";;") if p.strip()] for part in lists)
            outcomes = ["holds" if line[0] == "T" else "fails", *["undecided"] * (line[1] == "?")]
            found.append(Labelled(formula.strip(), assume, define, outcomes))
    return found
