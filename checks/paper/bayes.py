"""Section V: AMP with a known prior."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import Expr

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.findings import Fault
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.formula import Formula, equal
from checks.methods.rate import Rate
from checks.methods.updates import Updates, exactly
from checks.paper import ladder, runs
from checks.paper.ladder import HALF, gap
from checks.paper.large_beta import limit
from checks.paper.measure import mean
from checks.paper.onsager import field
from derivation import symbols
from derivation.family import Mean, Threshold
from derivation.notation import MISSING, A, Average, Largest, Rule, Times, gamma, t, term, x, y, z
from derivation.notation import PosteriorMean as F
from derivation.notation import PosteriorSlope as FPrime
from derivation.notation import PosteriorVariance as G
from derivation.symbols import b, beta, delta, lam, s
from numerics.ladder import Ladder, bayes_model
from numerics.priors import GaussBernoulli, Gaussian, Prior
from numerics.rungs.approximate import posterior_steps
from numerics.rungs.run import Model, collect

BETA, RHO = 3.0, 0.6
SETTING = (
    f"δ = {runs.DELTA}, ρ = {RHO}, β = {BETA:g}, with a Gauss–Bernoulli prior for each coordinate"
)


def _model(rng: np.random.Generator, size: int) -> Model:
    return bayes_model(rng, size, runs.DELTA, RHO, BETA)


@claim("bayes.conditional", "V", "§V", "F_i and G_i are the conditional mean and variance")
def conditional() -> Claim:
    X, Y, probe = term("X", "N", timed=False), term("Y", "N", timed=False), term("h(Y)", "N")

    def run(rng: np.random.Generator, size: int) -> Observation:
        prior = GaussBernoulli(rng.uniform(0.1, 0.9, size), rng.uniform(-1, 1, size), 2)
        signal = (rng.random(size) < prior.density) * rng.normal(prior.mean, np.sqrt(2))
        seen = signal + rng.normal(0, np.sqrt(2 / BETA), size)
        windows = np.exp(-((seen - np.arange(-2, 3)[:, None]) ** 2))
        return {X: signal, Y: seen, probe: windows, t: range(5), b: 2, beta: BETA, Prior: prior}

    draws = Experiment(
        "N draws of Y_i = X_i + W_i, with Var W = b/β and a Gauss–Bernoulli prior for each i. The "
        "worst of five bumps h.",
        run,
        sizes=((300, 3000, 30_000), (1000, 10_000, 100_000), (10**3, 10**4, 10**5, 10**6)),
        keep=False,
    )

    def vanishes(quantity: Expr) -> Rate:
        return Rate(Average(quantity * probe(t)), -HALF, draws)

    return Claim(
        AllOf(vanishes(X() - F(Y(), b)), vanishes((X() - F(Y(), b)) ** 2 - G(Y(), b))),
        controls={
            "a noise of variance b": vanishes(X() - F(Y(), b * beta)),
            "βG for the variance": vanishes((X() - F(Y(), b)) ** 2 - beta * G(Y(), b)),
        },
        note="A conditional expectation is what leaves an error orthogonal to every h(Y).",
    )


@claim("bayes.updates", "V", "Eqs. 23–25", "The updates of Bayes AMP", ("bayes.conditional",))
def updates() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        model = _model(rng, size)
        data = runs.history(model, posterior_steps(model), {x: "x", z: "z", gamma: "level"})
        return runs.with_rounding(data | {gamma: data[gamma] - 1, Prior: model.prior})

    amp = Experiment(
        f"The rules, compiled, against AMP at {SETTING}. ε bounds the rounding error.",
        run,
        sizes=((100,), (100, 400), (100, 400, 1600)),
    )
    linear = Experiment(
        "The same AMP after 400 iterations, with a Gaussian prior and β = 100, against the exact "
        "posterior mean. ε is the rounding error of that linear solve.",
        _gaussian_posterior,
        sizes=((300,), (300, 600), (300, 600, 1200)),
        trials=(2, 2, 4),
    )
    at = (field(t), 1 + gamma(t))
    rules = Updates(
        (
            Rule(x(t + 1), F(*at)),
            Rule(z(t + 1), y() - Times(A(), x(t + 1)) + z(t) * Average(FPrime(*at)) / delta),
            Rule(gamma(t + 1), beta * Average(G(*at)) / delta),
        ),
        given={A, y, delta, beta},
        test=exactly(amp),
    )
    printed = (
        Rule(x(t), F(field(t), lam + gamma(t))),
        Rule(
            z(t + 1), y() - Times(A(), x(t)) + z(t) * Average(FPrime(field(t - 1), MISSING)) / delta
        ),
        Rule(gamma(t + 1), Average(G(Times(A(), z(t)) + x(t), lam + gamma(t))) / delta),
    )
    return Claim(
        replace(rules, rules=printed),
        corrected=AllOf(rules, Bound(Largest(ladder.settled() - mean()), error, linear)),
        fault=Fault("misprint", "As in Eqs. 18–20; also λ should be 1, and γ lacks a factor β."),
        controls={
            "no factor β": rules.replacing(beta, 1),
            "0 in place of λ": rules.replacing(1 + gamma(t), gamma(t)),
            "no Onsager term": rules.replacing(Average(FPrime(*at)), 0),
        },
    )


def _gaussian_posterior(rng: np.random.Generator, size: int) -> Observation:
    # With a much wider prior, the top singular value of a small matrix can make AMP diverge.
    prior = Gaussian(0, 0.02)
    model = replace(_model(rng, size), prior=prior, beta=100)
    precision = model.beta * model.A.T @ model.A + np.eye(size) / prior.variance
    exact = np.linalg.solve(precision, model.beta * model.A.T @ model.y)
    return {
        ladder.settled: collect(posterior_steps(model), 400, size).estimates[-1],
        mean: exact,
        error: size * np.finfo(float).eps * np.linalg.cond(precision) * np.abs(exact).max(),
    }


@claim("bayes.laplace", "V", "§V", "A Laplace prior gives the Lasso back", ("large-beta.mean",))
def laplace() -> Claim:
    def gives_the_lasso(penalty: Expr) -> Formula:
        posterior = Mean(symbols.x, b, beta, sp.Lambda(s, penalty))
        return equal(limit(posterior), Threshold(symbols.x, lam * b))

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
    one_prior = term("amp_one_prior", "N")

    def run(rng: np.random.Generator, size: int) -> Observation:
        model = _model(rng, size)
        shared = Ladder(replace(model, prior=GaussBernoulli(runs.DELTA * RHO)), ladder.ITERATIONS)
        return {**ladder.observe(model), one_prior: lambda: shared.nodes_at_beta}

    description = f"At {SETTING}; the worst of {ladder.ITERATIONS} iterations."
    small = replace(ladder.SMALL, description=description, run=run)
    large = replace(ladder.LARGE, description=description, run=run)
    return Claim(
        AllOf(
            Rate(gap(ladder.densities, ladder.gaussians), -HALF, small),
            Rate(gap(ladder.gaussians, ladder.nodes_at_beta), -HALF, large),
        ),
        controls={
            "one prior for all coordinates": Rate(gap(ladder.gaussians, one_prior), -HALF, large),
            "no Onsager term": Rate(gap(ladder.gaussians, ladder.plain_at_beta), -HALF, large),
        },
    )
