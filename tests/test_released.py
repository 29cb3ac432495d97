"""Files that a release saved or read still open, whole. Each folder is named for its commit."""

import json
import re

import pytest
from support import ROOT

import ampverify as av
from ampverify.api import phase_diagram
from ampverify.report import render_file

SAVED = ROOT / "tests/released"
LEDGERS = sorted(set(SAVED.glob("*/*.json")) - set(SAVED.glob("*/sweep.json")))


def name_of(path):
    return str(path.relative_to(SAVED))


@pytest.mark.parametrize("path", LEDGERS, ids=name_of)
def test_a_saved_ledger(path):
    saved = json.loads(path.read_text("utf-8"))
    claims = av.Ledger.from_dict(saved).to_dict()["claims"]
    for finding in (claim[key] for claim in saved["claims"] for key in ("stated", "corrected")):
        if finding:
            finding["steps"] = [step | {"uses": []} for step in finding.get("steps", [])]
            finding |= {"context": [], "repair": None}  # no release had these
    assert claims == [claim | {"label": None, "cached": False} for claim in saved["claims"]]
    page = render_file(path)
    assert all(claim["id"] in page for claim in claims)
    displays = saved.get("derivation", {}).get("displays", [])
    assert page.count('"scroll display"') == sum(bool(part.get("latex")) for part in displays)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("8ee8fef/lemmas.tex", ["holds"] * 5 + ["refuted"] * 5 + ["ill-formed", "unread"]),
        ("b649e7d/arrays.md", ["holds"] * 3 + ["refuted"] * 2 + ["ill-formed"]),
        ("b649e7d/iteration.tex", ["holds", "refuted"]),
        pytest.param("b649e7d/derived.tex", ["holds"] * 4, marks=pytest.mark.slow),
        pytest.param("b649e7d/reduced.tex", ["holds"] * 4, marks=pytest.mark.slow),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_marked_document(name, expected):
    ledger = av.check_file(SAVED / name, effort="quick")
    assert ["holds" if entry.ok else entry.verdict for entry in ledger] == expected


@pytest.mark.parametrize("path", sorted(SAVED.glob("*/sweep.json")), ids=name_of)
def test_the_cells_of_a_sweep(path):
    saved = json.loads(path.read_text())
    cells = list(phase_diagram._load(path).values())
    assert [vars(cell) for cell in cells] == saved["cells"]
    found = phase_diagram.PhaseDiagram(saved["size"], saved["trials"], saved["seed"], cells)
    assert found.to_dict()["transitions"] == {
        name: pytest.approx(curve) for name, curve in saved["transitions"].items()
    }


def test_a_sweep_that_a_release_left_unfinished_is_resumed(tmp_path, monkeypatch):
    saved = json.loads((SAVED / "b649e7d/sweep.json").read_text())
    saved["cells"][0]["recovered"]["tuned"] = 7  # no new run could give that
    (tmp_path / "ampverify").mkdir()
    (tmp_path / "ampverify/sweep-0.1.0-20-1-0.json").write_text(json.dumps(saved))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert av.phase_diagram(20, 1).cells[0].recovered["tuned"] == 7


def test_no_saved_file_names_a_path_of_the_machine_that_wrote_it():
    for path in SAVED.glob("*/*"):
        assert not re.search(r"/(home|tmp|root|work|Users)/", path.read_text("utf-8")), path


def test_a_lemma_can_be_added_with_the_imports_that_the_manual_showed():
    from checks.claims import Claim, Settings, claim, judge
    from checks.methods.formula import equal
    from derivation.family import Mean
    from derivation.symbols import b, beta, x

    @claim("family.odd", "III-B", "beyond", "F_β is odd in x", depends_on=("family.moments",))
    def odd():
        F, mirrored = Mean(x, b, beta), Mean(-x, b, beta)
        return Claim(equal(mirrored, -F), controls={"F_β is even": equal(mirrored, F)})

    assert judge(odd, Settings()).verdict == "proved"
