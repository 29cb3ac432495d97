"""The reduction step by step: each rung against the next, on the same instance."""

from dataclasses import replace

import numpy as np

from checks.claims import Claim, Statement, claim
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import Experiment, Observation
from checks.paper.experiments import runs
from checks.paper.experiments.rungs import (
    ALPHA,
    DENSITIES,
    EDGES,
    GAUSSIANS,
    ITERATIONS,
    LEGEND,
    NODES,
    NODES_AT_BETA,
    OTHER,
    PLAIN,
    PLAIN_AT_BETA,
    ROOT_BETA,
    ROOT_N,
    Rungs,
    agree,
    on_sign_matrices,
)
from checks.written import Written
from numerics.instances import Entries
from numerics.ladder import Ladder, basis_pursuit_model
from numerics.references.linear_program import FEASIBILITY, least_l1_norm
from numerics.validation import Array


def _rungs(entries: Entries, named: str) -> Rungs:
    return Rungs.of(
        lambda rng, size, beta: basis_pursuit_model(rng, size, runs.DELTA, runs.RHO, beta, entries),
        f"{named}, {runs.SETTING}",
        runs.START,
        alpha=ALPHA,
        other=_at_half_the_threshold,
    )


def _at_half_the_threshold(ladder: Ladder) -> Array:
    """Run the edges from half the threshold, which is the same as doubling the signal."""
    return replace(ladder, model=replace(ladder.model, y=2 * ladder.model.y)).edges / 2


SMALL, LARGE, GROWING = _rungs("signs", "entries ±1/√n")


def reaches(estimate: str, solution: str, experiment: Experiment) -> Statement:
    vectors = Written(rf"{estimate}, {solution} \in \mathbb{{R}}^N")
    return vectors.measured(rf"\|{estimate} - {solution}\|_\infty \le \epsilon", experiment)


@claim(
    "ladder.gaussian",
    "III",
    "§III-B",
    "Densities reduce to a mean and a variance on each edge",
    depends_on=("clt.gaussianity", "variable.moments"),
)
def gaussian() -> Claim:
    return Claim(
        agree(DENSITIES, GAUSSIANS, "1/N", SMALL),
        controls={
            "β = ∞ will do at β = 3": agree(DENSITIES, EDGES, "1/N", SMALL),
            "a gap of order 1/N²": agree(DENSITIES, GAUSSIANS, "1/N^2", SMALL),
        },
        note=LEGEND,
    )


@claim(
    "ladder.large-beta",
    "III",
    "Eqs. 10–12",
    "Finite β reduces to soft thresholding on each edge",
    depends_on=("ladder.gaussian", "large-beta.mean", "large-beta.variance"),
)
def large_beta() -> Claim:
    return Claim(
        agree(GAUSSIANS, EDGES, ROOT_BETA, GROWING),
        controls={
            "half the first threshold": agree(GAUSSIANS, OTHER, ROOT_BETA, GROWING),
            "a gap of order 1/β²": agree(GAUSSIANS, EDGES, r"1/\beta^2", GROWING),
        },
        note=LEGEND,
    )


@claim(
    "ladder.amp",
    "III",
    "§III-D",
    "Edge messages reduce to AMP",
    ("ladder.large-beta", "onsager.updates"),
)
def amp() -> Claim:
    sizes = (LARGE.sizes[0], [4**k for k in range(4, 7)], [2**k for k in range(8, 17)])
    setting = f"Entries ±1/√n, {runs.SETTING}; the worst of {ITERATIONS} iterations."
    huge = replace(LARGE, setting=setting, run=on_sign_matrices, sizes=sizes, keep=False)
    return Claim(
        agree(EDGES, NODES, ROOT_N, huge),
        controls={
            "no Onsager term": agree(EDGES, PLAIN, ROOT_N, huge),
            "a gap of order N^(−3/2)": agree(EDGES, NODES, "N^{-3/2}", huge),
        },
        note=LEGEND,
    )


@claim(
    "ladder.end-to-end",
    "III",
    "§III",
    "Densities reduce to AMP, and AMP solves basis pursuit",
    depends_on=("ladder.amp", "measure.concentration", "onsager.threshold"),
)
def end_to_end() -> Claim:
    solved = Experiment(
        "Parameter-free AMP after 3000 iterations, x, against HiGHS's x̂, at δ = 0.5, ρ = 0.1. ε is "
        "the linear program's tolerance times the norm of the pseudo-inverse on the support.",
        runs.START,
        _solve_both_ways,
        sizes=((300,), (300, 500), (300, 500, 1000)),
        trials=(1, 2, 4),
    )
    return Claim(
        AllOf(agree(DENSITIES, NODES_AT_BETA, ROOT_N, SMALL), reaches("x", r"\hat x", solved)),
        controls={
            "no Onsager term": agree(DENSITIES, PLAIN_AT_BETA, ROOT_N, SMALL, "t = 1"),
            "three iterations are enough": reaches(r"\tilde x", r"\hat x", solved),
        },
        note=LEGEND,
    )


def _solve_both_ways(rng: np.random.Generator, size: int) -> Observation:
    model = basis_pursuit_model(rng, size, runs.DELTA, 0.1, runs.BETA)
    estimates, solution = Ladder(model, 3000).nodes, least_l1_norm(model.A, model.y)
    on_support = np.linalg.pinv(model.A[:, np.abs(solution) > FEASIBILITY])
    return {
        "x": estimates[-1],
        r"\tilde x": estimates[2],
        r"\hat x": solution,
        r"\epsilon": FEASIBILITY * np.linalg.norm(on_support, np.inf),
    }


@claim(
    "ladder.universality",
    "III",
    "§II",
    "The same holds with Gaussian entries",
    ("ladder.end-to-end",),
)
def universality() -> Claim:
    small, large, _ = _rungs("gaussian", "Gaussian entries")
    small = replace(small, sizes=((20, 50), (20, 40, 80), (20, 40, 80, 160)), pooled=1)
    return Claim(
        AllOf(agree(DENSITIES, GAUSSIANS, ROOT_N, small), agree(EDGES, NODES, ROOT_N, large)),
        controls={
            "no Onsager term": agree(EDGES, PLAIN, ROOT_N, large),
            "a gap of order 1/N, as for ±1": agree(EDGES, NODES, "1/N", large),
        },
        note=LEGEND,
    )
