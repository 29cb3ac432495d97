"""Which transform meets which assumption, and in what order."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from checks.instances.constraints.entrywise import bounds, definitions, fixed, listed
from checks.instances.constraints.normalisations import degree_in, normalisations
from checks.instances.constraints.parts import part_of
from checks.instances.constraints.structures import definite, orthonormal, symmetries
from checks.instances.constraints.unknown import Ranges, Transform, Unknown
from derivation.terms.arrays import Array, Entry
from derivation.terms.lowering import Entries
from derivation.terms.operators.square import LeastEigenvalue
from derivation.terms.sorts import Shape, shape_of


def transforms_for(
    conditions: Sequence[Boolean], shapes: Mapping[Symbol, Shape], indices: Ranges
) -> list[Transform]:
    """Return the transforms in order. Each condition is met by transforming its last name."""
    order, transforms = _order(conditions, shapes), list[Transform]()
    for k, name in enumerate(order):
        own = [c for c in conditions if c.has(name) and not c.has(*order[k + 1 :])]
        unknown = Unknown(name, shapes[name], indices)
        parts = {c: part for c in own if (part := part_of(unknown, c))}
        transforms += _meeting(unknown, [c for c in own if c not in parts])
        for part in parts.values():
            transforms += (part.confined(unknown, t) for t in _meeting(unknown, [part.condition]))
    return transforms


def _meeting(unknown: Unknown, conditions: Sequence[Boolean]) -> list[Transform]:
    kinds = (definitions, symmetries, orthonormal, definite, listed, bounds, fixed)
    transforms = [transform for kind in kinds for transform in kind(unknown, conditions)]
    rest = [c for c in conditions if not any(c in transform.satisfies for transform in transforms)]
    return [*transforms, *normalisations(unknown, rest)]


def _order(conditions: Sequence[Boolean], shapes: Mapping[Symbol, Shape]) -> list[Symbol]:
    """Put numbers before arrays, but a name after all that define it or bound it from below."""
    needs: dict[Symbol, set[Symbol]] = {name: set() for name in shapes}
    for condition in (c for c in conditions if c.is_Relational):
        sides = condition.args if isinstance(condition, sp.Eq | sp.Ne) else (condition.gts,)
        if isinstance(sides[0], LeastEigenvalue):
            sides = sp.Add.make_args(sides[0].matrix)
        for name in [v for v in map(_symbol_of, sides) if v in needs][:1]:
            needs[name] |= condition.free_symbols & shapes.keys() - {name}
        # A moment is met by scaling the values, so those come after the weights that it rests on.
        for side in (Entries().at(s) for s in condition.args if s.has(sp.Sum) and not shape_of(s)):
            degrees = {v: degree_in(side, v) for v in side.free_symbols & shapes.keys()}
            for name in (v for v, degree in degrees.items() if degree):
                needs[name] |= {v for v, degree in degrees.items() if degree == 0}
    order: list[Symbol] = []
    while waiting := [name for name in shapes if name not in order]:
        order.append(min(waiting, key=lambda v: (len(needs[v] - set(order)), len(shapes[v]))))
    return order


def _symbol_of(term: Expr) -> Basic:
    if isinstance(term, Entry):
        return _symbol_of(term.array)
    return term.symbol if isinstance(term, Array) else term
