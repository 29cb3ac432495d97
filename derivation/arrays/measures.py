"""Laws, and the other measures that a variable can be integrated against."""

import sympy as sp
from sympy import Expr, S

from derivation.arrays.nodes import Node, Shape, shape_of
from derivation.scalars.unevaluated import build


class Component(Node):
    """Component(weight, *parameters): one term of a mixture."""

    label: str
    standard: str
    """The law of z, of which this one is location + scale·z."""

    @property
    def placing(self) -> tuple[Expr, Expr]:
        """The location and the scale."""
        return self.args[1], self.args[2]


class PointMass(Component):
    label, standard = "δ", "point"

    @property
    def placing(self) -> tuple[Expr, Expr]:
        return self.args[1], S.Zero


class Normal(Component):
    """With a mean and a variance, or a matrix of covariances."""

    label, standard = "N", "normal"

    @property
    def placing(self) -> tuple[Expr, Expr]:
        variance = self.args[2]
        return self.args[1], S.One if variance == 1 else build(sp.Pow, variance, S.Half)


class Uniform(Component):
    label, standard = "Unif", "uniform"

    @property
    def placing(self) -> tuple[Expr, Expr]:
        _, lower, upper = self.args
        return lower, build(sp.Add, upper, build(sp.Mul, S.NegativeOne, lower))


class Exponential(Component):
    """With a rate."""

    label, standard = "Exp", "exponential"

    @property
    def placing(self) -> tuple[Expr, Expr]:
        return S.Zero, build(sp.Pow, self.args[1], S.NegativeOne)


class Laplace(Component):
    label, standard = "Laplace", "laplace"


class Mixture(Node):
    """Mixture(*components). The entries of an array are independent."""


class Counting(Mixture):
    """Point masses of weight 1."""


class Lebesgue(Node):
    pass


class GOE(Node):
    """GOE(N): symmetric, with variance 1/N off the diagonal and 2/N on it."""


class PerIndex(Node):
    """PerIndex(f): the members of a family are independent, and a Lambda f gives each its law."""


class Integrated(Node):
    """Integrated(f, measure, *lengths): a Lambda f of an array, integrated over that array."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.args[0].expr)


class Placed(Node):
    """Placed(standard, weight, location, scale): a component as the arithmetics take it."""


def peeled(term: Expr) -> tuple[list[Integrated], Expr]:
    """Integrals that follow one another, from the outermost, and what is within them all."""
    layers = []
    while isinstance(term, Integrated):
        layers.append(term)
        term = term.args[0].expr
    return layers, term
