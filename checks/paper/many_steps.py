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
    on_sign_matrices,
)
from checks.written import Written
from numerics.evolution.transitions import phase_transition, tuned_alpha
from numerics.ladder import DEFAULT_LAM, Ladder, basis_pursuit_model, lasso_model
from numerics.rungs.run import Model

LONG, SHARP = 100, 10.0
"""The most iterations, and the β of the deep runs, at which the three regimes differ."""
REGIMES = {"below": 0.25, "near": round(phase_transition(runs.DELTA), 3), "above": 0.5}

Run = Callable[[np.random.Generator, int, int], Observation]
"""A run takes a generator, a size and a number of iterations."""
Trial = Callable[[np.random.Generator, int], Observation]


def _kept(run: Run, iterations: int) -> Trial:
    """Run each trial once, for all the experiments that look at it."""
    once = cache(lambda draw, size: run(np.random.default_rng(draw), size, iterations))
    return lambda rng, size: once(int(rng.integers(2**63)), size)


def _in_time(
    setting: str, run: Trial, size: int, lengths: tuple[int, ...], *, so_far: bool = False
) -> Experiment:
    """Look at iteration T of each trial or, `so_far`, at the worst of its first T."""
    return Experiment(
        f"{'The worst of T iterations' if so_far else 'Iteration T'} at N = {size}, {setting}.",
        runs.START,
        lambda rng, T: {**run(rng, size), "t": range(0 if so_far else T - 1, T)},
        (lengths,) * 3,
        (6, 8, 8),
        variable="T",
        paired=True,
    )


def _in_size(setting: str, run: Trial, sizes: tuple[int, ...]) -> Experiment:
    return Experiment(
        f"The worst iteration {setting}.",
        runs.START,
        run,
        (sizes,) * 3,
        (8, 8, 8),
        paired=True,
        doublings=3,
    )


def _at_beta(draw: Callable[..., Model], rho: float, beta: float) -> Run:
    """Run sum-product and AMP at one β. Only their estimates are kept, and not the matrix."""

    def run(rng: np.random.Generator, size: int, iterations: int) -> Observation:
        ladder = Ladder(draw(rng, size, runs.DELTA, rho, beta), iterations)
        estimates = {DENSITIES: ladder.densities, NODES_AT_BETA: ladder.nodes_at_beta}
        return {"t": range(iterations), "N": size, **estimates}

    return run


@claim(
    "ladder.many-steps",
    "III-E",
    "§III-E",
    "At a fixed β, the errors do not add up over iterations",
    ("ladder.amp", "ladder.end-to-end"),
)
def many_steps() -> Claim:
    at_beta = (
        f"{runs.SETTING}, β = {runs.BETA:g}, under Section IV's measure with λ = {DEFAULT_LAM}, "
        "since without noise a system this small now and then runs away"
    )
    densities = _kept(_at_beta(lasso_model, runs.RHO, runs.BETA), 16)
    longer = _in_time(
        f"{runs.SETTING}. {TUNED[:-1]}", _kept(on_sign_matrices, 24), 512, (6, 12, 24), so_far=True
    )
    of_twelve = f"of 12, {runs.SETTING}. {TUNED[:-1]}"
    short = (
        agree(
            DENSITIES, NODES_AT_BETA, "1", _in_time(at_beta, densities, 96, (4, 8, 16), so_far=True)
        ),
        agree(EDGES, NODES, "1", longer),
        agree(
            EDGES, NODES, ROOT_N, _in_size(of_twelve, _kept(on_sign_matrices, 12), (128, 512, 2048))
        ),
    )
    long = []
    for place, rho in REGIMES.items():
        regime = f"{place} the phase transition (δ = {runs.DELTA}, ρ = {rho})"
        setting = f"without noise, {regime}, β = {SHARP:g}"
        run = _kept(_at_beta(basis_pursuit_model, rho, SHARP), 50)
        long += [
            agree(DENSITIES, NODES_AT_BETA, "1", _in_time(setting, run, 2048, (3, 6, 12, 25, 50))),
            agree(
                DENSITIES,
                NODES_AT_BETA,
                ROOT_N,
                _in_size(f"of 50, {setting}", run, (512, 1024, 2048)),
            ),
        ]
        alpha, growth = tuned_alpha(runs.DELTA), "1" if place == "below" else "T"
        setting = f"{regime}, α = {alpha:.2f}. {TUNED[:-1]}"
        run = _kept(partial(on_sign_matrices, rho=rho, alpha=alpha), LONG)
        long += [
            agree(
                EDGES, NODES, growth, _in_time(setting, run, 2048, (12, 25, 50, LONG), so_far=True)
            ),
            agree(
                EDGES,
                NODES,
                ROOT_N,
                _in_size(f"of {LONG}, {setting}", run, (1024, 2048, 4096, 8192)),
            ),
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
        "finite run can never be a proof. The effort deep runs sum-product without noise for 50 "
        "iterations up to N = 2048, also near and above the phase transition. It runs the edge "
        "messages at β = ∞ for 100. Near and above the transition their errors do add up, and it "
        "asks only that these be O(T) and still fall with N.",
    )
