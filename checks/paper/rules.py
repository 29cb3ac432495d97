"""AMP's update rules, for any denoiser and any threshold."""

from typing import NamedTuple

from checks.claims import Statement
from checks.methods.measured.updates import Updates
from checks.methods.worked import Because
from checks.written import Written
from derivation.lemmas import graph

GRAPH = Written(graph.GRAPH.assumptions)
ENTRIES = Because(
    "Every entry is ±1/√n, and the sizes keep their ratio",
    graph.SQUARES,
    graph.PROPORTION,
    cites="Section II",
)
FIELD = "A^* z^t + x^t"
AMP_START = "x^0 = 0, z^0 = y"


def earlier(formula: str) -> str:
    return formula.replace("^t", "^{t-1}")


class Amp(NamedTuple):
    denoiser: str = r"\eta"
    level: str = r"\hat\tau^t"

    @property
    def mean_derivative(self) -> str:
        return rf"\langle {self.denoiser}'({FIELD}; {self.level}) \rangle"

    @property
    def rules(self) -> tuple[str, str]:
        """The rules of Eqs. 14 and 15."""
        return (
            rf"x^{{t+1}} = {self.denoiser}({FIELD}; {self.level})",
            rf"z^t = y - Ax^t + \frac{{1}}{{\delta}} z^{{t-1}} {earlier(self.mean_derivative)}",
        )

    @property
    def next_level(self) -> str:
        """The right side of Eq. 16, one iteration later."""
        return rf"\frac{{({self.level})}}{{\delta}} {self.mean_derivative}"

    @property
    def misprinted(self) -> tuple[str, str]:
        """The rules as Sections IV and V both print them."""
        return (
            rf"x^t = {self.denoiser}(x^t + A^* z^t; {self.level})",
            r"z^{t+1} = y - Ax^t + \frac{1}{\delta} z^t "
            rf"\langle {self.denoiser}'(x^{{t-1}} + A^* z^{{t-1}}) \rangle",
        )


def onsager_controls(rules: Updates) -> dict[str, Statement]:
    weight = r"+ \frac{1}{\delta}"
    return {
        "no Onsager term": rules.replacing(weight, "+ 0"),
        "no 1/δ": rules.replacing(weight, "+"),
        "the wrong sign": rules.replacing(weight, r"- \frac{1}{\delta}"),
    }


def sum_product(prior: str, factor: str) -> tuple[str, str]:
    """Write the sum-product rules for a prior's density at u.

    The first delta holds s_i at u, so that the other coordinates are integrated.
    """
    return (
        rf"\nu^{{t+1}}_{{i \to a}}(u) \cong {prior} \prod_{{b \ne a}} \hat\nu^t_{{b \to i}}(u)",
        rf"\hat\nu^t_{{a \to i}}(u) \cong \int \delta(s_i - u)\, {factor} "
        r"\prod_{j \ne i} \nu^t_{j \to a}(s_j)\, ds",
    )


DENSITIES = GRAPH.also(r"s \in \mathbb{R}^N")
DENSITY_START = r"\nu^0_{i \to a}(u) = 1"
GAUSSIAN_FACTOR = r"e^{-\beta \cdot (y_a - (As)_a)^2/2}"
