"""Sections I and VI: state evolution and the phase transition."""

from functools import cache, partial

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar
from sympy import Expr, Rational

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import ONCE, Experiment
from checks.methods.formula import Formula, equal
from checks.methods.rate import Rate
from checks.paper import runs
from derivation.lemmas.evolution import CriticalSampling, CriticalSparsity
from derivation.notation import t, term
from derivation.special import NormalDensity, NormalDistribution
from derivation.symbols import N, alpha, delta
from numerics import recovery
from numerics.evolution import minimax_risk, phase_transition, state_evolution
from numerics.evolution.channel import thresholding_error
from numerics.instances import Instance, draw
from numerics.priors import Discrete
from numerics.rungs import amp
from numerics.rungs.approximate import posterior_steps
from numerics.rungs.run import Model, collect
from numerics.solvers import basis_pursuit

ITERATIONS = 4


def _signs(sparsity: float) -> Discrete:
    return Discrete([-1, 0, 1], [sparsity / 2, 1 - sparsity, sparsity / 2])


@claim("evolution.tracks", "VI", "§VI", "State evolution predicts AMP's error", ("bayes.updates",))
def tracks() -> Claim:
    names = ("mse_amp", "mse_no_onsager", "mse_bayes", "predicted", "predicted_bayes")
    soft, plain, bayes, predicted, predicted_bayes = map(term, names)
    prior, sharpness = _signs(runs.DELTA * runs.RHO), 25
    forecast = partial(state_evolution, prior, runs.DELTA, ITERATIONS, noise_variance=1 / sharpness)
    tuned, optimal = forecast("tuned"), forecast("bayes")

    def run(rng: np.random.Generator, size: int) -> Observation:
        A, y, signal = draw(rng, size, runs.DELTA, runs.RHO)
        y = y + rng.standard_normal(len(y)) / np.sqrt(sharpness)
        steps = posterior_steps(Model(A, y, sharpness, prior, noise=1))
        found = {
            soft: amp(A, y, tuned.thresholds),
            plain: amp(A, y, tuned.thresholds, onsager=False),
            bayes: collect(steps, ITERATIONS, size),
        }
        errors = {name: ((r.estimates - signal) ** 2).mean(axis=1) for name, r in found.items()}
        return {t: range(ITERATIONS), predicted: tuned.mse, predicted_bayes: optimal.mse, **errors}

    noisy = Experiment(
        f"Signals of ±1 at {runs.SETTING}, noise 0.2; the worst of {ITERATIONS} iterations.",
        run,
        sizes=((200, 1600), (200, 600, 1800), (200, 600, 1800, 5400)),
        trials=(8, 8, 16),
        pooled=4,
    )

    def follows(measured: Expr, prediction: Expr) -> Rate:
        return Rate(sp.log(measured / prediction), Rational(-1, 2), noisy)

    return Claim(
        AllOf(follows(soft(t), predicted(t)), follows(bayes(t), predicted_bayes(t))),
        controls={
            "plain iterative thresholding": follows(plain(t), predicted(t)),
            "the other denoiser's prediction": follows(soft(t), predicted_bayes(t)),
        },
    )


