"""Section IV: AMP for the Lasso."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from sympy import Expr, Rational

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import Experiment, Observation
from checks.methods.measured.updates import Updates, exactly
from checks.paper import rules
from checks.paper.experiments import runs
from checks.paper.experiments.rungs import (
    DENSITIES,
    EDGES,
    GAUSSIANS,
    LEGEND,
    NODES,
    OTHER,
    PLAIN,
    ROOT_BETA,
    ROOT_N,
    Rungs,
    agree,
)
from checks.paper.experiments.trees import exact_with_noise
from checks.paper.ladder import reaches
from checks.paper.measure import TINY, concentrates
from checks.written import Written
from derivation.lemmas.fixed_point import stationary, theta
from numerics.ladder import DEFAULT_LAM, Ladder, lasso_model
from numerics.priors import L1
from numerics.references.cubature import posterior_moments
from numerics.rungs.approximate import AmpStep, amp_steps
from numerics.rungs.levels import parameter_free
from numerics.rungs.run import Model, collect
from numerics.solvers import lasso
from numerics.validation import Array

SOLUTION, OTHER_SOLUTION = r"\hat x", r"\tilde x"
SETTING = f"{runs.SETTING}, λ = {DEFAULT_LAM}"
AMP = rules.Amp(level=r"\lambda + \gamma^t")
RULES = (*AMP.rules, rf"\gamma^{{t+1}} = {AMP.next_level}")
START = rf"{rules.AMP_START}, \gamma^0 = 1"


def _model(rng: np.random.Generator, size: int, sharpness: float = runs.BETA) -> Model:
    return lasso_model(rng, size, runs.DELTA, runs.RHO, sharpness)


def _steps(model: Model) -> Iterator[AmpStep]:
    return amp_steps(model.A, model.y, parameter_free(1.0, DEFAULT_LAM))


def _solutions(model: Model) -> Observation:
    """Solve the Lasso for λ and for λ/2."""
    solved = (lasso(model.A, model.y, weight, 1e-12) for weight in (DEFAULT_LAM, DEFAULT_LAM / 2))
    return {
        name: found.x if found.converged else found.x * np.nan
        for name, found in zip((SOLUTION, OTHER_SOLUTION), solved, strict=True)
    }


@claim("lasso.concentration", "IV", "§IV", "μ concentrates on the Lasso solution")
def concentration() -> Claim:
    def run(rng: np.random.Generator, sharpness: int) -> Observation:
        matrix = np.array([[1, 0, 0.4], [0, 1, -0.3]]) + rng.uniform(-0.2, 0.2, (2, 3))
        model = Model(matrix, rng.uniform(1, 2, 2), sharpness, L1(DEFAULT_LAM), noise=1)
        means, variances = posterior_moments(model)
        return {"m": means, "v": variances, **_solutions(model)}

    tiny = Experiment(
        f"μ for a 2 × 3 system at λ = {DEFAULT_LAM}, by cubature, against the solver's x̂.",
        TINY,
        run,
        sizes=((256, 4096), (256, 1024, 4096), (256, 4096, 65536)),
        trials=(3, 4, 12),
        variable=r"\beta",
        paired=True,
    )
    return Claim(
        concentrates(SOLUTION, -1, tiny),
        controls={
            "the solution for λ/2": concentrates(OTHER_SOLUTION, -1, tiny),
            "1/β², as without noise": concentrates(SOLUTION, -2, tiny),
        },
    )


@claim(
    "lasso.sum-product",
    "IV",
    "§IV",
    "The sum-product rules are exact on a tree",
    ("measure.sum-product",),
)
def sum_product() -> Claim:
    corrected = Updates(
        rules.DENSITIES,
        rules.sum_product(r"e^{-\beta \lambda |u|}", rules.GAUSSIAN_FACTOR),
        rules.DENSITY_START,
        exact_with_noise(L1(1.5), {"lambda": Rational(3, 2)}),
    )
    return Claim(
        corrected.replacing(r"\hat\nu^t_{b", r"\nu^t_{b"),
        corrected=corrected,
        fault=Fault("misprint", "ν_{b→i} should be ν̂_{b→i}."),
        controls={
            "no λ": corrected.replacing(r"\lambda", ""),
            "no ½ in the exponent": corrected.replacing("^2/2", "^2"),
        },
        note="The test takes λ = 3/2 and β = 2.",
    )


@claim("lasso.updates", "IV", "Eqs. 18–20", "The updates of Lasso AMP", ("onsager.updates",))
def updates() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        data = runs.amp_run(model := _model(rng, size), _steps(model))
        return data | {r"\gamma^t": data[runs.LEVEL] - DEFAULT_LAM, r"\lambda": DEFAULT_LAM}

    corrected = Updates(rules.GRAPH, RULES, START, exactly(runs.against_amp(SETTING, run)))
    return Claim(
        replace(corrected, rules=(*AMP.misprinted, RULES[2].replace("A^*", "A"))),
        corrected=corrected,
        fault=Fault(
            "misprint",
            "x^t is on both sides, times are shifted, η′ lacks a threshold, and Az should be A*z.",
        ),
        controls={
            "the residual of x^(t−1)": corrected.replacing("Ax^t", "Ax^{t-1}"),
            "no λ": corrected.replacing(r"\lambda +", ""),
            **rules.onsager_controls(corrected),
        },
    )


@claim("lasso.fixed-point", "IV", "§IV", "Its fixed points solve the Lasso", ("lasso.updates",))
def fixed_point() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        model = _model(rng, size)
        settled = collect(_steps(model), 200, size).estimates[-1]
        # Both solve the normal equations on one support, so this bounds their rounding errors.
        rounding = size * np.finfo(float).eps * np.linalg.cond(model.A[:, settled != 0]) ** 2
        return {"x": settled, r"\epsilon": rounding, **_solutions(model)}

    solved = Experiment(
        f"AMP after 200 iterations, x, against the certified solution x̂, at {SETTING}.",
        runs.MIDDLE,
        run,
        sizes=((1000,), (1000, 1500), (1000, 1500, 3000)),
        trials=(1, 1, 4),
    )

    def optimal(of: tuple[str, ...], **changed: Expr) -> tuple[Statement, ...]:
        found = stationary(rules.GRAPH.rules(of, START))._replace(**changed)
        derived = {"x": found.estimate, "g": found.correlation, r"\lambda": found.weight}
        lines = (r"g \cdot x = \lambda |x|", r"|g| \le \lambda")
        return tuple(
            Written(r"0 < r < 1, \theta > 0").formula(line, derived=derived) for line in lines
        )

    def changed(old: str, new: str) -> Statement:
        return AllOf(*optimal(tuple(rule.replace(old, new) for rule in RULES)))

    return Claim(
        AllOf(*optimal(RULES), cross_checks=[reaches("x", SOLUTION, solved)]),
        controls={
            "no Onsager term": changed(r"+ \frac{1}{\delta}", "+ 0"),
            "x is twice the thresholded value": changed(r"= \eta", r"= 2\eta"),
            "the weight is θ itself": AllOf(*optimal(RULES, weight=theta)),
            "the solution for λ/2": reaches("x", OTHER_SOLUTION, solved),
        },
        note="These are the Lasso's optimality conditions, gx = λ|x| and |g| ≤ λ, for one entry x "
        "and the entry g of A*(y − Ax). The values of x, g and λ come from solving the three rules "
        "of lasso.updates at a fixed point. There u is the entry of A*z + x, θ = λ + γ and "
        "r = ⟨η′⟩/δ. They give λ = θ(1 − r), so r < 1.",
    )


@claim(
    "lasso.ladder", "IV", "§IV", "Belief propagation reduces to it", ("lasso.updates", "ladder.amp")
)
def reduction() -> Claim:
    def without_lam(ladder: Ladder) -> Array:
        return replace(ladder, model=replace(ladder.model, noise=0)).edges

    small, large, growing = Rungs.of(_model, SETTING, runs.START, other=without_lam)
    return Claim(
        AllOf(
            agree(DENSITIES, GAUSSIANS, "1/N", small),
            agree(GAUSSIANS, EDGES, ROOT_BETA, growing),
            agree(EDGES, NODES, ROOT_N, large),
        ),
        controls={
            "basis pursuit's thresholds": agree(GAUSSIANS, OTHER, ROOT_BETA, growing),
            "no Onsager term": agree(EDGES, PLAIN, ROOT_N, large),
        },
        note=LEGEND,
    )
