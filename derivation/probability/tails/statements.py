"""Which statements are about tails, and how they read once their expectations are worked out."""

from collections.abc import Collection
from functools import partial, reduce

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational

from derivation.probability.tails.independent_entries import SIDES, RandomEntries, series_parts
from derivation.probability.tails.known_laws import NoClosedForm, Signs
from derivation.scalars.definedness import requirements
from derivation.scalars.tails import NextInteger
from derivation.terms.arrays import Array, Filled
from derivation.terms.binders import substitute
from derivation.terms.building import (
    build,
    factors_of,
    map_parts,
    minus,
    plus,
    replaced,
    rewritten,
    times,
)
from derivation.terms.lowering import Entries
from derivation.terms.measures import Counting, Integrated, Lebesgue, Mixture, peeled
from derivation.terms.sorts import shape_of


def _is_indicator(term: Expr) -> bool:
    return isinstance(term, sp.Piecewise) and [value for value, _ in term.args] == [1, 0]


def depends_on_tails(term: Basic) -> bool:
    """Whether a term holds a probability, or the expectation of an exponential."""
    return _averages(term, (sp.Piecewise, sp.exp, sp.Product))


def is_tail_bound(relation: Relational) -> bool:
    """Whether a relation bounds a probability, or the mean of an exponential from above, for all
    values of some parameter. It may then fail where no estimate can see it."""
    if relation.rel_op not in SIDES or not relation.free_symbols:
        return False
    means = relation.atoms(Integrated, sp.Integral)
    events = (f for mean in means for f in _factors(mean) if isinstance(f, sp.Piecewise))
    return any(map(_is_indicator, events)) or _averages(relation.lts, (sp.exp,))


def _averages(term: Basic, kinds: tuple[type, ...]) -> bool:
    """Whether a term holds an expectation with a random factor of one of these kinds."""
    return any(
        factor.has(mean.variable) and isinstance(factor, kinds)
        for mean in term.atoms(Integrated)
        if not isinstance(mean.measure, Counting | Lebesgue)
        for factor in _factors(mean)
    )


def _factors(mean: Expr) -> list[Expr]:
    return factors_of(mean.function if isinstance(mean, sp.Integral) else peeled(mean)[1])


def in_closed_form(relation: Relational, positive: Collection[Symbol]) -> Relational:
    """Return the relation without expectations, or raise `NoClosedForm`."""
    relation = _by_complement(relation)
    first, *others = _outermost_means(relation)
    # A bound on one probability that fails at a jump also fails beside it. Others may not.
    is_plain = relation.rel_op in ("<=", ">=") and not others and not first.body.has(sp.And, sp.Eq)
    return without_means(relation, positive, NextInteger if is_plain else sp.ceiling)


def without_means(term: Basic, positive: Collection[Symbol], ceiling: type = sp.ceiling) -> Basic:
    """Put each expectation in a term in closed form, or raise `NoClosedForm`."""
    if not isinstance(term, Integrated):
        closed = partial(without_means, positive=positive, ceiling=ceiling)
        return map_parts(closed, term) if term.has(Integrated) else term
    if shape_of(term):
        raise NoClosedForm
    signs, arrays = Signs(positive), {a.symbol: a for a in term.atoms(Array)}
    layers, body = peeled(lowered := Entries(as_sums=True).at(term))
    value = RandomEntries(layers, signs, ceiling).mean(body)
    # The closed form may have a value where the law has none, as at a negative variance.
    stated = (c for law in sp.ordered(term.atoms(Mixture)) for c in law.conditions)
    needed = [
        c
        for c in (*requirements(lowered), *stated)
        if c.free_symbols <= term.free_symbols - arrays.keys() and not signs.shows(c)
    ]
    value = build(sp.Piecewise, (value, sp.And(*needed))) if needed else value
    return substitute(value, arrays)


def with_equal_entries(relation: Relational) -> Relational:
    """Return the special case in which each entry of each array that is not random is 1."""
    free = [a for a in relation.atoms(Array) if a.symbol in relation.free_symbols]
    special = replaced(relation, {array: Filled(S.One, *array.shape) for array in free})

    def counted(series: sp.Sum) -> Expr:
        index, first, last, body = series_parts(series)
        return series if body.has(index) else times(last - first + 1, body)

    def simplified(term: Basic) -> Basic:
        if term.has(Integrated):
            return term if isinstance(term, Integrated) else map_parts(simplified, term)
        return rewritten(Entries(as_sums=True).at(term), sp.Sum, counted)

    return simplified(special)


def _outermost_means(term: Basic) -> list[Integrated]:
    if isinstance(term, Integrated):
        return [term]
    return [mean for part in term.args for mean in _outermost_means(part)]


def _by_complement(relation: Relational) -> Relational:
    """Write P(A) ≥ 1 − δ as P(not A) ≤ δ, since floats cannot tell 1 − δ from 1."""
    for own in (relation, build(type(relation.reversed), relation.rhs, relation.lhs)):
        mean, bound = own.args
        if isinstance(mean, Integrated) and _is_indicator(peeled(mean)[1]) and S.One in bound.args:
            layers, indicator = peeled(mean)
            (_, event), _ = indicator.args
            parts = sp.And.make_args(event)
            is_simple = all(part.is_Relational for part in parts)
            if is_simple and bound.is_Add and bound.args.count(S.One) == 1:
                opposite = sp.Or(*(build(c.negated.func, *c.args) for c in parts))
                body = build(sp.Piecewise, (S.One, opposite), (S.Zero, sp.true))
                mean = reduce(lambda inner, layer: layer.with_body(inner), layers[::-1], body)
                rest = plus(*(minus(S.Zero, term) for term in bound.args if term != 1))
                return build(type(own), rest, mean)
    return relation
