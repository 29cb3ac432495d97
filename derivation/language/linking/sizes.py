"""The ends of a sum or a product imply facts about their symbols, as Σ_{k=1}^n does about n."""

from collections.abc import Iterator

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.printing import text
from derivation.scalars.functions import STEPS
from derivation.terms.binders import bound_variables
from derivation.terms.building import build


def implied_by_ends(term: Basic, facts: Facts) -> tuple[set[Symbol], list[Boolean]]:
    """Return the symbols that must be integers, and conditions under which each sum has a term.

    A size that the author has said anything about keeps its range, and its sum may be empty.
    """
    integers, conditions = set[Symbol](), list[Boolean]()
    assumed = facts.integers | sp.Tuple(*facts.conditions).free_symbols
    for lower, upper, bound, is_conditional in _ranges(term, frozenset(), False):
        for end in (lower, upper):
            integers |= _counted(end, facts.integers | bound)
        sizes = sp.Tuple(lower, upper).free_symbols
        is_finite = not (lower.is_infinite or upper.is_infinite)
        if is_finite and sizes - assumed and not sizes & bound and not is_conditional:
            conditions.append(build(sp.Le, lower, upper))
    for symbol in sp.ordered(integers & facts.reals):
        raise Unknown(f"{text(symbol)} ends a sum, but it is real. Assume that it is an integer.")
    return integers, conditions


def _ranges(
    term: Basic, bound: frozenset[Symbol], is_conditional: bool
) -> Iterator[tuple[Expr, Expr, frozenset[Symbol], bool]]:
    """Yield the ends of each sum, the variables bound round it, and whether it is in a case."""
    if isinstance(term, sp.Sum | sp.Product):
        yield from ((lower, upper, bound, is_conditional) for _, lower, upper in term.limits)
    inner = bound.union(bound_variables(term))
    for part in term.args:
        yield from _ranges(part, inner, is_conditional or isinstance(term, sp.Piecewise))


def _counted(end: Expr, integers: set[Symbol]) -> set[Symbol]:
    """Return the symbols that an end makes integers, as 2n + 1 does n. For αn it is unknown."""
    if isinstance(end, STEPS) or not end.free_symbols - integers:
        return set()
    if end.is_Add or isinstance(end, sp.Max | sp.Min):
        return set().union(*(_counted(part, integers) for part in end.args))
    symbols = end.free_symbols
    if len(symbols) == 1:
        (symbol,) = symbols
        if end.doit().xreplace({symbol: sp.Dummy(integer=True, positive=True)}).is_integer:
            return symbols
    raise Unknown(
        rf"The end {text(end, as_typed=True)} of a sum need not be an integer. Write its floor."
    )
