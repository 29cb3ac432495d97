"""Shapes are inferred where only one fits. Every guess is tried, and the plainest are kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.arrays.measures import Integrated
from derivation.arrays.nodes import Array, Blocks, Span, count_of
from derivation.language import IllFormed, Unknown
from derivation.language.choices import Choices, TooManyWays, every_way
from derivation.language.shaping.shaper import Shaper
from derivation.language.shaping.typing import Clash, Declared
from derivation.printing import latex
from derivation.unevaluated import build, rebuilt, substitute

MOST_GUESSES, MOST_KEPT = 3000, 4
TIMES = r" \times "


class Shaped(NamedTuple):
    relations: tuple[Basic, ...]
    conditions: tuple[Boolean, ...]
    ranges: tuple[sp.Tuple, ...]
    """Each free index, with its two ends."""
    integers: frozenset[Symbol]


def shaped(
    relations: Sequence[Basic], conditions: Sequence[Boolean], declared: Declared, choices: Choices
) -> Shaped:
    least = math.inf

    def attempt(guesses: Choices) -> tuple[Shaper, sp.Tuple | Clash | Unknown]:
        nonlocal least
        shaper = Shaper(declared, guesses, least)
        try:
            terms = sp.Tuple(*map(shaper.typed, (*conditions, *relations)))
        except (Clash, Unknown) as problem:
            return shaper, problem
        shaper.cost += _count_of_strangers(shaper)
        least = min(least, shaper.cost)
        return shaper, terms

    try:
        attempts = list(every_way(attempt, MOST_GUESSES))
    except TooManyWays:
        raise Unknown("Too many of its names have no declared shape. Declare them.") from None
    for shaper, problem in attempts:
        if isinstance(problem, Unknown) and shaper.cost < least:
            raise problem
    best = [(s, terms) for s, terms in attempts if isinstance(terms, sp.Tuple) and s.cost == least]
    if not best:
        _, clash = min(attempts, key=lambda pair: (-pair[0].progress, pair[0].cost))
        raise IllFormed(str(clash))
    best = best if len(best) <= MOST_KEPT else [*best[: MOST_KEPT - 1], best[-1]]
    common = set.intersection(*(set(shaper.choices.ways) for shaper, _ in best))
    ways = [", ".join(w for w in shaper.choices.ways if w not in common) for shaper, _ in best]
    shaper, terms = best[choices.pick(*ways) if best[1:] else 0]
    return _settled(shaper, terms, len(conditions))


def _count_of_strangers(shaper: Shaper) -> int:
    """Of the guessed arrays that share no length with any other, and so need not be arrays."""
    axes = {name: set(map(shaper.lengths.value, shape)) for name, shape in shaper.shapes.items()}
    return sum(
        not any(axes[v.name] & others for name, others in axes.items() if name != v.name)
        for v in shaper.guessed
    )


def _settled(shaper: Shaper, terms: sp.Tuple, count: int) -> Shaped:
    lengths, declared = shaper.lengths, shaper.declared
    lengths.settle_by_reach(shaper.whole_axes)
    roots = lengths.open_roots()
    is_anchored = (
        declared.squares
        or terms.has(Blocks)
        or any(
            lengths.value(axis) not in roots
            for array in terms.atoms(Array)
            for axis in array.args[1:]
        )
    )
    loose = {key: n for key, n in shaper.open_ranges.items() if lengths.value(n) in roots}
    wholes = set(map(lengths.value, shaper.whole_axes))
    lengths.settle_by_name(
        {v.name for v in terms.atoms(Symbol) - set(lengths.unknowns)} | declared.known
    )
    loose = {
        key: n
        for key, n in loose.items()
        if not is_anchored or not {*map(lengths.value, wholes)} & {lengths.value(n)}
    }
    values = {unknown: lengths.value(unknown) for unknown in lengths.unknowns}
    if loose or (shaper.guessed and not is_anchored):
        raise Unknown(
            f"It needs declarations, such as: assume {_suggestion(shaper, loose, values)}"
        )
    ends = {
        unknown: value.args[1] if isinstance(value, Span) else value
        for unknown, value in values.items()
    }
    terms = _with_lengths(terms, values, ends)
    ranges = []
    for index in sp.ordered(terms.free_symbols & {*shaper.free_indices, *declared.ranges}):
        first, last = shaper.ends_of(index)
        ranges.append(
            sp.Tuple(
                index,
                *(
                    values[last].args
                    if isinstance(values.get(last), Span)
                    else (first, ends.get(last, last))
                ),
            )
        )
    least = (
        build(sp.Le, *pair)
        for index, axis in shaper.least_sizes
        if not isinstance(length := substitute(axis, values), Span)
        for pair in ((S.One, index), (index, length))
        if not _is_evident(*pair)
    )
    sizes = sp.Tuple(*values.values()).free_symbols | declared.sizes | shaper.counts
    conditions = (
        *terms[:count],
        *least,
        *(build(sp.Ge, k, S.One) for k in sp.ordered(shaper.counts)),
    )
    return Shaped(
        tuple(terms[count:]), tuple(dict.fromkeys(conditions)), tuple(ranges), frozenset(sizes)
    )


def _with_lengths(term: Basic, values: dict[Expr, Expr], ends: dict[Expr, Expr]) -> Basic:
    """An array keeps its span. Anywhere else an unknown length is a number."""
    if not term.has(*values) or not values:
        return term
    if isinstance(term, Array | Integrated):
        own = 1 + isinstance(term, Integrated)
        parts = (_with_lengths(part, values, ends) for part in term.args[:own])
        return term.func(*parts, *(n.xreplace(values) for n in term.args[own:]))
    if term.is_Symbol:
        return ends[term]
    return rebuilt(term, [_with_lengths(part, values, ends) for part in term.args])


def _is_evident(smaller: Expr, larger: Expr) -> bool:
    gap = (larger - smaller).doit()
    return bool(
        gap.xreplace({v: 1 + sp.Dummy(nonnegative=True) for v in gap.free_symbols}).is_nonnegative
    )


def _suggestion(shaper: Shaper, loose: dict[Symbol | str, Expr], values: dict[Expr, Expr]) -> str:
    def spelled(length: Expr) -> str:
        return latex(count_of(length.xreplace(values)))

    indices = (
        rf"{latex(Symbol(str(getattr(i, 'name', i))))} \in [{spelled(n)}]" for i, n in loose.items()
    )
    arrays = (
        rf"{latex(name)} \in \mathbb{{R}}^{{{TIMES.join(map(spelled, shaper.shapes[name.name]))}}}"
        for name in shaper.guessed
        if "·" not in name.name
    )
    return ", ".join(dict.fromkeys((*indices, *arrays)))
