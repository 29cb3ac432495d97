"""Eqs. 7 and 8: the family f_β, and its mean and variance."""

import numpy as np
from sympy import Expr, Rational

from checks.claims import Claim, Statement, claim
from checks.evaluation.enclosure import enclose
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import Experiment, Observation
from checks.written import Written
from derivation.family import Mean, Variance, closed_forms
from derivation.symbols import b, beta, x

FAMILY = Written(r"b > 0, \beta > 0")
F, G, ETA = r"F_\beta(x; b)", r"G_\beta(x; b)", r"\eta(x; b)"


def expectation(of: str) -> str:
    return rf"\int {of}\, f_\beta(s; x, b)\, ds"


SPREAD = expectation(f"(s - {F})^2")
SPREAD_DEFICIT = expectation(rf"(s - {ETA}) (b \operatorname{{sign}}(s) + {ETA} - x)")
"""It is b/β − E(s − η)².

Its integrand is not negative, as η is the proximal map of a convex |s|.
"""


@claim("family.moments", "III-B", "Eqs. 7, 8", "The closed forms of z_β, F_β and G_β")
def moments() -> Claim:
    mass, mean, variance = closed_forms()
    total = r"\int \exp\Big(-\beta |s| - \frac{\beta}{2b} (s - x)^2\Big)\, ds"
    grid = Experiment(
        "The float64 `moments` against the closed forms m and v in ball arithmetic, at "
        "β = 10^(k − 3): at and beside the kink, in the far tails, and at random.",
        "The paper computes no values.",
        _closed_form_values,
        sizes=((0, 6, 12, 18), range(0, 19, 2), range(19)),
        trials=(1, 2, 8),
        variable="k",
    )

    def has_form(integral: str, closed_form: Expr) -> Statement:
        return FAMILY.formula(f"{integral} = C", derived={"C": closed_form})

    in_floats = (
        r"\frac{|F_\beta(x_i; b) - m_i|}{\max(|m_i|, \sqrt{v_i})} \le 10^{-13}",
        r"|G_\beta(x_i; b)/v_i - 1| \le 10^{-12}",
    )
    return Claim(
        AllOf(
            has_form(total, mass),
            has_form(expectation("s"), mean),
            has_form(SPREAD, variance),
            cross_checks=[Written(r"i \in [N]").measured(line, grid) for line in in_floats],
        ),
        controls={
            "z_β doubled": has_form(total, 2 * mass),
            "F_β with the sign of x flipped": has_form(expectation("s"), mean.subs(x, -x)),
            "G_β not centred": has_form(expectation("s^2"), variance),
        },
    )


def _closed_form_values(rng: np.random.Generator, k: int) -> Observation:
    sharpness, level = 10.0 ** (k - 3), 10 ** rng.uniform(-2, 2)
    widths = np.array([0, *rng.uniform(-8, 8, 8), 40, 1e4]) * np.sqrt(level / sharpness)
    fields = np.concatenate([level + widths, level * rng.uniform(-3, 3, 4), [0, 1e-9 * level]])
    exact = [
        dict(zip((x, b, beta), map(Rational, (v, level, sharpness)), strict=True)) for v in fields
    ]
    means, variances = (
        [float(enclose(moment(x, b, beta), point, 512)) for point in exact]
        for moment in (Mean, Variance)
    )
    return {"x": fields, "b": level, r"\beta": sharpness, "m": means, "v": variances}


@claim(
    "family.response", "III-B", "beyond", "βG_β = b ∂F_β/∂x, and 0 < βG_β ≤ b", ("family.moments",)
)
def response() -> Claim:
    def at_most(bound: str) -> Statement:
        return FAMILY.formula(rf"{G} \le {bound}", slack=f"{SPREAD_DEFICIT} + ({F} - {ETA})^2")

    return Claim(
        AllOf(
            FAMILY.formula(rf"\beta {G} = b\, \partial_x {F}"),
            FAMILY.formula(f"0 < {G}", slack=SPREAD),
            at_most(r"b/\beta"),
        ),
        controls={
            "no factor b": FAMILY.formula(rf"\beta {G} = \partial_x {F}"),
            "a bound of b/3": at_most(r"\frac{b}{3\beta}"),
        },
        note="The identity is what turns a variance into the Onsager term.",
    )
