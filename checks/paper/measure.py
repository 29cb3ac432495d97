"""Section III-A: the measure μ, and the sum-product rules."""

import numpy as np
from mpmath import mp
from scipy.linalg import null_space

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.measured.experiment import Experiment, Observation
from checks.methods.measured.updates import Updates
from checks.paper.experiments.trees import exact_without_noise
from checks.paper.rules import DENSITIES, DENSITY_START, sum_product
from checks.written import Written
from numerics.precise.quadrature import log_concave_moments
from numerics.references.linear_program import least_l1_norm

TINY = "The system is tiny, so that μ can be integrated. m and v are its means and variances."


def concentrates(centre: str, power: int, experiment: Experiment) -> Statement:
    return Written(rf"m, v, {centre} \in \mathbb{{R}}^N").measured(
        rf"\frac{{1}}{{N}} \|m - {centre}\|_2^2 + \langle v \rangle = O(\beta^{{{power}}})",
        experiment,
    )


@claim("measure.concentration", "III-A", "Eq. 2", "μ concentrates on the ℓ1 minimiser")
def concentration() -> Claim:
    lines = Experiment(
        "μ on the line of solutions of a 3 × 4 system, by quadrature, against the linear "
        "program's solution x̂.",
        TINY,
        _measure_on_a_line,
        sizes=((10**4, 10**6), (10**4, 10**5, 10**6), (10**4, 10**6, 10**8)),
        trials=(3, 4, 12),
        variable=r"\beta",
        paired=True,
    )
    return Claim(
        concentrates(r"\hat x", -2, lines),
        controls={
            "the least ℓ2 norm in place of the least ℓ1": concentrates(r"\tilde x", -2, lines),
            "a faster rate": concentrates(r"\hat x", -3, lines),
        },
        note="The paper gives no rate. The mean square distance falls as 1/β².",
    )


def _measure_on_a_line(rng: np.random.Generator, sharpness: int) -> Observation:
    matrix, measurements = rng.standard_normal((3, 4)), rng.standard_normal(3)
    origin, direction = np.linalg.pinv(matrix) @ measurements, null_space(matrix)[:, 0]
    line = [(mp.mpf(o), mp.mpf(d)) for o, d in zip(origin, direction, strict=True)]
    with mp.workdps(150):
        kinks = [-o / d for o, d in line]
    position, spread = log_concave_moments(
        lambda u: -sharpness * mp.fsum(abs(o + u * d) for o, d in line), kinks, digits=15
    )
    return {
        "m": origin + float(position.value) * direction,
        "v": float(spread.value) * direction**2,
        r"\hat x": least_l1_norm(matrix, measurements),
        r"\tilde x": origin,
    }


@claim("measure.sum-product", "III-A", "Eqs. 3, 4", "The sum-product rules are exact on a tree")
def rules() -> Claim:
    corrected = Updates(
        DENSITIES,
        sum_product(r"e^{-\beta |u|}", r"\delta(y_a - (As)_a)"),
        DENSITY_START,
        exact_without_noise,
    )
    return Claim(
        corrected.replacing("(s_j)", "(s_i)"),
        corrected=corrected,
        fault=Fault("misprint", "ν_{j→a}(s_i) should be ν_{j→a}(s_j), integrated over j ≠ i."),
        controls={
            "y with the wrong sign": corrected.replacing("y_a -", "y_a +"),
            "half the exponent in the prior": corrected.replacing("|u|", "|u|/2"),
        },
        note="The paper writes s_i for u, and leaves it out of the integral. δ(s_i − u) says so.",
    )
