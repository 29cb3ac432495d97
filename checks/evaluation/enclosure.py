"""A SymPy expression at a point, as a ball.

The tree is walked here, so SymPy's own simplification and `evalf` play no part. Rationals stay
exact for as long as they can, which lets a condition such as x ≤ b be decided on its boundary.
"""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce

import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.estimated import ESTIMATORS, Compiled, Environment
from derivation.exact.regions import SIGNS_THAT_SATISFY
from derivation.functions import BY_NODE, Function
from derivation.special import Defined, Mills
from derivation.unevaluated import build
from numerics.precise import balls
from numerics.precise.balls import Ball, NoEnclosure, NoValue, Value

_ARGUMENT = sp.Dummy("u", real=True)
CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e, sp.oo: arb.pos_inf, -sp.oo: arb.neg_inf}
OPERATIONS: dict[type, Callable[..., Value]] = {
    sp.Add: lambda *values: reduce(operator.add, values),
    sp.Mul: lambda *values: reduce(operator.mul, values),
    sp.Pow: balls.power,
    sp.Max: balls.largest,
    sp.Min: balls.least,
    sp.binomial: balls.binomial,
    Mills: balls.mills_ratio,
}


def enclose(expr: Expr, point: Mapping[Symbol, Expr], bits: int) -> Ball:
    """
    >>> from derivation.symbols import x
    >>> enclose(sp.erfc(x), {x: sp.Integer(12)}, 64).str(5, radius=False)
    '1.3563e-64'
    """
    with ctx.workprec(bits):
        ball = arb(compiled(expr)(environment_at(point)))
    if not (ball.is_finite() or balls.is_infinite(ball)):
        raise NoEnclosure("no finite value")
    return ball


def satisfies(condition: Boolean, point: Mapping[Symbol, Expr], bits: int) -> bool:
    with ctx.workprec(bits):
        return compiled_condition(condition)(environment_at(point))


def environment_at(point: Mapping[Symbol, Expr]) -> dict[Symbol, Value]:
    return {symbol: compiled(value)({}) for symbol, value in point.items()}


@lru_cache(maxsize=4096)
def compiled(expr: Expr) -> Compiled:
    if expr.is_Symbol:
        return operator.itemgetter(expr)
    if expr.is_Rational:
        value = fmpq(expr.p, expr.q)
        return lambda _: value
    if expr in CONSTANTS:
        return lambda _: CONSTANTS[expr]()
    if isinstance(expr, Defined):
        return _defined(expr)
    if isinstance(expr, sp.Piecewise):
        return _cases(expr)
    for kind, estimator in ESTIMATORS.items():
        if isinstance(expr, kind):
            return estimator(expr, compiled)
    if expr.func in BY_NODE and not expr.args[1:]:
        return _tabled(BY_NODE[expr.func], compiled(expr.args[0]))
    if expr.func not in OPERATIONS:
        raise NoEnclosure(f"there is no way to evaluate {expr.func.__name__}")
    operation, parts = OPERATIONS[expr.func], [compiled(argument) for argument in expr.args]
    return lambda environment: operation(*[part(environment) for part in parts])


@lru_cache(maxsize=4096)
def compiled_condition(condition: Boolean) -> Callable[[Environment], bool]:
    if condition in (sp.true, sp.false):
        return lambda _: condition == sp.true
    if isinstance(condition, Relational):
        left, right = map(compiled, condition.args)
        allowed = SIGNS_THAT_SATISFY[condition.rel_op]
        return lambda env: balls.known_sign(left(env) - right(env)) in allowed
    if not isinstance(condition, sp.And | sp.Or):
        if (plain := condition.to_nnf(simplify=False)) == condition:
            raise NoEnclosure(f"there is no way to evaluate {condition}")
        return compiled_condition(plain)
    parts = [compiled_condition(part) for part in condition.args]
    join = all if isinstance(condition, sp.And) else any
    return lambda environment: join(part(environment) for part in parts)


def _tabled(row: Function, argument: Compiled) -> Compiled:
    function = getattr(balls, row.balls, None) or (lambda value: getattr(arb(value), row.balls)())
    if not row.domain:
        return lambda environment: function(argument(environment))
    is_inside = compiled_condition(row.domain(_ARGUMENT))

    def evaluate(environment: Environment) -> Value:
        if not is_inside({_ARGUMENT: (value := argument(environment))}):
            raise NoValue(row.outside_domain)
        return function(value)

    return evaluate


def _defined(function: Defined) -> Compiled:
    """Each argument is evaluated once, however often the definition uses it."""
    compound = [a for a in function.args if not (a.is_Atom or isinstance(a, sp.Lambda))]
    names = {argument: sp.Dummy(real=True) for argument in compound}
    named = build(function.func, *(names.get(a, a) for a in function.args))
    arguments = {name: compiled(argument) for argument, name in names.items()}
    body, positives = compiled(named.unfold()), list(map(compiled, named.positive_arguments()))

    def evaluate(environment: Environment) -> Value:
        known = {**environment, **{name: value(environment) for name, value in arguments.items()}}
        if any(balls.known_sign(value(known)) <= 0 for value in positives):
            raise NoValue(f"{function.label} needs positive parameters")
        return body(known)

    return evaluate


def _cases(expr: sp.Piecewise) -> Compiled:
    cases = [(compiled(value), compiled_condition(condition)) for value, condition in expr.args]

    def evaluate(environment: Environment) -> Value:
        for value, applies in cases:
            if applies(environment):
                return value(environment)
        raise NoValue("no case applies")

    return evaluate
