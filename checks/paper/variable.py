"""Lemma III.2: variable messages are a Laplace density times a Gaussian."""

from dataclasses import replace

import sympy as sp
from sympy import Expr

from checks.claims import Claim, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.formula import Formula, equal
from checks.methods.updates import Updates, up_to_order
from checks.paper.clt import GAUSSIAN_RUN, PARAMETERS
from derivation import notation
from derivation.family import Density, Mean, Variance
from derivation.lemmas.gaussian_messages import variable_message
from derivation.notation import (
    A,
    Average,
    Rule,
    SumOver,
    a,
    i,
    level,
    t,
    tau_edge,
    tau_hat_edge,
    x_edge,
    y,
    z_edge,
)
from derivation.symbols import beta, n, s, tau_hat, x


@claim(
    "variable.shape",
    "III-B",
    "Lemma III.2",
    "A variable message is f_β·(1 + O(s²/n))",
    depends_on=("clt.density", "clt.shared-variance"),
)
def shape() -> Claim:
    message = variable_message()

    def family(stretch: Expr) -> Expr:
        return Density(s, stretch * x, stretch * tau_hat, beta) / Density(
            0, stretch * x, stretch * tau_hat, beta
        )

    def correction(exponent: Expr) -> Formula:
        return equal(message, family(1) * sp.exp(exponent))

    return Claim(
        AllOf(
            correction(beta * s**2 / (2 * n * tau_hat)), equal(message, family(n / (n - 1)), n > 1)
        ),
        controls={
            "no correction": correction(0),
            "a correction of order s²/n²": correction(beta * s**2 / (2 * n**2 * tau_hat)),
            "(n − 1)/n in place of n/(n − 1)": equal(message, family((n - 1) / n), n > 1),
        },
        note="Read up to normalisation: each side is divided by its value at s = 0. The left side "
        "is the derived product of the messages, with x = Σ_{b≠a} A_bi z_{b→i}. The last factor "
        "of line 1 is 1 + O(s²/n) for s² ≪ n.",
    )


@claim(
    "variable.moments",
    "III-B",
    "Lemma III.2",
    "The next mean and variance are F_β and G_β",
    depends_on=("variable.shape", "family.moments"),
)
def moments() -> Claim:
    field = SumOver(A(notation.b, i) * z_edge(t, notation.b, i), notation.b, a)
    mean, variance = Mean(field, level(t), beta), Variance(field, level(t), beta)
    corrected = Updates(
        (Rule(x_edge(t + 1, i, a), mean), Rule(tau_edge(t + 1, i, a), beta * variance)),
        given={A, y, beta},
        test=up_to_order(-1, GAUSSIAN_RUN),
        context=(*PARAMETERS, Rule(level(t), Average(tau_hat_edge(t)))),
    )
    as_printed = corrected.replacing(tau_edge(t + 1, i, a), tau_edge(t, i, a))
    return Claim(
        as_printed,
        corrected=corrected,
        fault=Fault("misprint", "The variance is τ^(t+1), not τ^t."),
        controls={
            "τ^t, tried on a run": replace(as_printed, context=(), given={A, beta, z_edge, level}),
            "no factor β": corrected.replacing(beta * variance, variance),
            "the sum keeps b = a": corrected.replacing(field, SumOver(*field.args[:2])),
        },
    )
