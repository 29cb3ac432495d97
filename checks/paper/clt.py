"""Lemma III.1: factor messages become Gaussian."""

from dataclasses import replace

import sympy as sp
from sympy import Rational, oo

from checks.claims import Claim, claim
from checks.findings import Fault
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import ONCE, Experiment
from checks.methods.formula import Formula, equal
from checks.methods.rate import Rate
from checks.methods.updates import Updates, exactly
from checks.paper import laws, runs
from checks.paper.laws import distance, skewness
from derivation.lemmas.gaussian_messages import gaussian_exponent
from derivation.notation import (
    A,
    Average,
    Rms,
    Rule,
    SumOver,
    a,
    i,
    j,
    level,
    t,
    tau_edge,
    tau_hat_edge,
    x_edge,
    y,
    z_edge,
)
from derivation.symbols import N, beta, delta, s, tau_hat

HALF = Rational(1, 2)
# Shevtsova's constant for terms that are not identically distributed.
BERRY_ESSEEN = Rational(56, 100)

PARAMETERS = (
    Rule(z_edge(t, a, i), y(a) - SumOver(A(a, j) * x_edge(t, j, a), j, i)),
    Rule(tau_hat_edge(t, a, i), SumOver(A(a, j) ** 2 * tau_edge(t, j, a), j, i)),
)
"""Eq. 6."""

GAUSSIAN_RUN = Experiment(
    f"gaussian_bp at {runs.SETTING}, β = {runs.BETA:g}, iterations 1 and 2.",
    runs.gaussian_run,
    sizes=((32, 64, 128), (32, 64, 128, 256), (64, 128, 256, 512)),
)


@claim("clt.density", "III-B", "Lemma III.1", "The Gaussian φ̂ is a probability density")
def density() -> Claim:
    entry, z = sp.symbols("A z", real=True)
    exponent = gaussian_exponent(entry, z)
    height = sp.sqrt(beta * entry**2 / (2 * sp.pi * tau_hat))

    def has_mass_one(function: sp.Expr) -> Formula:
        return equal(sp.Integral(function, (s, -oo, oo)), 1, sp.Ne(entry, 0))

    return Claim(
        has_mass_one(height * sp.exp(-exponent)),
        corrected=has_mass_one(height * sp.exp(exponent)),
        fault=Fault("misprint", "The exponent of φ̂ lacks its minus sign."),
        controls={
            "no A² under the root": has_mass_one(height.subs(entry, 1) * sp.exp(exponent)),
            "no 2 in the exponent": has_mass_one(height * sp.exp(2 * exponent)),
        },
    )


@claim(
    "clt.parameters",
    "III-B",
    "Eq. 6",
    "z and τ̂/β are the mean and variance of A s under ν̂",
    depends_on=("measure.sum-product",),
)
def parameters() -> Claim:
    messages = Experiment(
        "z and τ̂ are read off sum_product's factor messages by quadrature, and x and τ are the "
        "closed-form moments of the Laplace-times-Gaussian messages sent in.",
        laws.message_moments,
        sizes=((24,), (24, 48), (24, 48, 96)),
        trials=(2, 2, 4),
    )
    rules = Updates(PARAMETERS, {A, y, x_edge, tau_edge}, exactly(messages))
    spread = Rms(tau_hat_edge(t, a, i) / (beta * A(a, i) ** 2))
    return Claim(
        AllOf(rules, Rate(spread, 1, GAUSSIAN_RUN, sharp=True)),
        controls={
            "the sum keeps j = i": rules.replacing(
                SumOver(A(a, j) * x_edge(t, j, a), j, i), SumOver(A(a, j) * x_edge(t, j, a), j)
            ),
            "A in place of A²": rules.replacing(A(a, j) ** 2, A(a, j)),
            "a variance of order 1": Rate(spread, 0, GAUSSIAN_RUN),
        },
    )


