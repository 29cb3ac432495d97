"""The ledger for a user's penalty: the paper's claims, with its J in place of |s|."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy as sp
from sympy import Expr, Integral, oo

from checks.claims import Claim, Declaration, Statement
from checks.code.denoiser import Denoiser, wrong_denoisers
from checks.derived import convexity, iterations
from checks.derived.convexity import Jump, minimiser
from checks.derived.penalty import UserPenalty
from checks.findings import Heading
from checks.methods.conjunction import AllOf
from checks.methods.formula import Formula
from checks.methods.measured.experiment import Experiment, Observation
from checks.methods.readings import Doubted
from checks.user_claims import generic_control
from checks.written import Written
from derivation.family import Mass, Mean, Slope, Threshold, Variance, kink_limits, on_domain, weight
from derivation.symbols import b, beta, s, x

PRIOR_ACCURACY = 1e-9
OUR_SHORTFALL = "That is a limit of the quadrature in float64, and no fault of the penalty."


def declarations(penalty: UserPenalty, jump: Jump | None) -> Iterator[Declaration]:
    """Yield the claims that apply to this penalty, each after those that it rests on."""

    def declared(
        id: str, source: str, title: str, build: Callable[..., Claim], *after: str
    ) -> Declaration:
        return Declaration(Heading(id, "", source, title, after), partial(build, penalty))

    convex, moments, prox = "penalty.convex", "family.moments", "large-beta.prox"
    mean, variance, updates = "large-beta.mean", "large-beta.variance", "onsager.updates"
    is_convex = declared(convex, "§III-C", "The penalty is convex", convexity.convex)
    if jump:
        yield is_convex
        continuous = partial(convexity.continuous, jump=jump)
        yield declared(prox, "Eq. 9", "η is continuous", continuous, convex)
        return
    if penalty.level_bound != oo:
        yield declared(convex, "§III-C", "The scalar problem is convex", convexity.convex)
    yield declared(moments, "Eqs. 7, 8", "F_β and G_β", _moments)
    yield declared("family.response", "beyond", "βG_β = b ∂F_β/∂x", _response, moments)
    yield (
        declared(prox, "Eq. 9", "η is the minimiser", _prox) if penalty.is_quadratic else is_convex
    )
    yield declared(mean, "Lemma III.3", "F_β tends to η", _mean, moments)
    yield declared(variance, "Lemma III.3", "βG_β tends to bη′", _variance, moments)
    if penalty.is_quadratic and kink_limits(penalty.J):
        yield declared("large-beta.kink", "beyond", "The limits at η's kinks", _kink, moments)
    yield declared(updates, "Eqs. 14–16", "The rules are the AMP step", iterations.updates, mean)
    gaussian, large_beta, after = "ladder.gaussian", "ladder.large-beta", [variance]
    # Full belief propagation keeps densities on a grid that the prior by itself lays out.
    if penalty.with_numbers.is_proper and penalty.level_bound == oo:
        after = [gaussian, variance]
        yield declared(
            gaussian, "§III-B", "Densities reduce to two numbers", iterations.gaussian, moments
        )
    yield declared(large_beta, "Eqs. 10–12", "Finite β reduces to η", iterations.large_beta, *after)
    yield declared(
        "ladder.amp", "§III-D", "Edge messages reduce to AMP", iterations.amp, large_beta, updates
    )


def _identities(
    penalty: UserPenalty, *lines: tuple[Expr, ...], cross_checks: tuple[Statement, ...] = ()
) -> Claim:
    """Claim some identities. Each line is a left side, a right side, and any conditions."""
    formulas = [
        Formula(sp.Eq(left, right, evaluate=False), (*when, *penalty.assumptions), exact_seconds=15)
        for left, right, *when in lines
    ]
    return Claim(
        AllOf(*formulas, cross_checks=cross_checks), generic_control(formulas[0]), note=penalty.note
    )


def _limit(quantity: Expr) -> Expr:
    return sp.Limit(quantity, beta, oo)


def _moments(penalty: UserPenalty) -> Claim:
    prior = penalty.prior()
    computed = Denoiser(prior.moments, prior, PRIOR_ACCURACY, stride=4)
    if not penalty.is_quadratic:
        return Claim(Doubted(computed, OUR_SHORTFALL), wrong_denoisers(computed), note=penalty.note)
    mass, mean, variance = (kind(x, b, beta, penalty.J) for kind in (Mass, Mean, Variance))
    sides = (mass, mass * mean, mass * (variance + mean**2))
    lines = (
        (Integral(s**k * on_domain(penalty.J, weight), (s, -oo, oo)), side)
        for k, side in enumerate(sides)
    )
    return _identities(penalty, *lines, cross_checks=(computed,))


def _prox(penalty: UserPenalty) -> Claim:
    return _identities(penalty, (minimiser(penalty), Threshold(x, b, penalty.J)))


def _kink(penalty: UserPenalty) -> Claim:
    lines = (
        (_limit(beta * Variance(at, b, beta, penalty.J)), value)
        for at, value in kink_limits(penalty.J)
    )
    return _identities(penalty, *lines)


def _response(penalty: UserPenalty) -> Claim:
    if not penalty.is_quadratic:
        return _measured(
            penalty,
            r"\beta G(x_i; b_i; \beta)",
            r"b_i m \cdot (F(x_i + 1/m; b_i; \beta) - F(x_i; b_i; \beta))",
            "m",
        )
    F, G = Mean(x, b, beta, penalty.J), Variance(x, b, beta, penalty.J)
    return _identities(penalty, (beta * G, b * sp.Derivative(F, x)))


def _mean(penalty: UserPenalty) -> Claim:
    if not penalty.is_quadratic:
        return _measured(penalty, r"F(x_i; b_i; \beta)", r"\eta(x_i; b_i)", r"\beta")
    return _identities(penalty, (_limit(Mean(x, b, beta, penalty.J)), Threshold(x, b, penalty.J)))


def _variance(penalty: UserPenalty) -> Claim:
    if not penalty.is_quadratic:
        return _measured(penalty, r"\beta G(x_i; b_i; \beta)", r"b_i \eta'(x_i; b_i)", r"\beta")
    off_kinks = (sp.Ne(x, at) for at, _ in kink_limits(penalty.J))
    scaled = beta * Variance(x, b, beta, penalty.J)
    return _identities(penalty, (_limit(scaled), b * Slope(x, b, penalty.J), *off_kinks))


def _measured(penalty: UserPenalty, left: str, right: str, growing: str) -> Claim:
    """Without closed forms, two quantities must approach each other as a parameter grows."""
    prior = penalty.prior()
    functions = {
        "F": lambda *at: prior.moments(*at)[0],
        "G": lambda *at: prior.moments(*at)[1],
        r"\eta": lambda *at: prior.threshold(*at)[0],
        r"\eta'": lambda *at: prior.threshold(*at)[1],
    }

    def run(rng: np.random.Generator, size: int) -> Observation:
        points = {"x": rng.normal(0, 2, 40), "b": rng.uniform(0.3, 3, 40)}
        return {r"\beta": 2, growing: size, **points, **functions}

    quadrature = Experiment(
        "40 random points (x, b), at β = 2 unless it grows.",
        "This penalty has no closed forms, so F and G go by quadrature.",
        run,
        sizes=((10**3, 10**5, 10**7),) * 3,
        variable=growing,
        paired=True,
    )

    def approach(factor: str) -> Statement:
        return Written(r"i \in [N], F, G, \eta \in C^\infty").measured(
            rf"{left} = {factor} {right} + O(1/\sqrt{{{growing}}})", quadrature
        )

    return Claim(approach(""), {"1% too large": approach("1.01")}, note=penalty.note)
