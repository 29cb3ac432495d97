"""The ladder's set-up: every rung on one instance, for any model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from checks.claims import Statement
from checks.methods.measured.experiment import Experiment, Observation
from checks.paper.experiments import runs
from checks.written import Written
from numerics.instances import sparse_signal
from numerics.ladder import Ladder
from numerics.rungs.approximate import amp_steps
from numerics.rungs.edges import run_edges
from numerics.rungs.levels import tuned
from numerics.rungs.run import Model, collect
from numerics.sign_matrix import SignMatrix
from numerics.validation import Array

ITERATIONS, ALPHA = 3, 1.3
TUNED = (
    f"At β = ∞ a threshold is α standard deviations ({ALPHA} if unstated), as Lemma III.4 allows. "
    "Eq. 16 counts coordinates, and at these sizes that is so noisy that an occasional run fails."
)

DENSITIES, GAUSSIANS, EDGES, NODES, NODES_AT_BETA, PLAIN, PLAIN_AT_BETA, OTHER = (
    rf"x^t_{{\mathrm{{{label}}}}}"
    for label in ("BP", "Gauss", "edge", "AMP", "soft", "plain", "softplain", "other")
)
LEGEND = (
    "Each x^t is a rung's estimate: BP with densities, Gauss with a mean and a variance on each "
    "edge, edge at β = ∞, AMP on the nodes at β = ∞, and soft for AMP at the model's own β."
)
ROOT_N, ROOT_BETA = r"1/\sqrt{N}", r"1/\sqrt{\beta}"

Draw = Callable[[np.random.Generator, int, float], Model]
"""It draws a model from a generator, a size and β."""


def agree(first: str, second: str, order: str, on: Experiment, where: str = "") -> Statement:
    estimates = Written(rf"{first}, {second} \in \mathbb{{R}}^N")
    return estimates.measured(f"{first} = {second} + O({order})", on, where)


class Rungs(NamedTuple):
    small: Experiment
    """Its sizes are small enough for densities."""
    large: Experiment
    growing: Experiment
    """In this one β grows, and N with it."""

    @classmethod
    def of(
        cls,
        draw: Draw,
        setting: str,
        departure: str,
        *,
        alpha: float | None = None,
        other: Callable[[Ladder], Array] | None = None,
    ) -> "Rungs":
        """Make the three experiments.

        With `alpha`, thresholds are tuned at a fixed β. `other` is for a control.
        """

        def run(
            rng: np.random.Generator, size: int, beta: float, alpha: float | None
        ) -> Observation:
            ladder = Ladder(draw(rng, size, beta), ITERATIONS, alpha=alpha)
            return {**estimates_of(ladder), **({OTHER: partial(other, ladder)} if other else {})}

        worst = f"{setting}; the worst of {ITERATIONS} iterations."
        small = Experiment(
            f"β = {runs.BETA:g}, {worst}",
            f"{departure} {TUNED}" if alpha else departure,
            partial(run, beta=runs.BETA, alpha=alpha),
            sizes=((10, 50), (10, 30, 90), (20, 40, 80, 160, 320)),
            trials=(6, 6, 12),
            pooled=3,
        )
        sizes = ((64, 128, 256, 512), (128, 256, 512, 1024), (250, 500, 1000, 2000, 4000))
        growing = Experiment(
            f"N = 2β, {worst}",
            f"{departure} N grows with β, because the paper lets it grow first.",
            lambda rng, beta: run(rng, 2 * beta, beta, None),
            sizes=((16, 64, 128), (16, 64, 256), (16, 64, 256, 1024)),
            variable=r"\beta",
        )
        return cls(small, replace(small, sizes=sizes, trials=(8, 8, 8), pooled=1), growing)


def estimates_of(ladder: Ladder) -> Observation:
    broken = replace(ladder, onsager=False)
    return {
        "t": range(ladder.iterations),
        "N": ladder.model.A.shape[1],
        DENSITIES: lambda: ladder.densities,
        GAUSSIANS: lambda: ladder.gaussians,
        EDGES: lambda: ladder.edges,
        NODES: lambda: ladder.nodes,
        NODES_AT_BETA: lambda: ladder.nodes_at_beta,
        PLAIN: lambda: broken.nodes,
        PLAIN_AT_BETA: lambda: broken.nodes_at_beta,
    }


def on_sign_matrices(
    rng: np.random.Generator,
    size: int,
    iterations: int = ITERATIONS,
    rho: float = runs.RHO,
    alpha: float = ALPHA,
) -> Observation:
    """Run only the last two rungs, which need so little memory that they reach 10⁹ edges."""
    A = SignMatrix(round(runs.DELTA * size), size, rng)
    y = A @ sparse_signal(rng, size, round(rho * A.shape[0]))

    def by_nodes(onsager: bool) -> Array:
        return collect(amp_steps(A, y, tuned(alpha), onsager=onsager), iterations, size).estimates

    return {
        "t": range(iterations),
        "N": size,
        EDGES: run_edges(A, y, tuned(alpha), iterations).estimates,
        NODES: by_nodes(True),
        PLAIN: cache(partial(by_nodes, False)),
    }
