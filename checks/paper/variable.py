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
from derivation.lemmas.gaussian_messages import product_of_messages
from derivation.lemmas.graph import SIGNS
from derivation.printing import latex


@claim(
    "variable.shape",
    "III-B",
    "Lemma III.2",
    "A variable message is f_β·(1 + O(s²/n))",
    depends_on=("clt.density", "clt.shared-variance"),
)
def shape() -> Claim:
    expanded, counted, message = product_of_messages()
    steps = [
        Because(
            "The exponents add, and each square is multiplied out",
            GRAPH.statement(latex(expanded, as_typed=True)),
        ),
        Because(
            "Each entry's square is 1/n",
            GRAPH.statement(latex(counted, as_typed=True), rf"A_{{ai}} \in {SIGNS}"),
        ),
    ]

    numbers = Written(r"\beta > 0, \hat\tau > 0, n > 1")

    def has_shape(stretch: str = "", exponent: str = "") -> Statement:
        at = rf"{stretch} x, {stretch} \hat\tau"
        correction = rf"\exp\Big({exponent}\Big)" if exponent else ""
        return numbers.formula(
            rf"\nu = \frac{{f_\beta(s; {at})}}{{f_\beta(0; {at})}} {correction}",
            derived={r"\nu": message},
        )

    ratio = r"\frac{f_\beta(s; x, \hat\tau)}{f_\beta(0; x, \hat\tau)}"
    exponential = (
        r"\exp\Big(-\beta |s| + \frac{\beta x s}{\hat\tau} - \frac{\beta s^2}{2\hat\tau}\Big)"
    )
    excess = r"\frac{\beta s^2}{2n\hat\tau}"
    steps += [
        Because("The normalisation of f_β cancels", numbers.formula(f"{ratio} = {exponential}")),
        Because(
            "The product has n − 1 Gaussian factors, where f_β would have n",
            numbers.formula(
                rf"\nu = {exponential} \exp\Big({excess}\Big)", derived={r"\nu": message}
            ),
        ),
    ]
    return Claim(
        Worked(steps, AllOf(has_shape(exponent=excess), has_shape(r"\frac{n}{n - 1}"))),
        controls={
            "no correction": has_shape(),
            "a correction of order s²/n²": has_shape(exponent=r"\frac{\beta s^2}{2n^2\hat\tau}"),
            "(n − 1)/n in place of n/(n − 1)": has_shape(r"\frac{n - 1}{n}"),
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
