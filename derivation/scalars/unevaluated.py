"""Expressions kept exactly as they were written.

SymPy simplifies whenever it builds: x/x becomes 1, and √x·√x becomes x. That would hide the points
where a formula has no value, and put SymPy's word in place of a check. Substitution and pickling
both rebuild, so they are done here instead.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean

EAGER = (sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Max, sp.Min, sp.Derivative, Relational)

Frozen = Any
"""An atom, or a tuple of a class and its frozen arguments."""


def build(kind: type, *arguments: Any) -> Any:
    # SymPy would lift the j ≠ i of a sum out of a condition that holds that sum.
    if kind is ExprCondPair and _has_sum(arguments[1]):
        return sp.Tuple.__new__(kind, *arguments)
    if kind is sp.Piecewise and any(_has_sum(condition) for _, condition in arguments):
        return Basic.__new__(kind, *(build(ExprCondPair, *pair) for pair in arguments))
    return kind(*arguments, evaluate=False) if issubclass(kind, EAGER) else kind(*arguments)


def _has_sum(condition: Any) -> bool:
    return isinstance(condition, Basic) and condition.has(sp.Sum, sp.Product)


def rebuilt(expr: Basic, parts: Sequence[Any]) -> Any:
    """The same node around other parts."""
    if isinstance(expr, sp.Lambda) and len(parts[0]) == 1:
        return function_of(parts[0][0], parts[1])
    return build(expr.func, *parts) if expr.args else expr


def plus(*terms: Expr) -> Expr:
    return build(sp.Add, *(term for term in terms if term != 0))


def times(*factors: Expr) -> Expr:
    return build(sp.Mul, *(factor for factor in factors if factor != 1))


def minus(first: Expr, second: Expr) -> Expr:
    return plus(first, -second if second.is_Number else times(sp.S.NegativeOne, second))


def power(base: Expr, exponent: Expr) -> Expr:
    return base if exponent == 1 else build(sp.Pow, base, exponent)


def over(top: Expr, bottom: Expr) -> Expr:
    return times(top, power(bottom, sp.S.NegativeOne))


def function_of(variable: Symbol, body: Basic) -> sp.Lambda:
    """SymPy turns Lambda(x, x) into a singleton without arguments, so the identity is x + 0."""
    return sp.Lambda(variable, build(sp.Add, body, sp.S.Zero) if body == variable else body)


def bound_variables(expr: Basic) -> Sequence[Symbol]:
    if isinstance(expr, sp.Limit):
        return [expr.args[1]]
    return expr.variables if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Lambda) else ()


def nesting(expr: Basic, *kinds: type) -> int:
    """How many nodes of these kinds lie within one another, at most."""
    return isinstance(expr, kinds) + max((nesting(part, *kinds) for part in expr.args), default=0)


def substitute(expr: Basic, values: Mapping[Basic, Basic]) -> Any:
    """Replace free symbols, all at once. Bound ones are renamed if they would capture a value.

    >>> from derivation.symbols import s, x
    >>> substitute(sp.Integral(s * x, (s, 0, x)), {x: s})
    Integral(_s*s, (_s, 0, s))
    """
    if expr in values:
        return values[expr]
    free = expr.free_symbols
    if not (values := {old: new for old, new in values.items() if old in free}):
        return expr
    if isinstance(expr, sp.Derivative) and any(v in values for v in expr.variables):
        return _derivative_elsewhere(expr, values)
    if not (bound := bound_variables(expr)):
        return build(expr.func, *(substitute(argument, values) for argument in expr.args))
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product) and bound[1:]:
        return _with_inner_limits(expr, values)
    incoming = set().union(*(new.free_symbols for new in values.values()))
    inner = {old: new for old, new in values.items() if old not in bound}
    inner |= {v: sp.Dummy(v.name, **v.assumptions0) for v in bound if v in incoming}
    variable = inner.get(bound[0], bound[0])
    if isinstance(expr, sp.Lambda) and bound[1:]:
        return sp.Lambda(tuple(inner.get(v, v) for v in bound), substitute(expr.expr, inner))
    if isinstance(expr, sp.Lambda):
        return function_of(variable, substitute(expr.expr, inner))
    body = substitute(expr.args[0], inner)
    if isinstance(expr, sp.Limit):
        return expr.func(body, variable, substitute(expr.args[2], values), expr.args[3])
    return expr.func(body, (variable, *(substitute(end, values) for end in expr.limits[0][1:])))


def replaced(expr: Basic, parts: Mapping[Any, Basic]) -> Any:
    """Replace whole subterms, from the outside in. Nothing is renamed."""
    if expr in parts or not expr.args:
        return parts.get(expr, expr)
    return rebuilt(expr, [replaced(part, parts) for part in expr.args])


def _with_inner_limits(expr: Basic, values: Mapping[Basic, Basic]) -> Basic:
    """SymPy merges nested integrals into one, so take the outermost off first."""
    *inner, (variable, *ends) = expr.limits
    peeled = substitute(function_of(variable, expr.func(expr.function, *inner)), values)
    return expr.func(peeled.expr, (*peeled.variables, *(substitute(end, values) for end in ends)))


def _derivative_elsewhere(expr: sp.Derivative, values: Mapping[Basic, Basic]) -> Basic:
    result = expr.expr
    for variable in expr.variables:
        result = DerivativeAt(function_of(variable, result), variable)
    return substitute(result, values)


class _AsWritten:
    """SymPy simplifies an integrand, both when it builds one and when it lists its symbols."""

    is_commutative = True
    args: tuple[Any, ...]

    def __new__(cls, body: Basic, *limits: Sequence[Basic], **_: Any) -> Any:
        return sp.Expr.__new__(cls, body, *(sp.Tuple(*ends) for ends in limits))

    @property
    def free_symbols(self) -> set[Symbol]:
        body, *limits = self.args
        free = set(body.free_symbols)
        for variable, *ends in limits:
            free = (free - {variable}) | sp.Tuple(*ends).free_symbols
        return free


class Integral(_AsWritten, sp.Integral):
    pass


class Sum(_AsWritten, sp.Sum):
    pass


class Product(_AsWritten, sp.Product):
    pass


class DerivativeAt(sp.Expr):
    """DerivativeAt(f, point) is f′(point), for a Lambda f."""

    is_commutative = True


def freeze(expr: Basic) -> Frozen:
    """A form that pickling leaves alone."""
    return (expr.func, *map(freeze, expr.args)) if expr.args else expr


def thaw(frozen: Frozen) -> Any:
    return build(frozen[0], *map(thaw, frozen[1:])) if type(frozen) is tuple else frozen


def factors_of(term: Expr) -> list[Expr]:
    """Through nested products."""
    return [f for part in term.args for f in factors_of(part)] if term.is_Mul else [term]


def restriction_of(body: Expr, neutral: Expr) -> tuple[Expr, list[Boolean]]:
    """The term of a sum or a product that leaves some out, and the conditions on those it keeps."""
    if isinstance(body, sp.Piecewise) and body.args[1:] == ((neutral, sp.true),):
        return body.args[0].expr, list(sp.ordered(sp.And.make_args(body.args[0].cond)))
    return body, []


def restricted(body: Expr, conditions: Sequence[Boolean], neutral: Expr) -> Expr:
    kept = (body, sp.And(*conditions))
    return build(sp.Piecewise, kept, (neutral, sp.true)) if conditions else body
