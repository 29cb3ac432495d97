"""Entries, tables, and sums, products and extrema over an index."""

from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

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
from derivation.terms.arrays import ExtremeOver
from derivation.terms.sorts import shape_of
from numerics.precise.balls import NoEnclosure


def entry(node: Expr, compiled: Compiler[Any]) -> Program[Any]:
    """An index outside its array is clipped, since it may stand in a case that does not apply."""
    array, *indices = map(compiled, node.args)

    def evaluate(at: Environment) -> Any:
        values = np.asarray(array(at))
        outer, own = values.shape[: -len(indices)], values.shape[-len(indices) :]
        places = [
            np.clip(i(at), 1, n).astype(np.intp) - 1 for i, n in zip(indices, own, strict=True)
        ]
        require_room(*(key := (*np.indices(outer, sparse=True), *places)))
        return values[key]

    return evaluate


def table(node: Expr, compiled: Compiler[Any]) -> Program[Any]:
    ((index,), body), length = node.args[0].args, compiled(node.args[1])
    f, rank = compiled(body), len(shape_of(body))

    def evaluate(at: Environment) -> Any:
        inner, count = _over(index, 1, length(at), at)
        return np.moveaxis(along_axis(f(inner), count, inner, rank), 0, -1 - rank)

    return evaluate


def series(node: sp.Sum | sp.Product, compiled: Compiler[Any]) -> Program[Any]:
    ((index, *ends),) = node.limits
    combine: np.ufunc = np.add if isinstance(node, sp.Sum) else np.multiply
    return _reduction(
        combine, combine.identity, index, compiled(node.function), *map(compiled, ends)
    )


def extreme_over(node: ExtremeOver, compiled: Compiler[Any]) -> Program[Any]:
    ((index,), body), ((other,), domain) = (f.args for f in node.args[:2])
    f, is_in, empty = compiled(body), compiled(domain), node.sense * np.inf

    def allowed(at: Environment) -> Any:
        return np.where(is_in({**at, other: at[index]}) > 0, f(at), empty)

    combine = np.minimum if node.sense > 0 else np.maximum
    return _reduction(combine, empty, index, allowed, *map(compiled, node.args[2:]))


def _reduction(
    combine: np.ufunc,
    empty: float,
    index: Symbol,
    term: Program[Any],
    lower: Program[Any],
    upper: Program[Any],
) -> Program[Any]:
    def evaluate(at: Environment) -> Any:
        first, last = lower(at), upper(at)
        inner, count = _over(index, np.min(first), np.max(last), at)
        terms = term(inner)
        if np.size(first) > 1 or np.size(last) > 1:
            require_room(terms, first, last, inner[index])
            terms = np.where((first <= inner[index]) & (inner[index] <= last), terms, empty)
        return combine.reduce(along_axis(terms, count, inner), axis=0, initial=empty)

    return evaluate


def _over(index: Symbol, first: Any, last: Any, at: Environment) -> tuple[Environment, int]:
    if not np.isfinite(last - first):
        raise NoEnclosure("an endless sum cannot be done in floats")
    if last - first > MOST_CELLS:
        raise TooLarge
    places = np.arange(float(first), float(last) + 1)
    return within(at, {index: on_new_axis(places, at)}), len(places)
