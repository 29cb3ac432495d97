"""The reduction step by step: each rung against the next, on the same instance."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from sympy import Expr, Rational

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.rate import Rate
from checks.paper import runs
from derivation.notation import Largest, Rms, Term, t, term
from derivation.symbols import beta
from numerics.instances import Entries, sparse_signal
from numerics.ladder import Ladder, basis_pursuit_model
from numerics.linear_program import FEASIBILITY, least_l1_norm
from numerics.rungs.approximate import amp_steps
from numerics.rungs.edges import run_edges
from numerics.rungs.levels import parameter_free, tuned
from numerics.rungs.run import Model, collect
from numerics.signs import SignMatrix
from numerics.validation import Array

HALF = Rational(1, 2)
ITERATIONS = 3
# Eq. 16 counts coordinates, and at these sizes the count is so noisy that an occasional run
# collapses. Lemma III.4 allows any thresholds, so edges meet nodes under tuned ones.
ALPHA = 1.3

densities, gaussians = term("sum_product", "N"), term("gaussian_bp", "N")
edges, nodes, nodes_at_beta = term("edge_bp", "N"), term("amp", "N"), term("amp_β", "N")
plain, plain_at_beta = term("no_onsager", "N"), term("no_onsager_β", "N")
halved = term("half_threshold", "N")
settled, optimum = term("amp_∞", "N", timed=False), term("argmin₁", "N", timed=False)


def gap(first: type[Term], second: type[Term]) -> Expr:
    return Rms(first(t) - second(t))


def observe(model: Model, iterations: int = ITERATIONS, alpha: float | None = ALPHA) -> Observation:
    ladder = Ladder(model, iterations, alpha=alpha)
    broken = replace(ladder, onsager=False)
    return {
        t: range(iterations),
        densities: lambda: ladder.densities,
        gaussians: lambda: ladder.gaussians,
        edges: lambda: ladder.edges,
        nodes: lambda: ladder.nodes,
        nodes_at_beta: lambda: ladder.nodes_at_beta,
        plain: lambda: broken.nodes,
        plain_at_beta: lambda: broken.nodes_at_beta,
    }


def on_random_systems(
    entries: Entries = "signs", iterations: int = ITERATIONS
) -> Callable[[np.random.Generator, int], Observation]:
    draw = partial(
        basis_pursuit_model, delta=runs.DELTA, rho=runs.RHO, beta=runs.BETA, entries=entries
    )
    return lambda rng, size: observe(draw(rng, size), iterations)


def on_sign_matrices(
    rng: np.random.Generator,
    size: int,
    iterations: int = ITERATIONS,
    rho: float = runs.RHO,
    alpha: float = ALPHA,
) -> Observation:
    """The last two rungs only, which need so little memory that they reach billions of edges."""
    A = SignMatrix(round(runs.DELTA * size), size, rng)
    y = A @ sparse_signal(rng, size, round(rho * A.shape[0]))

    def by_nodes(onsager: bool) -> Array:
        return collect(amp_steps(A, y, tuned(alpha), onsager=onsager), iterations, size).estimates

    return {
        t: range(iterations),
        edges: run_edges(A, y, tuned(alpha), iterations).estimates,
        nodes: by_nodes(True),
        plain: lambda: by_nodes(False),
    }


SETTING = f"at {runs.SETTING}; the worst of {ITERATIONS} iterations."
SMALL = Experiment(
    f"Entries ±1/√n and β = {runs.BETA:g}, {SETTING}",
    on_random_systems(),
    sizes=((10, 50), (10, 30, 90), (20, 40, 80, 160, 320)),
    trials=(6, 6, 12),
    pooled=3,
)
LARGE = Experiment(
    f"Entries ±1/√n, thresholds at {ALPHA} standard deviations, {SETTING}",
    on_random_systems(),
    sizes=((64, 128, 256, 512), (128, 256, 512, 1024), (250, 500, 1000, 2000, 4000)),
    trials=(8, 8, 8),
)


def _sharpening(rng: np.random.Generator, sharpness: int) -> Observation:
    model = basis_pursuit_model(rng, 2 * sharpness, runs.DELTA, runs.RHO, sharpness)
    # The same start with the signal twice as large is the same problem at half the threshold.
    louder = Ladder(replace(model, y=2 * model.y), ITERATIONS)
    return {**observe(model, alpha=None), halved: lambda: louder.edges / 2}


GROWING = Experiment(
    f"N = 2β, since N must grow too, {SETTING}",
    _sharpening,
    sizes=((16, 64, 128), (16, 64, 256), (16, 64, 256, 1024)),
    variable=beta,
)


@claim(
    "ladder.gaussian",
    "III",
    "§III-B",
    "Densities reduce to a mean and a variance on each edge",
    depends_on=("clt.gaussianity", "variable.moments"),
)
def gaussian() -> Claim:
    return Claim(
        Rate(gap(densities, gaussians), -1, SMALL),
        controls={
            "β = ∞ will do at β = 3": Rate(gap(densities, edges), -1, SMALL),
            "a gap of order 1/N²": Rate(gap(densities, gaussians), -2, SMALL),
        },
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
        Rate(gap(gaussians, edges), -HALF, GROWING),
        controls={
            "half the first threshold": Rate(gap(gaussians, halved), -HALF, GROWING),
            "a gap of order 1/β²": Rate(gap(gaussians, edges), -2, GROWING),
        },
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
    huge = replace(LARGE, run=on_sign_matrices, sizes=sizes, keep=False)
    return Claim(
        Rate(gap(edges, nodes), -HALF, huge),
        controls={
            "no Onsager term": Rate(gap(edges, plain), -HALF, huge),
            "a gap of order N^(−3/2)": Rate(gap(edges, nodes), -3 * HALF, huge),
        },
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
        "Parameter-free AMP after 3000 iterations against HiGHS, at δ = 0.5, ρ = 0.1. ε is the "
        "linear program's tolerance times the norm of the pseudo-inverse on the support.",
        _solve_both_ways,
        sizes=((300,), (300, 500), (300, 500, 1000)),
        trials=(1, 2, 4),
    )
    return Claim(
        AllOf(
            Rate(gap(densities, nodes_at_beta), -HALF, SMALL),
            Bound(Largest(settled() - optimum()), error, solved),
        ),
        controls={
            "no Onsager term": Rate(Rms(densities(1) - plain_at_beta(1)), -HALF, SMALL),
            "three iterations are enough": Bound(Largest(nodes(t) - optimum()), error, solved),
        },
    )


def _solve_both_ways(rng: np.random.Generator, size: int) -> Observation:
    model = basis_pursuit_model(rng, size, runs.DELTA, 0.1, runs.BETA)
    run = collect(amp_steps(model.A, model.y, parameter_free(model.first_level)), 3000, size)
    solution = least_l1_norm(model.A, model.y)
    on_support = np.linalg.pinv(model.A[:, np.abs(solution) > FEASIBILITY])
    return {
        t: [2],
        nodes: run.estimates,
        settled: run.estimates[-1],
        optimum: solution,
        error: FEASIBILITY * np.linalg.norm(on_support, np.inf),
    }


@claim(
    "ladder.universality",
    "III",
    "§II",
    "The same holds with Gaussian entries",
    ("ladder.end-to-end",),
)
def universality() -> Claim:
    run = on_random_systems("gaussian")
    small = replace(
        SMALL,
        description=f"Gaussian entries and β = {runs.BETA:g}, {SETTING}",
        run=run,
        sizes=((20, 50), (20, 40, 80), (20, 40, 80, 160)),
        pooled=1,
    )
    large = replace(LARGE, description=f"Gaussian entries, {SETTING}", run=run)
    return Claim(
        AllOf(Rate(gap(densities, gaussians), -HALF, small), Rate(gap(edges, nodes), -HALF, large)),
        controls={
            "no Onsager term": Rate(gap(edges, plain), -HALF, large),
            "a gap of order 1/N, as for ±1": Rate(gap(edges, nodes), -1, large),
        },
    )
