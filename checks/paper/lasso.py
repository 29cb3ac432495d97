"""Section IV: AMP for the Lasso."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import Expr

from checks.claims import Claim, claim
from checks.evaluation.arrays import Observation
from checks.findings import Fault
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.formula import Formula, equal
from checks.methods.rate import Rate
from checks.methods.updates import Updates, exactly
from checks.paper import ladder, runs
from checks.paper.ladder import HALF, gap
from checks.paper.measure import mean, variance
from checks.paper.onsager import field
from derivation.family import Slope, Threshold
from derivation.lemmas.fixed_point import reaction, stationary, theta
from derivation.notation import MISSING, A, Average, Largest, Rule, Times, gamma, t, term, x, y, z
from derivation.symbols import beta, delta, lam
from numerics.ladder import DEFAULT_LAM, Ladder, lasso_model
from numerics.priors import L1
from numerics.rungs.approximate import amp_steps
from numerics.rungs.levels import parameter_free
from numerics.rungs.run import Model, collect
from numerics.solvers import lasso
from numerics.tiny_measure import posterior_moments

solution, other_solution = term("lasso(λ)", "N", timed=False), term("lasso(λ/2)", "N", timed=False)
SETTING = f"{runs.SETTING}, λ = {DEFAULT_LAM}"

SLOPE = Average(Slope(field(t), lam + gamma(t)))
RULES = (
    Rule(x(t + 1), Threshold(field(t), lam + gamma(t))),
    Rule(z(t + 1), y() - Times(A(), x(t + 1)) + z(t) * SLOPE / delta),
    Rule(gamma(t + 1), (lam + gamma(t)) * SLOPE / delta),
)


def _model(rng: np.random.Generator, size: int, sharpness: float = runs.BETA) -> Model:
    return lasso_model(rng, size, runs.DELTA, runs.RHO, sharpness)


def _solutions(model: Model) -> Observation:
    solved = (lasso(model.A, model.y, weight, 1e-12) for weight in (DEFAULT_LAM, DEFAULT_LAM / 2))
    return {
        name: found.x if found.converged else found.x * np.nan
        for name, found in zip((solution, other_solution), solved, strict=True)
    }


@claim("lasso.concentration", "IV", "§IV", "μ concentrates on the Lasso solution")
def concentration() -> Claim:
    def run(rng: np.random.Generator, sharpness: int) -> Observation:
        matrix = np.array([[1, 0, 0.4], [0, 1, -0.3]]) + rng.uniform(-0.2, 0.2, (2, 3))
        model = Model(matrix, rng.uniform(1, 2, 2), sharpness, L1(DEFAULT_LAM), noise=1)
        return dict(zip((mean, variance), posterior_moments(model), strict=True)) | {
            **_solutions(model)
        }

    tiny = Experiment(
        f"μ for a 2 × 3 system at λ = {DEFAULT_LAM}, by cubature, against the certified solution.",
        run,
        sizes=((256, 4096), (256, 1024, 4096), (256, 4096, 65536)),
        trials=(3, 4, 12),
        variable=beta,
        paired=True,
    )

    def around(centre: Expr, exponent: int) -> Rate:
        return Rate(Average((mean() - centre) ** 2 + variance()), exponent, tiny)

    return Claim(
        around(solution(), -1),
        controls={
            "the solution for λ/2": around(other_solution(), -1),
            "1/β², as without noise": around(solution(), -2),
        },
    )


@claim("lasso.updates", "IV", "Eqs. 18–20", "The updates of Lasso AMP", ("onsager.updates",))
def updates() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        model = _model(rng, size)
        steps = amp_steps(model.A, model.y, parameter_free(1.0, DEFAULT_LAM))
        data = runs.history(model, steps, {x: "x", z: "z", gamma: "level"})
        return runs.with_rounding(data | {gamma: data[gamma] - DEFAULT_LAM, lam: DEFAULT_LAM})

    amp = Experiment(
        f"The rules, compiled, against AMP at {SETTING}. ε bounds the rounding error.",
        run,
        sizes=((100,), (100, 400), (100, 400, 1600)),
    )
    corrected = Updates(RULES, {A, y, delta, lam}, exactly(amp))
    no_transpose = Average(Slope(Times(A(), z(t)) + x(t), lam + gamma(t)))
    printed = (
        Rule(x(t), RULES[0].right),
        Rule(
            z(t + 1), y() - Times(A(), x(t)) + z(t) * Average(Slope(field(t - 1), MISSING)) / delta
        ),
        Rule(gamma(t + 1), (lam + gamma(t)) * no_transpose / delta),
    )
    return Claim(
        replace(corrected, rules=printed),
        corrected=corrected,
        fault=Fault(
            "misprint",
            "x^t is on both sides, times are shifted, η′ lacks a threshold, and Az should be A*z.",
        ),
        controls={
            "η′ from the iteration before": corrected.replacing(SLOPE, SLOPE.subs(t, t - 1)),
            "the residual of x^t": corrected.replacing(Times(A(), x(t + 1)), Times(A(), x(t))),
            "no 1/δ": corrected.replacing(delta, 1),
            "no λ": corrected.replacing(lam, 0),
        },
    )


@claim("lasso.fixed-point", "IV", "§IV", "Its fixed points solve the Lasso", ("lasso.updates",))
def fixed_point() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        model = _model(rng, size)
        steps = amp_steps(model.A, model.y, parameter_free(1.0, DEFAULT_LAM))
        settled = collect(steps, 200, size).estimates[-1]
        # Both solve the normal equations on one support, so this bounds their rounding errors.
        rounding = size * np.finfo(float).eps * np.linalg.cond(model.A[:, settled != 0]) ** 2
        return {ladder.settled: settled, error: rounding, **_solutions(model)}

    solved = Experiment(
        f"AMP after 200 iterations against the certified solution, at {SETTING}.",
        run,
        sizes=((1000,), (1000, 1500), (1000, 1500, 3000)),
        trials=(1, 1, 4),
    )
    u = sp.Symbol("u", real=True)
    estimate, (share, weight) = Threshold(u, theta), stationary(RULES)

    def optimal(pull: Expr, weight: Expr) -> tuple[Formula, ...]:
        return (
            equal(pull * estimate, weight * abs(estimate), reaction < 1),
            Formula(sp.Le(abs(pull), weight, evaluate=False), (reaction < 1,)),
        )

    return Claim(
        AllOf(
            *optimal(share * (u - estimate), weight),
            cross_checks=[Bound(Largest(ladder.settled() - solution()), error, solved)],
        ),
        controls={
            "the weight is θ itself": AllOf(*optimal(share * (u - estimate), theta)),
            "z is the plain residual": AllOf(*optimal(u - estimate, weight)),
            "the solution for λ/2": Bound(
                Largest(ladder.settled() - other_solution()), error, solved
            ),
        },
        note="Let u be an entry of x + A*z, θ = λ + γ and r = ⟨η′⟩/δ. Solving the rules at a fixed "
        "point gives λ = θ(1 − r), so r < 1, and (1 − r)(u − η) for that entry of A*(y − Ax). The "
        "two lines are then the Lasso's optimality conditions.",
    )


@claim(
    "lasso.ladder", "IV", "§IV", "Belief propagation reduces to it", ("lasso.updates", "ladder.amp")
)
def reduction() -> Claim:
    without_lam = term("edge_bp_no_λ", "N")

    def sharpening(rng: np.random.Generator, sharpness: int) -> Observation:
        model = _model(rng, 2 * sharpness, sharpness)
        noiseless = Ladder(replace(model, noise=0), ladder.ITERATIONS)
        return {**ladder.observe(model, alpha=None), without_lam: lambda: noiseless.edges}

    def run(rng: np.random.Generator, size: int) -> Observation:
        return ladder.observe(_model(rng, size), alpha=None)

    worst = f"{SETTING}; the worst of {ladder.ITERATIONS} iterations."
    small = replace(ladder.SMALL, description=f"β = {runs.BETA:g}, {worst}", run=run)
    large = replace(ladder.LARGE, description=f"Thresholds by Eq. 20, {worst}", run=run)
    growing = replace(ladder.GROWING, description=f"N = 2β, {worst}", run=sharpening)
    return Claim(
        AllOf(
            Rate(gap(ladder.densities, ladder.gaussians), -1, small),
            Rate(gap(ladder.gaussians, ladder.edges), -HALF, growing),
            Rate(gap(ladder.edges, ladder.nodes), -HALF, large),
        ),
        controls={
            "basis pursuit's thresholds": Rate(gap(ladder.gaussians, without_lam), -HALF, growing),
            "no Onsager term": Rate(gap(ladder.edges, ladder.plain), -HALF, large),
        },
    )
