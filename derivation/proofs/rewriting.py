"""Whether a relation between indexed quantities follows from others, by putting them in.

Each premise gives its left side a value: the right side, less a slack if it is an inequality, and
with a bounded unknown for an O(·). It holds for all values of its indices, and of any variable of
integration. The premises are put in once each, in their order. If the first is about the goal's
own left side, it is put in only there, and not at earlier times on the right.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.function import AppliedUndef

from derivation.exact.zero import is_identically_zero
from derivation.language.constructs import BigO
from derivation.proofs.algebra import (
    Area,
    Bounded,
    Growth,
    Magnitude,
    Sign,
    Slack,
    normal_form,
    with_fresh_indices,
)


class Relation(NamedTuple):
    """It says left = right, or left ≤ right, in the plain algebra."""

    left: Expr
    right: Expr
    is_bound: bool


def follows(
    goal: Relation, premises: Sequence[Relation], indices: Collection[Symbol], growth: Growth
) -> bool:
    """Tell whether the goal follows, for all values of the indices."""
    if goal.is_bound and goal.right.has(BigO):
        return False
    exact, remainder = goal.right.as_independent(BigO, as_Add=True)
    gap = exact - goal.left
    for number, premise in enumerate(premises):
        is_start = number == 0 and premise.left == goal.left
        gap = _rewritten(gap, premise, S(number), () if is_start else indices)
        if goal.is_bound and premise.is_bound:  # a slack that only widens the gap may go
            terms = sp.Add.make_args(normal_form(gap))
            gap = sp.Add(*(own for own in terms if not (own.has(Slack) and own.is_nonnegative)))
    if goal.is_bound:
        return all(term.is_nonnegative for term in sp.Add.make_args(normal_form(gap)))
    gap = normal_form(gap, whole_sums=True)
    if remainder == 0:
        return bool(gap == 0 or is_identically_zero(gap))
    gap = normal_form(growth.expanded(gap), whole_sums=True)
    (size,) = remainder.args
    # The size is a power of N, so its exponent is exact.
    return size.free_symbols <= {growth.size} and bool(
        gap == 0 or growth.exponent(gap) <= growth.exponent(size)
    )


def _rewritten(term: Expr, premise: Relation, number: Expr, indices: Collection[Symbol]) -> Expr:
    if premise.left.has(Area):
        term, premise = normal_form(term), premise._replace(left=normal_form(premise.left))
    term, values = with_fresh_indices(term), {}
    for binding in _bindings(premise.left, term, indices):
        left, right = (with_fresh_indices(side).xreplace(binding) for side in premise[:2])
        # One unknown serves one instance, so its label tells the premise and all that may vary.
        label = (number, *sp.ordered(left.free_symbols), *binding.values())
        right = right.replace(BigO, lambda size, own=label: Bounded(*own) * size)
        if premise.is_bound:
            values[left] = right - Slack(*label)
            for power in term.atoms(sp.Pow):  # a positive power is increasing
                if power.base == left and left.is_positive and power.exp.is_positive:
                    values[power] = right**power.exp - Slack(*label, power.exp)
        elif left.is_Pow and left.exp == 2:
            values[left.base] = Sign(*label) * sp.sqrt(right)
            values[Magnitude(left.base)] = sp.sqrt(right)
        else:
            values[left] = right
    return term.xreplace(values)


def _bindings(
    pattern: Expr, term: Expr, indices: Collection[Symbol]
) -> Iterator[dict[Basic, Expr]]:
    """Yield the values of the indices for which a pattern may stand in a term."""
    own = pattern.free_symbols & {*indices}
    calls = (c for c in sp.ordered(pattern.atoms(AppliedUndef)) if own <= c.free_symbols)
    if not own:
        yield {}
    elif (model := next(calls, None)) is not None:
        for call in term.atoms(model.func):
            pairs = (
                (p.as_coeff_Add(), value) for p, value in zip(model.args, call.args, strict=True)
            )
            yield {index: value - shift for (shift, index), value in pairs if index in own}
