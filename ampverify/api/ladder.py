"""The gaps between neighbouring rungs, on one random system."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ampverify.output.progress import progress
from ampverify.versions import SCHEMA
from numerics import validation
from numerics.errors import BadInput
from numerics.ladder import DEFAULT_LAM, Ladder, basis_pursuit_model, bayes_model, lasso_model
from numerics.rungs.full import require_room
from numerics.rungs.run import Model


class RungPair(NamedTuple):
    """Two rungs, by their names in `Ladder` and for the reader."""

    key: str
    upper: str
    lower: str
    label: str


STEPS = (
    RungPair("gaussian", "densities", "gaussians", "sum_product → gaussian_bp"),
    RungPair("large-beta", "gaussians", "edges", "gaussian_bp → edge_bp"),
    RungPair("amp", "edges", "nodes", "edge_bp → amp"),
    RungPair("end-to-end", "densities", "nodes_at_beta", "sum_product → amp at β"),
)
# A prior that does not sharpen with β has no rung at β = ∞.
BAYES_STEPS = (
    STEPS[0],
    RungPair("amp", "gaussians", "nodes_at_beta", "gaussian_bp → amp at β"),
    STEPS[3],
)
MODELS: dict[str, Callable[..., Model]] = {
    "basis-pursuit": basis_pursuit_model,
    "lasso": lasso_model,
    "bayes": bayes_model,
}


@dataclass(frozen=True)
class Gaps:
    model: str
    lam: float | None
    size: int
    delta: float
    rho: float
    beta: float
    iterations: int
    onsager: bool
    seed: int
    gaps: dict[str, list[float]]
    """It has the root mean square difference of each step's estimates at each iteration."""

    @property
    def steps(self) -> tuple[RungPair, ...]:
        return BAYES_STEPS if self.model == "bayes" else STEPS

    @property
    def caption(self) -> str:
        name = self.model if self.lam is None else f"{self.model}, λ = {self.lam:g}"
        setting = (
            f"{name}, N = {self.size}, δ = {self.delta:g}, ρ = {self.rho:g}, β = {self.beta:g}"
        )
        return f"{setting}, seed {self.seed}" + ("" if self.onsager else ", no Onsager term")

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **asdict(self)}


def measure_gaps(
    size: int = 128,
    delta: float = 0.5,
    rho: float = 0.2,
    beta: float = 10.0,
    iterations: int = 6,
    *,
    model: str = "basis-pursuit",
    lam: float | None = None,
    onsager: bool = True,
    seed: int = 0,
) -> Gaps:
    """Run every rung on one random system. `model` is "basis-pursuit", "lasso" or "bayes"."""
    validation.count("size", size, least=4)
    validation.count("iterations", iterations)
    validation.count("seed", seed, least=0)
    validation.positive("beta", beta)
    validation.fraction("rho", rho)
    require_room(max(1, round(validation.fraction("delta", delta) * size)), size)
    if model not in MODELS:
        raise BadInput(f"model must be basis-pursuit, lasso or bayes, not {model!r}")
    if model == "lasso":
        lam = validation.positive("lam", DEFAULT_LAM if lam is None else lam)
    elif lam is not None:
        raise BadInput("lam belongs to the Lasso; choose the model lasso")
    extra = () if lam is None else (lam,)
    problem = MODELS[model](np.random.default_rng(seed), size, delta, rho, beta, *extra)
    result = Gaps(model, lam, size, delta, rho, beta, iterations, onsager, seed, {})
    with progress("Running sum_product", iterations) as advance:
        ladder = Ladder(problem, iterations, onsager, on_iteration=advance)
        for step in result.steps:
            difference = getattr(ladder, step.upper) - getattr(ladder, step.lower)
            result.gaps[step.key] = (np.hypot.reduce(difference, axis=1) / np.sqrt(size)).tolist()
    return result
