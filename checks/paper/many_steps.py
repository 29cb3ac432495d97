"""Section III-E's open problem: whether the errors of each step add up over many iterations."""

from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.rate import Rate
from checks.paper import runs
from checks.paper.ladder import ALPHA, HALF, edges, gap, nodes, on_sign_matrices, plain
from numerics.evolution.transitions import phase_transition, tuned_alpha

T = sp.Symbol("T", positive=True)
LONG = 100
REGIMES = {"below": 0.25, "near": round(phase_transition(runs.DELTA), 3), "above": 0.5}


def _in_time(setting: str, size: int, lengths: tuple[int, ...], **options: Any) -> Experiment:
    def run(rng: np.random.Generator, iterations: int) -> Observation:
        return on_sign_matrices(rng, size, iterations, **options)

    description = f"The worst of T iterations at N = {size}, {setting}."
    return Experiment(description, run, (lengths,) * 3, variable=T, paired=True)


def _in_size(setting: str, iterations: int, sizes: tuple[int, ...], **options: Any) -> Experiment:
    run = partial(on_sign_matrices, iterations=iterations, **options)
    return Experiment(
        f"The worst of {iterations} iterations, {setting}.",
        run,
        (sizes,) * 3,
        (8, 8, 8),
        doublings=4 if iterations < LONG else 1,
    )


@claim(
    "ladder.many-steps",
    "III-E",
    "§III-E",
    "The errors stay small over many iterations",
    ("ladder.amp",),
)
def many_steps() -> Claim:
    setting = f"{runs.SETTING}, thresholds at {ALPHA} standard deviations"
    longer = _in_time(setting, 512, (6, 12, 24))
    short = (
        Rate(gap(edges, nodes), 0, longer),
        Rate(gap(edges, nodes), -HALF, _in_size(setting, 12, (128, 512, 2048))),
    )
    long = []
    for place, rho in REGIMES.items():
        setting = f"{place} the phase transition (δ = {runs.DELTA}, ρ = {rho}), tuned thresholds"
        options = {"rho": rho, "alpha": tuned_alpha(runs.DELTA)}
        long += [
            Rate(gap(edges, nodes), 1, _in_time(setting, 2048, (12, 25, 50, LONG), **options)),
            Rate(
                gap(edges, nodes),
                -HALF,
                _in_size(setting, LONG, (1024, 2048, 4096, 8192), **options),
            ),
        ]
    return Claim(
        AllOf(*short),
        deeper=AllOf(*long, all_evidence=True),
        # Without the term the gap grows exponentially, so even its logarithm must be rejected.
        controls={"no Onsager term": Rate(sp.log(1 + gap(edges, plain)), 0, longer)},
        note="The paper leaves this open, and a finite run can never be a proof. The effort deep "
        "goes to 100 iterations, also near and above the phase transition. It asks whether the "
        "errors at worst add up, as O(T), and still fall with N.",
    )
