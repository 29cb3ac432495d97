"""A lowered statement at fixed sizes, as a formula in which each entry is a number of its own."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import sympy as sp
from sympy import Basic, Expr, S, Symbol

from derivation.probability.tails.independent_entries import looked_up, series_parts
from derivation.probability.tails.known_laws import NoClosedForm
from derivation.scalars.laws import BY_STANDARD
from derivation.terms.arrays import Entry, ExtremeOver, Kronecker, MinOver
from derivation.terms.binders import Integral, Sum, substitute
from derivation.terms.building import build, map_parts, plus, times
from derivation.terms.measures import Integrated, Mixture
from derivation.terms.names import name_of, symbol
from derivation.terms.sorts import ArrayTerm

MOST_ENTRIES = 4


def written_out(term: Basic, sizes: Mapping[Basic, Basic]) -> Any:
    """Return the term at these sizes, or raise `NoClosedForm` if it needs linear algebra."""
    return _expanded(substitute(term, sizes))


def _expanded(term: Basic) -> Any:
    if isinstance(term, Entry) and term.array.is_Symbol:
        return _number(term.array, [_integer(index) for index in term.indices])
    if isinstance(term, Kronecker):
        return S(int(_integer(term.left) == _integer(term.right)))
    if isinstance(term, sp.Sum | sp.Product):
        index, first, last, body = series_parts(term)
        return (plus if isinstance(term, sp.Sum) else times)(*_each(body, index, first, last))
    if isinstance(term, ExtremeOver) and term.condition == sp.true:
        values = _each(term.body, term.variable, term.first, term.last)
        return build(sp.Min if isinstance(term, MinOver) else sp.Max, *values)
    if isinstance(term, Integrated) and type(term.measure) is Mixture:
        return _averaged(term)
    if isinstance(term, ArrayTerm):
        raise NoClosedForm
    return map_parts(_expanded, term)


def _each(body: Expr, index: Symbol, first: Expr, last: Expr) -> list[Expr]:
    values = range(_integer(first), _integer(last) + 1)
    return [_expanded(substitute(body, {index: S(k)})) for k in values]


def _averaged(mean: Integrated) -> Expr:
    body = _expanded(mean.body)
    places = list(product(*(map(S, range(1, _integer(n) + 1)) for n in mean.lengths)))
    if len(places) > MOST_ENTRIES:
        raise NoClosedForm
    for place in places:
        if body.has(variable := _number(mean.variable, place)):
            parts = (looked_up(part, place) for part in mean.measure.components)
            body = plus(*(_against(body, variable, part) for part in parts))
    return body


def _against(body: Expr, z: Symbol, part: Expr) -> Expr:
    """Integrate against one standardised component, with its weight."""
    weight, location, scale, *shapes = map(
        _expanded, (part.weight, part.location, part.scale, *part.shapes)
    )
    if part.standard.name == "point":
        return times(weight, substitute(body, {z: location}))
    law, body = (
        BY_STANDARD[part.standard.name],
        substitute(body, {z: plus(location, times(scale, z))}),
    )
    integrand = times(body, law.density_of_standard(z, shapes))
    ends = law.standard_support(*shapes)
    return times(weight, (Sum if law.is_discrete else Integral)(integrand, (z, *ends)))


def _number(array: Symbol, place: Any) -> Symbol:
    return symbol(name_of(array).entry(place)) if place else array


def _integer(term: Expr) -> sp.Integer:
    if not (value := _expanded(term).doit()).is_Integer:
        raise NoClosedForm
    return value
