"""Whether ties could hide a gap. A tie is a point at which the balls of the two sides overlap.

Where 1 stands beside e^x, a gap is of the order of their ratio, or of a power of it. A tie counts
only at a precision that would show such a gap. An estimate cannot be refined that far, so there
each exact term must at least be visible beside the estimate's radius.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from flint import arb
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.comparison import CLEARANCE, PRECISIONS, compare
from checks.evaluation.enclosure import enclose, is_estimated
from checks.search.margin import terms_of
from checks.search.points.sampling import Point
from derivation.terms.binders import substitute
from numerics.precise.balls import NoEnclosure, NoValue

HIGHEST_ORDER, MOST_BITS = 12, 2**16
VANISHING = arb(2) ** (-2 * PRECISIONS[0])


class Tie(NamedTuple):
    point: Point
    radius: arb


def may_hide_gap(relation: Relational, ties: Sequence[Tie]) -> bool:
    """Return whether no tie is close enough, even after a closer look at the easiest one."""
    parts, loose = _parts(relation), []
    for point, radius in ties:
        if sizes := _sizes(parts, point):
            ratio = min(sizes) / max(sizes)
            if radius < (gap := max(sizes) * ratio**HIGHEST_ORDER):
                return False
            bits = HIGHEST_ORDER * float(-ratio.log_base(2)) + PRECISIONS[0]
            loose.append((bits, gap, point))
    if not loose:
        return True
    bits, gap, point = min(loose, key=lambda option: option[0])
    if bits > MOST_BITS:
        return True
    closer = compare(relation, point, precisions=[int(bits)])
    return not (closer.holds and closer.radius < gap)


def invisible_term(relation: Relational, ties: Sequence[Tie]) -> Expr | None:
    """Return an exact, nonzero term that is lost in the radius of every tie, if there is one."""
    for term in (*terms_of(relation.lhs), *terms_of(relation.rhs)):
        if not is_estimated(term):
            with suppress(NoEnclosure):
                sizes = [(abs(enclose(term, at, PRECISIONS[1])), radius) for at, radius in ties]
                is_visible = any(size > CLEARANCE * radius for size, radius in sizes)
                if not is_visible and any(size > 0 for size, _ in sizes):
                    return term
    return None


def _parts(relation: Relational) -> set[Expr]:
    """Return the subterms that have a value at a point, and the last term of each sum."""
    last_terms = (
        substitute(node.function, {index: last for index, _, last in node.limits})
        for node in relation.atoms(sp.Sum, sp.Product)
    )
    return {
        part
        for part in sp.preorder_traversal(sp.Tuple(relation.lhs, relation.rhs, *last_terms))
        if isinstance(part, Expr) and not (isinstance(part, sp.Lambda) or part.has(sp.oo, -sp.oo))
        if part.free_symbols <= relation.free_symbols
    }


def _sizes(parts: set[Expr], point: Point) -> list[arb] | None:
    """Return 1 and the sizes of the nonzero parts, or None if one is too extreme to measure."""
    sizes = [arb(1)]
    for part in parts:
        try:
            value = enclose(part, point, PRECISIONS[0])
        except NoValue:  # it belongs to a case that does not apply
            continue
        except NoEnclosure:
            return None
        if not value.contains(0):
            sizes.append(value.abs_upper())
        elif not (value == 0 or VANISHING < value.rad() < 1):  # or else it has merely cancelled
            return None
    return sizes
