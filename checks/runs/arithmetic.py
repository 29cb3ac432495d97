"""The entry-by-entry part of a step, with its expectations by adaptive quadrature."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

from checks.evaluation.entrywise import Entrywise
from checks.evaluation.standard_integrals import StandardRange, standardise
from checks.evaluation.walk import Compiler, Program
from derivation.family import ABSOLUTE_VALUE, Mean, Slope, Threshold, Variance
from derivation.iterations import NotRunnable
from derivation.scalars.special import Defined
from derivation.terms.functions import Smooth
from derivation.terms.measures import Integrated
from numerics.adaptive_quadrature import integrate
from numerics.priors import L1
from numerics.standard_distributions import STANDARD_LAWS, StandardLaw
from numerics.validation import Array

FUNCTIONS = "functions"
"""Under this key, an environment has the given functions by name."""
TOLERANCE = "tolerance"
TOLERANCES = (1e-13, 1e-13, 1e-10, 1e-7)
"""The tolerance depends on how many integrals lie within one another."""
FAR, NEGLIGIBLE = 14.0, 1e-30
STRETCHED = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14, 24, 40, 80.0])
"""These are the panel edges for an infinite range, in u, where the variable is sinh u."""
BOTH_WAYS = np.concatenate([-STRETCHED[:0:-1], STRETCHED])


def _sum(term: sp.Add, compiled: Compiler[Any]) -> Program[Any]:
    """Compile a sum so that a minus sign costs no pass over an array of its own."""

    def signed(part: Expr) -> tuple[np.ufunc, Program[Any]]:
        sign, *factors = sp.Mul.make_args(part)
        if factors and sign == -1:
            return np.subtract, compiled(sp.Mul(*factors, evaluate=False))
        return np.add, compiled(part)

    first, *others = term.args
    start, rest = compiled(first), list(map(signed, others))

    def evaluate(at: Any) -> Any:
        total = start(at)
        for combine, part in rest:
            total = combine(total, part(at))
        return total

    return evaluate


def _given_function(call: Smooth, compiled: Compiler[Any]) -> Program[Any]:
    name, arguments = call.function_name, list(map(compiled, (*call.arguments, *call.parameters)))

    def evaluate(at: Any) -> Any:
        if name not in at[FUNCTIONS]:
            raise NotRunnable("An arbitrary function cannot be run. Define it.")
        return at[FUNCTIONS][name](*(argument(at) for argument in arguments))

    return evaluate


def _depth(term: sp.Basic) -> int:
    """Count how many integrals lie within one another. A sum over point masses is none."""
    is_integral = isinstance(term, sp.Integral) or (
        isinstance(term, Integrated)
        and any(str(c.standard) != "point" for c in term.measure.components)
    )
    return is_integral + max(map(_depth, term.args), default=0)


def _tolerance(term: Expr) -> float:
    if _depth(term) >= len(TOLERANCES):
        raise NotRunnable(
            f"A run covers expectations over at most {len(TOLERANCES) - 1} variables."
        )
    return TOLERANCES[_depth(term)]


def _quadrature(
    body: Program[Any],
    variable: Symbol,
    at: Mapping[Any, Any],
    location_and_scale: tuple[Any, Any],
    change: Callable[[Array], tuple[Array, Array]],
    edges: Array,
) -> Array:
    """Compute ∫ body(location + scale·z) w du for (z, w) = change(u), entry by entry."""
    varying = {key: value for key, value in at.items() if np.ndim(value) and key != FUNCTIONS}
    shape = np.broadcast_shapes(*map(np.shape, (*varying.values(), *location_and_scale)))
    flat = {key: np.broadcast_to(value, shape).ravel() for key, value in varying.items()}
    location, scale = (np.broadcast_to(value, shape).ravel() for value in location_and_scale)

    def integrand(u: Array, owner: Any) -> Array:
        (z, weight), own = change(u), {key: value[owner] for key, value in flat.items()}
        values = body({**at, **own, variable: location[owner] + scale[owner] * z})
        # Far out, a factor may overflow where its weight has long vanished.
        return np.where(np.isfinite(values) | (weight > NEGLIGIBLE), values * weight, 0.0)

    return integrate(integrand, edges, len(location), at[TOLERANCE], is_cut=edges[-1] > 1).reshape(
        shape
    )


def _environment_of(term: Expr) -> Callable[[Mapping[Any, Any]], dict[Any, Any]]:
    """Narrow an environment to what the term uses, so that no more is broadcast.

    The outermost integral sets the tolerance.
    """
    keys, own = {FUNCTIONS, TOLERANCE, *term.free_symbols}, {TOLERANCE: _tolerance(term)}
    return lambda at: own | {key: at[key] for key in keys if key in at}


def _expectation(term: Integrated, compiled: Compiler[Any]) -> Program[Any]:
    variable, f, within = term.variable, compiled(term.body), _environment_of(term)
    parts = [
        (STANDARD_LAWS[str(c.standard)], list(map(compiled, (c.weight, c.location, c.scale))))
        for c in term.measure.components
    ]

    def mean(law: StandardLaw, at: Any, location: Any, scale: Any) -> Any:
        if (density := law.density) is None:
            return f({**at, variable: location})
        edges = np.array(law.edges, np.float64)
        return _quadrature(f, variable, at, (location, scale), lambda z: (z, density(z)), edges)

    def evaluate(at: Any) -> Any:
        at = within(at)
        return sum(
            weight(at) * mean(law, at, location(at), scale(at))
            for law, (weight, location, scale) in parts
        )

    return evaluate


def _integral(term: sp.Integral, compiled: Compiler[Any]) -> Program[Any]:
    standard, within = standardise(term, compiled), _environment_of(term)
    f, variable = standard.integrand, standard.variable

    def stretched(u: Array) -> tuple[Array, Array]:
        return np.sinh(u), np.cosh(u)

    def faded(at: Any) -> Any:
        """Far out, e^x·e^(−x²) is ∞·0. That counts as 0 if the integrand had died away before."""
        values, point = f(at), at[variable]
        if not (is_lost := ~np.isfinite(values) & (np.abs(point) > FAR)).any():
            return values
        is_dead = np.abs(f({**at, variable: np.sign(point) * FAR})) < NEGLIGIBLE
        return np.where(
            is_lost & (is_dead | (np.isnan(values) & (np.abs(point) > 30))), 0.0, values
        )

    def evaluate(at: Any) -> Any:
        at = within(at)
        location_and_scale = standard.origin(at), standard.scale(at)
        if standard.range is StandardRange.UNIT_INTERVAL:
            edges = np.linspace(0, 1, 5)
            value = _quadrature(
                f, variable, at, location_and_scale, lambda u: (u, np.ones_like(u)), edges
            )
        else:
            edges = BOTH_WAYS if standard.range is StandardRange.LINE else STRETCHED
            value = _quadrature(faded, variable, at, location_and_scale, stretched, edges)
        return standard.factor(at) * value

    return evaluate


def _thresholded(x: Any, b: Any) -> Any:
    shrunk = x - np.minimum(np.maximum(x, -b), b)
    return shrunk if (b >= 0).all() else np.where(b >= 0, shrunk, np.nan)


def _threshold_derivative(x: Any, b: Any) -> Any:
    passing = (np.abs(x) > b).astype(float)
    return passing if (b >= 0).all() else np.where(b >= 0, passing, np.nan)


FAMILY: dict[type, Callable[..., Any]] = {
    Threshold: _thresholded,
    Slope: _threshold_derivative,
    Mean: lambda *at: L1().moments(*at)[0],
    Variance: lambda *at: L1().moments(*at)[1],
}
"""These serve the penalty |s|, since the closed forms of F and G cancel badly in floats."""


class InRuns(Entrywise):
    operators: ClassVar[dict[type, Any]] = {
        sp.Add: _sum,
        Smooth: _given_function,
        Integrated: _expectation,
        sp.Integral: _integral,
    }

    def defined(self, function: Defined) -> Program[Any]:
        *operands, penalty = function.args
        if function.func not in FAMILY or penalty != ABSOLUTE_VALUE:
            return super().defined(function)
        own, arguments = FAMILY[function.func], list(map(self.compiled, operands))
        return lambda at: own(*(argument(at) for argument in arguments))


IN_RUNS = InRuns()
