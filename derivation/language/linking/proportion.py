"""Both ∝ and "+ const" say that a quantity is the same at any two values of a variable."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.assuming.orders import split_around
from derivation.language.constructs import Call, Constant
from derivation.language.readings import Link
from derivation.language.resolving.arithmetic import product
from derivation.printing import text
from derivation.scalars.special import ShiftedNormalDensity
from derivation.terms.arrays import Array, Kronecker
from derivation.terms.binders import substitute
from derivation.terms.building import build, minus, over, rewritten, times
from derivation.terms.functions import Density
from derivation.terms.names import primed
from derivation.terms.sorts import shape_of

DENSITIES = (Density, ShiftedNormalDensity)


def proportional(left: Expr, right: Expr) -> Boolean:
    """Write left ∝ right as left = C·right. C may be negative, unless a side is a density."""
    equation = build(sp.Eq, left, product([Constant(), right]))
    for side, other in ((left, right), (right, left)):
        if _has_only(side, DENSITIES) and not _has_only(other, (*DENSITIES, sp.exp)):
            return sp.And(equation, build(sp.Ge, other, S.Zero))
    return equation


def _has_only(term: Expr, kinds: tuple[type, ...]) -> bool:
    bases = (factor.base if factor.is_Pow else factor for factor in sp.Mul.make_args(term))
    return all(isinstance(b, kinds) or (b.is_Mul and _has_only(b, kinds)) for b in bases)


def with_variables(relation: Relational, facts: Facts, notes: list[str]) -> Relational:
    """Record in each unnamed constant the variables that it does not depend on."""
    if not relation.has(Constant):
        return relation
    if not (variables := facts.proportional_in):
        variables = _usual_variables(relation)
        names = ", ".join(map(text, variables))
        notes.append(rf"The constant is free of {names}. Or assume \propto in another.")
    return rewritten(relation, Constant, lambda _: Constant(*variables))


def _usual_variables(relation: Relational) -> list[Symbol]:
    """Guess the variables of a ∝. They are those of a conditional density on the left, or else the
    first argument that all the densities share, or else those of any density on the left."""
    equation = next(part for part in sp.And.make_args(relation) if part.has(Constant))
    left, free = equation.args[0], relation.free_symbols
    own = list(left.arguments) if isinstance(left, Density) else []
    own = own if free.issuperset(own) else []
    if own and left.given:
        return own
    densities = list(_arguments_of_densities(relation))
    arguments = (a for column in zip_longest(*densities) for a in column if isinstance(a, Symbol))
    shared = [a for a in arguments if all(sp.Tuple(*each).has(a) for each in densities)]
    if len(free) == 1 and not shared:
        return list(free)
    if shared and shared[0] in free:
        return shared[:1]
    if not own:
        raise Unknown(r"It needs the variable that the constant is free of: assume \propto in x.")
    return own


def _arguments_of_densities(term: Basic) -> Iterable[Sequence[Expr]]:
    if isinstance(term, Density):
        return [[*term.arguments, *term.parameters]]
    if isinstance(term, Call | ShiftedNormalDensity):
        return [term.arguments if isinstance(term, Call) else term.args]
    return [found for part in term.args for found in _arguments_of_densities(part)]


def at_two_points(link: Link) -> Link:
    """Eliminate an unnamed constant.

    If left = main + C·scale with C free of x, then (left − main)/scale is the same at x and at a
    new variable x′.
    """
    left, right = link.relation.args
    constants = [
        part for part in sp.preorder_traversal(link.relation) if isinstance(part, Constant)
    ]
    if not constants:
        return link
    if constants[1:] or link.relation.rel_op != "==" or shape_of(link.relation):
        raise Unknown("An unnamed constant can stand only once, in an equation between numbers.")
    left, right = (right, left) if left.has(Constant) else (left, right)
    main, scale = split_around(right, constants[0])
    rest, variables = minus(left, main), constants[0].free_of
    if not all(variable.is_Symbol for variable in variables):
        raise Unknown("A constant that is free of one entry of an array is not covered.")
    taken = sp.Tuple(link.relation, *link.conditions).atoms(Symbol)
    others = {v: primed(v, taken) for v in variables}
    for variable in variables:
        if not sp.Tuple(rest, scale).has(variable):
            raise Unknown(f"The constant is to be free of {text(variable)}, which is not in it.")
    own = [c for c in link.conditions if c.has(*variables)]
    for condition in own:
        names = condition.free_symbols - link.integers - {*variables}
        if condition.has(sp.Eq) and names and (len(condition.atoms(Array)) != 1):
            raise Unknown(f"The variable of the constant cannot keep to {text(condition)}.")
    # A ratio is undefined where the scale vanishes, which is right unless it is meant to.
    if scale.has(sp.Piecewise, sp.Max, sp.Min, Kronecker):
        sides = times(rest, substitute(scale, others)), times(substitute(rest, others), scale)
    else:
        ratio = rest if scale == 1 else over(rest, scale)
        sides = ratio, substitute(ratio, others)
    ranges = link.ranges and (
        *link.ranges,
        *(substitute(sp.Tuple(i, *ends), others) for i, *ends in link.ranges if i in others),
    )
    return link._replace(
        relation=build(sp.Eq, *sides),
        conditions=(*link.conditions, *(substitute(c, others) for c in own)),
        integers=link.integers | {others[v] for v in variables if v in link.integers},
        ranges=ranges,
    )
