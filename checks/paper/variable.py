"""Lemma III.2: variable messages are a Laplace density times a Gaussian."""

from dataclasses import replace

from checks.claims import Claim, Statement, claim
from checks.findings import Fault
from checks.methods.conjunction import AllOf
from checks.methods.measured.updates import Updates, up_to
from checks.methods.worked import Because, Worked
from checks.paper.clt import EDGE_START, GAUSSIAN_RUN, PARAMETERS
from checks.paper.rules import GRAPH
from checks.written import Written
from derivation.lemmas.graph import EDGES, SQUARES


@claim(
    "variable.shape",
    "III-B",
    "Lemma III.2",
    "A variable message is f_β·(1 + O(s²/n))",
    depends_on=("clt.density", "clt.shared-variance"),
)
def shape() -> Claim:
    numbers = Written(r"\beta > 0, \hat\tau > 0, n > 1")
    message = (
        r"\exp\Big(-\beta |s| + \frac{\beta x s}{\hat\tau} "
        r"- \frac{\beta \cdot (n - 1) s^2}{2n\hat\tau}\Big)"
    )
    excess, stretched = r"\frac{\beta s^2}{2n\hat\tau}", r"\frac{n}{n - 1}"

    def shaped(stretch: str = "", exponent: str = "") -> str:
        at = rf"{stretch} x, {stretch} \hat\tau"
        correction = rf"\exp\Big({exponent}\Big)" if exponent else ""
        return rf"\frac{{f_\beta(s; {at})}}{{f_\beta(0; {at})}} {correction}"

    def has_shape(stretch: str = "", exponent: str = "") -> Statement:
        return numbers.formula(f"{message} = {shaped(stretch, exponent)}")

    def against_zero(stretch: str, precision: str) -> str:
        at = rf"{stretch} x, {stretch} \hat\tau"
        exponent = rf"-\beta |s| + \frac{{\beta x s}}{{\hat\tau}} - {precision} s^2"
        return rf"f_\beta(s; {at}) = f_\beta(0; {at}) \exp\Big({exponent}\Big)"

    product = r"\nu = \exp\Big(-\beta |s| - \frac{\beta Q}{2\hat\tau}\Big)"
    squares = r"Q = \sum_{b \ne a} \big((A_{bi} s - z_{b \to i})^2 - z_{b \to i}^2\big)"
    field = r"x = \sum_{b \ne a} A_{bi} z_{b \to i}"
    counted, closed = r"Q = \frac{(n - 1) s^2}{n} - 2 x s", rf"\nu = {message}"
    plain = against_zero("", r"\frac{\beta}{2\hat\tau}")
    wider = against_zero(stretched, r"\frac{\beta \cdot (n - 1)}{2n\hat\tau}")
    cancels = "The square in f_β is multiplied out, and its normalisation cancels"
    steps = [
        Because(
            "The prior times n − 1 Gaussian messages, over its value at s = 0",
            product,
            squares,
            cites="Eq. 3 and Lemma III.1",
        ),
        Because("The field", field, cites="a definition"),
        Because("Every entry is ±1/√n", SQUARES, cites="Section II"),
        Because("The n − 1 squares, multiplied out", counted, uses=[squares, field, SQUARES]),
        Because("Substitution", closed, uses=[product, counted]),
        Because(cancels, plain, check=numbers.formula),
        Because(
            "The exponents differ by one Gaussian factor in n, which is 1 + O(s²/n) for s² ≪ n",
            rf"\nu = {shaped(exponent=excess)}",
            uses=[closed, plain],
        ),
        Because(cancels, wider, check=numbers.formula),
        Because("The exponents are the same", rf"\nu = {shaped(stretched)}", uses=[closed, wider]),
    ]
    on_graph = Written(f"{EDGES}, {numbers.assumptions}")
    return Claim(
        Worked(on_graph, steps, AllOf(has_shape(exponent=excess), has_shape(stretched))),
        controls={
            "no correction": has_shape(),
            "a correction of order s²/n²": has_shape(exponent=r"\frac{\beta s^2}{2n^2\hat\tau}"),
            "(n − 1)/n in place of n/(n − 1)": has_shape(r"\frac{n - 1}{n}"),
        },
        note="Read up to normalisation: each side is divided by its value at s = 0. The left side "
        "is the message ν from i to a, as step 5 derives it. The last factor of line 1 is "
        "1 + O(s²/n) for s² ≪ n.",
    )


@claim(
    "variable.moments",
    "III-B",
    "Lemma III.2",
    "The next mean and variance are F_β and G_β",
    depends_on=("variable.shape", "family.moments"),
)
def moments() -> Claim:
    at = r"\Big(\sum_{b \ne a} A_{bi} z^t_{b \to i}; \hat\tau^t\Big)"
    corrected = Updates(
        GRAPH,
        (rf"x^{{t+1}}_{{i \to a}} = F_\beta{at}", rf"\tau^{{t+1}}_{{i \to a}} = \beta G_\beta{at}"),
        EDGE_START,
        up_to("O(1/N)", GAUSSIAN_RUN),
        context=(*PARAMETERS, r"\hat\tau^t = \frac{1}{nN} \sum_{a, i} \hat\tau^t_{a \to i}"),
    )
    as_printed = corrected.replacing(r"\tau^{t+1}", r"\tau^t")
    return Claim(
        as_printed,
        corrected=corrected,
        fault=Fault("misprint", "The variance is τ^(t+1), not τ^t."),
        controls={
            "τ^t, tried on a run": replace(as_printed, context=()),
            "no factor β": corrected.replacing(r"\beta G", "G"),
            "the sum keeps b = a": corrected.replacing(r"b \ne a", "b"),
        },
    )
