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

from checks.evaluation.landmarks import landmark_polynomials
from derivation.exact.regions import SIGNS_THAT_SATISFY
from derivation.special import Defined, Mills, unfolded
from numerics.precise import balls, estimates
from numerics.precise.balls import Ball, NoEnclosure, Value

Environment = Mapping[Symbol, Value]
Compiled = Callable[[Environment], Value]

ESTIMATED = (sp.Integral, sp.Limit, sp.Derivative)
"""A ball that comes through one of these has an estimated radius. All others are certified."""

CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e, sp.oo: arb.pos_inf, -sp.oo: arb.neg_inf}
FUNCTIONS = {sp.exp: arb.exp, sp.erf: arb.erf, sp.erfc: arb.erfc, Mills: balls.mills_ratio}


def enclose(expr: Expr, point: Mapping[Symbol, Expr], bits: int) -> Ball:
    """
    >>> from derivation.symbols import x
    >>> enclose(sp.erfc(x), {x: sp.Integer(12)}, 64).str(5, radius=False)
    '1.3563e-64'
    """
    with ctx.workprec(bits):
        environment = {symbol: _compile(value)({}) for symbol, value in point.items()}
        ball = arb(_compile(expr)(environment))
    if not (ball.is_finite() or balls.is_infinite(ball)):
        raise NoEnclosure("no finite value")
    return ball


def satisfies(condition: Boolean, point: Mapping[Symbol, Expr], bits: int) -> bool:
    with ctx.workprec(bits):
        return _condition(condition)({v: _compile(value)({}) for v, value in point.items()})


@lru_cache(maxsize=4096)
def _compile(expr: Expr) -> Compiled:
    if expr.is_Symbol:
        return operator.itemgetter(expr)
    if expr.is_Rational:
        value = fmpq(expr.p, expr.q)
        return lambda _: value
    if expr in CONSTANTS:
        return lambda _: CONSTANTS[expr]()
    if isinstance(expr, Defined):
        return _compile(expr.unfold())
    if isinstance(expr, sp.Piecewise):
        return _cases(expr)
    if isinstance(expr, sp.Integral):
        return _integral(expr)
    if isinstance(expr, sp.Limit):
        return _limit(expr)
    if isinstance(expr, sp.Derivative):
        return _derivative(expr)
    operation = _operation(expr)
    parts = [_compile(argument) for argument in expr.args]
    return lambda environment: operation(*[part(environment) for part in parts])


def _operation(expr: Expr) -> Callable[..., Value]:
    if expr.is_Add or expr.is_Mul:
        join = operator.add if expr.is_Add else operator.mul
        return lambda *values: reduce(join, values)
    if expr.func in FUNCTIONS:
        return lambda value: FUNCTIONS[expr.func](arb(value))
    others: dict[type, Callable[..., Value]] = {
        sp.Pow: balls.power,
        sp.Abs: abs,
        sp.sign: lambda value: fmpq(balls.known_sign(value)),
        sp.Max: balls.largest,
        sp.Min: lambda *values: -balls.largest(*(-value for value in values)),
    }
    if expr.func not in others:
        raise NoEnclosure(f"no way to evaluate {expr.func.__name__}")
    return others[expr.func]


def _condition(condition: Boolean) -> Callable[[Environment], bool]:
    if condition in (sp.true, sp.false):
        return lambda _: condition == sp.true
    if isinstance(condition, Relational):
        left, right = map(_compile, condition.args)
        allowed = SIGNS_THAT_SATISFY[condition.rel_op]
        return lambda env: balls.known_sign(left(env) - right(env)) in allowed
    if not isinstance(condition, sp.And | sp.Or):
        return _condition(condition.to_nnf())
    parts = [_condition(part) for part in condition.args]
    join = all if isinstance(condition, sp.And) else any
    return lambda environment: join(part(environment) for part in parts)


def _cases(expr: sp.Piecewise) -> Compiled:
    cases = [(_compile(value), _condition(condition)) for value, condition in expr.args]

    def evaluate(environment: Environment) -> Value:
        for value, applies in cases:
            if applies(environment):
                return value(environment)
        raise NoEnclosure("no case applies")

    return evaluate


def _along(expr: Expr, variable: Symbol) -> Callable[[Environment], Callable[[Value], Value]]:
    """`expr` as a function of one variable."""
    compiled = _compile(expr)
    return lambda environment: lambda value: compiled({**environment, variable: value})


def _integral(integral: sp.Integral) -> Compiled:
    (s, *ends), *outer = integral.limits
    if outer:
        raise NoEnclosure("a multiple integral")
    constants: dict[Expr, Symbol] = {}
    integrand = _hoist(unfolded(integral.function), s, constants)
    polynomials = [list(map(_compile, p)) for p in landmark_polynomials(integrand, s)]
    function = _along(integrand, s)

    def evaluate(environment: Environment) -> Value:
        with ctx.workprec(estimates.INTEGRAND_BITS):
            known = {**environment, **{v: _compile(e)(environment) for e, v in constants.items()}}
            lower, upper = (_compile(end)(known) for end in ends)
            landmarks = [[coefficient(known) for coefficient in p] for p in polynomials]
            return estimates.integral(function(known), lower, upper, landmarks)

    return evaluate


def _hoist(expr: Expr, s: Symbol, constants: dict[Expr, Symbol]) -> Expr:
    """Name each costly part that does not depend on s, so that it is evaluated once."""
    if expr.is_Atom:
        return expr
    if isinstance(expr, Expr) and not expr.has(s) and expr.has(sp.Function):
        return constants.setdefault(expr, sp.Dummy(real=True))
    return expr.func(*(_hoist(argument, s, constants) for argument in expr.args))


def _limit(limit: sp.Limit) -> Compiled:
    expr, variable, target, _ = limit.args
    if target != sp.oo:
        raise NoEnclosure("a limit at a finite point")
    function = _along(expr, variable)
    return lambda environment: estimates.limit_at_infinity(function(environment))


def _derivative(derivative: sp.Derivative) -> Compiled:
    variable, *more = derivative.variables
    if more:
        raise NoEnclosure("a higher derivative")
    function = _along(derivative.expr, variable)
    return lambda environment: estimates.derivative(function(environment), environment[variable])
