"""The verifier can fail: break a copy of the product, and a verdict must change."""

import json
import shutil

import pytest
from support import ROOT, ampverify

# The file, a line in it, its broken form, and claims that must then stop holding.
SABOTAGE = {
    "amp without the Onsager term": (
        "numerics/rungs/approximate.py",
        "reaction * z if onsager else 0.0",
        "0.0",
        ["onsager.updates", "ladder.amp"],
    ),
    "a sign flipped in the closed form of F": (
        "derivation/family.py",
        "ClosedForms(_tidy(mass), mean, variance)",
        "ClosedForms(_tidy(mass), mean.subs(x + b, x - b), variance)",
        ["family.moments"],
    ),
    "the closed form of G scaled by 1.001": (
        "derivation/family.py",
        "ClosedForms(_tidy(mass), mean, variance)",
        "ClosedForms(_tidy(mass), mean, variance * 1001 / 1000)",
        ["family.moments", "large-beta.variance"],
    ),
    "the float64 G scaled by 1.001": (
        "numerics/priors/l1.py",
        "sigma * (sigma * variance)",
        "sigma * (sigma * variance) * 1.001",
        ["family.moments"],
    ),
    "sum_product returning the answer of gaussian_bp": (
        "numerics/rungs/full.py",
        "    require_room(*model.A.shape)\n",
        "    from numerics.rungs.gaussian import gaussian_steps\n"
        "    return collect(gaussian_steps(model), iterations, model.A.shape[1])\n",
        ["measure.sum-product", "ladder.gaussian"],
    ),
}


@pytest.mark.parametrize("name", SABOTAGE)
def test_sabotage_is_noticed(name, tmp_path):
    path, line, broken, ids = SABOTAGE[name]
    for package in ("ampverify", "checks", "derivation", "numerics"):
        shutil.copytree(ROOT / package, tmp_path / package)
    source = (tmp_path / path).read_text()
    assert source.count(line) == 1
    (tmp_path / path).write_text(source.replace(line, broken))

    result = ampverify(*ids, "--effort", "quick", "--jobs", 1, "--json", "-", cwd=tmp_path)

    assert result.returncode in (1, 3), result.stderr
    for claim in json.loads(result.stdout)["claims"]:
        finding = claim["corrected"] or claim["stated"]
        assert finding["verdict"] in ("refuted", "inconclusive"), claim["id"]
        assert "crashed" not in finding["reason"]
