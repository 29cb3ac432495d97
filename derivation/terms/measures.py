"""Laws, the other measures that a variable can be integrated against, and such integrals."""

from functools import partial
from typing import ClassVar

import sympy as sp
from sympy import Expr, S
from sympy.core.symbol import Str

from derivation.terms.arrays import Entry, Identity, constant, new_indices, summed, tabulated
from derivation.terms.binders import Binder
from derivation.terms.building import build, function_of, plus, power, times
from derivation.terms.names import fresh
from derivation.terms.operators.square import Cholesky
from derivation.terms.sorts import ArrayTerm, Indices, Lowering, Shape, count_of, index_at, shape_of


class Component(ArrayTerm):
    """One term of a mixture: the law of location + scale·z, where z has a standard law."""

    weight: Expr
    parameters: tuple[Expr, ...]
    label: ClassVar[str]
    standard: ClassVar[str]

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        location, scale = self.parameters
        return location, scale


class PointMass(Component):
    label, standard = "δ", "point"

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        (location,) = self.parameters
        return location, S.Zero


class Normal(Component):
    """Its parameters are a mean, and a variance or a matrix of covariances."""

    label, standard = "N", "normal"

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        mean, variance = self.parameters
        return mean, S.One if variance == 1 else build(sp.Pow, variance, S.Half)


class Uniform(Component):
    label, standard = "Unif", "uniform"

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        lower, upper = self.parameters
        return lower, build(sp.Add, upper, build(sp.Mul, S.NegativeOne, lower))


class Exponential(Component):
    label, standard = "Exp", "exponential"

    @property
    def location_and_scale(self) -> tuple[Expr, Expr]:
        (rate,) = self.parameters
        return S.Zero, build(sp.Pow, rate, S.NegativeOne)


class Laplace(Component):
    label, standard = "Laplace", "laplace"


class Standardised(ArrayTerm):
    """A component as the arithmetics take it."""

    standard: Str
    weight: Expr
    location: Expr
    scale: Expr


class Mixture(ArrayTerm):
    """A law for a number, or for an array with independent entries."""

    components: tuple[Expr, ...]


class Counting(Mixture):
    """The measure of a finite set: point masses of weight 1."""


class Lebesgue(ArrayTerm):
    pass


class GOE(ArrayTerm):
    """The law of a symmetric matrix with variance 1/N off the diagonal and 2/N on it."""

    size: Expr


class PerIndex(Binder, ArrayTerm):
    """The law of a family of independent members. The function gives each its own law."""

    def checked_shape(self) -> Shape:
        return ()


class Integrated(Binder, ArrayTerm):
    """The integral of a function of a number or an array, against a measure."""

    measure: Expr
    lengths: tuple[Expr, ...]

    def checked_shape(self) -> Shape:
        return shape_of(self.body)

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        """It becomes an integral over independent entries that have standard laws."""
        source = _Source(lowering, self)
        _, law, _ = source.law_at(new_indices(len(self.lengths)))
        formula = source.at
        if isinstance(law, GOE) or (type(law) is Mixture and len(law.components) == 1):
            standard = law.components[0].standard if isinstance(law, Mixture) else "normal"
            law = Mixture(Standardised(Str(standard), S.One, S.Zero, S.One))
            formula = source.transformed_at
        elif isinstance(law, Mixture):
            law = law.func(*(source.component(k, c.standard) for k, c in enumerate(law.components)))
        body = lowering.meaning(self.variable, formula).at(self.body, indices)
        return Integrated(function_of(source.variable, body), law, *map(count_of, self.lengths))


def peeled(term: Expr) -> tuple[list[Integrated], Expr]:
    """The integrals that follow one another, from the outermost, and what is within them all."""
    layers = []
    while isinstance(term, Integrated):
        layers.append(term)
        term = term.body
    return layers, term


class _Source:
    """The new variable of an integral that is being standardised."""

    def __init__(self, lowering: Lowering, integral: Integrated) -> None:
        self.measure, self.shape = integral.measure, integral.lengths
        self.lowering, self.variable = lowering, fresh(integral.variable)

    def at(self, place: Indices) -> Expr:
        return Entry(self.variable, *place) if place else self.variable

    def law_at(self, place: Indices) -> tuple[Lowering, Expr, Indices]:
        """The law of the member in which an entry lies, and the entry's place in that member."""
        within, law = self.lowering, self.measure
        while isinstance(law, PerIndex):
            index = index_at(place[0], self.shape[-len(place)])
            within, law, place = within.meaning(law.variable, constant(index)), law.body, place[1:]
        return within, law, place

    def transformed_at(self, place: Indices) -> Expr:
        """An entry of the old variable in terms of the new one, if its law has one component."""
        within, law, own = self.law_at(place)
        if isinstance(law, GOE):
            mirrored = self.at([*place[:-2], place[-1], place[-2]])
            return times(plus(self.at(place), mirrored), power(2 * law.size, -S.Half))
        (component,) = law.components
        (location, scale), covariance = component.location_and_scale, component.parameters[-1]
        *numbers, last = sp.Mul.make_args(covariance)
        is_isotropic = isinstance(last, Identity) and not any(map(shape_of, numbers))
        if is_isotropic:
            scale = power(times(*numbers), S.Half) if numbers else S.One
        if is_isotropic or len(shape_of(covariance)) < 2:
            return plus(within.at(location, own), times(within.at(scale, own), self.at(place)))

        def term(k: Indices) -> Expr:
            return times(within.at(Cholesky(covariance), [*own, *k]), self.at([*place[:-1], *k]))

        return plus(within.at(location, own), summed(term, self.shape[-1:]))

    def component(self, k: int, standard: str) -> Standardised:
        """The k-th component, with an array for each of its weight, location and scale."""

        def parameter(position: int, place: Indices) -> Expr:
            within, law, own = self.law_at(place)
            component = law.components[k]
            return within.at((component.weight, *component.location_and_scale)[position], own)

        tables = (tabulated(partial(parameter, position), self.shape) for position in range(3))
        return Standardised(Str(standard), *tables)
