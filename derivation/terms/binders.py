"""Nodes that bind a variable, and the one substitution, which avoids capture for all of them.

Our own binders hold a `Lambda`. SymPy's sums, products, integrals and limits bind in ways of their
own, which `binding_of` hides. A derivative binds its variable too: SymPy's `Derivative(f, x)` is
short for `DerivativeAt(Lambda(x, f), x)`, so it is taken first and evaluated afterwards.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import is_
from typing import Any, ClassVar, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.terms.building import function_of, map_parts, rebuilt, restriction_of
from derivation.terms.names import FreshVariable, fresh, indices_of, name_of, primed, symbol
from derivation.terms.sorts import Term, free_indices


class Binder(Term):
    """A node that binds one variable in a body."""

    function: sp.Lambda

    @property
    def variable(self) -> Symbol:
        return self.function.variables[0]

    @property
    def body(self) -> Expr:
        return self.function.expr

    def _eval_subs(self, old: Basic, new: Basic) -> Basic | None:
        """SymPy substitutes by itself, as at the ends of an integral, and would capture."""
        return substitute(self, {old: new}) if old.is_Symbol else None

    def with_body(self, body: Expr, variable: Symbol | None = None) -> Any:
        """The same node around another body, in which another variable may be bound."""
        _, *others = self.args
        return self.func(
            function_of(self.variable if variable is None else variable, body), *others
        )


class DerivativeAt(Binder):
    """The derivative of the function, at a point."""

    point: Expr


class Optimum(Binder):
    """A least or greatest value. The domain is a function that is positive on it, and else 0."""

    domain: sp.Lambda
    label: ClassVar[str]
    sense: ClassVar[int]
    """1 for a minimum and −1 for a maximum."""

    @property
    def condition(self) -> Boolean:
        """The condition on the variable for lying in the domain."""
        indicator = substitute(self.domain.expr, {self.domain.variables[0]: self.variable})
        _, conditions = restriction_of(indicator, sp.S.Zero)
        return sp.And(*conditions)


class Extremum(Optimum):
    """An optimum over the real numbers, or the place where it is taken."""


class Minimum(Extremum):
    label, sense = "min", 1


class Infimum(Extremum):
    label, sense = "inf", 1


class ArgMin(Extremum):
    label, sense = "argmin", 1


class Maximum(Extremum):
    label, sense = "max", -1


class Supremum(Extremum):
    label, sense = "sup", -1


class ArgMax(Extremum):
    label, sense = "argmax", -1


EXTREMA = {kind.label: kind for kind in (Minimum, Infimum, ArgMin, Maximum, Supremum, ArgMax)}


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


class Binding(NamedTuple):
    """A node that binds variables, taken apart."""

    variables: tuple[Symbol, ...]
    body: Basic
    ends: tuple[Basic, ...]
    """The parts in which the variables are not bound, such as the ends of a sum."""
    rebuild: Callable[[Sequence[Symbol], Basic, Sequence[Basic]], Basic]
    """It gives the same node with other variables, another body and other ends."""


def binding_of(term: Basic) -> Binding | None:
    if isinstance(term, sp.Lambda):
        return Binding(term.variables, term.expr, (), lambda v, body, _: lambda_of(v, body))
    if isinstance(term, sp.Limit):
        body, variable, target, side = term.args
        return Binding(
            (variable,), body, (target,), lambda v, body, ends: term.func(body, *v, *ends, side)
        )
    if isinstance(term, sp.Integral | sp.Sum | sp.Product):
        # SymPy merges nested integrals into one node, so the outermost is taken off.
        *inner, (variable, *limits) = term.limits
        body = term.func(term.function, *inner) if inner else term.function
        return Binding(
            (variable,), body, tuple(limits), lambda v, body, ends: term.func(body, (*v, *ends))
        )
    return None


def lambda_of(variables: Sequence[Symbol], body: Basic) -> sp.Lambda:
    return sp.Lambda(tuple(variables), body) if variables[1:] else function_of(variables[0], body)


def bound_variables(term: Basic) -> Sequence[Symbol]:
    """The variables that this node binds in some of its arguments."""
    if isinstance(term, sp.Limit):
        _, variable, *_ = term.args
        return [variable]
    return term.variables if isinstance(term, sp.Integral | sp.Sum | sp.Product | sp.Lambda) else ()


def at_own_point(derivative: sp.Derivative) -> DerivativeAt:
    """SymPy's derivative, with its variables bound."""
    result = derivative.expr
    for variable in derivative.variables:
        result = DerivativeAt(function_of(variable, result), variable)
    return result


def substitute(term: Basic, values: Mapping[Basic, Basic]) -> Any:
    """Replace free symbols, all at once. A bound one is renamed if it would capture a value.

    >>> s, x = sp.symbols("s x")
    >>> substitute(sp.Integral(s * x, (s, 0, x)), {x: s})
    Integral(_s*s, (_s, 0, s))
    >>> substitute(sp.Derivative(s * x, s), {x: s})
    DerivativeAt(Lambda(_s, _s*s), s)
    """
    if term in values:
        return values[term]
    if isinstance(term, sp.Add | sp.Mul | sp.Pow):  # to ask each for its symbols would be quadratic
        parts = [substitute(part, values) for part in term.args]
        return term if all(map(is_, parts, term.args)) else rebuilt(term, parts)
    free = term.free_symbols
    if not (values := {old: values[old] for old in free if old in values}):
        return term
    if isinstance(term, sp.Derivative) and sp.Tuple(*values.items()).has(*term.variables):
        return substitute(at_own_point(term), values)
    if not (binding := binding_of(term)):
        return map_parts(lambda part: substitute(part, values), term)
    inner = {old: new for old, new in values.items() if old not in binding.variables}
    incoming = sp.Tuple(*values.values()).free_symbols
    inner |= {v: fresh(v) for v in binding.variables if v in incoming}
    return binding.rebuild(
        [inner.get(v, v) for v in binding.variables],
        substitute(binding.body, inner),
        [substitute(end, values) for end in binding.ends],
    )


def instantiated(term: Basic, values: Mapping[Symbol, Expr]) -> Any:
    """Substitute into the indices of names as well, so that n = 3 turns a_n into a_3."""
    members = {
        v: symbol(name_of(v).with_indices(instantiated(index, values) for index in indices_of(v)))
        for v in term.free_symbols
        if v not in values and free_indices(v) & values.keys()
    }
    return substitute(term, {**values, **members})


def without_shadowing(term: Basic) -> Basic:
    """The term with a prime on each bound variable that would look like a free one in its body."""
    if not term.has(FreshVariable):
        return term
    term = map_parts(without_shadowing, term)
    if not (binding := binding_of(term)):
        return term
    taken = set(map(name_of, term.free_symbols & binding.body.free_symbols))
    new = {
        v: primed(v, binding.body.free_symbols) for v in binding.variables if name_of(v) in taken
    }
    variables = [new.get(v, v) for v in binding.variables]
    return binding.rebuild(variables, substitute(binding.body, new), binding.ends)
