"""Section III-E: the parameter-free threshold against tuned ones."""

from functools import cache, partial

import numpy as np
import sympy as sp
from sympy import Expr, Rational

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.findings import Fault
from checks.methods.bound import Bound
from checks.methods.conjunction import AllOf
from checks.methods.experiment import ONCE, Experiment
from checks.methods.formula import Formula, equal
from derivation.lemmas.evolution import CriticalSampling, CriticalSparsity, Passing, next_ratio
from derivation.notation import term
from derivation.symbols import alpha
from numerics import recovery
from numerics.instances import Instance, draw

tuned, free, damped = (
    term(f"recovered_{name}", timed=False) for name in ("tuned", "free", "damped")
)
PROBLEMS = 8


def _experiment(delta: float, rho: float, size: int) -> Experiment:
    def run(rng: np.random.Generator, size: int) -> Observation:
        problems = [draw(rng, size, delta, rho) for _ in range(PROBLEMS)]
        algorithms = (recovery.tuned_amp, recovery.parameter_free_amp, recovery.damped_amp)
        return {
            name: cache(partial(_share, algorithm, problems))
            for name, algorithm in zip((tuned, free, damped), algorithms, strict=True)
        }

    description = f"The share of {PROBLEMS} signals recovered at δ = {delta}, ρ = {rho}."
    return Experiment(description, run, ((size,), (size,), (size, 2 * size)), ONCE)


def _share(algorithm: recovery.Algorithm, problems: list[Instance]) -> float:
    return float(np.mean([algorithm(problem) for problem in problems]))


@claim(
    "threshold.parameter-free",
    "III-E",
    "§III-E",
    "The recursion for τ̂ does as well as tuned thresholds",
    depends_on=("onsager.threshold",),
)
def parameter_free() -> Claim:
    few, many = _experiment(0.1, 0.12, 3000), _experiment(0.5, 0.25, 600)
    u, kappa = sp.symbols("u kappa", positive=True)
    sparsity, sampling = CriticalSparsity(alpha), CriticalSampling(alpha)

    def keeps_up(rule: Expr, experiment: Experiment) -> Bound:
        return Bound(tuned() - rule, Rational(1, 2), experiment)

    def multiplier(value: Expr) -> Formula:
        slope = sp.Derivative(next_ratio(u, sparsity, sampling, kappa), u)
        return equal(slope, value, sp.Eq(u, alpha))

    def borderline(near: Expr) -> Formula:
        return Formula(abs(CriticalSampling(sp.sqrt(2)) - near) < Rational(1, 200_000))

    return Claim(
        keeps_up(free(), few),
        corrected=AllOf(
            equal(Passing(alpha, sparsity), sampling),
            multiplier(1 - kappa * alpha**2),
            borderline(Rational(19762, 10**5)),
            keeps_up(free(), many),
            keeps_up(damped(), few),
        ),
        fault=Fault("gap", "Below δ = 0.19762 the recursion is unstable, unless it is damped."),
        controls={
            "a multiplier of 1 − κα": multiplier(1 - kappa * alpha),
            "a borderline of 0.2": borderline(Rational(1, 5)),
            "no damping": keeps_up(free(), few),
        },
        note="The paper only expects this. Near recovery, let u be the threshold over the noise, "
        "M the risk and P = ⟨η′⟩, and let (δ_c, ε_c) be the point of the phase transition where "
        "α is the best u. Line 1 says that the recursion has its fixed point there too. Line 2 "
        "is its multiplier when τ̂ moves a fraction κ of each step. For the paper's κ = 1 that is "
        "below −1 once α > √2, which line 3 places. Lines 4 and 5 are runs: undamped at "
        "δ = 0.5, and with κ = 1/α² at δ = 0.1.",
    )
