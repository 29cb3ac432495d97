"""Limits, derivatives and roots."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Basic, Expr, Symbol, oo

from checks.evaluation.operators.compiled import (
    Compiled,
    Compiler,
    Environment,
    along,
    is_nested,
    once,
)
from derivation.exact.operators import sides_of
from derivation.scalars.limits import LowerLimit, Root, UpperLimit
from derivation.terms.binders import DerivativeAt, bound_variables
from derivation.terms.building import build, nesting
from numerics.precise import balls, estimates, polishing
from numerics.precise.balls import NoEnclosure, NoValue, Value

# Beyond this, a constant could outweigh the "large" values that stand for infinity.
LARGEST_CONSTANT = 1e45


def limit(limit: sp.Limit, compiled: Compiler) -> Compiled:
    """Estimate a limit by the trend of its values."""
    expr, variable, target, sides = limit.args
    if any(variable in inner.free_symbols for inner in expr.atoms(sp.Limit)):
        raise NoEnclosure("one limit within another cannot be followed")
    function, constants = compiled(expr), list(map(compiled, _constants(expr, variable)))
    # The remainder of a Taylor series divides a derivative's error by a power of the distance.
    bits = estimates.LIMIT_BITS * (2 if expr.has(DerivativeAt) else 1)
    follow = partial(estimates.limit_at_infinity, ladders=_ladders(expr, variable), bits=bits)

    def evaluate(environment: Environment) -> Value:
        _require_moderate(constants, environment)
        f, found = along(function, variable, environment), []
        if target.is_infinite:
            return follow(lambda v: f(v if target == oo else -v))
        with ctx.workprec(bits):
            at = compiled(target)(environment)
        for side in sides_of(target, sides):
            with suppress(NoValue):
                found.append(follow(lambda v: f(at + side / v)))  # noqa: B023
        if found and isinstance(limit, UpperLimit | LowerLimit):
            return (balls.largest if isinstance(limit, UpperLimit) else balls.least)(*found)
        if not found or not (found[0] == found[-1] or found[0].overlaps(found[-1])):
            raise NoValue("the limit does not exist")
        return found[0]

    return evaluate


def _ladders(expr: Expr, variable: Symbol) -> list[Sequence[int]]:
    logarithms = (u for log in expr.atoms(sp.log) for u in log.args)
    if any(variable in inner.free_symbols for u in logarithms for inner in u.atoms(sp.log)):
        return [estimates.FARTHEST]  # log log n is still small at 1e400
    if is_nested(expr, variable) or expr.has(sp.Sum, sp.Product):
        return [estimates.NEAR]
    return [estimates.FARTHEST, estimates.NEAR if expr.has(DerivativeAt) else estimates.FAR]


def _constants(expr: Basic, variable: Symbol) -> list[Expr]:
    """Return the largest parts that do not depend on the variable."""
    if variable not in expr.free_symbols:
        is_value = isinstance(expr, Expr) and not isinstance(expr, sp.Lambda)
        return [expr] if is_value and not expr.has(sp.oo, -sp.oo) else []
    parts = [part for argument in expr.args for part in _constants(argument, variable)]
    return [part for part in parts if not part.free_symbols & set(bound_variables(expr))]


def _require_moderate(constants: list[Compiled], environment: Environment) -> None:
    for constant in constants:
        with suppress(NoValue):
            sizes = (abs(arb(value)) for value in np.ravel(constant(environment)))
            if any(size > LARGEST_CONSTANT or 0 < size < 1 / LARGEST_CONSTANT for size in sizes):
                raise NoEnclosure("a constant is too extreme for the limit to be sampled")


def derivative(node: sp.Derivative, compiled: Compiler) -> Compiled:
    variable, order = node.variables[0], len(node.variables)
    if set(node.variables) != {variable}:
        raise NoEnclosure("a mixed derivative cannot be estimated")
    is_rough = is_nested(node.expr, variable) or (
        node.expr.has(sp.Sum, sp.Product) and node.expr.has(oo)
    )
    # An outer difference magnifies the error of an inner one, so its step must be far longer.
    bits = estimates.STEP_BITS // 3 ** nesting(node.expr, DerivativeAt, sp.Derivative)
    slope = (
        estimates.derivative_of_estimate if is_rough else partial(estimates.derivative, bits=bits)
    )
    f = compiled(node.expr)
    return lambda at: slope(along(f, variable, at), at.get(variable, fmpq(0)), order)


def derivative_at(node: DerivativeAt, compiled: Compiler) -> Compiled:
    """Repeated derivatives in one variable are taken together, as one difference of that order."""
    variable, body, order = node.variable, node.body, 1
    while (
        isinstance(body, DerivativeAt)
        and body.point == variable
        and variable not in body.function.free_symbols
    ):
        variable, body, order = body.variable, body.body, order + 1
    inner = derivative(build(sp.Derivative, body, (variable, order)), compiled)
    point = compiled(node.point)
    return once(node, lambda environment: inner({**environment, variable: point(environment)}))


def root(node: Root, compiled: Compiler) -> Compiled:
    f, start = compiled(node.body), fmpq(node.start.p, node.start.q)
    return lambda at: polishing.root_near(along(f, node.variable, at), start)
