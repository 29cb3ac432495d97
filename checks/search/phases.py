"""Periodic terms with no common period come as close as they like to any phases (Kronecker).

No sample can follow that. So such a statement must also hold with each phase as a free variable.
"""

from functools import partial

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from checks.processes.deadline import attempt
from checks.search.points.domain import Domain
from derivation.exact import Undefined
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.scalars.functions import PERIODIC, STEPS
from derivation.terms.binders import substitute
from derivation.terms.building import build, replaced

SECONDS = 1


def with_free_phases(relation: Relational, domain: Domain) -> tuple[Relational, Domain] | None:
    """Make each independent phase a new variable. Return None if all have a common period."""
    region, freed = domain.region, dict[Expr, Expr]()
    for v in (r.symbol for r in region.ranges if sp.Tuple(r.lower, r.upper).has(sp.oo, -sp.oo)):
        # The period of a function of an integer must be an integer too.
        angles: dict[Expr, Symbol] = {sp.pi: v} if v in domain.integers else {}
        for wave in sp.ordered(relation.atoms(*PERIODIC)):
            (argument,) = wave.args
            rate = (phase := argument.doit()).diff(v)
            keeps_turning = phase.is_polynomial(v) or (
                v in domain.integers and _is_unbounded(phase, v)
            )
            if phase.free_symbols != {v} or not keeps_turning:
                continue
            commensurate = next((known for known in angles if (rate / known).is_Rational), rate)
            if (
                angle := angles.setdefault(commensurate, sp.Dummy("θ", real=True) if angles else v)
            ) == v:
                continue
            free = substitute(argument, {v: angle}) if phase.is_polynomial(v) else angle
            freed[wave] = build(wave.func, free)
        for angle in (angle for angle in angles.values() if angle != v):
            region = region.within(angle, -sp.oo, sp.oo)
    for step in aperiodic_steps(relation, domain):
        region = region.within(part := sp.Dummy("θ", real=True), sp.S.Zero, sp.S.One)
        freed[step] = build(sp.Add, *step.args, -part if isinstance(step, sp.floor) else part)
    if not freed:
        return None
    return replaced(relation, freed), Domain(region, domain.assumptions, domain.integers)


def aperiodic_steps(relation: Relational, domain: Domain) -> list[Expr]:
    """Return the floors such as ⌊n√2⌋, whose fractional part never repeats as n grows."""
    unbounded = {r.symbol for r in domain.region.ranges if r.upper == sp.oo} & domain.integers
    return [
        step
        for step in sp.ordered(relation.atoms(*STEPS))
        for argument in step.args
        for v in unbounded
        if step.free_symbols == {v} and _is_unbounded(u := argument.doit(), v)
        if not (u.is_polynomial(v) and all(c.is_Rational for c in u.as_poly(v).coeffs()))
    ]


def has_oscillating_limit(relation: Relational) -> bool:
    """Return whether a limit holds a periodic term, whose zeros and poles a trend would miss."""
    for limit in relation.atoms(sp.Limit):
        body, variable, *where = limit.args
        ends = {k: end for node in body.atoms(sp.Sum, sp.Product) for k, _, end in node.limits}
        phases = (substitute(u, ends) for wave in body.atoms(*PERIODIC) for u in wave.args)
        sizes = (build(sp.Abs, phase) for phase in phases if phase.has(variable))
        if not all(is_bounded(sp.Limit(size, variable, *where)) for size in sizes):
            return True
    return False


def _is_unbounded(phase: Expr, v: Symbol) -> bool:
    return not is_bounded(sp.Limit(phase, v, sp.oo))


def is_bounded(limit: sp.Limit) -> bool:
    with attempt(SECONDS):
        cases = Region.of(limit.free_symbols).cases(partial(reduced, limit))
        values = [value for _, value in cases if not isinstance(value, Undefined)]
        return all(isinstance(value, Expr) and not value.is_infinite for value in values)
    return False
