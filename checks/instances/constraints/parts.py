"""Assumptions that speak of only some entries, as x_j ≥ 0 does for j < n."""

from typing import NamedTuple

import sympy as sp
from sympy import Expr, S
from sympy.logic.boolalg import Boolean

from checks.instances.constraints.unknown import Transform, Unknown
from derivation.terms.arrays import Entry
from derivation.terms.building import build
from derivation.terms.sorts import Indices, count_of, index_at


class Part(NamedTuple):
    """An assumption that `condition` holds at those indices of `use` which meet `where`."""

    assumption: Boolean
    condition: Boolean
    use: Entry
    where: Boolean

    def confined(self, x: Unknown, transform: Transform) -> Transform:
        """Confine a transform that meets the condition, so that the other entries stay free."""

        def entry(place: Indices) -> Expr:
            is_there = x.entries(self.use, place).at(self.where)
            return build(
                sp.Piecewise, (Entry(transform.value, *place), is_there), (x.at(place), sp.true)
            )

        # A later transform may undo a bound, so floats go on testing it.
        satisfies = [self.assumption] if self.assumption.has(sp.Eq) else []
        return x.transform(entry, *satisfies)._replace(extras=transform.extras)


def part_of(x: Unknown, assumption: Boolean) -> Part | None:
    """Return the part of the array that an assumption speaks of, or None if that is all of it."""
    uses = [use for use in sp.ordered(assumption.atoms(Entry)) if use.array == x.array]
    if not uses:
        return None
    use, options = uses[0], sp.Or.make_args(assumption)
    exceptions = [c for c in options if c.free_symbols & {*use.indices} and not c.has(Entry)]
    where = [sp.Not(c).to_nnf(simplify=False) for c in exceptions]
    for index, axis in zip(use.indices, x.shape, strict=False):
        if index in x.indices:
            first, last = x.indices[index]
            if first != index_at(S.One, axis).doit() or last - first + 1 != count_of(axis):
                where += build(sp.Ge, index, first), build(sp.Le, index, last)
    condition = sp.Or(*(c for c in options if c not in exceptions))
    is_known = sp.Tuple(*where).free_symbols & x.indices.keys() <= {*use.indices}
    return Part(assumption, condition, use, sp.And(*where)) if where and is_known else None
