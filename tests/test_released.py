"""Files that version 0.1.0 saved or read still open, whole."""

import json

import pytest
from support import ROOT

import ampverify as av
from ampverify.api import phase_diagram
from ampverify.report import render_file

SAVED = ROOT / "tests/released/8ee8fef"


@pytest.mark.parametrize("name", ["verify.json", "check.json"])
def test_a_saved_ledger(name):
    saved = json.loads((SAVED / name).read_text())
    claims = av.Ledger.from_dict(saved).to_dict()["claims"]
    for finding in (claim[key] for claim in claims for key in ("stated", "corrected")):
        assert finding is None or finding.pop("steps") == []
    assert claims == saved["claims"]
    page = render_file(SAVED / name)
    assert all(claim["id"] in page for claim in saved["claims"])


def test_a_marked_document():
    found = ["holds" if e.ok else e.verdict for e in av.check_file(SAVED / "lemmas.tex")]
    assert found == ["holds"] * 5 + ["refuted"] * 5 + ["ill-formed", "unread"]


def test_the_cells_of_a_sweep():
    saved = json.loads((SAVED / "sweep.json").read_text())["cells"]
    assert [vars(cell) for cell in phase_diagram._load(SAVED / "sweep.json").values()] == saved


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
