"""Section III-C and Lemma III.3: the limit β → ∞."""

import sympy as sp
from sympy import Eq, Expr, Ne, Piecewise, oo, pi, sqrt

from checks.claims import Claim, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.formula import Formula, equal
from checks.paper.family import SPREAD_DEFICIT, F, G, eta, expectation
from derivation.family import Mean, Slope, Variance
from derivation.symbols import b, beta, s, x

SOFT = sp.sign(x) * sp.Max(abs(x) - b, 0)
AT_KINK, OFF_KINK = Eq(abs(x), b), Ne(abs(x), b)


def limit(expr: Expr) -> Expr:
    return sp.Limit(expr, beta, oo)


@claim("large-beta.prox", "III-C", "Eq. 9", "Soft thresholding minimises |s| + (s − x)²/2b")
def prox() -> Claim:
    def cost(point: Expr) -> Expr:
        return abs(point) + (point - x) ** 2 / (2 * b)

    def minimises(point: Expr) -> Formula:
        return Formula(sp.Le(cost(point) + (s - point) ** 2 / (2 * b), cost(s), evaluate=False))

    return Claim(
        AllOf(equal(eta, SOFT), minimises(eta)),
        controls={
            "hard thresholding": minimises(Piecewise((x, abs(x) > b), (0, True))),
            "a threshold of 2b": minimises(eta.subs(b, 2 * b)),
        },
        note="η is derived from the penalty. Line 2 makes it the only minimiser.",
    )


@claim(
    "large-beta.mean",
    "III-C",
    "Lemma III.3",
    "F_β tends to η",
    ("family.moments", "large-beta.prox"),
)
def mean() -> Claim:
    return Claim(
        equal(limit(Mean(x, beta, beta)), eta),
        corrected=equal(limit(F), eta),
        fault=Fault("misprint", "F_β(x; β) should be F_β(x; b)."),
        controls={
            "hard thresholding": equal(limit(F), Piecewise((x, abs(x) > b), (0, True))),
            "no sign(x)": equal(limit(F), sp.Max(abs(x) - b, 0)),
            "no positive part": equal(limit(F), x - b * sp.sign(x)),
        },
    )


@claim(
    "large-beta.variance",
    "III-C",
    "Lemma III.3",
    "βG_β tends to bη′",
    depends_on=("family.moments", "large-beta.prox"),
)
def variance() -> Claim:
    return Claim(
        equal(limit(beta * Variance(x, beta, beta)), b * Slope(x, b)),
        corrected=equal(limit(beta * G), b * Slope(x, b), OFF_KINK),
        fault=Fault("misprint", "G_β(x; β) should be G_β(x; b), and η′ needs |x| ≠ b."),
        controls={
            "no factor b": equal(limit(beta * G), Slope(x, b), OFF_KINK),
            "η′ = 0 at the kink": equal(limit(beta * G), Piecewise((b, abs(x) > b), (0, True))),
        },
    )


@claim(
    "large-beta.orders",
    "III-C",
    "§III-C",
    "G_β is Θ(1/β) outside the threshold and Θ(1/β²) inside",
    depends_on=("family.moments", "large-beta.prox"),
)
def orders() -> Claim:
    inside, u = abs(x) < b, x / b

    def of_order(power: int, where: sp.Basic) -> AllOf:
        scaled = limit(beta**power * G)
        bounds = (sp.Lt(0, scaled, evaluate=False), sp.Lt(scaled, oo, evaluate=False))
        return AllOf(*(Formula(bound, (where,)) for bound in bounds))

    inner_variance = 2 * (1 + u**2) / (1 - u**2) ** 2
    return Claim(
        AllOf(*of_order(2, Eq(eta, 0)).parts, *of_order(1, Ne(eta, 0)).parts),
        corrected=AllOf(
            *of_order(1, abs(x) >= b).parts,
            equal(limit(beta**2 * G), inner_variance, inside),
            equal(limit(beta * F), 2 * u / (1 - u**2), inside),
        ),
        fault=Fault("gap", "At |x| = b the minimiser is 0, yet G_β is Θ(1/β)."),
        controls={
            "Θ(1/β) inside too": of_order(1, inside),
            "a Laplace variance of 2/β² inside": equal(limit(beta**2 * G), 2, inside),
        },
    )


@claim(
    "large-beta.kink",
    "III-C",
    "beyond",
    "The limits at |x| = b",
    ("family.moments", "large-beta.prox"),
)
def kink() -> Claim:
    def within(squared_distance: Expr) -> Formula:
        bound = sp.Le((F - eta) ** 2, squared_distance, evaluate=False)
        return Formula(bound, slack=SPREAD_DEFICIT + expectation((s - F) ** 2))

    return Claim(
        AllOf(
            equal(limit(beta * G), b * (1 - 2 / pi), AT_KINK),
            equal(limit(sqrt(beta) * F), sp.sign(x) * sqrt(2 * b / pi), AT_KINK),
            within(b / beta),
        ),
        controls={
            "the average of the two sides, b/2": equal(limit(beta * G), b / 2, AT_KINK),
            "no factor 2": equal(limit(sqrt(beta) * F), sp.sign(x) * sqrt(b / pi), AT_KINK),
            "an eighth of the bound": within(b / (8 * beta)),
        },
    )
