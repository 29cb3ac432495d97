"""Eqs. 7 and 8: the family f_β, and its mean and variance."""

import numpy as np
import sympy as sp
from sympy import Expr, Integral, Rational, oo

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.evaluation.enclosure import enclose
from checks.methods.bound import Bound
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.formula import Formula, equal
from derivation.family import Density, Mean, Threshold, Variance, closed_forms, weight
from derivation.notation import term
from derivation.symbols import b, beta, s, x

F, G, eta = Mean(x, b, beta), Variance(x, b, beta), Threshold(x, b)

points, levels = term("x", "N", timed=False), term("b", "N", timed=False)
true_mean, true_variance = term("F_exact", "N", timed=False), term("G_exact", "N", timed=False)


def expectation(of: Expr) -> Integral:
    return Integral(of * Density(s, x, b, beta), (s, -oo, oo))


SPREAD_DEFICIT = expectation((s - eta) * (b * sp.sign(s) + eta - x))
"""b/β − E(s − η)². The integrand is not negative, since |s| is convex and η its proximal map."""


@claim("family.moments", "III-B", "Eqs. 7, 8", "The closed forms of z_β, F_β and G_β")
def moments() -> Claim:
    mass, mean, variance = closed_forms()
    total = Integral(weight(abs(s)), (s, -oo, oo))
    grid = Experiment(
        "The float64 `moments` against the closed forms in ball arithmetic, at β = 10^(k − 3): at "
        "and beside the kink, in the far tails, and at random.",
        _closed_form_values,
        sizes=((0, 6, 12, 18), range(0, 19, 2), range(19)),
        trials=(1, 2, 8),
        variable=sp.Symbol("k"),
    )
    at = (points(), levels(), beta)
    scale = sp.Max(abs(true_mean()), sp.sqrt(true_variance()), evaluate=False)
    return Claim(
        AllOf(
            equal(total, mass),
            equal(expectation(s), mean),
            equal(expectation((s - F) ** 2), variance),
            cross_checks=[
                Bound(abs(Mean(*at) - true_mean()) / scale, Rational(1, 10**13), grid),
                Bound(abs(Variance(*at) / true_variance() - 1), Rational(1, 10**12), grid),
            ],
        ),
        controls={
            "z_β doubled": equal(total, 2 * mass),
            "F_β with the sign of x flipped": equal(expectation(s), mean.subs(x, -x)),
            "G_β not centred": equal(expectation(s**2), variance),
        },
        note="R(t) = Φ(−t)/φ(t) is the Mills ratio.",
    )


def _closed_form_values(rng: np.random.Generator, k: int) -> Observation:
    sharpness, level = 10.0 ** (k - 3), 10 ** rng.uniform(-2, 2)
    widths = np.array([0, *rng.uniform(-8, 8, 8), 40, 1e4]) * np.sqrt(level / sharpness)
    fields = np.concatenate([level + widths, level * rng.uniform(-3, 3, 4), [0, 1e-9 * level]])
    exact = [
        dict(zip((x, b, beta), map(Rational, (v, level, sharpness)), strict=True)) for v in fields
    ]
    return {
        points: fields,
        levels: np.full_like(fields, level),
        beta: sharpness,
        true_mean: [float(enclose(F, point, 512)) for point in exact],
        true_variance: [float(enclose(G, point, 512)) for point in exact],
    }


@claim(
    "family.response", "III-B", "beyond", "βG_β = b ∂F_β/∂x, and 0 < βG_β ≤ b", ("family.moments",)
)
def response() -> Claim:
    slope = sp.Derivative(F, x)

    def at_most(bound: Expr) -> Formula:
        return Formula(sp.Le(G, bound, evaluate=False), slack=SPREAD_DEFICIT + (F - eta) ** 2)

    return Claim(
        AllOf(
            equal(beta * G, b * slope),
            Formula(sp.Lt(0, G, evaluate=False), slack=expectation((s - F) ** 2)),
            at_most(b / beta),
        ),
        controls={"no factor b": equal(beta * G, slope), "a bound of b/3": at_most(b / (3 * beta))},
        note="The identity is what turns a variance into the Onsager term.",
    )
