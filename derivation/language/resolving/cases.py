"""A formula by cases. Where two cases overlap, either may be the one that is meant."""

from functools import partial
from itertools import combinations

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.exact.reduction import holds
from derivation.exact.regions import SIGNS_THAT_SATISFY, Region
from derivation.language.parsing.syntax import Cases
from derivation.language.resolving import arithmetic
from derivation.language.resolving.context import Context
from derivation.unevaluated import substitute

MOST_COMPARED, MOST_SYMBOLS = 8, 3


def by_cases(context: Context, cases: Cases) -> Expr:
    rows = [(context.value(value), context.condition(when)) for value, when in cases.rows if when]
    others = [(context.value(value), sp.true) for value, when in cases.rows if not when]
    if others[1:]:
        raise cases.token.unread("only one case can be “otherwise”")
    pairs = combinations([condition for _, condition in rows], 2)
    if len(rows) > MOST_COMPARED or any(_may_clash(*pair) for pair in pairs):
        ways = (f"the {which} case that applies" for which in ("first", "last"))
        rows = rows if context.choices.either(*ways) else rows[::-1]
    return arithmetic.cases(rows + others)


def _may_clash(earlier: Boolean, later: Boolean) -> bool:
    """Not if they are disjoint, nor if the later one widens the earlier, as x < 1 does x < 0."""
    both = sp.Tuple(earlier, later)
    relations = both.atoms(Relational)
    if len(both.free_symbols) > MOST_SYMBOLS or not all(map(_is_simple, relations)):
        return not (len(relations) == 2 and _are_opposite(*relations))
    # A symbol that only ever bounds another, as b does in x < −b, is taken to be positive.
    subjects = set().union(
        *(
            relation.lhs.free_symbols
            for relation in relations
            if not relation.lhs.could_extract_minus_sign()
        )
    )
    bounds = {v: sp.Dummy(positive=True) for v in both.free_symbols - subjects}
    conditions = substitute(both, bounds)
    outcomes = [
        found for _, found in Region.of(conditions.free_symbols).cases(partial(_truths, conditions))
    ]
    is_known = all(isinstance(found, tuple) for found in outcomes)
    return (
        not is_known
        or ((True, True) in outcomes and (True, False) in outcomes)
        or set(outcomes) == {(True, True), (False, False)}
    )


def _truths(conditions: sp.Tuple, region: Region) -> tuple[bool, ...]:
    return tuple(holds(condition, region) for condition in conditions)


def _is_simple(relation: Relational) -> bool:
    """Whether regions settle it at once: it has only sums, products and absolute values."""
    parts = list(sp.preorder_traversal(relation))[1:]
    return len(parts) < 20 and all(
        p.is_Atom or isinstance(p, sp.Add | sp.Mul | sp.Abs) or (p.is_Pow and p.exp == -1)
        for p in parts
    )


def _are_opposite(first: Relational, second: Relational) -> bool:
    return (
        first.args == second.args
        and not SIGNS_THAT_SATISFY[first.rel_op] & SIGNS_THAT_SATISFY[second.rel_op]
    )
