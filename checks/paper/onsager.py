"""Section III-D and Lemma III.4: from edge messages to AMP."""

from dataclasses import replace
from functools import partial

import numpy as np

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import Experiment, Observation
from checks.methods.measured.updates import Updates, exactly, up_to
from checks.methods.worked import Because, Worked
from checks.paper.experiments import runs
from checks.paper.rules import AMP_START, ENTRIES, GRAPH, Amp, earlier, onsager_controls
from checks.written import Written
from derivation.lemmas import onsager
from derivation.lemmas.graph import PROPORTION
from numerics.ladder import Ladder

SMOOTH = Written(onsager.SMOOTH.assumptions)
SOFT_EDGES = Experiment(
    f"Edge messages with soft thresholding and Eq. 12, at {runs.SETTING}, iterations 1 and 2.",
    runs.START,
    runs.edge_run,
    sizes=((64, 128, 256, 512), (64, 128, 256, 512), (128, 256, 512, 1024, 2048)),
    trials=(8, 16, 16),
    keep=False,
)
SMOOTH_EDGES = replace(
    SOFT_EDGES,
    setting=f"Edge messages with η(u) = u − b·tanh(u/b), {runs.SETTING}, iterations 1 and 2.",
    departure=f"{runs.MIDDLE} It allows any smooth η.",
    run=partial(runs.edge_run, smooth=True),
    trials=(6, 8, 16),
)


@claim("onsager.ansatz", "III-D", "§III-D", "Messages are node values plus a first-order term")
def ansatz() -> Claim:
    to_factor = r"|x^{t+1}_{i \to a} - x^{t+1}_i + A_{ai} z^t_a \eta_t'(u^t_i)|"
    to_variable = r"|z^t_{a \to i} - z^t_a - A_{ai} x^t_i|"

    def on_every_edge(remainder: str, scale: str, order: str, edges: Experiment) -> Statement:
        return SMOOTH.measured(rf"\frac{{\max_{{a, i}} {remainder}}}{{{scale}}} = {order}", edges)

    # The largest z_a grows like √(log N), and the remainders carry it twice and once.
    peak, last_peak = r"\|z^t\|_\infty", r"\|z^{t-1}\|_\infty"
    return Claim(
        on_every_edge(to_factor, f"{peak}^2", "O(1/N)", SOFT_EDGES),
        corrected=AllOf(
            on_every_edge(to_factor, f"{peak}^2", "O(1/N)", SMOOTH_EDGES),
            on_every_edge(to_variable, last_peak, "O(1/N)", SMOOTH_EDGES),
            SMOOTH.measured(rf"\frac{{1}}{{nN}} \sum_{{a, i}} {to_factor} = O(1/N)", SOFT_EDGES),
            on_every_edge(to_factor, peak, r"\Theta(1/\sqrt{N})", SOFT_EDGES),
        ),
        fault=Fault("gap", "Beside a kink of η the remainder is of order 1/√N, not 1/N."),
        controls={
            "no first-order term": on_every_edge(
                r"|z^t_{a \to i} - z^t_a|", last_peak, "O(1/N)", SMOOTH_EDGES
            )
        },
        note="u_i^t is Σ_b A_bi z_{b→i}^t. The paper assumes a remainder of O(1/N) on every edge, "
        "and says that soft thresholding changes nothing. Corrected, lines 1 and 2 have a smooth "
        "η, where that holds up to the slow growth of max|z|. Lines 3 and 4 have soft "
        "thresholding, where it holds only on average. Lemma III.4's conclusion stands.",
    )


@claim(
    "onsager.expansion",
    "III-D",
    "Lemma III.4",
    "Expanding the messages gives AMP",
    ("onsager.ansatz",),
)
def expansion() -> Claim:
    corrected = Updates(
        SMOOTH,
        (
            r"x^{t+1}_i = \eta_t\Big(\sum_a A_{ai} z^t_a + x^t_i\Big)",
            r"z^t_a = y_a - \sum_j A_{aj} x^t_j + \frac{1}{\delta} z^{t-1}_a "
            r"\langle \eta_{t-1}'(A^* z^{t-1} + x^{t-1}) \rangle",
        ),
        AMP_START,
        up_to(r"O(1/\sqrt{N})", SMOOTH_EDGES),
        derived=onsager.node_rules(),
    )
    sizes = SMOOTH.also(r"N > 0, n > 0, \delta > 0")
    return Claim(
        corrected.replacing("A_{ai}", "A_{ia}"),
        corrected=Worked(sizes, _by_taylors_formula(*corrected.rules), corrected),
        fault=Fault("misprint", "A_ia should be A_ai."),
        controls=onsager_controls(corrected),
        note="Each rule holds up to O(1/√N), for t ≥ 2, since the first steps depend on the start. "
        "It needs an η_t whose derivatives are bounded, which soft thresholding lacks. The term "
        "with z^(t−1) is the Onsager term. Step 4 is measured by root mean squares. The largest "
        "message grows like √(log N), so on the worst edge the remainders have powers of that.",
    )


