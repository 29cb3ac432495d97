"""`annotate` writes what was understood of a text as marks, and changes nothing else."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from support import QUICK, ROOT, ampverify, assert_refused, slow_unless

from ampverify.api.session import Session
from ampverify.commands import dispatch
from checks.claims import judge
from numerics.errors import BadInput

DRAFT = (ROOT / "examples/unmarked/draft.tex").read_text()
RECORDS = (ROOT / "tests/manuscripts/manuscripts.jsonl").read_text().splitlines()
TEXTS = [r[twin] for r in map(json.loads, RECORDS) for twin in ("true", "false") if twin in r]
COMMENT = re.compile(r"% verify: .*\n|(?m:^)<!-- verify: .*? -->\n|<!-- verify: .*? -->")
POSITIVE = "Let $x > 0$. Then\n\\[ |x| + x = 2x. \\]\n"
SPRINGS = r"""Two springs $a > 0$ and $b > 0$ act like one of stiffness $k$, where
\[ \frac{1}{k} = \frac{1}{a} + \frac{1}{b}. \]
Hence
\[ k (a + b) = a b. \]
"""


def saved(folder, text, suffix=".tex"):
    if suffix == ".md":
        text = text.replace(r"\[", "$$").replace(r"\]", "$$")
    (path := folder / f"paper{suffix}").write_text(text)
    return path


def annotate(path):
    """Run the command in this process, and return its copy."""
    copy = path.with_stem(f"{path.stem}-marked")
    assert dispatch(["annotate", str(path), "--output", str(copy)]) == 0
    return copy


def findings(path, settings=QUICK):
    session = Session()
    session.add_file(path, everything=None)
    return [judge(declaration, settings).stated for declaration in session.declarations]


def verdicts(path):
    return [finding.verdict for finding in findings(path)]


def edited(path, old, new):
    """Change the last mark of a copy, as its author would."""
    before, mark, after = path.read_text().rpartition("verify:")
    assert old in after.splitlines()[0]
    path.write_text(before + mark + after.replace(old, new, 1))
    return path


def test_the_marks_say_what_the_text_says(tmp_path, capsys):
    dispatch(["annotate", str(saved(tmp_path, DRAFT)), "--output", "-"])
    assert re.findall("% verify: (.*)", capsys.readouterr().out)[:2] == [
        "define?",
        r"check? assume a > 0; b > 0; v := \frac{1}{a + b}; m := v (a y + b z)",
    ]


@pytest.mark.parametrize("suffix", [".tex", ".md"])
@pytest.mark.parametrize("number", [slow_unless(k == 1, k) for k in range(len(TEXTS))])
def test_a_copy_gains_only_comments_and_only_once(number, suffix, tmp_path):
    copy = annotate(path := saved(tmp_path, TEXTS[number], suffix))
    assert "verify:" in copy.read_text() or not findings(path)
    assert COMMENT.sub("", copy.read_text()) == path.read_text()
    assert annotate(copy).read_bytes() == copy.read_bytes()


@pytest.mark.parametrize("number", [slow_unless(k == 1, k) for k in range(len(TEXTS))])
def test_a_copy_gets_the_same_verdicts_and_repairs(number, tmp_path):
    def outcomes(path):
        found = findings(path, replace(QUICK, repair_seconds=30))
        return [(f.verdict, [c.latex for c in f.context], f.repair and f.repair.new) for f in found]

    path = saved(tmp_path, TEXTS[number], (".md", ".tex", ".tex", ".md")[number % 4])
    assert outcomes(annotate(path)) == outcomes(path)


@pytest.mark.parametrize("suffix", [".tex", ".md"])
@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("cp1252", "\r\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("utf-8", "\r")],
)
def test_a_copy_keeps_the_encoding_and_the_line_endings(encoding, ending, suffix, tmp_path):
    path = saved(tmp_path, f"Grüße. {POSITIVE}", suffix)
    plain = annotate(path).read_text()
    path.write_bytes(path.read_text().replace("\n", ending).encode(encoding))
    assert "verify: check? assume x > 0" in plain
    assert annotate(path).read_bytes() == plain.replace("\n", ending).encode(encoding)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_copy_is_typeset_identically(tmp_path):
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}"
    undated = r"\pdfinfoomitdate=1 \pdftrailerid{}"
    body = "\n\\section{Next}\n".join(TEXTS)
    path = saved(tmp_path, f"{preamble}{undated}\n\\begin{{document}}\n{body}\\end{{document}}\n")
    copy = annotate(path)
    assert copy.read_text().count("% verify:") >= len(RECORDS)
    for file in (path, copy):
        command = ["pdflatex", "-interaction=batchmode", file.name]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert copy.with_suffix(".pdf").read_bytes() == path.with_suffix(".pdf").read_bytes()


@pytest.mark.parametrize(
    "output", ["paper.tex", "./sub/../paper.tex", "soft.tex", "hard.tex", "up/paper.tex", "one.tex"]
)
def test_no_input_is_overwritten(output, tmp_path, monkeypatch):
    path = saved(tmp_path, text := POSITIVE + r"\input{one}")
    (tmp_path / "one.tex").write_text(DRAFT)
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.tex").symlink_to(path)
    (tmp_path / "hard.tex").hardlink_to(path)
    (tmp_path / "up").symlink_to(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BadInput, match="it is an input"):
        dispatch(["annotate", str(path), "--output", output])
    assert (path.read_text(), (tmp_path / "one.tex").read_text()) == (text, DRAFT)


@pytest.mark.slow
def test_a_missing_file_is_named(tmp_path):
    assert_refused(ampverify("annotate", "no.tex", "--output", "a.tex", cwd=tmp_path), "no.tex")
    assert not list(tmp_path.iterdir())


def test_inputs_that_gain_no_marks_or_are_left_behind_are_named(tmp_path, capsys):
    (tmp_path / "one.tex").write_text(POSITIVE)
    (tmp_path / "sub").mkdir()
    path, copy = saved(tmp_path, r"\input{one}"), tmp_path / "sub/copy.tex"
    dispatch(["annotate", str(path), "--output", str(copy)])
    warnings = " ".join(capsys.readouterr().err.split())
    assert "one.tex is an input" in warnings
    assert "another folder" in warnings
    assert copy.read_text() == path.read_text()


@pytest.mark.parametrize("suffix", [".tex", ".md"])
def test_an_edited_fact_overrules_the_text(suffix, tmp_path):
    copy = annotate(saved(tmp_path, POSITIVE, suffix))
    assert verdicts(copy) == ["proved"]
    (finding,) = findings(edited(copy, "x > 0", "x < 0"))
    assert finding.verdict == "refuted"
    assert [fact.latex for fact in finding.context] == ["x < 0"]


@pytest.mark.parametrize(
    ("text", "fact"),
    [
        (POSITIVE, " assume x > 0"),
        (SPRINGS, r"\frac{1}{k} = \frac{1}{a} + \frac{1}{b}"),
        ("Let $c = a + b$. Then\n\\[ c - a = b. \\]\n", " assume c := a + b"),
    ],
    ids=["range", "earlier equation", "definition"],
)
def test_a_deleted_fact_is_not_used(text, fact, tmp_path):
    copy = annotate(saved(tmp_path, text))
    assert verdicts(copy) == ["proved"]
    assert verdicts(edited(copy, fact, "")) == ["inconclusive"]


def test_an_edited_definition_overrules_the_text(tmp_path):
    copy = annotate(saved(tmp_path, "Let $c = a - b$. Then\n\\[ c - a = b. \\]\n"))
    assert verdicts(copy) != ["proved"]
    assert verdicts(edited(copy, "a - b", "a + b")) == ["proved"]


def test_an_added_fact_may_use_the_documents_macros(tmp_path):
    text = "\\newcommand{\\pos}{(0, \\infty)} Hence\n\\[ |x| + x = 2x. \\]\n"
    copy = annotate(saved(tmp_path, text))
    assert verdicts(edited(copy, "check?", r"check? assume x \in \pos")) == ["proved"]


def test_an_added_fact_that_cannot_be_read_is_reported(tmp_path):
    copy = edited(annotate(saved(tmp_path, POSITIVE)), "x > 0", "x > 0; x >")
    step, mark = findings(copy)
    assert (step.verdict, mark.verdict) == ("proved", "unread")
    assert "“x >”" in mark.reason


def test_without_its_question_mark_a_mark_is_firm_and_assumes_no_row_of_its_own(tmp_path):
    rows = r"\begin{align} 2x + y &= x \\ 4x + 2y &= 2x \end{align}"
    copy = annotate(saved(tmp_path, f"Let $x > 0$. Hence\n{rows}\n"))
    assert verdicts(edited(copy, "check?", "check")) == ["refuted", "refuted"]
