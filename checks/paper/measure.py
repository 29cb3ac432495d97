"""Section III-A: the measure μ, and the sum-product rules."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from mpmath import mp
from scipy.linalg import null_space

from checks.claims import Claim, Statement, claim
from checks.evaluation.arrays import Observation
from checks.findings import Fault
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import ONCE, Experiment
from checks.methods.rate import Rate
from checks.methods.updates import Updates
from derivation.lemmas.sum_product import (
    System,
    belief_means,
    coordinate,
    marginal_means,
    nu,
    nu_hat,
)
from derivation.notation import (
    A,
    At,
    Average,
    IntegralOver,
    Largest,
    ProductOver,
    Rule,
    SumOver,
    a,
    b,
    i,
    j,
    t,
    term,
    y,
)
from derivation.symbols import beta
from numerics.linear_program import least_l1_norm
from numerics.precise.quadrature import log_concave_moments
from numerics.rungs.full import ACCURACY, sum_product

mean, variance = term("E(s)", "N", timed=False), term("Var(s)", "N", timed=False)
least_l1, least_l2 = term("argmin₁", "N", timed=False), term("argmin₂", "N", timed=False)
by_rules, by_code = term("beliefs", "N", timed=False), term("sum_product", "N", timed=False)


@claim("measure.concentration", "III-A", "Eq. 2", "μ concentrates on the ℓ1 minimiser")
def concentration() -> Claim:
    lines = Experiment(
        "μ on the line of solutions of a 3 × 4 system, by quadrature, against a linear program.",
        _measure_on_a_line,
        sizes=((10**4, 10**6), (10**4, 10**5, 10**6), (10**4, 10**6, 10**8)),
        trials=(3, 4, 12),
        variable=beta,
        paired=True,
    )

    def around(centre: sp.Expr, exponent: int) -> Rate:
        return Rate(Average((mean() - centre) ** 2 + variance()), exponent, lines)

    return Claim(
        around(least_l1(), -2),
        controls={
            "the least ℓ2 norm in place of the least ℓ1": around(least_l2(), -2),
            "a faster rate": around(least_l1(), -3),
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
        mean: origin + float(position.value) * direction,
        variance: float(spread.value) * direction**2,
        least_l1: least_l1_norm(matrix, measurements),
        least_l2: origin,
    }


@claim("measure.sum-product", "III-A", "Eqs. 3, 4", "The sum-product rules are exact on a tree")
def rules() -> Claim:
    s = coordinate
    prior, incoming = sp.exp(-beta * sp.Abs(s(i))), At(nu(t, j, a), s(j))
    constraint = sp.DiracDelta(y(a) - SumOver(A(a, j) * s(j), j))
    corrected = Updates(
        (
            Rule(At(nu(t + 1, i, a), s(i)), prior * ProductOver(At(nu_hat(t, b, i), s(i)), b, a)),
            Rule(
                At(nu_hat(t, a, i), s(i)),
                IntegralOver(ProductOver(incoming, j, i) * constraint, j, i),
            ),
        ),
        given={A, y, s, beta},
        test=_exact_on_a_tree,
    )
    return Claim(
        corrected.replacing(incoming, At(nu(t, j, a), s(i))),
        corrected=corrected,
        fault=Fault("misprint", "ν_{j→a}(s_i) should be ν_{j→a}(s_j), integrated over j ≠ i."),
        controls={
            "y with the wrong sign": corrected.replacing(y(a), -y(a)),
            "half the exponent in the prior": corrected.replacing(beta, beta / 2),
        },
    )


def _exact_on_a_tree(message_rules: Sequence[Rule]) -> Statement:
    # Two factors that share one variable. Two iterations cross the whole tree.
    tree = System(
        sp.ImmutableMatrix([[1, -1, 2, 0], [0, 0, 1, 1]]), sp.ImmutableMatrix([2, 1]), sp.S.One
    )

    def run(_: np.random.Generator, size: int) -> Observation:
        matrix, measurements = np.array(tree.A, float), np.array(tree.y, float).ravel()
        return {
            mean: [float(sp.N(m, 30)) for m in marginal_means(tree)],
            by_rules: [float(sp.N(m, 30)) for m in belief_means(tuple(message_rules), tree, 1)],
            by_code: lambda: sum_product(matrix, measurements, float(tree.beta), 2).estimates[-1],
            error: np.finfo(float).eps,
        }

    description = "A tree of two factors. μ and the rules as written are both integrated exactly."
    exact = Experiment(description, run, sizes=((4,),) * 3, trials=ONCE)
    return AllOf(
        Bound(Largest(by_rules() - mean()), error, exact),
        cross_checks=[Bound(Largest(by_code() - mean()), sp.Float(ACCURACY, 1), exact)],
    )
