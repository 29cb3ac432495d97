"""Every display of a document is found, and none that is not one."""

import subprocess
import sys

import pytest
from support import QUICK, ampverify

from ampverify.api.session import Session
from checks.claims import judge

TRUE = r"(x+1)^2 = x^2+2x+1"
LATEX = {
    "a short form": r"\def\beq{\begin{equation}}\def\eeq{\end{equation}} \beq @ \eeq",
    "one that is not defined here": r"Text \beq @ \eeq more text",
    "with a label": r"\newcommand\bl[1]{\begin{equation}\label{#1}} \bl{a} @ \end{equation}",
    "through another": r"\def\a{\begin{align}}\def\b{\a}\def\c{\end{align}} \b @ \c",
    "two at once": r"\def\b{\[\begin{split}}\def\c{\end{split}\]} \b @ \c",
    "an argument": r"\newcommand{\eq}[2]{See $$#2 \label{#1}$$ here.} \eq{a}{@}",
    "a delimited argument": r"\def\ba#1\ea{\begin{align}#1\end{align}} \ba @ \ea",
    "let": r"\let\be\equation \let\ee\endequation \be @ \ee",
    "an environment": r"\newenvironment{eq}{\begin{gather}}{\end{gather}} \begin{eq} @ \end{eq}",
    "align within dollars": r"$$\begin{align*} @ \end{align*}$$",
    "an array": r"\[ \begin{array}{rcl} @ \end{array} \]",
    "after inline formulas": r"$a$$b$ and $c$ $$ @ $$",
    "after a link": r"\href{http://a/b%20c}{x} \mintinline{r}{a %*% b} \[ @ \]",
    "after R's input": "\\begin{Sinput}\n> d$x\n\\end{Sinput}\n$$@$$",
    "amsmath's idiom": r"\newenvironment{eq}{\align}{\endalign} \begin{eq} @ \end{eq}",
    "xparse": r"\NewDocumentEnvironment{e}{}{\[}{\]} \begin{e} @ \end{e}",
    "environ": r"\NewEnviron{e}{\begin{align}\BODY\end{align}} \begin{e} @ \end{e}",
    "an end that may not be reached": r"\newif\ifshort \ifshort \end{document} \fi \[ @ \]",
    "what is not typeset": r"\newcommand\no[1]{} \no{$$0=1$$} \if0 \iftoggle{a}{$$0=1$$}{} \fi $$@$$",  # noqa: E501
    "after an address": r"\url{a%20b} \[ @ \]",
    "a second definition of equation": r"\renewenvironment{equation}{\@a}{\@b}\begin{equation}@\end{equation}",  # noqa: E501
}
MARKDOWN = {
    "within a line": "It costs $5, and $$ @ $$ costs $6.",
    "after inline formulas": "$a$$b$ and $$@$$",
    "brackets": r"As in \[1\], \[ @ \] holds.",
    "doubled brackets": r"Text \\[ @ \\] text",
    "all doubled": r"\\[ \\begin{aligned} @ \\\\ \\end{aligned} \\]",
    "align within dollars": "$$\n\\begin{align*}\n@\n\\end{align*}\n$$ {#eq-one}",
    "a quotation": "> $$\n> @\n> $$",
    "a comment": "$$ @ % a remark $$ text",
    "beside code": "```{r}\nx$$y\n```\n``a $$ b`` $$@$$",
    "after code in a list": "1. ```sh\n   ls $$\n   ```\n\n$$@$$",
    "after stray ticks": "a ````` b\n\n$$@$$",
    "between prices": "Cheap ($$) food.\n\n$$@$$\n\nDear ($$) food.",
    "a fence in a quotation": "> ```math\n> @\n> ```",
    "a fence with options": "```{math}\n:label: one\n@\n```",
    "a script": '<script type="math/tex; mode=display">@</script>',
}


def scanned(path, text):
    path.write_text(text)
    session = Session()
    session.add_file(path, everything=True)
    return session


def verdicts(session):
    return [judge(declaration, QUICK).verdict for declaration in session.declarations]


@pytest.mark.parametrize("name", LATEX)
def test_a_display_in_latex(name, tmp_path):
    text = LATEX[name].replace(r"\@", r"\§").replace("@", TRUE).replace("§", "@")
    assert verdicts(scanned(tmp_path / "p.tex", text + r" \[ 1 = 2 \]")) == ["proved", "refuted"]


@pytest.mark.parametrize("suffix", ["md", "Rmd", "qmd"])
@pytest.mark.parametrize("name", MARKDOWN)
def test_a_display_in_markdown(name, suffix, tmp_path):
    text = MARKDOWN[name].replace("@", TRUE) + "\n\n$$ 1 = 2 $$"
    assert verdicts(scanned(tmp_path / f"p.{suffix}", text)) == ["proved", "refuted"]


def test_quarto_includes_a_file(tmp_path):
    (tmp_path / "_part.qmd").write_text("$$ 1 = 2 $$")
    assert verdicts(scanned(tmp_path / "p.qmd", "{{< include _part.qmd >}}")) == ["refuted"]


@pytest.mark.parametrize(
    "text", [r"\newcommand{\chap}[1]{\input{#1}} \chap{part}", r"\InputIfFileExists{part}{}{}"]
)
def test_other_ways_to_input_a_file(text, tmp_path):
    (tmp_path / "part.tex").write_text("$$ 1 = 2 $$")
    assert verdicts(scanned(tmp_path / "p.tex", text)) == ["refuted"]


def test_a_mark_may_have_three_dashes(tmp_path):
    (path := tmp_path / "p.md").write_text("<!--- verify: check --->\n$$ 1 = 2 $$")
    (session := Session()).add_file(path)
    assert verdicts(session) == ["refuted"]


def test_a_file_of_the_distribution_is_a_warning(tmp_path, capsys):
    session = scanned(tmp_path / "p.tex", "\\input{glyphtounicode}\n\\input epsf\n\\[ 1 < 2 \\]")
    assert verdicts(session) == ["proved"]
    assert capsys.readouterr().err.count("warning") == 2


def test_every_display_is_listed_in_order(tmp_path):
    displays = [
        r"\def\h{0.5}",
        r"g(x) = \h x",
        "g(2) = 1",
        "z^{t+1} = g(z^t)",
        r"\oops",
        "x + y",
        "",
    ]
    (tmp_path / "p.md").write_text("\n".join(f"$$ {display} $$" for display in displays))
    result = ampverify("check", "p.md", "--all", "--html", "p.html", cwd=tmp_path)
    kinds = ["macros", "definition", "proved", "update rule", "unread", "unread", "unread"]
    listed = [line for line in result.stdout.splitlines() if line.startswith("p.md")]
    assert listed == [f"p.md:{line}: {kind}" for line, kind in enumerate(kinds, start=1)]
    assert "1 of 4 claims hold" in result.stdout
    assert "p.md:4: update rule" in (tmp_path / "p.html").read_text()


def test_the_plugin_tells_documents_apart_by_path(tmp_path):
    for folder, formula in (("a", "1 < 2"), ("b", "2 < 1"), ("c", "3 < 1")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "intro.tex").write_text(f"% verify: check\n$${formula}$$")
    (tmp_path / "main.tex").write_text(r"\input{a/intro} \input{b/intro}")
    command = [sys.executable, "-m", "pytest", "-v", "--verify-formulas", "."]
    output = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path).stdout
    assert "2 failed, 1 passed" in output
    for name in ("main.tex::a/intro.tex:2", "main.tex::b/intro.tex:2", "c/intro.tex::intro.tex:2"):
        assert name in output
