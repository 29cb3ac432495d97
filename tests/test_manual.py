"""The manual and the notebooks stay true. Their Python snippets run as doctests."""

import os
import re
import shlex
import shutil

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from scipy.io import savemat
from support import ROOT, ampverify

import ampverify as av
from checks.catalogue import declarations

PAGES = {
    path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}
BLOCKS = sorted(
    (name, kind, body)
    for name, page in PAGES.items()
    for kind, body in re.findall(r"(?ms)^```(sh|console|latex)\n(.*?)^```", page)
    if kind == "latex" or re.search(r"(?m)^(\$ )?ampverify", body)
)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kind", "body"), BLOCKS, ids=[name for name, *_ in BLOCKS])
def test_the_examples_run(name, kind, body, tmp_path):
    if kind == "latex":
        (tmp_path / "example.tex").write_text(body)
        av.assert_holds(av.check_file(tmp_path / "example.tex"))
        return
    np.savetxt(tmp_path / "A.csv", np.eye(2, 3), delimiter=",")
    np.savetxt(tmp_path / "y.csv", [1, 2])
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    savemat(tmp_path / "data.mat", {"Phi": np.eye(2), "b": [1, 2]})
    options = {"cwd": tmp_path, "env": os.environ | {"XDG_CACHE_HOME": str(tmp_path)}}
    if kind == "console":
        command, shown = body.removeprefix("$ ampverify").split("\n", 1)
        pattern = "(.*\n)*?".join(map(re.escape, shown.split("…\n")))
        assert re.match(pattern, output := ampverify(*shlex.split(command), **options).stdout), (
            output
        )
        return
    for command in re.findall(r"(?m)^ampverify (.*)", body):
        result = ampverify(*shlex.split(command, comments=True), **options)
        assert result.returncode == 0, result.stdout + result.stderr


def test_the_documents_that_are_shown_are_the_examples():
    examples = [path.read_text() for path in ROOT.glob("examples/**/*.tex")]
    shown = re.findall(r"(?ms)^```tex\n(.*?)^```", "\n".join(PAGES.values()))
    assert shown
    for body in shown:
        assert any(example.startswith(body) for example in examples), body


def test_the_list_of_misprints_is_the_ledgers():
    faults = [(heading, build().fault) for heading, build in declarations()]
    expected = [(h.source, h.id, f.kind, f.description) for h, f in faults if f]
    rows = re.findall(r"(?m)^\| (.*?) \| `(.*?)` \| (\w+) \| (.*) \|$", PAGES["findings.md"])
    assert [(*row[:3], row[3].replace("\\", "")) for row in rows] == expected


def test_the_reference_lists_every_public_name():
    assert sorted(re.findall(r"(?m)^\| `(\w+)", PAGES["api.md"])) == sorted(av.__all__)
    assert all(getattr(av, name).__doc__ for name in av.__all__)


def test_links_resolve():
    for name, page in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        for link in re.findall(r"\]\(([\w./-]+)\)", page):
            assert (folder / link).exists(), (name, link)


def test_the_source_files_that_are_named_exist():
    folders = ("ampverify", "checks", "derivation", "numerics", "tests", "benchmarks")
    paths = [f"/{p.relative_to(ROOT)}" for f in folders for p in (ROOT / f).rglob("*")] + [
        f"/{f}" for f in folders
    ]
    for name, page in PAGES.items():
        for shown in re.findall(r"`([\w/]+(?:\.py|/))`", page):
            assert any(path.endswith(f"/{shown}".rstrip("/")) for path in paths), (name, shown)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # Jupyter's client leaves sockets to the garbage collector
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run(path):
    notebook = nbformat.read(path, as_version=4)
    assert path.stat().st_size < 300_000
    assert not re.search(r'"[^"]*/(home|tmp|root|Users)/\w+/', path.read_text("utf-8"))
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    NotebookClient(notebook, timeout=600).execute()


@pytest.mark.slow
def test_the_recipe_adds_an_operator_in_one_file(tmp_path):
    (recipe,) = re.findall(r'(?ms)^```python\n(""".*?)^```', PAGES["architecture.md"])
    for package in ("ampverify", "checks", "derivation", "numerics"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "derivation/terms/operators/anticommutator.py").write_text(recipe)
    for right, verdict in (("AB + BA", "proved"), ("2AB", "refuted")):
        formula = rf"\operatorname{{acomm}}(A, B) = {right}"
        assume = r"A, B \in \mathbb{R}^{n \times n}"
        result = ampverify("check", "-e", formula, "--assume", assume, cwd=tmp_path)
        assert result.stdout.startswith(f"formula: {verdict}"), result.stdout + result.stderr
