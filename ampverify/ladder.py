"""The gaps between neighbouring rungs, on one random system."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ampverify.output.files import SCHEMA
from ampverify.output.terminal import progress
from numerics import validation
from numerics.ladder import Ladder, basis_pursuit_model
from numerics.rungs.full import require_room


class Step(NamedTuple):
    """Two rungs, by their names in `Ladder` and for the reader."""

    key: str
    upper: str
    lower: str
    label: str


STEPS = (
    Step("gaussian", "densities", "gaussians", "sum_product → gaussian_bp"),
    Step("large-beta", "gaussians", "edges", "gaussian_bp → edge_bp"),
    Step("amp", "edges", "nodes", "edge_bp → amp"),
    Step("end-to-end", "densities", "nodes_at_beta", "sum_product → amp at β"),
)


@dataclass(frozen=True)
class Gaps:
    size: int
    delta: float
    rho: float
    beta: float
    iterations: int
    onsager: bool
    seed: int
    gaps: dict[str, list[float]]
    """For each step, the root mean square difference of the estimates at each iteration."""

    @property
    def caption(self) -> str:
        setting = f"N = {self.size}, δ = {self.delta:g}, ρ = {self.rho:g}, β = {self.beta:g}"
        return f"{setting}, seed {self.seed}" + ("" if self.onsager else ", no Onsager term")

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **asdict(self)}


def measure_gaps(
    size: int, delta: float, rho: float, beta: float, iterations: int, *, onsager: bool, seed: int
) -> Gaps:
    validation.count("size", size, least=4)
    validation.count("iterations", iterations)
    validation.count("seed", seed, least=0)
    validation.positive("beta", beta)
    validation.fraction("rho", rho)
    require_room(max(1, round(validation.fraction("delta", delta) * size)), size)
    model = basis_pursuit_model(np.random.default_rng(seed), size, delta, rho, beta)
    gaps = {}
    with progress("Running sum_product", iterations) as advance:
        ladder = Ladder(model, iterations, onsager, on_iteration=advance)
        for step in STEPS:
            difference = getattr(ladder, step.upper) - getattr(ladder, step.lower)
            gaps[step.key] = (np.hypot.reduce(difference, axis=1) / np.sqrt(size)).tolist()
    return Gaps(size, delta, rho, beta, iterations, onsager, seed, gaps)
