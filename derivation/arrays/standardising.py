"""An integral over an array, as one over independent entries that have standard laws."""

from functools import partial

from sympy import Dummy, Expr, Mul, S
from sympy.core.symbol import Str

from derivation.arrays.formulas import (
    Indices,
    Lowering,
    constant,
    new_indices,
    summed,
    tabulated,
    uncounted,
)
from derivation.arrays.measures import GOE, Integrated, Mixture, PerIndex, Placed
from derivation.arrays.nodes import Cholesky, Entry, Identity, count_of, shape_of
from derivation.scalars.unevaluated import function_of, plus, power, times


def standardised(lowering: Lowering, integral: Integrated, indices: Indices) -> Expr:
    f, *_ = integral.args
    source = _Source(lowering, integral)
    law, formula = source.law_at(new_indices(len(source.shape)))[1], source.at
    if isinstance(law, GOE) or (type(law) is Mixture and not law.args[1:]):
        standard = law.args[0].standard if isinstance(law, Mixture) else "normal"
        law, formula = Mixture(Placed(Str(standard), S.One, S.Zero, S.One)), source.placed_at
    elif isinstance(law, Mixture):
        law = law.func(*(source.component(k, part.standard) for k, part in enumerate(law.args)))
    body = lowering.meaning(f.variables[0], formula).at(f.expr, indices)
    return Integrated(function_of(source.variable, body), law, *map(count_of, source.shape))


class _Source:
    """The new variable of integration."""

    def __init__(self, lowering: Lowering, integral: Integrated) -> None:
        f, self.measure, *self.shape = integral.args
        self.lowering, self.variable = lowering, Dummy(f.variables[0].name, real=True)

    def at(self, place: Indices) -> Expr:
        return Entry(self.variable, *place) if place else self.variable

    def law_at(self, place: Indices) -> tuple[Lowering, Expr, Indices]:
        """That of the member in which an entry lies, and the entry's place within the member."""
        within, law = self.lowering, self.measure
        while isinstance(law, PerIndex):
            (index,), law = law.args[0].args
            value, place = uncounted(place[0], self.shape[-len(place)]), place[1:]
            within = within.meaning(index, constant(value))
        return within, law, place

    def placed_at(self, place: Indices) -> Expr:
        """An entry of the old variable, if its law has one component."""
        within, law, own = self.law_at(place)
        if isinstance(law, GOE):
            mirrored = self.at([*place[:-2], *place[:-3:-1]])
            return times(plus(self.at(place), mirrored), power(2 * law.args[0], -S.Half))
        (location, scale), covariance = law.args[0].placing, law.args[0].args[-1]
        *numbers, last = Mul.make_args(covariance)
        is_round = isinstance(last, Identity) and not any(map(shape_of, numbers))
        if is_round:
            scale = power(times(*numbers), S.Half) if numbers else S.One
        if is_round or not shape_of(covariance)[1:]:
            return plus(within.at(location, own), times(within.at(scale, own), self.at(place)))

        def term(k: Indices) -> Expr:
            return times(within.at(Cholesky(covariance), [*own, *k]), self.at([*place[:-1], *k]))

        return plus(within.at(location, own), summed(term, self.shape[-1:]))

    def component(self, k: int, standard: str) -> Placed:
        def parameter(position: int, place: Indices) -> Expr:
            within, law, own = self.law_at(place)
            return within.at((law.args[k].args[0], *law.args[k].placing)[position], own)

        return Placed(
            Str(standard), *(tabulated(partial(parameter, j), self.shape) for j in range(3))
        )
