"""Minima and maxima over one variable."""

import sympy as sp
from flint import ctx, fmpq

from checks.evaluation.landmarks import probes
from checks.evaluation.operators.compiled import (
    Compiled,
    Compiler,
    Environment,
    along,
    require_plain,
    scanned_landmarks,
)
from derivation.scalars.functions import PERIODIC, STEPS
from derivation.scalars.special import argument_of, unfolded
from derivation.terms.binders import Extremum
from numerics.precise import balls, estimates
from numerics.precise.balls import NoEnclosure, NoValue, Value

MOST_INTEGERS = 2000


def extremum(problem: Extremum, compiled: Compiler) -> Compiled:
    ((s,), body), ((t,), domain) = (part.args for part in problem.args)
    if domain.has(*STEPS):
        return _extremum_of_integers(problem, compiled)
    require_plain(body, s)
    if any(step.has(s) for step in body.atoms(*STEPS)):
        raise NoEnclosure(f"a {problem.label} over the jumps of a floor cannot be searched")
    function, inside = compiled(body), compiled(domain)
    phases = [compiled(argument_of(wave)) for wave in body.atoms(*PERIODIC) if wave.has(s)]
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
            value, place = estimates.minimum(f, marks, [along(p, s, environment) for p in phases])
            return place if problem.label.startswith("arg") else problem.sense * value

    return evaluate


def _extremum_of_integers(problem: Extremum, compiled: Compiler) -> Compiled:
    """Every integer between the stated ends is tried."""
    ((s,), body), ((t,), domain) = (part.args for part in problem.args)
    (_, condition), *_ = domain.args
    stated = sp.And.make_args(condition)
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
        raise NoEnclosure(f"a {problem.label} over integers needs both of its ends")
    function, inside = compiled(body), compiled(domain)

    def evaluate(environment: Environment) -> Value:
        first = max(balls.to_rational(end(environment)) for end in lower).floor()
        last = min(balls.to_rational(end(environment)) for end in upper).ceil()
        if last - first > MOST_INTEGERS:
            raise NoEnclosure(f"a {problem.label} over too many integers")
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