@claim(
    "clt.kolmogorov",
    "III-B",
    "Lemma III.1",
    "A factor message is within O(1/√N) of its Gaussian",
    depends_on=("clt.density", "clt.parameters"),
)
def kolmogorov() -> Claim:
    exact_law = Experiment(
        "D is the Kolmogorov distance, from the exact law of a factor message with three kinds of "
        "incoming f_β and aligned signs. L is Σ E|A(s − x)|³ and C the largest E|s|³.",
        laws.three_kinds,
        sizes=((64, 65536), (16, 256, 4096, 65536), (16, 64, 256, 1024, 4096, 16384, 65536)),
        trials=ONCE,
    )
    explicit = BERRY_ESSEEN * laws.third_moments / (tau_hat / beta) ** Rational(3, 2)
    # L ≤ 8CN/n^(3/2) and τ̂ ≤ β·C^(2/3)/δ turn the explicit bound into the printed form.
    printed = (
        8 * BERRY_ESSEEN * laws.largest_cube**2 * (beta / delta) ** 3 / (sp.sqrt(N) * tau_hat**3)
    )
    return Claim(
        AllOf(*(Bound(distance() + error, bound, exact_law) for bound in (printed, explicit))),
        controls={
            "N in place of √N": Bound(distance() + error, explicit / sp.sqrt(N), exact_law),
            "a distance of order 1/N": Rate(distance(), -1, exact_law),
        },
        note="Line 1 is the printed bound, with its constant made explicit. Line 2 is "
        "Berry–Esseen's, which has τ̂^(3/2) for τ̂³: the printed power is weaker, not false.",
    )


@claim("clt.sharpness", "III-B", "beyond", "The rate 1/√N is attained", ("clt.kolmogorov",))
def sharpness() -> Claim:
    aligned = Experiment(
        "D from the exact law, with every incoming message f_2(·; 1, 1) and every sign +.",
        laws.aligned_signs,
        sizes=((64, 256, 1024), (64, 256, 1024, 4096), (64, 256, 1024, 4096, 16384)),
        trials=ONCE,
    )
    mixed = replace(
        aligned,
        description="The same with random signs.",
        run=laws.random_signs,
        trials=(16, 24, 64),
    )

    def tends_to(denominator: int) -> Rate:
        edgeworth = abs(skewness()) / (denominator * sp.sqrt(2 * sp.pi))
        return Rate(sp.sqrt(N) * distance() - edgeworth, -1, aligned)

    return Claim(
        AllOf(tends_to(6), Rate(distance(), -1, mixed)),
        controls={
            "3 in place of 6": tends_to(3),
            "random signs give N^(−3/2)": Rate(distance(), Rational(-3, 2), mixed),
        },
        note="Line 1 has aligned signs and line 2 random ones, whose skewnesses mostly cancel.",
    )


@claim(
    "clt.gaussianity",
    "III-B",
    "§III-B",
    "Factor messages of a real run become Gaussian",
    depends_on=("clt.kolmogorov",),
)
def gaussianity() -> Claim:
    real_run = Experiment(
        f"sum_product at {runs.SETTING}, β = {runs.BETA:g}: the worst of iterations 1 to 3, on "
        "one edge of each of six factors. D is the Kolmogorov distance.",
        laws.real_messages,
        sizes=((20, 70), (20, 40, 100), (20, 40, 80, 160, 320)),
        trials=(4, 4, 8),
    )
    return Claim(
        AllOf(
            Rate(Rms(laws.distances(t)), -HALF, real_run),
            Rate(Rms(laws.skewnesses(t)), -HALF, real_run),
            Rate(Rms(laws.kurtoses(t)), -1, real_run),
        ),
        controls={
            "variable messages do too": Rate(Rms(laws.incoming_kurtoses(t)), -HALF, real_run),
            "a kurtosis of order 1/N²": Rate(Rms(laws.kurtoses(t)), -2, real_run),
        },
    )


@claim(
    "clt.shared-variance", "III-B", "§III-B", "τ̂ hardly depends on the edge", ("clt.parameters",)
)
def shared_variance() -> Claim:
    spread, incoming = Rms(tau_hat_edge(t, a, i) / level(t) - 1), tau_edge(t, i, a)
    return Claim(
        Rate(spread, -1, GAUSSIAN_RUN),
        controls={
            "nor does τ": Rate(Rms(incoming / Average(incoming) - 1), -1, GAUSSIAN_RUN),
            "a spread of order 1/N²": Rate(spread, -2, GAUSSIAN_RUN),
        },
        note="τ̂^t is the average over the edges.",
    )
