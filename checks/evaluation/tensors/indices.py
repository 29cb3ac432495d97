"""Entries, tables, and sums, products and extrema over an index."""

from typing import Any

import numpy as np
import sympy as sp
from sympy import Symbol

from checks.evaluation.tensors.axes import (
    MOST_CELLS,
    Environment,
    TooLarge,
    along_axis,
    on_new_axis,
    require_room,
    within,
)
from checks.evaluation.walk import Compiler, Program
from derivation.scalars.substitution import outermost
from derivation.terms.arrays import Entry, ExtremeOver, Table
from derivation.terms.sorts import shape_of
from numerics.precise.balls import NoEnclosure


def entry(node: Entry, compiled: Compiler[Any], at: Environment) -> Any:
    """An index outside its array is clipped, since it may stand in a case that does not apply."""
    values, rank = np.asarray(compiled(node.array)(at)), len(node.indices)
    axes = zip(node.indices, values.shape[-rank:], strict=True)
    places = (np.clip(compiled(i)(at), 1, length).astype(np.intp) - 1 for i, length in axes)
    require_room(*(key := (*np.indices(values.shape[:-rank], sparse=True), *places)))
    return values[key]


def table(node: Table, compiled: Compiler[Any], at: Environment) -> Any:
    inner, count = _over(node.variable, 1, compiled(node.length)(at), at)
    rank = len(shape_of(node.body))
    return np.moveaxis(along_axis(compiled(node.body)(inner), count, inner, rank), 0, -1 - rank)


def series(node: sp.Sum | sp.Product, compiled: Compiler[Any], at: Environment) -> Any:
    index, term, ends = outermost(node)
    combine: np.ufunc = np.add if isinstance(node, sp.Sum) else np.multiply
    first, last = (compiled(end)(at) for end in ends)
    return _reduce(combine, combine.identity, compiled(term), index, first, last, at)


def extreme_over(node: ExtremeOver, compiled: Compiler[Any], at: Environment) -> Any:
    ((other,), domain), empty = node.domain.args, node.sense * np.inf

    def allowed(inner: Environment) -> Any:
        is_in = compiled(domain)({**inner, other: inner[node.variable]}) > 0
        return np.where(is_in, compiled(node.body)(inner), empty)

    combine = np.minimum if node.sense > 0 else np.maximum
    first, last = compiled(node.first)(at), compiled(node.last)(at)
    return _reduce(combine, empty, allowed, node.variable, first, last, at)


def _reduce(
    combine: np.ufunc,
    empty: float,
    term: Program[Any],
    index: Symbol,
    first: Any,
    last: Any,
    at: Environment,
) -> Any:
    inner, count = _over(index, np.min(first), np.max(last), at)
    terms = term(inner)
    if np.size(first) > 1 or np.size(last) > 1:
        require_room(terms, first, last, inner[index])
        terms = np.where((first <= inner[index]) & (inner[index] <= last), terms, empty)
    return combine.reduce(along_axis(terms, count, inner), axis=0, initial=empty)


def _over(index: Symbol, first: Any, last: Any, at: Environment) -> tuple[Environment, int]:
    if not np.isfinite(last - first):
        raise NoEnclosure("an endless sum cannot be done in floats")
    if last - first > MOST_CELLS:
        raise TooLarge
    places = np.arange(float(first), float(last) + 1)
    return within(at, {index: on_new_axis(places, at)}), len(places)
