"""Section III-E: the parameter-free threshold against tuned ones."""

from functools import cache, partial

import numpy as np
import sympy as sp
from sympy import Expr, Rational

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import ONCE, Experiment, Observation
from checks.written import Written
from derivation.lemmas.evolution import (
    ActiveFraction,
    CriticalSampling,
    CriticalSparsity,
    Risk,
    next_ratio,
)
from derivation.symbols import alpha
from derivation.terms.binders import DerivativeAt
from numerics import recovery
from numerics.instances import Instance, draw

TUNED, FREE, DAMPED = (rf"r_{{\mathrm{{{rule}}}}}" for rule in ("tuned", "free", "damped"))
PROBLEMS = 8


def _experiment(delta: float, rho: float, size: int) -> Experiment:
    def run(rng: np.random.Generator, size: int) -> Observation:
        problems = [draw(rng, size, delta, rho) for _ in range(PROBLEMS)]
        algorithms = (recovery.tuned_amp, recovery.parameter_free_amp, recovery.damped_amp)
        return {
            name: cache(partial(_share, algorithm, problems))
            for name, algorithm in zip((TUNED, FREE, DAMPED), algorithms, strict=True)
        }

    return Experiment(
        f"r is the share of {PROBLEMS} signals recovered at δ = {delta}, ρ = {rho}. The 1/2 keeps "
        "two rules that both fail from passing.",
        "The paper gives the recursion no start. To be fair, it starts at the tuned threshold.",
        run,
        ((size,), (size,), (size, 2 * size)),
        ONCE,
    )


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

    def keeps_up(rule: str, experiment: Experiment) -> Statement:
        return Written().measured(rf"\max({TUNED}, 1/2) \le {rule}", experiment)

    def states(relation: str, where: str = "", **derived: Expr) -> Statement:
        return Written(r"\alpha > 0, \kappa > 0, u > 0").formula(relation, where, derived=derived)

    def multiplier(value: str) -> Statement:
        derivative = sp.Derivative(next_ratio(u, sparsity, sampling, kappa), u)
        return states(f"m = {value}", r"u = \alpha", m=derivative)

    def borderline(near: str) -> Statement:
        return states(f"|d - {near}| < 0.000005", d=CriticalSampling(sp.sqrt(2)))

    # For any u and ε, the recursion stands still at δ = P²/M.
    ratio, share = Rational(155, 100), Rational(86, 10**4)
    resting = ActiveFraction(ratio, share) ** 2 / Risk(ratio, share)
    inner_derivative = DerivativeAt(sp.Lambda(u, next_ratio(u, share, resting, sp.S.One)), ratio)
    return Claim(
        keeps_up(FREE, few),
        corrected=AllOf(
            states("P = d", P=ActiveFraction(alpha, sparsity), d=sampling),
            multiplier(r"1 - \kappa \alpha^2"),
            borderline("0.19762"),
            states(r"\max(M, 0.239) < d", M=Risk(ratio, share), d=resting),
            states("m < -1", m=inner_derivative),
            keeps_up(FREE, many),
            keeps_up(DAMPED, few),
        ),
        fault=Fault(
            "gap",
            "Unless it is damped, the recursion is unstable for small δ: below 0.19762 on the "
            "phase transition, and up to about 0.24 inside it.",
        ),
        controls={
            "a multiplier of 1 − κα": multiplier(r"1 - \kappa \alpha"),
            "a borderline of 0.2": borderline("0.2"),
            "no damping": keeps_up(FREE, few),
        },
        note="The paper only expects this. Near recovery, let u be the threshold over the noise, "
        "M the risk and P = ⟨η′⟩, and let (δ_c, ε_c) be the point of the phase transition where "
        "α is the best u. Line 1 says that the recursion has its fixed point there too. Line 2 "
        "is its multiplier when τ̂ moves a fraction κ of each step. For the paper's κ = 1 that is "
        "below −1 once α > √2, which line 3 places. Lines 4 and 5 give a fixed point inside the "
        "region of recovery that is unstable at a larger δ, though AMP may still recover there. "
        "Lines 6 and 7 are runs: undamped at δ = 0.5, and with κ = 1/α² at δ = 0.1.",
    )
