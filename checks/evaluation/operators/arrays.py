"""Entries, linear algebra and integrals over arrays, in balls."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import count, product
from typing import Any

import numpy as np
from flint import arb, fmpq
from sympy import Dummy, Expr

from checks.evaluation.operators.compiled import Compiled, Compiler, Environment, along, once
from derivation.scalars.laws import BY_STANDARD
from derivation.terms.arrays import ExtremeOver, Table
from derivation.terms.measures import Integrated, Mixture
from derivation.terms.operators.square import MatrixFunction
from numerics.precise import balls, matrices
from numerics.precise.balls import NoEnclosure, Value
from numerics.precise.polynomials import NotPolynomial, Polynomial

MOST_CONFIGURATIONS = 2**12

_variables = count()


class OutOfRange(Exception):
    """An index is outside its array."""

    def __init__(self, array: Expr, index: int, length: int) -> None:
        self.array, self.index, self.length = array, index, length


def as_integer(value: Value, what: str = "an index") -> int:
    if not (isinstance(value, fmpq) and value.q == 1):
        raise NoEnclosure(f"{what} that is not an integer")
    return int(value.p)


def entry(node: Expr, compiled: Compiler) -> Compiled:
    name, *indices = node.args
    array, places = compiled(name), list(map(compiled, indices))
    array = array if name.is_Symbol else once(name, array)

    def evaluate(environment: Environment) -> Value:
        value: Any = array(environment)
        for place in places:
            if not 1 <= (index := as_integer(place(environment))) <= len(value):
                raise OutOfRange(name, index, len(value))
            value = value[index - 1]
        return value

    return evaluate


def table(node: Table, compiled: Compiler) -> Compiled:
    f, length = compiled(node.body), compiled(node.length)

    def evaluate(environment: Environment) -> Value:
        places = map(fmpq, range(1, as_integer(length(environment)) + 1))
        return np.array(list(map(along(f, node.variable, environment), places)), dtype=object)

    return evaluate


def kronecker(first: Value, second: Value) -> Value:
    return fmpq(not balls.known_sign(first - second))


def matrix_function(node: MatrixFunction, compiled: Compiler) -> Compiled:
    matrix, ((u,), body) = compiled(node.matrix), node.function.args
    return lambda at: matrices.function_of(matrix(at), along(compiled(body), u, at))


def extreme_over(node: ExtremeOver, compiled: Compiler) -> Compiled:
    parts = [(f.variables[0], compiled(f.expr)) for f in (node.function, node.domain)]
    first, last = compiled(node.first), compiled(node.last)

    def evaluate(environment: Environment) -> Value:
        f, domain = (along(body, index, environment) for index, body in parts)
        places = map(fmpq, range(as_integer(first(environment)), as_integer(last(environment)) + 1))
        values = [f(place) for place in places if domain(place) != 0] or [
            node.sense * arb.pos_inf()
        ]
        return (balls.least if node.sense > 0 else balls.largest)(*values)

    return once(node, evaluate)


def integrated(node: Integrated, compiled: Compiler) -> Compiled:
    """Sum over every configuration if there are few, and otherwise average a polynomial."""
    f, law, *lengths = node.args
    if not isinstance(law, Mixture):
        raise NotPolynomial("an integral over an array")
    body, kinds = compiled(f.expr), [component.standard.name for component in law.components]

    def evaluate(environment: Environment) -> Value:
        shape = tuple(as_integer(compiled(length)(environment)) for length in lengths)

        def column(p: Expr) -> Any:
            return np.broadcast_to(np.array(compiled(p)(environment), dtype=object), shape).ravel()

        # For each entry, the weight, location, scale and shapes of each component.
        rows = (
            zip(*map(column, (c.weight, c.location, c.scale, *c.shapes)), strict=True)
            for c in law.components
        )
        entries = list(zip(*rows, strict=True))

        def at(values: Iterator[Any]) -> Any:
            array = np.array(list(values), dtype=object).reshape(shape)
            return body({**environment, f.variables[0]: array if shape else array.item()})

        if set(kinds) == {"point"} and len(kinds) ** len(entries) <= MOST_CONFIGURATIONS:
            terms = (
                math.prod(w for w, _, _ in picked) * at(location for _, location, _ in picked)
                for picked in product(*entries)
            )
            return sum(terms, fmpq(0))
        moments = [cache(partial(_moment, compiled, kinds, each)) for each in entries]
        return _of_polynomial(at, moments)

    return evaluate


def _of_polynomial(f: Callable[[Iterator[Any]], Any], laws: list[Any]) -> Value:
    moments = {next(_variables): moment for moment in laws}
    if any(balls.sign(moment(0) - 1) for moment in laws):
        raise NoEnclosure(f"a sum is past the limit of {MOST_CONFIGURATIONS:,} terms")
    try:
        value = f(map(Polynomial.variable, moments))
    except (TypeError, AttributeError):  # FLINT and comparisons take no polynomials
        raise NotPolynomial("an expectation of more than a polynomial") from None
    return value.averaged(moments) if isinstance(value, Polynomial) else value


def _moment(compiled: Compiler, kinds: list[str], components: Any, order: int) -> Value:
    total: Value = fmpq(0)
    for kind, (weight, location, scale, *shapes) in zip(kinds, components, strict=True):
        at = {_shape_parameter(k): value for k, value in enumerate(shapes)}
        if not all(isinstance(value, fmpq | arb) for value in shapes):
            raise NotPolynomial("a law whose shape is random")
        if not compiled(BY_STANDARD[kind].tail_index(*at))(at) > order:
            raise NoEnclosure("a moment does not exist")
        for k in range(order + 1):
            standard = compiled(_standard_moment(kind, k, *at))(at)
            factors = [*[location] * (order - k), *[scale] * k]
            total += math.prod(factors, start=weight * standard * math.comb(order, k))
    return total


@cache
def _shape_parameter(position: int) -> Dummy:
    return Dummy(real=True)


@cache
def _standard_moment(kind: str, order: int, *shapes: Dummy) -> Expr:
    return BY_STANDARD[kind].standard_moment(order, *shapes)
