"""AMP under a user's penalty, and the ladder that leads to it."""

from dataclasses import replace
from functools import partial

import numpy as np

from checks.claims import Claim
from checks.derived.penalty import UserPenalty
from checks.evaluation.entrywise import ENTRYWISE
from checks.methods.measured.experiment import Experiment, Observation
from checks.methods.measured.updates import Updates, exactly
from checks.paper import rules
from checks.paper.experiments import runs
from checks.paper.experiments.rungs import (
    DENSITIES,
    EDGES,
    GAUSSIANS,
    LEGEND,
    NODES,
    NODES_AT_BETA,
    PLAIN,
    PLAIN_AT_BETA,
    ROOT_BETA,
    ROOT_N,
    Rungs,
    agree,
)
from derivation.family import Slope, Threshold
from derivation.symbols import b, x
from numerics.instances import draw
from numerics.ladder import Ladder
from numerics.priors.convex import Convex
from numerics.rungs.run import Model
from numerics.validation import Array

AMP = rules.Amp()
RULES = (*AMP.rules, rf"\hat\tau^{{t+1}} = \kappa + {AMP.next_level}")
"""κ is 0 for the constraint As = y, and 1 for the cost |y − As|²/2."""
START = rf"{rules.AMP_START}, \hat\tau^0 = 1"
SETTING = f"entries ±1/√n, δ = {runs.DELTA}, the cost |y − As|²/2"
DEPARTURE = (
    "The signal is one that suits the penalty, and there is noise, so that any penalty will do."
)
HEADROOM = 60
"""τ̂ may double at each iteration, so under a bound on b the cost's κ is this far below it."""


def _model(prior: Convex, rng: np.random.Generator, size: int, beta: float) -> Model:
    A = draw(rng, size, runs.DELTA, runs.RHO).A
    signal = prior.threshold(rng.normal(0, 2, size), min(1, prior.level_bound / 2))[0]
    kappa = min(1, prior.level_bound / HEADROOM)
    return Model(A, A @ signal + rng.normal(0, 1, len(A)), beta, prior, kappa, 0.3 * kappa)


def _rungs(penalty: UserPenalty) -> Rungs:
    """Make experiments that are smaller than the paper's, since the moments need quadrature."""

    def shrunk(experiment: Experiment, *sizes: int) -> Experiment:
        return replace(experiment, sizes=(sizes,) * 3, trials=(4, 4, 8))

    small, large, growing = Rungs.of(partial(_model, penalty.prior()), SETTING, DEPARTURE)
    return Rungs(
        shrunk(small, 12, 48), shrunk(replace(large, pooled=3), 32, 256), shrunk(growing, 6, 48)
    )


def updates(penalty: UserPenalty) -> Claim:
    prior = penalty.prior()

    def eta(order: int, field: Array, level: Array) -> Array:
        """Return η or η′ in closed form, if there is one. The run uses the numerical minimiser."""
        if not penalty.is_quadratic:
            return prior.threshold(field, level)[order]
        derived = (Threshold, Slope)[order](x, b, penalty.with_numbers.J)
        return ENTRYWISE.compiled(derived)({x: field, b: level})

    def run(rng: np.random.Generator, size: int) -> Observation:
        model = _model(prior, rng, size, runs.BETA)
        data = runs.amp_run(model, Ladder(model, runs.STEPS).node_steps())
        return data | {r"\kappa": model.noise, r"\eta": partial(eta, 0), r"\eta'": partial(eta, 1)}

    amp = replace(runs.against_amp(SETTING, run), departure=DEPARTURE, sizes=((200,),) * 3)
    stated = Updates(rules.GRAPH.also(r"\eta \in C^\infty"), RULES, START, exactly(amp))
    return Claim(stated, rules.onsager_controls(stated), note=penalty.note)


def gaussian(penalty: UserPenalty) -> Claim:
    small = _rungs(penalty).small
    # With a Gaussian prior the first two rungs agree exactly, and have no rate. AMP still does.
    is_gaussian = penalty.is_quadratic and not penalty.prior().kinks
    return Claim(
        agree(DENSITIES, NODES_AT_BETA if is_gaussian else GAUSSIANS, ROOT_N, small),
        {"no Onsager term": agree(DENSITIES, PLAIN_AT_BETA, ROOT_N, small)},
        note=_note(penalty),
    )


def large_beta(penalty: UserPenalty) -> Claim:
    growing = _rungs(penalty).growing
    return Claim(
        agree(GAUSSIANS, EDGES, ROOT_BETA, growing),
        {"a gap of order 1/β²": agree(GAUSSIANS, EDGES, r"1/\beta^2", growing)},
        note=_note(penalty),
    )


def amp(penalty: UserPenalty) -> Claim:
    large = _rungs(penalty).large
    controls = {"no Onsager term": agree(EDGES, PLAIN, ROOT_N, large)}
    return Claim(agree(EDGES, NODES, ROOT_N, large), controls, note=_note(penalty))


def _note(penalty: UserPenalty) -> str:
    return f"{LEGEND} {penalty.note}".strip()
