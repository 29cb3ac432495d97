"""Each claim of the paper, as a test named by its id."""

import importlib
import json

import pytest
from support import slow_unless

import ampverify as av
from checks.catalogue import declarations, select
from checks.claims import Declaration, Settings, judge
from checks.paper import MODULES

# The verdict as stated and, where that fails, as corrected.
EXPECTED = {
    "measure.concentration": "supported",
    "measure.sum-product": "refuted supported",
    "clt.density": "refuted proved",
    "clt.parameters": "supported",
    "clt.kolmogorov": "supported",
    "clt.sharpness": "supported",
    "clt.gaussianity": "supported",
    "clt.shared-variance": "supported",
    "family.moments": "proved",
    "family.response": "proved",
    "variable.shape": "proved",
    "variable.moments": "ill-formed supported",
    "large-beta.prox": "proved",
    "large-beta.mean": "refuted proved",
    "large-beta.variance": "refuted proved",
    "large-beta.orders": "refuted proved",
    "large-beta.kink": "proved",
    "onsager.ansatz": "refuted supported",
    "onsager.expansion": "ill-formed supported",
    "onsager.updates": "ill-formed supported",
    "onsager.threshold": "refuted supported",
    "ladder.gaussian": "supported",
    "ladder.large-beta": "supported",
    "ladder.amp": "supported",
    "ladder.end-to-end": "supported",
    "ladder.universality": "supported",
    "ladder.many-steps": "supported",
    "threshold.parameter-free": "refuted supported",
    "lasso.concentration": "supported",
    "lasso.sum-product": "ill-formed supported",
    "lasso.updates": "ill-formed supported",
    "lasso.fixed-point": "proved",
    "lasso.ladder": "supported",
    "bayes.conditional": "supported",
    "bayes.sum-product": "ill-formed supported",
    "bayes.updates": "ill-formed supported",
    "bayes.laplace": "refuted proved",
    "bayes.ladder": "supported",
    "evolution.tracks": "supported",
    "evolution.fixed-points": "supported",
    "evolution.transition": "supported",
    "evolution.minimax": "supported",
    "evolution.replica": "supported",
}
WORKED = (
    "clt.kolmogorov",
    "variable.shape",
    "large-beta.mean",
    "large-beta.variance",
    "onsager.expansion",
)
# Those that `make test` judges: proofs, rates, bounds and update rules.
QUICKEST = (
    "clt.density",
    "clt.parameters",
    "clt.sharpness",
    "clt.shared-variance",
    "large-beta.prox",
    "large-beta.mean",
    "onsager.updates",
    "lasso.fixed-point",
)


@pytest.mark.parametrize("id", [slow_unless(id in QUICKEST, id) for id in EXPECTED])
def test_claim(id):
    (declaration,) = select([id])
    entry = judge(declaration, Settings())
    findings = [finding for finding in (entry.stated, entry.corrected) if finding]
    assert [f.verdict for f in findings] == EXPECTED[id].split(), entry.finding.explanation
    # A control that has no meaning would be rejected for the wrong reason.
    assert {control.verdict for control in entry.finding.controls} == {"refuted"}
    assert (entry.fault is None) == (entry.corrected is None)
    assert (entry.stated.witness is not None) == (entry.stated.verdict == "refuted")
    assert_worked(entry)


def assert_worked(entry):
    """Each step is checked or cited, in the JSON too."""
    data = json.loads(json.dumps(av.Ledger([entry], Settings()).to_dict()))
    assert av.Ledger.from_dict(data)[entry.id].finding.steps == entry.finding.steps
    (claim,) = data["claims"]
    steps = (claim["corrected"] or claim["stated"])["steps"]
    checked = [step for step in steps if step["verdict"] in ("proved", "supported")]
    cited = [step for step in steps if step["verdict"] is None and step["cites"]]
    assert len(checked) >= 3 * (entry.id in WORKED)
    assert len(cited) == len(steps) - len(checked)
    assert bool(cited) == (entry.id in ("clt.kolmogorov", "variable.shape", "onsager.expansion"))
    assert all(step["latex"] and step["text"] and step["why"] for step in steps)
    assert entry._repr_markdown_().count("$$") > 2 * len(steps)


def test_the_instability_of_the_parameter_free_rule_is_derived_exactly():
    (declaration,) = select(["threshold.parameter-free"])
    formulas = declaration.build().corrected.parts[:5]
    assert [formula.judge(Settings()).verdict for formula in formulas] == ["proved"] * 5


def test_the_catalogue_lists_what_the_modules_declare():
    declared = [
        value.heading
        for module in MODULES
        for value in vars(importlib.import_module(f"checks.paper.{module}")).values()
        if isinstance(value, Declaration)
    ]
    assert [d.heading for d in declarations()] == declared
    assert [heading.id for heading in declared] == list(EXPECTED)


def test_claims_rest_only_on_earlier_ones():
    seen = set()
    for heading, _ in declarations():
        assert set(heading.depends_on) <= seen, heading.id
        seen.add(heading.id)


@pytest.mark.parametrize(
    ("selector", "ids"),
    [
        ("family", ["family.moments", "family.response"]),
        ("Lemma III.2", ["variable.shape", "variable.moments"]),
        ("Eq. 15", ["onsager.updates"]),
        ("iii-a", ["measure.concentration", "measure.sum-product"]),
    ],
)
def test_selectors(selector, ids):
    assert [d.heading.id for d in select([selector])] == ids