def _by_taylors_formula(x_rule: str, z_rule: str) -> list[Because]:
    x_edge, z_edge = onsager.EDGE_RULES
    u_node = r"u^t_i = \sum_b A_{bi} z^t_{b \to i}"
    x_node, z_node = r"x^{t+1}_i = \eta_t(u^t_i)", r"z^t_a = y_a - \sum_j A_{aj} x^t_{j \to a}"
    z_bounded, x_bounded = r"z^t_a = O(1)", r"x^t_{i \to a} = O(1)"
    z_exact = r"z^t_{a \to i} = z^t_a + A_{ai} x^t_{i \to a}"
    x_exact = r"x^{t+1}_{i \to a} = \eta_t(u^t_i - A_{ai} z^t_{a \to i})"
    x_linear = r"x^{t+1}_{i \to a} = x^{t+1}_i - A_{ai} z^t_a \eta_t'(u^t_i) + O(1/N)"
    z_linear = r"z^t_{a \to i} = z^t_a + A_{ai} x^t_i + O(1/N)"
    rest, entries = r" + O(1/\sqrt{N})", ENTRIES.relations
    u_summed = r"u^t_i = \sum_b A_{bi} z^t_b + x^t_i" + rest
    z_summed = (
        r"z^t_a = y_a - \sum_j A_{aj} x^t_j + \frac{z^{t-1}_a}{n} \sum_j \eta_{t-1}'(u^{t-1}_j)"
    ) + rest
    restored = "The term that the sum leaves out, put back"
    return [
        Because("The messages", x_edge, z_edge, cites="Eq. 13"),
        Because("The same with no term left out", u_node, x_node, z_node, cites="a definition"),
        ENTRIES,
        Because(
            "The messages stay bounded as N grows",
            z_bounded,
            x_bounded,
            check=lambda relation: SMOOTH.measured(relation, SMOOTH_EDGES),
        ),
        Because(restored, z_exact, uses=[z_edge, z_node]),
        Because(restored, x_exact, uses=[x_edge, u_node]),
        Because(
            "Taylor's formula with a bounded η″, in A_ai·z_{a→i} = A_ai·z_a + O(1/N)",
            x_linear,
            uses=[x_exact, z_exact, x_node, z_bounded, x_bounded, *entries],
        ),
        Because(
            "A_ai times the correction to x_i is O(1/N)",
            z_linear,
            uses=[z_exact, x_linear, z_bounded, *entries],
        ),
        Because(
            "The n squares add up to 1, and n remainders of order N^(−3/2) to O(1/√N)",
            u_summed,
            uses=[u_node, z_linear, *entries],
        ),
        Because(
            "Each square is 1/n, and N remainders of order N^(−3/2) add up to O(1/√N)",
            z_summed,
            uses=[z_node, x_linear, *entries],
        ),
        Because("η′ is bounded", x_rule + rest, uses=[x_node, u_summed]),
        Because(
            "η″ is bounded, and N/n is 1/δ",
            z_rule + rest,
            uses=[z_summed, u_summed, z_bounded, PROPORTION],
        ),
    ]


@claim(
    "onsager.updates",
    "III-D",
    "Eqs. 14, 15",
    "The vector form is the AMP step",
    depends_on=("onsager.expansion", "large-beta.mean"),
)
def updates() -> Claim:
    def run(rng: np.random.Generator, size: int) -> Observation:
        model = runs.model(rng, size)
        return runs.amp_run(model, Ladder(model, runs.STEPS).node_steps())

    corrected = Updates(GRAPH, Amp().rules, AMP_START, exactly(runs.against_amp(runs.SETTING, run)))
    return Claim(
        corrected.replacing("x^{t-1}", "x_i^{t-1}"),
        corrected=corrected,
        fault=Fault("misprint", "x_i^(t−1) has a stray index."),
        controls=onsager_controls(corrected),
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
        setting=f"τ̂ from Eq. 12 on edge messages, at {runs.SETTING}, iterations 1 to 5.",
        run=partial(runs.edge_run, steps=7, messages=False),
        sizes=((160, 640), (160, 320, 960), (256, 512, 1024, 2048)),
        trials=(6, 8, 16),
        pooled=3,
        keep=True,
    )
    rule = rf"\hat\tau^t = {earlier(Amp().next_level)}"
    corrected = Updates(GRAPH, (rule,), r"\hat\tau^0 = 1", up_to(r"O(1/\sqrt{N})", longer))
    return Claim(
        corrected.replacing("x^{t-1}", "x^t"),
        corrected=corrected,
        fault=Fault("misprint", "x^t should be x^(t−1)."),
        controls={
            "no 1/δ": corrected.replacing(r"\delta", "1"),
            "z^t in place of z^(t−1)": corrected.replacing("z^{t-1}", "z^t"),
        },
    )
