"""Waves with no common period come as close as they like to any phases (Kronecker).

No sample can follow that. So such a statement must also hold with each phase as a free variable.
"""

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from checks.search.domain import Domain
from derivation.functions import PERIODIC
from derivation.unevaluated import build, substitute


def with_free_phases(relation: Relational, domain: Domain) -> tuple[Relational, Domain] | None:
    """None if all its waves repeat together."""
    region, freed = domain.region, dict[Expr, Expr]()
    for v in (r.symbol for r in region.ranges if sp.Tuple(*r[1:]).has(sp.oo, -sp.oo)):
        # For a whole number, a period must be whole too.
        angles: dict[Expr, Symbol] = {sp.pi: v} if v in domain.integers else {}
        for wave in sp.ordered(relation.atoms(*PERIODIC)):
            rate = (phase := wave.args[0].doit()).diff(v)
            if phase.free_symbols != {v} or not phase.is_polynomial(v):
                continue
            kin = next((known for known in angles if (rate / known).is_Rational), rate)
            if (angle := angles.setdefault(kin, sp.Dummy("θ", real=True) if angles else v)) != v:
                freed[wave] = build(wave.func, substitute(wave.args[0], {v: angle}))
        for angle in (angle for angle in angles.values() if angle != v):
            region = region.within(angle, -sp.oo, sp.oo)
    if not freed:
        return None
    return _replaced(relation, freed), Domain(region, domain.assumptions, domain.integers)


def _replaced(expr: sp.Basic, waves: dict[Expr, Expr]) -> Relational:
    if expr in waves or not expr.has(*waves):
        return waves.get(expr, expr)
    return build(expr.func, *(_replaced(part, waves) for part in expr.args))
