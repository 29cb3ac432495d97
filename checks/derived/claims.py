"""The ledger for a user's penalty: the paper's claims, with its J in place of |s|."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import sympy as sp
from sympy import Expr, Integral, Rational, oo

from checks.claims import Claim, Declaration, Statement
from checks.code.denoiser import Denoiser, wrong_denoisers
from checks.derived import convexity
from checks.derived.convexity import Jump, minimiser
from checks.derived.penalty import OwnPenalty
from checks.evaluation.arrays import Observation
from checks.findings import Heading
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.formula import Formula
from checks.methods.rate import Rate
from checks.methods.updates import Updates, exactly
from checks.paper import ladder, runs
from checks.paper.ladder import HALF, gap
from checks.paper.large_beta import limit
from checks.paper.onsager import field, onsager_controls
from checks.user_claims import generic_control
from derivation import notation
from derivation.family import Mass, Mean, Slope, Threshold, Variance, kink_limits, on_domain, weight
from derivation.notation import A, Average, Rms, Rule, Smooth, Times, level, t, term, y, z
from derivation.symbols import b, beta, delta, s, x
from numerics.instances import draw
from numerics.rungs.approximate import amp_steps
from numerics.rungs.edges import edge_steps
from numerics.rungs.levels import parameter_free
from numerics.rungs.run import Model, collect

PRIOR_ACCURACY = 1e-9
kappa = sp.Symbol("kappa")
"""0 for the constraint As = y, and 1 for the cost |y − As|²/2."""


def amp_rules(eta: Callable[[int, Expr], Expr]) -> tuple[Rule, ...]:
    """`eta(k, t)` is the k-th derivative of η at the field of iteration t."""
    reaction = Average(eta(1, t))
    return (
        Rule(notation.x(t + 1), eta(0, t)),
        Rule(z(t + 1), y() - Times(A(), notation.x(t + 1)) + z(t) * reaction / delta),
        Rule(level(t + 1), kappa + level(t) * reaction / delta),
    )


def declarations(penalty: OwnPenalty, jump: Jump | None) -> list[Declaration]:
    def declared(
        id: str, source: str, title: str, build: Callable[..., Claim], *after: str
    ) -> Declaration:
        return Declaration(Heading(id, "", source, title, after), partial(build, penalty))

    is_convex = declared("penalty.convex", "§III-C", "The penalty is convex", convexity.convex)
    if jump:
        continuous = partial(convexity.continuous, jump=jump)
        return [
            is_convex,
            declared("large-beta.prox", "Eq. 9", "η is continuous", continuous, "penalty.convex"),
        ]
    exact, moments, prox = penalty.is_quadratic, "family.moments", "large-beta.prox"
    kinks = [declared("large-beta.kink", "beyond", "The limits at η's kinks", _kink, moments)]
    return [
        declared(moments, "Eqs. 7, 8", "F_β and G_β", _moments),
        declared("family.response", "beyond", "βG_β = b ∂F_β/∂x", _response, moments),
        declared(prox, "Eq. 9", "η is the minimiser", _prox) if exact else is_convex,
        declared("large-beta.mean", "Lemma III.3", "F_β tends to η", _mean, moments),
        declared("large-beta.variance", "Lemma III.3", "βG_β tends to bη′", _variance, moments),
        *kinks * bool(exact and kink_limits(penalty.J)),
        declared(
            "onsager.updates",
            "Eqs. 14–16",
            "The rules are the AMP step",
            _updates,
            "large-beta.mean",
        ),
        declared(
            "ladder.gaussian", "§III-B", "Densities reduce to two numbers", _gaussian, moments
        ),
        declared(
            "ladder.large-beta",
            "Eqs. 10–12",
            "Finite β reduces to η",
            _sharpening,
            "ladder.gaussian",
            "large-beta.variance",
        ),
        declared(
            "ladder.amp",
            "§III-D",
            "Edge messages reduce to AMP",
            _amp,
            "ladder.large-beta",
            "onsager.updates",
        ),
    ]


def _identities(
    penalty: OwnPenalty, *lines: tuple[Expr, ...], cross_checks: tuple[Statement, ...] = ()
) -> Claim:
    """Each line is a left side, a right side, and any conditions."""
    formulas = [
        Formula(sp.Eq(left, right, evaluate=False), (*when, *penalty.conditions), exact_seconds=15)
        for left, right, *when in lines
    ]
    return Claim(
        AllOf(*formulas, cross_checks=cross_checks),
        generic_control(formulas[0]),
        note=_note(penalty),
    )


def _note(penalty: OwnPenalty) -> str:
    values = ", ".join(f"{v.name} = {value}" for v, value in penalty.example.items())
    return f"Numerical runs take {values}." if values else ""


def _moments(penalty: OwnPenalty) -> Claim:
    prior = penalty.prior()
    computed = Denoiser(prior.moments, prior, PRIOR_ACCURACY, stride=4)
    if not penalty.is_quadratic:
        return Claim(computed, wrong_denoisers(computed), note=_note(penalty))
    mass, mean, variance = (kind(x, b, beta, penalty.J) for kind in (Mass, Mean, Variance))
    sides = (mass, mass * mean, mass * (variance + mean**2))
    lines = (
        (Integral(s**k * on_domain(penalty.J, weight), (s, -oo, oo)), side)
        for k, side in enumerate(sides)
    )
    return _identities(penalty, *lines, cross_checks=(computed,))


def _prox(penalty: OwnPenalty) -> Claim:
    return _identities(penalty, (minimiser(penalty), Threshold(x, b, penalty.J)))


def _kink(penalty: OwnPenalty) -> Claim:
    lines = (
        (limit(beta * Variance(at, b, beta, penalty.J)), value)
        for at, value in kink_limits(penalty.J)
    )
    return _identities(penalty, *lines)


def _response(penalty: OwnPenalty) -> Claim:
    if not penalty.is_quadratic:
        return _measured(penalty, "βG_β", "b·ΔF_β/Δx")
    F, G = Mean(x, b, beta, penalty.J), Variance(x, b, beta, penalty.J)
    return _identities(penalty, (beta * G, b * sp.Derivative(F, x)))


def _mean(penalty: OwnPenalty) -> Claim:
    if not penalty.is_quadratic:
        return _measured(penalty, "F_β", "η")
    return _identities(penalty, (limit(Mean(x, b, beta, penalty.J)), Threshold(x, b, penalty.J)))


def _variance(penalty: OwnPenalty) -> Claim:
    if not penalty.is_quadratic:
        return _measured(penalty, "βG_β", "b·η′")
    off_kinks = (sp.Ne(x, at) for at, _ in kink_limits(penalty.J))
    scaled = beta * Variance(x, b, beta, penalty.J)
    return _identities(penalty, (limit(scaled), b * Slope(x, b, penalty.J), *off_kinks))


def _measured(penalty: OwnPenalty, first: str, second: str) -> Claim:
    """Without closed forms, two quantities must approach each other as a parameter grows."""
    prior, is_difference = penalty.prior(), "Δ" in second
    left, right = (term(name, "N", timed=False) for name in (first, second))

    def run(rng: np.random.Generator, size: int) -> Observation:
        fields, levels, sharpness = (
            rng.normal(0, 2, 40),
            rng.uniform(0.3, 3, 40),
            2 if is_difference else size,
        )
        (F, G), (eta, slope) = (
            prior.moments(fields, levels, sharpness),
            prior.threshold(fields, levels),
        )
        rise = levels * size * (prior.moments(fields + 1 / size, levels, sharpness)[0] - F)
        found = {
            "F_β": F,
            "βG_β": sharpness * G,
            "η": eta,
            "b·η′": levels * slope,
            "b·ΔF_β/Δx": rise,
        }
        return {left: found[first], right: found[second]}

    description = (
        "40 random points (x, b), by quadrature." + " Δx is 1/m, and β = 2." * is_difference
    )
    variable = sp.Symbol("m", positive=True) if is_difference else beta
    sizes = ((10**3, 10**5, 10**7),) * 3
    growing = Experiment(description, run, sizes, variable=variable, paired=True)
    controls = {"1% too large": Rate(Rms(left() - Rational(101, 100) * right()), -HALF, growing)}
    return Claim(Rate(Rms(left() - right()), -HALF, growing), controls, note=_note(penalty))


def _runs(penalty: OwnPenalty, like: Experiment, sizes: tuple[int, ...]) -> Experiment:
    """Every rung under this penalty and the cost |y − As|²/2, on a signal that suits it."""
    prior = penalty.prior()

    def run(rng: np.random.Generator, size: int) -> Observation:
        N, sharpness = (2 * size, size) if like.variable == beta else (size, runs.BETA)
        matrix = draw(rng, N, runs.DELTA, runs.RHO).A
        signal = prior.threshold(rng.normal(0, 2, N), 1.0)[0]
        model = Model(
            matrix, matrix @ signal + rng.normal(0, 1, len(matrix)), sharpness, prior, 1, 0.3
        )
        start = (matrix, model.y, parameter_free(model.first_level, 1), prior.threshold)
        steps = {
            ladder.edges: edge_steps,
            ladder.nodes: amp_steps,
            ladder.plain: partial(amp_steps, onsager=False),
        }
        at_infinity = {
            k: cache(lambda f=f: collect(f(*start), ladder.ITERATIONS, N).estimates)
            for k, f in steps.items()
        }
        history = runs.history(model, amp_steps(*start), {notation.x: "x", z: "z", level: "level"})
        smooth = {
            Smooth: lambda k, time, u: prior.threshold(u, history[level][time.astype(int)])[k],
            kappa: 1,
        }
        return {**runs.with_rounding(history), **smooth, **ladder.observe(model), **at_infinity}

    description = (
        f"Entries ±1/√n, δ = {runs.DELTA}, the cost |y − As|²/2; the worst of 3 iterations."
    )
    return replace(like, description=description, run=run, sizes=(sizes,) * 3, trials=(4, 4, 8))


def _updates(penalty: OwnPenalty) -> Claim:
    rules = amp_rules(lambda k, time: Smooth(k, time, field(time)))
    if penalty.is_quadratic:  # then the derived η is set against the numerical minimiser
        J = penalty.with_numbers.J
        rules = amp_rules(lambda k, time: (Threshold, Slope)[k](field(time), level(time), J))
    stated = Updates(rules, {A, y, delta, kappa}, exactly(_runs(penalty, ladder.LARGE, (200,))))
    (reaction,) = rules[1].right.atoms(Average)
    return Claim(stated, onsager_controls(stated, reaction), note=_note(penalty))


def _gaussian(penalty: OwnPenalty) -> Claim:
    small, first = _runs(penalty, ladder.SMALL, (12, 48)), ladder.densities
    controls = {"no Onsager term": Rate(gap(first, ladder.plain_at_beta), -1, small)}
    # With a Gaussian prior the first two rungs agree exactly, and have no rate. AMP still does.
    is_gaussian = penalty.is_quadratic and not penalty.prior().kinks
    second = ladder.nodes_at_beta if is_gaussian else ladder.gaussians
    return Claim(Rate(gap(first, second), -HALF, small), controls, note=_note(penalty))


def _sharpening(penalty: OwnPenalty) -> Claim:
    growing, first = _runs(penalty, ladder.GROWING, (6, 48)), ladder.gaussians
    controls = {"a gap of order 1/β²": Rate(gap(first, ladder.edges), -2, growing)}
    return Claim(Rate(gap(first, ladder.edges), -HALF, growing), controls, note=_note(penalty))


def _amp(penalty: OwnPenalty) -> Claim:
    large, first = _runs(penalty, replace(ladder.LARGE, pooled=3), (32, 256)), ladder.edges
    controls = {"no Onsager term": Rate(gap(first, ladder.plain), -HALF, large)}
    return Claim(Rate(gap(first, ladder.nodes), -HALF, large), controls, note=_note(penalty))
