"""The paper's factor graph."""

import sympy as sp
from sympy import Basic, Expr

from derivation.iterations.derivatives import without_derivatives
from derivation.language.preamble import Preamble
from derivation.terms.lowering import Entries

EDGES = r"i, j \in [N], a, b \in [n], A \in \mathbb{R}^{n \times N}"
GRAPH = Preamble(rf"{EDGES}, y, z^t \in \mathbb{{R}}^n, x^t \in \mathbb{{R}}^N")
SQUARES, PROPORTION = r"A_{ai}^2 = \frac{1}{n}", r"n = \delta N"
SIGNS = r"\{-1/\sqrt{n}, 1/\sqrt{n}\}"
"""These are the values of an entry of A."""
n, N = sp.symbols("n N", real=True)
INDICES = sp.symbols("i j a b t", real=True)


def by_entries(term: Basic) -> Expr:
    """Write every product of arrays as a sum, and take every derivative."""
    return without_derivatives(Entries(as_sums=True).at(term))
