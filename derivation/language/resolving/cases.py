"""A formula by cases. Where two cases overlap, either may be the one that is meant."""

from functools import partial
from itertools import combinations

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.exact.reduction import holds
from derivation.exact.regions import Region
from derivation.language.parsing.syntax import Cases, Listing, Node, conjoined
from derivation.language.resolving import arithmetic
from derivation.language.resolving.context import Context
from derivation.scalars.conditions import SIGNS_THAT_SATISFY
from derivation.terms.binders import substitute

MOST_COMPARED, MOST_SYMBOLS = 8, 3


def by_cases(context: Context, cases: Cases) -> Expr:
    rows = [(context.value(value), _when(context, when)) for value, when in cases.rows if when]
    others = [(context.value(value), sp.true) for value, when in cases.rows if not when]
    if others[1:]:
        raise cases.token.unread("only one case can be “otherwise”")
    pairs = combinations([condition for _, condition in rows], 2)
    if len(rows) > MOST_COMPARED or any(_may_clash(*pair) for pair in pairs):
        ways = (f"the {which} case that applies" for which in ("first", "last"))
        rows = rows if context.choices.either(*ways) else rows[::-1]
    return arithmetic.cases(rows + others)


def _when(context: Context, node: Node) -> Boolean:
    """Resolve the condition of one case. A comma in it means "or" where "and" would leave the case
    empty, as in x < −1, x > 1."""
    condition = context.condition(node)
    if isinstance(node, Listing) and node.separator == "," and _is_empty(condition):
        return sp.Or(*map(context.condition, conjoined(node)))
    return condition


def _is_empty(condition: Boolean) -> bool:
    return _truth_table(condition) == {(False,)}


def _may_clash(earlier: Boolean, later: Boolean) -> bool:
    """Say whether two cases may overlap, so that their order matters. A later case that only widens
    the earlier one, as x < 1 does x < 0, is meant for what is left."""
    relations = sp.Tuple(earlier, later).atoms(Relational)
    if (outcomes := _truth_table(earlier, later)) is None:
        return not (len(relations) == 2 and _are_opposite(*relations))
    return outcomes >= {(True, True), (True, False)} or outcomes == {(True, True), (False, False)}


def _truth_table(*conditions: Boolean) -> set[tuple[bool, ...]] | None:
    """List the truth values that the conditions can take together, or None if that is hard."""
    together = sp.Tuple(*conditions)
    relations = together.atoms(Relational)
    if len(together.free_symbols) > MOST_SYMBOLS or not all(map(_is_simple, relations)):
        return None
    # A symbol that only ever bounds another, as b does in x < −b, is taken to be positive.
    subjects = sp.Tuple(*(r.lhs for r in relations if not r.lhs.could_extract_minus_sign()))
    bounds = {v: sp.Dummy(positive=True) for v in together.free_symbols - subjects.free_symbols}
    together = substitute(together, bounds)
    outcomes = [
        found for _, found in Region.of(together.free_symbols).cases(partial(_truths, together))
    ]
    rows = [found for found in outcomes if isinstance(found, tuple)]
    return set(rows) if len(rows) == len(outcomes) else None


def _truths(conditions: sp.Tuple, region: Region) -> tuple[bool, ...]:
    return tuple(holds(condition, region) for condition in conditions)


def _is_simple(relation: Relational) -> bool:
    """Say whether a relation is short and has only sums, products and absolute values."""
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
