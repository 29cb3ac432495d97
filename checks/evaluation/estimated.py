"""Operators whose values come with an estimated radius, not a certified one."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq
from mpmath import mp
from sympy import Basic, Expr, Symbol

from checks.evaluation.landmarks import landmark_polynomials, probes
from derivation.extrema import Extremum
from derivation.functions import STEPS
from derivation.special import unfolded
from derivation.unevaluated import DerivativeAt, bound_variables, build
from numerics.precise import balls, estimates, scan
from numerics.precise.balls import NoEnclosure, NoValue, Value
from numerics.precise.scan import BallFunction

Environment = Mapping[Symbol, Value]
Compiled = Callable[[Environment], Value]
Compiler = Callable[[Expr], Compiled]

# Beyond this, a constant could outweigh the "large" values that stand for infinity.
LARGEST_CONSTANT = 1e45
LANDMARK_BITS, MOST_FINITE_TERMS = 400, 2000


def is_estimated(expr: Basic) -> bool:
    operators = expr.atoms(*ESTIMATORS)
    return not all(isinstance(e, sp.Sum | sp.Product) and not e.has(sp.oo) for e in operators)


def along(function: Compiled, variable: Symbol, environment: Environment) -> BallFunction:
    return lambda value: function({**environment, variable: value})


def scanned_landmarks(
    expressions: list[Compiled], variable: Symbol, environment: Environment, bits: int
) -> list[fmpq]:
    """Where these cross zero or turn. Each is scanned around the landmarks of those before it."""
    found: list[fmpq] = []
    for expression in expressions:
        places = scan.LINE + scan.around(found[: estimates.MOST_LANDMARKS])
        marks = scan.landmarks(along(expression, variable, environment), places, bits)
        for mark in marks:  # several parts of a formula often turn at one place
            if all(abs(mark - other) > (abs(mark) + 1) / 2 ** (bits - 40) for other in found):
                found.append(mark)
    return sorted(found)


def _integral(integral: sp.Integral, compiled: Compiler) -> Compiled:
    (s, *ends), *outer = integral.limits
    if outer or len(ends) != 2:
        raise NoEnclosure("a multiple or indefinite integral cannot be evaluated")
    _require_plain(integral.function, s)
    if any(s in step.free_symbols for step in integral.function.atoms(*STEPS)):
        raise NoEnclosure("the jumps of a floor cannot be followed in an integral")
    constants: dict[Expr, Symbol] = {}
    integrand = _hoist(unfolded(integral.function), s, constants)
    polynomials = None
    with suppress(NoEnclosure):
        polynomials = [list(map(compiled, p)) for p in landmark_polynomials(integrand.doit(), s)]
    function = compiled(integrand)

    def marks_at(known: Environment) -> list[Any]:
        if polynomials is not None:
            with suppress(NoEnclosure):  # a repeated root may defeat the root finder
                return [r for p in polynomials for r in estimates.roots([c(known) for c in p])]
        scanned = [compiled(probe) for probe in probes([integrand], s, products=True)]
        return list(map(balls.to_mpmath, scanned_landmarks(scanned, s, known, LANDMARK_BITS)))

    def evaluate(environment: Environment) -> Value:
        with ctx.workprec(estimates.INTEGRAND_BITS), mp.workprec(estimates.INTEGRAND_BITS):
            known = {**environment, **{v: compiled(e)(environment) for e, v in constants.items()}}
            lower, upper = (compiled(end)(known) for end in ends)
            marks = marks_at(known)
            return estimates.integral(along(function, s, known), lower, upper, marks)

    return evaluate


def _require_plain(body: Expr, variable: Symbol) -> None:
    if any(variable in part.free_symbols for part in body.atoms(sp.Integral, sp.Limit, Extremum)):
        raise NoEnclosure("one estimate within another would be too slow and too rough")


def _hoist(expr: Expr, s: Symbol, constants: dict[Expr, Symbol]) -> Expr:
    """Name each costly part that does not depend on s, so that it is evaluated once."""
    if isinstance(expr, Expr) and s not in expr.free_symbols and expr.has(sp.Function):
        return constants.setdefault(expr, sp.Dummy(real=True))
    if expr.is_Atom or isinstance(expr, (sp.Piecewise, *ESTIMATORS)):
        return expr
    return build(expr.func, *(_hoist(argument, s, constants) for argument in expr.args))


def _limit(limit: sp.Limit, compiled: Compiler) -> Compiled:
    expr, variable, target, sides = limit.args
    _require_plain(expr, variable)
    function, constants = compiled(expr), list(map(compiled, _constants(expr, variable)))

    def evaluate(environment: Environment) -> Value:
        _require_moderate(constants, environment)
        f, found = along(function, variable, environment), []
        if target.is_infinite:
            return estimates.limit_at_infinity(lambda v: f(v if target == sp.oo else -v))
        with ctx.workprec(estimates.LIMIT_BITS):
            at = compiled(target)(environment)
        for side in (int(f"{mark}1") for mark in str(sides)):
            with suppress(NoValue):
                found.append(estimates.limit_at_infinity(lambda v: f(at + side / v)))  # noqa: B023
        if not found or not (found[0] == found[-1] or found[0].overlaps(found[-1])):
            raise NoValue("the limit does not exist")
        return found[0]

    return evaluate


def _constants(expr: Basic, variable: Symbol) -> list[Expr]:
    """The largest parts that do not depend on the variable."""
    if variable not in expr.free_symbols:
        is_value = isinstance(expr, Expr) and not isinstance(expr, sp.Lambda)
        return [expr] if is_value and not expr.has(sp.oo, -sp.oo) else []
    parts = [part for argument in expr.args for part in _constants(argument, variable)]
    return [part for part in parts if not part.free_symbols & set(bound_variables(expr))]


def _require_moderate(constants: list[Compiled], environment: Environment) -> None:
    for constant in constants:
        with suppress(NoValue):
            size = abs(arb(constant(environment)))
            if size > LARGEST_CONSTANT or 0 < size < 1 / LARGEST_CONSTANT:
                raise NoEnclosure("a constant is too extreme for the limit to be sampled")


def _derivative(derivative: sp.Derivative, compiled: Compiler) -> Compiled:
    variable, order = derivative.variables[0], len(derivative.variables)
    if set(derivative.variables) != {variable}:
        raise NoEnclosure("a mixed derivative cannot be estimated")
    _require_plain(derivative.expr, variable)
    f = compiled(derivative.expr)
    return lambda at: estimates.derivative(along(f, variable, at), at.get(variable, fmpq(0)), order)


def _derivative_at(slope: DerivativeAt, compiled: Compiler) -> Compiled:
    ((variable,), body), order, point = slope.args[0].args, 1, compiled(slope.args[1])
    while isinstance(body, DerivativeAt) and body.args[1] == variable == body.args[0].variables[0]:
        body, order = body.args[0].expr, order + 1
    inner = _derivative(build(sp.Derivative, body, (variable, order)), compiled)
    return lambda environment: inner({**environment, variable: point(environment)})


def _series(series: sp.Sum, compiled: Compiler) -> Compiled:
    *inner, (index, lower, upper) = series.limits
    term = series.func(series.function, *inner) if inner else series.function
    function, is_sum = compiled(term), isinstance(series, sp.Sum)
    unsigned = term.replace(lambda e: e.is_Pow and e.base == -1, lambda _: sp.S.One)
    constants = list(map(compiled, _constants(term, index)))

    def whole(end: Expr, environment: Environment) -> int:
        value = compiled(end)(environment)
        if not (isinstance(value, fmpq) and value.q == 1):
            raise NoEnclosure("the ends of a sum must be whole numbers")
        return int(value.p)

    def evaluate(environment: Environment) -> Value:
        f, first = along(function, index, environment), whole(lower, environment)
        if upper == sp.oo and is_sum:
            _require_moderate(constants, environment)
            return estimates.series(
                f, first, is_rational=bool(unsigned.is_rational_function(index))
            )
        if (last := whole(upper, environment)) - first > MOST_FINITE_TERMS:
            raise NoEnclosure("a sum has too many terms")
        total: Value = fmpq(int(not is_sum))
        for k in range(first, last + 1):
            total = total + f(fmpq(k)) if is_sum else total * f(fmpq(k))
        return total

    return evaluate


def _extremum(problem: Extremum, compiled: Compiler) -> Compiled:
    ((s,), body), ((t,), domain) = (part.args for part in problem.args)
    if domain.has(*STEPS):
        return _extremum_of_whole_numbers(problem, compiled)
    _require_plain(body, s)
    function, inside = compiled(body), compiled(domain)
    scanned = [
        (v, list(map(compiled, probes([unfolded(e)], v)))) for e, v in ((body, s), (domain, t))
    ]

    def evaluate(environment: Environment) -> Value:
        def f(value: Value) -> Value:
            if inside({**environment, t: value}) == 0:
                raise NoValue("outside the domain")
            return problem.sense * function({**environment, s: value})

        with ctx.workprec(2 * estimates.INTEGRAND_BITS):
            marks = [
                m for v, parts in scanned for m in scanned_landmarks(parts, v, environment, 300)
            ]
            value, place = estimates.minimum(f, marks)
            return place if problem.label.startswith("arg") else problem.sense * value

    return evaluate


def _extremum_of_whole_numbers(problem: Extremum, compiled: Compiler) -> Compiled:
    """Every whole number between the stated ends is tried."""
    ((s,), body), ((t,), domain) = (part.args for part in problem.args)
    stated = sp.And.make_args(domain.args[0].cond)
    bounds = [c for c in stated if isinstance(c, sp.Lt | sp.Le | sp.Gt | sp.Ge)]
    lower, upper = (
        [compiled(end) for side, end in pairs if side in (t, sp.Abs(t)) and not end.has(t)]
        for pairs in (
            [(c.gts, c.lts) for c in bounds if c.gts == t],
            [(c.lts, c.gts) for c in bounds],
        )
    )
    lower += [compiled(-c.gts) for c in bounds if c.lts == sp.Abs(t) and not c.gts.has(t)]
    if not (lower and upper and sp.Eq(sp.floor(t), t, evaluate=False) in stated):
        raise NoEnclosure(f"a {problem.label} over whole numbers needs both of its ends")
    function, inside = compiled(body), compiled(domain)

    def evaluate(environment: Environment) -> Value:
        first = max(balls.to_rational(end(environment)) for end in lower).floor()
        last = min(balls.to_rational(end(environment)) for end in upper).ceil()
        if last - first > MOST_FINITE_TERMS:
            raise NoEnclosure(f"a {problem.label} over too many whole numbers")
        places = [
            k for k in map(fmpq, range(first, last + 1)) if inside({**environment, t: k}) != 0
        ]
        if not places:
            raise NoValue(f"a {problem.label} over an empty set")
        values = [-problem.sense * function({**environment, s: k}) for k in places]
        best = balls.largest(*values)
        if not problem.label.startswith("arg"):
            return -problem.sense * best
        winners = [k for k, value in zip(places, values, strict=True) if not value < best]
        if winners[1:]:
            raise NoEnclosure(f"the {problem.label} may not be unique")
        return winners[0]

    return evaluate


ESTIMATORS: dict[type, Callable[[Any, Compiler], Compiled]] = {
    sp.Integral: _integral,
    sp.Limit: _limit,
    sp.Derivative: _derivative,
    DerivativeAt: _derivative_at,
    sp.Sum: _series,
    sp.Product: _series,
    Extremum: _extremum,
}
