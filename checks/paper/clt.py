"""Lemma III.1: factor messages become Gaussian."""

from dataclasses import replace

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import ONCE, Experiment
from checks.methods.measured.updates import Updates, exactly
from checks.methods.worked import Because, Worked
from checks.paper.experiments import factor_messages, runs
from checks.paper.rules import ENTRIES, GRAPH
from checks.written import Written
from derivation.lemmas.graph import EDGES

PARAMETERS = (
    r"z^t_{a \to i} = y_a - \sum_{j \ne i} A_{aj} x^t_{j \to a}",
    r"\hat\tau^t_{a \to i} = \sum_{j \ne i} A_{aj}^2 \tau^t_{j \to a}",
)
"""These are the rules of Eq. 6."""
EDGE_START = r"x^0_{i \to a} = 0, \tau^0_{i \to a} = 1"

GAUSSIAN_RUN = Experiment(
    f"gaussian_bp at {runs.SETTING}, β = {runs.BETA:g}, iterations 1 and 2.",
    runs.START,
    runs.gaussian_run,
    sizes=((32, 64, 128), (32, 64, 128, 256), (64, 128, 256, 512)),
)
BERRY_ESSEEN = r"0.56\, L \cdot (\beta/\hat\tau)^{3/2}"
INCOMING = Written(
    rf"{EDGES}, \nu_j \text{{ are densities}}, "
    r"\beta > 0, \hat\tau > 0, \delta > 0, C > 0, N > 0, n > 0"
)
CHOSEN = "The incoming messages are chosen, not run, so that the law is known exactly."


