"""∝ and "+ const". Each says that a quantity is the same at any two values of a variable."""

from collections.abc import Iterable, Sequence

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
    """The constant may be negative, unless one side is a product of densities."""
    equation = build(sp.Eq, left, product([Constant(), right]))
    for side, other in ((left, right), (right, left)):
        if _has_only(side, DENSITIES) and not _has_only(other, (*DENSITIES, sp.exp)):
            return sp.And(equation, build(sp.Ge, other, S.Zero))
    return equation


def _has_only(term: Expr, kinds: tuple[type, ...]) -> bool:
    return all(isinstance(factor, kinds) for factor in sp.Mul.make_args(term))


def with_variables(relation: Relational, facts: Facts, notes: list[str]) -> Relational:
    """Tell each constant what it is free of."""
    if not relation.has(Constant):
        return relation
    if not (variables := facts.proportional_in):
        variables = [_usual_variable(relation)]
        notes.append(
            rf"The constant is free of {text(variables[0])}. Or assume \propto in another."
        )
    return rewritten(relation, Constant, lambda _: Constant(*variables))


def _usual_variable(relation: Relational) -> Symbol:
    """The first argument that the densities share."""
    densities = list(_arguments_of_densities(relation))
    arguments = sorted(
        ((k, a) for own in densities for k, a in enumerate(own) if a.is_Symbol), key=lambda p: p[0]
    )
    shared = [a for _, a in arguments if all(sp.Tuple(*own).has(a) for own in densities)]
    if len(free := relation.free_symbols) == 1 and not shared:
        return free.pop()
    if not (shared and shared[0] in free):
        raise Unknown(r"It needs the variable that the constant is free of: assume \propto in x.")
    return shared[0]


def _arguments_of_densities(term: Basic) -> Iterable[Sequence[Expr]]:
    if isinstance(term, Density):
        return [[*term.arguments, *term.parameters]]
    if isinstance(term, Call | ShiftedNormalDensity):
        return [term.arguments if isinstance(term, Call) else term.args]
    return [found for part in term.args for found in _arguments_of_densities(part)]


def at_two_points(link: Link) -> Link:
    """left = main + C·scale says that (left − main)/scale does not change."""
    left, right = link.relation.args
    if not (
        constants := [n for n in sp.preorder_traversal(link.relation) if isinstance(n, Constant)]
    ):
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
    # A ratio has no value where the scale vanishes, which is right unless it is meant to.
    if scale.has(sp.Piecewise, sp.Max, sp.Min, Kronecker):
        sides = times(rest, substitute(scale, others)), times(substitute(rest, others), scale)
    else:
        ratio = rest if scale == 1 else over(rest, scale)
        sides = ratio, substitute(ratio, others)
    ranges = link.ranges and (
        *link.ranges,
        *(substitute(r, others) for r in link.ranges if r[0] in others),
    )
    return link._replace(
        relation=build(sp.Eq, *sides),
        conditions=(*link.conditions, *(substitute(c, others) for c in own)),
        integers=link.integers | {others[v] for v in variables if v in link.integers},
        ranges=ranges,
    )
