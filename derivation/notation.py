"""The paper's notation for messages, vectors and sums, as SymPy nodes.

The nodes accept anything, misprints included. Whether a rule makes sense is for a check to say.
"""

from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol

t = Symbol("t", integer=True)
a, b, i, j = sp.symbols("a b i j", integer=True)
RANGES = {a: "n", b: "n", i: "N", j: "N"}
"""Factors are counted by a and b, variables by i and j."""
MISSING = Symbol("?")
"""Stands where the paper leaves out an argument."""


class Rule(NamedTuple):
    left: Expr
    right: Expr


class Node(Expr):
    is_commutative = True
    is_number = False

    def __new__(cls, *arguments: Expr | int) -> "Node":
        return super().__new__(cls, *(sp.sympify(e, strict=True) for e in arguments))


class Term(Node):
    """A named array. Its arguments are its time, if it has one, then all or none of its indices."""

    label: str
    axes: str
    timed: bool
    is_message: bool

    @property
    def time(self) -> Expr | None:
        return self.args[0] if self.timed else None

    @property
    def indices(self) -> tuple[Expr, ...]:
        return self.args[1:] if self.timed else self.args

    def whole(self) -> "Term":
        return self.func(*self.args[: self.timed])


def term(label: str, axes: str = "", *, timed: bool = True) -> type[Term]:
    """A new array. `axes` has "n" or "N" for each index, with an arrow for a message."""
    fields = {"label": label, "axes": axes.replace("→", ""), "is_message": "→" in axes}
    return type(label, (Term,), fields | {"timed": timed})


A, y = term("A", "nN", timed=False), term("y", "n", timed=False)
x, z, level = term("x", "N"), term("z", "n"), term("τ̂")
gamma = term("γ")
x_edge, tau_edge = term("x", "N→n"), term("τ", "N→n")
z_edge, tau_hat_edge = term("z", "n→N"), term("τ̂", "n→N")


class Over(Node):
    """Over(expr, j) ranges over every j, and Over(expr, j, i) over every j but i."""

    label: str


class SumOver(Over):
    label = "Σ"


class ProductOver(Over):
    label = "Π"


class IntegralOver(Over):
    """The integral over the coordinates s_j."""

    label = "∫"


class At(Node):
    """At(message, point): a message that is a density, read at a point."""


class Adjoint(Node):
    """The transpose A*."""


class Times(Node):
    """Times(matrix, vector)."""


class Summary(Node):
    """One number from all entries of a vector, or from all edges."""

    label: str


class Average(Summary):
    label = "mean"


class Rms(Summary):
    label = "rms"


class Largest(Summary):
    """The largest absolute value."""

    label = "max"


class Posterior(Node):
    """Posterior(x, b) is a function of the scalar posterior, under each coordinate's own prior."""

    label: str


class PosteriorMean(Posterior):
    label = "F"


class PosteriorVariance(Posterior):
    label = "G"


class PosteriorSlope(Posterior):
    label = "F′"


class Smooth(sp.Function):
    """Smooth(k, t, u) is the k-th derivative of a general smooth nonlinearity η_t, at u."""

    def fdiff(self, argindex: int = 3) -> Expr:
        order, time, u = self.args
        return Smooth(order + 1, time, u)