@claim(
    "evolution.transition",
    "I",
    "§I",
    "AMP reaches basis pursuit's phase transition, and thresholding does not",
    depends_on=("evolution.tracks",),
)
def transition() -> Claim:
    names = ("ρ_amp", "ρ_ℓ1", "ρ_thresholding", "ρ_predicted")
    by_amp, by_l1, by_thresholding, predicted = (term(name, timed=False) for name in names)
    algorithms = {
        by_amp: recovery.tuned_amp,
        by_l1: _l1_recovers,
        by_thresholding: recovery.iterative_thresholding,
    }

    def run(rng: np.random.Generator, size: int) -> Observation:
        problems = [
            (draw(rng, size, 0.5, 1, "gaussian").A, rng.choice([-1, 1], size)) for _ in range(6)
        ]

        def mean_point(algorithm: recovery.Algorithm) -> float:
            return float(np.mean([recovery.breaking_point(*p, algorithm) for p in problems]))

        points = {name: cache(partial(mean_point, a)) for name, a in algorithms.items()}
        return {predicted: phase_transition(0.5), **points}

    breaking = Experiment(
        "The k/n at which recovery stops, at δ = 0.5: the mean over 6 matrices. For one matrix it "
        "has a standard deviation of about 0.6/√N.",
        run,
        sizes=((200,), (400,), (400, 1000)),
        trials=ONCE,
    )

    def reaches(point: Expr) -> Bound:
        return Bound(abs(point - predicted()), Rational(3, 2) / sp.sqrt(N), breaking)

    def falls_short(point: Expr) -> Bound:
        return Bound(point + Rational(3, 2) / sp.sqrt(N), predicted(), breaking)

    return Claim(
        AllOf(reaches(by_l1()), reaches(by_amp()), falls_short(by_thresholding())),
        controls={
            "thresholding reaches it": reaches(by_thresholding()),
            "AMP falls short": falls_short(by_amp()),
        },
        note="Iterative thresholding is AMP without the Onsager term, given the best of six "
        "thresholds for each signal. Variants with shorter steps are not covered.",
    )


def _l1_recovers(problem: Instance) -> bool:
    found = basis_pursuit(problem.A, problem.y)
    if not found.converged:
        raise ArithmeticError(found.message)
    return bool(np.abs(found.x - problem.signal).max() < recovery.RECOVERED)


@claim("evolution.minimax", "VI", "§VI", "The transition is soft thresholding's minimax risk")
def minimax() -> Claim:
    names = ("M(k/N)", "M(k/n)", "least_gain")
    risk, wrong_risk, gain = (term(name, timed=False) for name in names)

    def run(_: np.random.Generator, percent: int) -> Observation:
        sampling, sigma = percent / 100, 0.01
        rho = phase_transition(sampling)
        best = minimize_scalar(
            lambda a: thresholding_error(_signs(rho * sampling), sigma, a * sigma)[0] / sigma**2,
            bounds=(0, 4),
            options={"xatol": 1e-7},
        )
        return {
            delta: sampling,
            risk: minimax_risk(rho * sampling)[0],
            wrong_risk: minimax_risk(rho)[0],
            gain: best.fun / sampling,
            error: 1e3 * np.finfo(float).eps / sigma,
        }

    curve = Experiment(
        "On the phase transition at δ = p/100: the minimax risk, and the factor by which state "
        "evolution multiplies a small error under the best threshold, by quadrature.",
        run,
        sizes=((10, 50, 90), range(10, 100, 20), range(5, 100, 5)),
        trials=ONCE,
        variable=sp.Symbol("p"),
    )
    return Claim(
        AllOf(Bound(abs(risk() - delta), error, curve), Bound(abs(gain() - 1), error, curve)),
        controls={"k/n in place of k/N": Bound(abs(wrong_risk() - delta), error, curve)},
    )


@claim("evolution.replica", "VI", "§VI", "Its fixed points are the replica equations")
def replica() -> Claim:
    tail = NormalDistribution(-alpha)
    g = 2 * (NormalDensity(alpha) - alpha * tail)

    def sampling(inside: Expr) -> Formula:
        right = 1 + sp.sqrt(sp.pi / 2) * alpha * sp.exp(alpha**2 / 2) * inside
        return equal(1 / CriticalSampling(alpha), right)

    return Claim(
        AllOf(equal(CriticalSparsity(alpha), g / (alpha + g)), sampling(1 - 2 * tail)),
        controls={
            "one tail instead of two": sampling(1 - tail),
            "k/N = g/α": equal(CriticalSparsity(alpha), g / alpha),
        },
        note="The left sides are k/N and N/n where state evolution, under its best threshold ασ, "
        "is on the edge of recovery. The right sides are the replica-symmetric equations.",
    )
