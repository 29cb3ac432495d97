"""The one walk of a term. An arithmetic supplies its numbers, functions, cases and operators.

SymPy's own simplification and `evalf` play no part.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import sympy as sp
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.scalars.functions import ARGUMENT, BY_NODE, Function
from derivation.scalars.limits import Convergent
from derivation.scalars.special import Defined
from derivation.terms.building import build
from numerics.precise.balls import NoEnclosure

V = TypeVar("V")
Program: TypeAlias = Callable[[Mapping[Symbol, V]], V]
"""A compiled term, which is a function of the values of its symbols."""
Compiler: TypeAlias = Callable[[Expr], Program[V]]

SUMS_AND_PRODUCTS: dict[type, Callable[..., Any]] = {
    sp.Add: lambda *values: reduce(operator.add, values),
    sp.Mul: lambda *values: reduce(operator.mul, values),
}


class Arithmetic(ABC, Generic[V]):
    operations: ClassVar[Mapping[type, Callable[..., Any]]]
    """An operation only combines the values of its node's arguments."""
    operators: ClassVar[Mapping[type, Callable[[Any, Any], Any]]]
    """An operator compiles its own node, as one that binds a variable must."""

    def __init__(self) -> None:
        self.compiled: Compiler[V] = lru_cache(maxsize=4096)(self._compile)

    @abstractmethod
    def number(self, atom: Expr) -> Program[V]: ...

    @abstractmethod
    def function(self, row: Function) -> Program[V]:
        """Compile the row's function of `ARGUMENT`, which lies within its domain."""

    @abstractmethod
    def cases(self, pairs: list[tuple[Program[V], Boolean]], otherwise: str) -> Program[V]:
        """Compile a choice of the first case that applies. `otherwise` says why none may."""

    def _compile(self, expr: Expr) -> Program[V]:
        if expr.is_Symbol:
            return operator.itemgetter(expr)
        if expr.is_Atom:
            return self.number(expr)
        if isinstance(expr, Convergent):
            return self.compiled(expr.written)
        if isinstance(expr, Defined):
            return self.defined(expr)
        if isinstance(expr, sp.Piecewise):
            pairs = [(self.compiled(value), condition) for value, condition in expr.args]
            return self.cases(pairs, "no case applies")
        for kind, compile_operator in self.operators.items():
            if isinstance(expr, kind):
                return compile_operator(expr, self.compiled)
        if (row := BY_NODE.get(expr.func)) and len(expr.args) == 1:
            (argument,) = expr.args
            return self._bind(self.guarded_function(row), {ARGUMENT: argument})
        if expr.func not in self.operations:
            raise NoEnclosure(f"there is no way to evaluate {expr.func.__name__}")
        operation, parts = self.operations[expr.func], list(map(self.compiled, expr.args))
        if len(parts) == 2:  # the commonest, and a list would cost more than its arithmetic
            first, second = parts
            return lambda environment: operation(first(environment), second(environment))
        return lambda environment: operation(*[part(environment) for part in parts])

    def guarded_function(self, row: Function) -> Program[V]:
        if not row.domain:
            return self.function(row)
        return self.cases([(self.function(row), row.domain(ARGUMENT))], row.outside_domain)

    def defined(self, function: Defined) -> Program[V]:
        compound = [a for a in function.args if not (a.is_Atom or isinstance(a, sp.Lambda))]
        names = {argument: sp.Dummy(real=True) for argument in compound}
        named = build(function.func, *(names.get(a, a) for a in function.args))
        body = self.compiled(named.unfold())
        if needed := [build(sp.Gt, a, sp.S.Zero) for a in named.positive_arguments()]:
            body = self.cases(
                [(body, sp.And(*needed))], f"{function.label} needs positive parameters"
            )
        return self._bind(body, {name: argument for argument, name in names.items()})

    def _bind(self, body: Program[V], arguments: Mapping[Symbol, Expr]) -> Program[V]:
        """Each argument is evaluated once, however often the body uses it."""
        values = [(name, self.compiled(argument)) for name, argument in arguments.items()]

        def evaluate(known: Mapping[Symbol, V]) -> V:
            inner = {**known}
            for name, value in values:
                inner[name] = value(known)
            return body(inner)

        return evaluate
