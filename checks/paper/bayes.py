"""Section V: AMP with a known prior."""

from dataclasses import replace

import numpy as np
import sympy as sp

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import Experiment, Observation
from checks.methods.measured.updates import Updates, exactly
from checks.paper import rules
from checks.paper.experiments import runs
from checks.paper.experiments.rungs import (
    DENSITIES,
    GAUSSIANS,
    LEGEND,
    NODES_AT_BETA,
    OTHER,
    PLAIN_AT_BETA,
    ROOT_N,
    Rungs,
    agree,
)
from checks.paper.experiments.trees import exact_with_noise
from checks.paper.ladder import reaches
from checks.written import Written
from derivation.family import Mean
from derivation.symbols import b, beta, lam, s, x
from numerics.ladder import Ladder, bayes_model
from numerics.priors import GaussBernoulli, Gaussian, Prior
from numerics.rungs.approximate import posterior_steps
from numerics.rungs.run import Model
from numerics.validation import Array

RHO = 0.6
SETTING = f"δ = {runs.DELTA}, ρ = {RHO}, with a Gauss–Bernoulli prior for each coordinate"
ANY_PRIOR = "The paper allows any prior."
POSTERIOR = r"F, G \in C^\infty"


def _model(rng: np.random.Generator, size: int, sharpness: float = runs.BETA) -> Model:
    return bayes_model(rng, size, runs.DELTA, RHO, sharpness)


def _posterior(prior: Prior) -> Observation:
    """Return F and G, with each coordinate's own prior."""

    def moments(field: Array, level: Array) -> tuple[Array, Array]:
        return prior.moments(field, level, runs.BETA)

    return {
        "F": lambda *at: moments(*at)[0],
        "G": lambda *at: moments(*at)[1],
        "F'": lambda field, level: runs.BETA * moments(field, level)[1] / level,
    }


@claim("bayes.conditional", "V", "§V", "F_i and G_i are the conditional mean and variance")
def conditional() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        prior = GaussBernoulli(rng.uniform(0.1, 0.9, size), rng.uniform(-1, 1, size), 2)
        signal = (rng.random(size) < prior.density) * rng.normal(prior.mean, np.sqrt(2))
        seen = signal + rng.normal(0, np.sqrt(2 / runs.BETA), size)
        bumps = {"t": range(5), "h^t": np.exp(-((seen - np.arange(-2, 3)[:, None]) ** 2))}
        return {"X": signal, "Y": seen, "b": 2, r"\beta": runs.BETA, **bumps, **_posterior(prior)}

    draws = Experiment(
        "N draws of Y_i = X_i + W_i, with Var W = b/β and a Gauss–Bernoulli prior for each i. The "
        "worst of five bumps.",
        ANY_PRIOR,
        run,
        sizes=((300, 3000, 30_000), (1000, 10_000, 100_000), (10**3, 10**4, 10**5, 10**6)),
        keep=False,
    )

    def vanishes(error: str) -> Statement:
        return Written(rf"i \in [N], {POSTERIOR}").measured(
            rf"\frac{{1}}{{N}} \sum_i ({error}) h^t_i = O({ROOT_N})", draws
        )

    return Claim(
        AllOf(vanishes("X_i - F(Y_i; b)"), vanishes("(X_i - F(Y_i; b))^2 - G(Y_i; b)")),
        controls={
            "a noise of variance b": vanishes(r"X_i - F(Y_i; \beta b)"),
            "βG for the variance": vanishes(r"(X_i - F(Y_i; b))^2 - \beta G(Y_i; b)"),
        },
        note="A conditional expectation is what leaves an error orthogonal to every function of Y. "
        "Here those are the bumps h_i^t = exp(−(Y_i + 2 − t)²).",
    )


@claim(
    "bayes.sum-product",
    "V",
    "§V",
    "The sum-product rules are exact on a tree",
    ("measure.sum-product",),
)
def sum_product() -> Claim:
    def density(u: sp.Expr, i: sp.Expr) -> sp.Expr:
        return sp.exp(-((u - i + 2) ** 2) / i)

    corrected = Updates(
        rules.DENSITIES.also(r"\alpha_i \in C^\infty"),
        rules.sum_product(r"\alpha_i(u)", rules.GAUSSIAN_FACTOR),
        rules.DENSITY_START,
        exact_with_noise(Gaussian([-1, 0, 1], [0.5, 1, 1.5]), {"alpha": density}),
    )
    return Claim(
        corrected.replacing(r"\hat\nu^t_{a", r"\nu^t_{a"),
        corrected=corrected,
        fault=Fault("misprint", "ν_{a→i} should be ν̂_{a→i}."),
        controls={
            "one prior for all coordinates": corrected.replacing(r"\alpha_i", r"\alpha_1"),
            "no β in the exponent": corrected.replacing(r"\beta \cdot", ""),
        },
        note="The paper's priors are measures, and here they have densities α_i. The test takes "
        "β = 2, and a different Gaussian for each.",
    )


