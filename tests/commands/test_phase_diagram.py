import json
import os

import numpy as np
import pytest
from support import ampverify


@pytest.mark.slow
def test_the_measured_transitions_lie_as_predicted(tmp_path):
    result = ampverify(
        *(
            "phase-diagram",
            "--size",
            200,
            "--trials",
            2,
            "--plot",
            tmp_path / "p.svg",
            "--json",
            "-",
        ),
        env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)},
    )
    curves = {name: np.array(c) for name, c in json.loads(result.stdout)["transitions"].items()}
    assert abs(curves["tuned"] - curves["predicted"]).mean() < 0.08
    assert (curves["thresholding"] < curves["predicted"] - 0.1)[3:].all()
    assert b"<svg" in (tmp_path / "p.svg").read_bytes()
