"""Section III-D and Lemma III.4: from edge messages to AMP."""

from dataclasses import replace
from functools import partial

from sympy import Expr, Rational

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.rate import Rate
from checks.methods.updates import Updates, exactly, up_to_order
from checks.paper import runs
from derivation.family import Slope, Threshold
from derivation.lemmas.onsager import expand_messages
from derivation.notation import (
    A,
    Adjoint,
    Average,
    Largest,
    Rule,
    Smooth,
    SumOver,
    Times,
    a,
    i,
    j,
    level,
    t,
    x,
    y,
    z,
)
from derivation.symbols import delta

HALF = Rational(1, 2)

SOFT_EDGES = Experiment(
    f"Edge messages with soft thresholding and Eq. 12, at {runs.SETTING}, iterations 1 and 2.",
    runs.edge_run,
    sizes=((64, 128, 256, 512), (64, 128, 256, 512), (128, 256, 512, 1024, 2048)),
    trials=(8, 16, 16),
    keep=False,
)
SMOOTH_EDGES = replace(
    SOFT_EDGES,
    description=f"Edge messages with η(u) = u − b·tanh(u/b), {runs.SETTING}, iterations 1 and 2.",
    run=partial(runs.edge_run, smooth=True),
    trials=(6, 8, 16),
)


def field(time: Expr) -> Expr:
    return Times(Adjoint(A()), z(time)) + x(time)


def onsager_controls(rules: Updates, reaction: Expr) -> dict[str, Statement]:
    return {
        "no Onsager term": rules.replacing(reaction, 0),
        "no 1/δ": rules.replacing(delta, 1),
        "the wrong sign": rules.replacing(reaction, -reaction),
    }


@claim("onsager.ansatz", "III-D", "§III-D", "Messages are node values plus a first-order term")
def ansatz() -> Claim:
    to_factor, to_variable = (rule.left - rule.right for rule in expand_messages().messages)
    zeroth_order = to_variable.xreplace({A(a, i): 0})
    # The largest z_a grows like √(log N), and the remainders carry it twice and once.
    peak, last_peak = Largest(z(t)), Largest(z(t - 1))
    return Claim(
        AllOf(
            Rate(Largest(to_factor) / peak**2, -1, SMOOTH_EDGES),
            Rate(Largest(to_variable) / last_peak, -1, SMOOTH_EDGES),
            Rate(Average(abs(to_factor)), -1, SOFT_EDGES),
            Rate(Largest(to_factor) / peak, -HALF, SOFT_EDGES, sharp=True),
        ),
        controls={
            "no first-order term": Rate(Largest(zeroth_order) / last_peak, -1, SMOOTH_EDGES),
            "uniform for soft thresholding too": Rate(Largest(to_factor) / peak**2, -1, SOFT_EDGES),
        },
        note="Lines 1 and 2 are the paper's case, a smooth η: the remainder is O(1/N) on every "
        "edge, up to the slow growth of max|z|. Lines 3 and 4 are soft thresholding: O(1/N) on "
        "average, but of order 1/√N on the edges next to a kink.",
    )


@claim(
    "onsager.expansion",
    "III-D",
    "Lemma III.4",
    "Expanding the messages gives AMP",
    ("onsager.ansatz",),
)
def expansion() -> Claim:
    reaction = Average(Smooth(1, t - 1, field(t - 1)))
    corrected = Updates(
        (
            Rule(x(t + 1, i), Smooth(0, t, SumOver(A(a, i) * z(t, a), a) + x(t, i))),
            Rule(z(t, a), y(a) - SumOver(A(a, j) * x(t, j), j) + z(t - 1, a) * reaction / delta),
        ),
        given={A, y, delta},
        test=up_to_order(-HALF, SMOOTH_EDGES),
        derived=expand_messages().nodes,
    )
    return Claim(
        corrected.replacing(A(a, i), A(i, a)),
        corrected=corrected,
        fault=Fault("misprint", "A_ia should be A_ai."),
        controls=onsager_controls(corrected, reaction),
        note="Each rule holds up to O(1/√N), given the ansatz, for entries ±1/√n.",
    )


@claim(
    "onsager.updates",
    "III-D",
    "Eqs. 14, 15",
    "The vector form is the AMP step",
    depends_on=("onsager.expansion", "large-beta.mean"),
)
def updates() -> Claim:
    reaction = Average(Slope(field(t - 1), level(t - 1)))
    amp = Experiment(
        f"The rules, compiled, against amp at {runs.SETTING}. ε bounds the rounding error.",
        runs.amp_run,
        sizes=((100,), (100, 400), (100, 400, 1600)),
    )
    corrected = Updates(
        (
            Rule(x(t + 1), Threshold(field(t), level(t))),
            Rule(z(t), y() - Times(A(), x(t)) + z(t - 1) * reaction / delta),
        ),
        given={A, y, delta, level},
        test=exactly(amp),
    )
    return Claim(
        corrected.replacing(x(t - 1), x(t - 1, i)),
        corrected=corrected,
        fault=Fault("misprint", "x_i^(t−1) has a stray index."),
        controls=onsager_controls(corrected, reaction),
    )


@claim(
    "onsager.threshold",
    "III-D",
    "Eq. 16",
    "The recursion for τ̂",
    depends_on=("onsager.expansion", "large-beta.variance"),
)
def threshold() -> Claim:
    longer = replace(
        SOFT_EDGES,
        description=f"τ̂ from Eq. 12 on edge messages, at {runs.SETTING}, iterations 1 to 5.",
        run=partial(runs.edge_run, steps=7, messages=False),
        sizes=((160, 640), (160, 320, 960), (256, 512, 1024, 2048)),
        trials=(6, 8, 16),
        pooled=3,
        keep=True,
    )
    corrected = Updates(
        (Rule(level(t), level(t - 1) * Average(Slope(field(t - 1), level(t - 1))) / delta),),
        given={A, x, z, delta},
        test=up_to_order(-HALF, longer),
    )
    return Claim(
        corrected.replacing(x(t - 1), x(t)),
        corrected=corrected,
        fault=Fault("misprint", "x^t should be x^(t−1)."),
        controls={
            "no 1/δ": corrected.replacing(delta, 1),
            "z^t in place of z^(t−1)": corrected.replacing(z(t - 1), z(t)),
        },
    )
