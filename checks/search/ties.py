"""Whether it means anything that the balls of two sides overlap.

Where 1 stands beside e^x, a gap is of the order of their ratio, or of a power of it. A tie counts
only at a precision that would show such a gap.
"""

import sympy as sp
from flint import arb
from sympy import Expr
from sympy.core.relational import Relational

from checks.evaluation.comparison import PRECISIONS, compare
from checks.evaluation.enclosure import enclose
from checks.search.confirmation import Outcome
from checks.search.points.sampling import Point
from derivation.scalars.unevaluated import substitute
from numerics.precise.balls import NoEnclosure, NoValue

HIGHEST_ORDER, MOST_BITS = 12, 2**16
VANISHING = arb(2) ** (-2 * PRECISIONS[0])


def may_hide_gap(relation: Relational, passed: list[tuple[Point, Outcome]]) -> bool:
    """Whether it only tied at every point that it passed, and never closely enough."""
    parts, ties = _parts(relation), []
    for point, found in passed:
        if found.blur is None:
            return False
        if sizes := _sizes(parts, point):
            ratio = min(sizes) / max(sizes)
            if found.blur < (gap := max(sizes) * ratio**HIGHEST_ORDER):
                return False
            ties.append((float(-ratio.log_base(2)), gap, point))
    if not ties:
        return True
    spread, gap, point = min(ties, key=lambda tie: tie[0])
    if (bits := HIGHEST_ORDER * spread + PRECISIONS[0]) > MOST_BITS:
        return True
    closer = compare(relation.lhs, relation.rel_op, relation.rhs, point, precisions=[int(bits)])
    return not (closer.holds and closer.left.rad() + closer.right.rad() < gap)


def _parts(relation: Relational) -> set[Expr]:
    """Those that have a value at a point. A sum is seen by its last term too."""
    last_terms = (
        substitute(node.function, {index: last for index, _, last in node.limits})
        for node in relation.atoms(sp.Sum, sp.Product)
    )
    return {
        part
        for part in sp.preorder_traversal(sp.Tuple(*relation.args, *last_terms))
        if isinstance(part, Expr) and not (isinstance(part, sp.Lambda) or part.has(sp.oo, -sp.oo))
        if part.free_symbols <= relation.free_symbols
    }


def _sizes(parts: set[Expr], point: Point) -> list[arb] | None:
    """Of 1, and of the parts that are not zero. None if one is too extreme to be measured."""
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
