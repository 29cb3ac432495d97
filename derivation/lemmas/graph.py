"""The paper's factor graph."""

import sympy as sp
from sympy import Basic, Expr

from derivation.iterations.derivatives import without_derivatives
from derivation.language.preamble import Preamble
from derivation.terms.lowering import Entries

GRAPH = Preamble(
    r"i, j \in [N], a, b \in [n], A \in \mathbb{R}^{n \times N}, y, z^t \in \mathbb{R}^n, "
    r"x^t \in \mathbb{R}^N"
)
SIGNS = r"\{-1/\sqrt{n}, 1/\sqrt{n}\}"
"""These are the values of an entry of A."""
n, N = sp.symbols("n N", real=True)


def by_entries(term: Basic) -> Expr:
    """Write every product of arrays as a sum, and take every derivative."""
    return without_derivatives(Entries(as_sums=True).at(term))
