"""Section III-E's open problem: whether the errors of each step add up over many iterations."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from checks.claims import Claim, claim
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import Experiment, Observation
from checks.paper.experiments import runs
from checks.paper.experiments.rungs import (
    DENSITIES,
    EDGES,
    LEGEND,
    NODES,
    NODES_AT_BETA,
    PLAIN,
    ROOT_N,
    TUNED,
    agree,
    estimates_of,
    on_sign_matrices,
)
from checks.written import Written
from numerics.evolution.transitions import phase_transition, tuned_alpha
from numerics.ladder import DEFAULT_LAM, Ladder, lasso_model

LONG = 100
REGIMES = {"below": 0.25, "near": round(phase_transition(runs.DELTA), 3), "above": 0.5}

Run = Callable[[np.random.Generator, int, int], Observation]
"""A run takes a generator, a size and a number of iterations."""


def _in_time(setting: str, run: Run, size: int, lengths: tuple[int, ...]) -> Experiment:
    """Make an experiment in which each trial is run once, and looked at for longer and longer."""
    longest = cache(lambda draw: run(np.random.default_rng(draw), size, lengths[-1]))
    return Experiment(
        f"The worst of T iterations at N = {size}, {setting}.",
        f"{runs.START} {TUNED}",
        lambda rng, T: {**longest(int(rng.integers(2**63))), "t": range(T)},
        (lengths,) * 3,
        variable="T",
        paired=True,
    )


def _in_size(setting: str, run: Run, iterations: int, sizes: tuple[int, ...]) -> Experiment:
    return Experiment(
        f"The worst of {iterations} iterations, {setting}.",
        f"{runs.START} {TUNED}",
        lambda rng, size: run(rng, size, iterations),
        (sizes,) * 3,
        (8, 8, 8),
        doublings=4 if iterations < 25 else 1,
    )


def _with_densities(rng: np.random.Generator, size: int, iterations: int) -> Observation:
    model = lasso_model(rng, size, runs.DELTA, runs.RHO, runs.BETA)
    return estimates_of(Ladder(model, iterations))


@claim(
    "ladder.many-steps",
    "III-E",
    "§III-E",
    "Below the phase transition, the errors do not add up over iterations",
    ("ladder.amp", "ladder.end-to-end"),
)
def many_steps() -> Claim:
    at_beta = (
        f"{runs.SETTING}, β = {runs.BETA:g}, under Section IV's measure with λ = {DEFAULT_LAM}, "
        "since without noise a system this small now and then runs away"
    )
    longer = _in_time(runs.SETTING, on_sign_matrices, 512, (6, 12, 24))
    short = (
        agree(DENSITIES, NODES_AT_BETA, "1", _in_time(at_beta, _with_densities, 40, (4, 8, 16))),
        agree(EDGES, NODES, "1", longer),
        agree(EDGES, NODES, ROOT_N, _in_size(runs.SETTING, on_sign_matrices, 12, (128, 512, 2048))),
    )
    long = [
        agree(DENSITIES, NODES_AT_BETA, "1", _in_time(at_beta, _with_densities, 80, (12, 25, 50))),
        agree(DENSITIES, NODES_AT_BETA, ROOT_N, _in_size(at_beta, _with_densities, 25, (64, 256))),
    ]
    for place, rho in REGIMES.items():
        alpha, growth = tuned_alpha(runs.DELTA), "1" if place == "below" else "T"
        setting = f"{place} the phase transition (δ = {runs.DELTA}, ρ = {rho}), α = {alpha:.2f}"
        run = partial(on_sign_matrices, rho=rho, alpha=alpha)
        long += [
            agree(EDGES, NODES, growth, _in_time(setting, run, 2048, (12, 25, 50, LONG))),
            agree(EDGES, NODES, ROOT_N, _in_size(setting, run, LONG, (1024, 2048, 4096, 8192))),
        ]
    # Without the term the gap grows exponentially, so even its logarithm must be rejected.
    plain = Written(rf"{EDGES}, {PLAIN} \in \mathbb{{R}}^N").measured(
        rf"\log(1 + \|{EDGES} - {PLAIN}\|_2/\sqrt{{N}}) = O(1)", longer
    )
    return Claim(
        AllOf(*short),
        deeper=AllOf(*long, all_evidence=True),
        controls={"no Onsager term": plain},
        note=f"{LEGEND} O(1) is in the number T of iterations. The paper leaves this open, and a "
        "finite run can never be a proof. The effort deep goes to 100 iterations, also near and "
        "above the phase transition. There the errors do add up, and it asks only that they be "
        "O(T) and still fall with N.",
    )