@claim("bayes.updates", "V", "Eqs. 23–25", "The updates of Bayes AMP", ("bayes.conditional",))
def updates() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        data = runs.amp_run(model := _model(rng, size), posterior_steps(model))
        return {**data, r"\gamma^t": data[runs.LEVEL] - 1, **_posterior(model.prior)}

    linear = Experiment(
        "AMP after 400 iterations, x, with a Gaussian prior and β = 100, against the exact "
        "posterior mean m. ε is the rounding error of that linear solve.",
        "The prior is narrow, since with a wide one a small matrix can make AMP diverge.",
        _gaussian_posterior,
        sizes=((300,), (300, 600), (300, 600, 1200)),
        trials=(2, 2, 4),
    )
    amp, printed = rules.Amp("F", r"1 + \gamma^t"), rules.Amp("F", r"\lambda + \gamma^t")

    def next_gamma(factor: str, field: str, level: str) -> str:
        return rf"\gamma^{{t+1}} = \frac{{{factor}}}{{\delta}} \langle G({field}; {level}) \rangle"

    corrected = Updates(
        rules.GRAPH.also(POSTERIOR),
        (*amp.rules, next_gamma(r"\beta", rules.FIELD, amp.level)),
        rf"{rules.AMP_START}, \gamma^0 = 1",
        exactly(runs.against_amp(f"β = {runs.BETA:g}, {SETTING}", run)),
    )
    return Claim(
        replace(
            corrected, rules=(*printed.misprinted, next_gamma("1", "Az^t + x^t", printed.level))
        ),
        corrected=AllOf(corrected, reaches("x", "m", linear)),
        fault=Fault("misprint", "As in Eqs. 18–20; also λ should be 1, and γ lacks a factor β."),
        controls={
            "no factor β": corrected.replacing(r"\beta", "1"),
            "0 in place of λ": corrected.replacing(r"1 + \gamma", r"\gamma"),
            **rules.onsager_controls(corrected),
        },
    )


def _gaussian_posterior(rng: np.random.Generator, size: int) -> Observation:
    prior = Gaussian(0, 0.02)
    model = replace(_model(rng, size), prior=prior, beta=100)
    precision = model.beta * model.A.T @ model.A + np.eye(size) / prior.variance
    exact = np.linalg.solve(precision, model.beta * model.A.T @ model.y)
    return {
        "x": Ladder(model, 400).nodes_at_beta[-1],
        "m": exact,
        r"\epsilon": size * np.finfo(float).eps * np.linalg.cond(precision) * np.abs(exact).max(),
    }


@claim("bayes.laplace", "V", "§V", "A Laplace prior gives the Lasso back", ("large-beta.mean",))
def laplace() -> Claim:
    def gives_the_lasso(penalty: sp.Expr) -> Statement:
        limit = sp.Limit(Mean(x, b, beta, sp.Lambda(s, penalty)), beta, sp.oo)
        return Written(r"b > 0, \lambda > 0").formula(
            r"L = \eta(x; \lambda b)", derived={"L": limit}
        )

    return Claim(
        gives_the_lasso(abs(s)),
        corrected=gives_the_lasso(lam * abs(s)),
        fault=Fault("misprint", "The prior exp(−β|s|) should be exp(−βλ|s|)."),
        controls={
            "1/λ in the exponent": gives_the_lasso(abs(s) / lam),
            "a Gaussian prior": gives_the_lasso(lam * s**2 / 2),
        },
        note="A third argument of F_β is the penalty, where that is not |s|. Section V's level b "
        "is Section IV's threshold over λ.",
    )


@claim("bayes.ladder", "V", "§V", "Belief propagation reduces to it", ("bayes.updates",))
def reduction() -> Claim:
    def with_one_prior(ladder: Ladder) -> Array:
        shared = replace(ladder.model, prior=GaussBernoulli(runs.DELTA * RHO))
        return replace(ladder, model=shared).nodes_at_beta

    small, large, _ = Rungs.of(_model, SETTING, ANY_PRIOR, other=with_one_prior)
    return Claim(
        AllOf(
            agree(DENSITIES, GAUSSIANS, ROOT_N, small),
            agree(GAUSSIANS, NODES_AT_BETA, ROOT_N, large),
        ),
        controls={
            "one prior for all coordinates": agree(GAUSSIANS, OTHER, ROOT_N, large),
            "no Onsager term": agree(GAUSSIANS, PLAIN_AT_BETA, ROOT_N, large),
        },
        note=LEGEND,
    )