@claim("clt.density", "III-B", "Lemma III.1", "The Gaussian φ̂ is a probability density")
def density() -> Claim:
    def has_mass_one(weight: str, square: str = "A^2") -> Statement:
        return Written(r"\beta > 0, \hat\tau > 0, A \ne 0").formula(
            rf"\int \sqrt{{\frac{{\beta {square}}}{{2\pi\hat\tau}}}} "
            rf"\exp\Big({weight} (As - z)^2\Big)\, ds = 1"
        )

    right = r"-\frac{\beta}{2\hat\tau}"
    return Claim(
        has_mass_one(r"\frac{\beta}{2\hat\tau}"),
        corrected=has_mass_one(right),
        fault=Fault("misprint", "The exponent of φ̂ lacks its minus sign."),
        controls={
            "no A² under the root": has_mass_one(right, square=""),
            "no 2 in the exponent": has_mass_one(r"-\frac{\beta}{\hat\tau}"),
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
        f"At {runs.SETTING}, z and τ̂ are read off sum_product's factor messages by quadrature, and "
        "x and τ are the closed-form moments of the Laplace-times-Gaussian messages sent in.",
        runs.START,
        factor_messages.message_moments,
        sizes=((24,), (24, 48), (24, 48, 96)),
        trials=(2, 2, 4),
    )
    rules = Updates(GRAPH, PARAMETERS, EDGE_START, exactly(messages))
    variance = r"\frac{\hat\tau^t_{a \to i}}{\beta A_{ai}^2}"
    return Claim(
        AllOf(rules, GRAPH.measured(rf"{variance} = \Theta(N)", GAUSSIAN_RUN)),
        controls={
            "the sum keeps j = i": rules.replacing(r"j \ne i", "j"),
            "A in place of A²": rules.replacing("A_{aj}^2", "A_{aj}"),
            "a variance of order 1": GRAPH.measured(f"{variance} = O(1)", GAUSSIAN_RUN),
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
        "D is the Kolmogorov distance, with error ε, from the exact law of a factor message with "
        "three kinds of incoming f_β and aligned signs. L is Σ E|A(s − x)|³.",
        CHOSEN,
        factor_messages.three_kinds,
        sizes=((64, 65536), (16, 256, 4096, 65536), (16, 64, 256, 1024, 4096, 16384, 65536)),
        trials=ONCE,
    )

    def stated(relation: str) -> Statement:
        return Written().measured(relation, exact_law)

    berry_esseen = rf"D + \epsilon \le {BERRY_ESSEEN}"
    printed = stated(r"D = O\Big(\frac{1}{\sqrt{N}\, \hat\tau^3}\Big)")
    return Claim(
        Worked(INCOMING, _by_berry_esseen(), AllOf(printed, stated(berry_esseen))),
        controls={
            "N in place of √N": stated(rf"{berry_esseen} / \sqrt{{N}}"),
            "a distance of order 1/N": stated(r"D = O\Big(\frac{1}{N \hat\tau^3}\Big)"),
        },
        note="D is the Kolmogorov distance of Σ_{j≠i} A_aj s_j from its Gaussian, ε is the error "
        "in computing D, and L is the sum of the terms' third absolute moments about their means. "
        "Line 1 is the printed bound. The paper gives no constant, so the runs test its rate "
        "in N, and step 11 gives one. Line 2 is Berry–Esseen's bound, which has τ̂^(3/2) for τ̂³: "
        "the printed power is weaker, not false. In the steps, ν_j is the message from j to the "
        "factor a, with mean m_j and variance τ_j/β.",
    )


def _by_berry_esseen() -> list[Because]:
    def mean_of(function: str) -> str:
        return rf"\int {function} \nu_j(s)\, ds"

    moments = f"{mean_of('')} = 1", f"{mean_of('s')} = m_j", rf"{mean_of('|s|^3')} \le C"
    third, second = (
        rf"\rho_j = {mean_of('|s - m_j|^3')}",
        rf"\tau_j = \beta {mean_of('(s - m_j)^2')}",
    )
    total = r"L = \sum_{j \ne i} |A_{aj}|^3 \rho_j"
    variance = r"\hat\tau = \sum_{j \ne i} A_{aj}^2 \tau_j"
    cube = r"|s - m_j|^3 \le 8 |s|^3 - 12 m_j |m_j| \cdot (s - m_j)"
    square = r"(s - m_j)^2 \le 1 + |s|^3 - 2 m_j \cdot (s - m_j)"
    third_bound, total_bound = r"\rho_j \le 8C", r"L \le \frac{8C}{\delta^{3/2} \sqrt{N}}"
    variance_bound = r"\hat\tau \le \frac{\beta \cdot (1 + C)}{\delta}"
    theorem, entries = rf"D \le {BERRY_ESSEEN}", ENTRIES.relations
    sharp = r"D \le \frac{4.48\, C \cdot (\beta/\delta)^{3/2}}{\sqrt{N}\, \hat\tau^{3/2}}"
    printed = r"\sqrt{N}\, \hat\tau^3 D \le 4.48\, C \cdot (1 + C)^{3/2} (\beta/\delta)^3"
    for_all_s = Written().formula
    return [
        Because(
            "The incoming messages are densities, and so not negative",
            *moments,
            cites="the lemma's hypothesis",
        ),
        Because(
            "Their central moments, summed", third, second, total, variance, cites="a definition"
        ),
        ENTRIES,
        Because(
            "Convexity gives |s − m|³ ≤ 4|s|³ + 4|m|³, and its tangent |m|³ ≤ |s|³ − 3m|m|(s − m)",
            cube,
            check=for_all_s,
        ),
        Because("The mean of each side", third_bound, uses=[third, cube, *moments]),
        Because("There are fewer than N terms", total_bound, uses=[total, third_bound, *entries]),
        Because(
            "The Berry–Esseen theorem, for independent terms A_aj·s_j of total variance τ̂/β",
            theorem,
            uses=[*moments, total, variance, third_bound],
            cites="Berry (1941) and Esseen (1942), with the constant of Shevtsova (2010)",
        ),
        Because("Substitution", sharp, uses=[theorem, total_bound]),
        Because("(s − m)² + 2m(s − m) is s² − m², and s² ≤ 1 + |s|³", square, check=for_all_s),
        Because(
            "The mean of each side bounds τ_j/β by 1 + C, and there are fewer than N terms",
            variance_bound,
            uses=[variance, second, square, *moments, *entries],
        ),
        Because("The printed power of τ̂ is weaker", printed, uses=[sharp, variance_bound]),
    ]


@claim("clt.sharpness", "III-B", "beyond", "The rate 1/√N is attained", ("clt.kolmogorov",))
def sharpness() -> Claim:
    aligned = Experiment(
        "D from the exact law, with every incoming message f_2(·; 1, 1), of skewness γ, and every "
        "sign +.",
        CHOSEN,
        factor_messages.aligned_signs,
        sizes=((64, 256, 1024), (64, 256, 1024, 4096), (64, 256, 1024, 4096, 16384)),
        trials=ONCE,
    )
    mixed = replace(
        aligned,
        setting="The same with random signs.",
        run=factor_messages.random_signs,
        trials=(16, 24, 64),
    )

    def tends_to(denominator: int) -> Statement:
        edgeworth = rf"\frac{{|\gamma|}}{{{denominator} \sqrt{{2\pi}}}}"
        return Written().measured(rf"\sqrt{{N}} D = {edgeworth} + O(1/N)", aligned)

    return Claim(
        AllOf(tends_to(6), Written().measured("D = O(1/N)", mixed)),
        controls={
            "3 in place of 6": tends_to(3),
            "random signs give N^(−3/2)": Written().measured("D = O(N^{-3/2})", mixed),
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
        "one edge of each of six factors.",
        runs.START,
        factor_messages.real_messages,
        sizes=((20, 70), (20, 40, 100), (20, 40, 80, 160, 320)),
        trials=(4, 4, 8),
    )
    distance, skewness, kurtosis, incoming_kurtosis = factor_messages.SHAPES

    def falls(shape: str, order: str) -> Statement:
        return Written(rf"{shape} \in \mathbb{{R}}^m").measured(f"{shape} = O({order})", real_run)

    root = r"1/\sqrt{N}"
    return Claim(
        AllOf(falls(distance, root), falls(skewness, root), falls(kurtosis, "1/N")),
        controls={
            "variable messages do too": falls(incoming_kurtosis, root),
            "a kurtosis of order 1/N²": falls(kurtosis, "1/N^2"),
        },
        note="D is the Kolmogorov distance, γ the skewness and κ the excess kurtosis.",
    )


@claim(
    "clt.shared-variance", "III-B", "§III-B", "τ̂ hardly depends on the edge", ("clt.parameters",)
)
def shared_variance() -> Claim:
    def hardly_varies(message: str, mean: str, order: str) -> Statement:
        return GRAPH.measured(rf"\frac{{{message}}}{{{mean}}} = 1 + O({order})", GAUSSIAN_RUN)

    mean_tau = r"\frac{1}{nN} \sum_{j, b} \tau^t_{j \to b}"
    return Claim(
        hardly_varies(runs.TAU_HAT_EDGE, runs.LEVEL, "1/N"),
        controls={
            "nor does τ": hardly_varies(runs.TAU_EDGE, mean_tau, "1/N"),
            "a spread of order 1/N²": hardly_varies(runs.TAU_HAT_EDGE, runs.LEVEL, "1/N^2"),
        },
        note="τ̂^t is the average over the edges.",
    )
