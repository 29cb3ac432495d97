"""One guess at the shapes, carried through a term."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy import Basic, Expr, S
from sympy.core.relational import Relational

from derivation.arrays import nodes
from derivation.arrays.measures import Integrated
from derivation.arrays.nodes import shape_of
from derivation.language.shaping import algebra, iterates, operators
from derivation.language.shaping.typing import Clash, Typing
from derivation.language.terms import Adjoint, Constant, Dotted, Entrywise, Grouped, Ones
from derivation.scalars.extrema import Extremum
from derivation.scalars.special import ShiftedNormalDensity
from derivation.scalars.unevaluated import DerivativeAt, rebuilt


class Shaper(Typing):
    def typed(self, term: Basic) -> Any:
        if term.is_Symbol:
            found = self.name(term)
            self.whole_axes += shape_of(found)
            return found
        rule = next((RULES[kind] for kind in type(term).__mro__ if kind in RULES), _entry_by_entry)
        found = rule(self, term)
        self.progress += 1
        return found


def _entry_by_entry(typing: Typing, term: Basic) -> Basic:
    typing.alike(parts := list(map(typing.typed, term.args)), "pair")
    return rebuilt(term, parts)


def _entry(typing: Typing, term: Expr) -> Expr:
    array, *indices = term.args
    array = typing.name(array) if array.is_Symbol else typing.typed(array)
    return algebra.entry_of(typing, array, indices)


def _function(typing: Typing, term: sp.Lambda) -> Expr:
    with typing.binding(term.variables[0]):
        return rebuilt(term, [term.args[0], typing.number(term.expr)])


def _kronecker(typing: Typing, term: Expr) -> Expr:
    return term.func(*map(typing.number, term.args))


def _identity(typing: Typing, term: Expr) -> Expr:
    return term if term.args else nodes.Identity(typing.lengths.new())


def _ones(typing: Typing, term: Expr) -> Expr:
    length = term.args[0] if term.args else typing.lengths.new()
    is_vector = not typing.guess({"1 as a vector of ones": 0, "I for 1": 1})
    return nodes.Filled(S.One, length) if is_vector else nodes.Identity(length)


def _adjoint(typing: Typing, term: Expr) -> Expr:
    return nodes.Transposed(value) if shape_of(value := typing.typed(term.args[0])) else value


def _diag(typing: Typing, term: Expr) -> Expr:
    value = typing.array(term.args[0], "diag")
    if not shape_of(value)[1:]:
        return nodes.Diag(value)
    diagonal = nodes.Diag(typing.square(value, "diag"))
    is_vector = typing.either("diag of a matrix as a vector", "diag(diag(…))")
    return diagonal if is_vector else nodes.Diag(diagonal)


def _arbitrary(typing: Typing, term: Expr) -> Expr:
    own, others = (list(map(typing.typed, part)) for part in term.args[1:])
    if isinstance(term, nodes.Smooth):
        typing.alike([*own, *others], "pair")
    elif isinstance(term, nodes.Field) and not shape_of(own[0]):
        raise Clash(f"{term.args[0]} needs an array, not {typing.described(own[0])}.")
    return term.func(term.args[0], sp.Tuple(*own), sp.Tuple(*others))


RULES: dict[type, Callable[[Typing, Any], Any]] = {
    sp.Add: algebra.sum_,
    sp.Mul: algebra.product,
    sp.Pow: algebra.power_,
    sp.Abs: algebra.absolute,
    sp.exp: algebra.exp_or_log,
    sp.log: algebra.exp_or_log,
    sp.Lambda: _function,
    Relational: algebra.relation,
    nodes.Transposed: algebra.transposed,
    nodes.Norm: algebra.norm,
    nodes.Inner: algebra.inner,
    nodes.Blocks: algebra.blocks,
    nodes.Named: algebra.of_square,
    nodes.Kronecker: _kronecker,
    nodes.Entry: _entry,
    nodes.Identity: _identity,
    nodes.Diag: _diag,
    nodes.Arbitrary: _arbitrary,
    nodes.Partials: lambda typing, term: term.func(typing.typed(term.args[0]), *term.args[1:]),
    nodes.Spelled: lambda typing, term: term.func(*map(typing.typed, term.args)),
    Ones: _ones,
    Adjoint: _adjoint,
    Constant: lambda _, term: term,
    **dict.fromkeys((Dotted, Entrywise, Grouped), lambda typing, term: typing.typed(term.args[0])),
    sp.Sum: operators.series,
    sp.Product: operators.series,
    sp.Integral: operators.integral,
    sp.Limit: operators.limit,
    sp.Derivative: operators.derivative,
    DerivativeAt: operators.derivative_at,
    Extremum: operators.extremum,
    Integrated: operators.integrated,
    nodes.ExtremeOver: operators.extreme_over,
    nodes.AtTime: iterates.at_time,
    nodes.Applied: iterates.applied,
    nodes.Assigned: iterates.assigned,
    nodes.Opaque: iterates.opaque,
    nodes.Table: operators.table,
    nodes.Replaced: operators.replaced,
    ShiftedNormalDensity: operators.gaussian_density,
}
