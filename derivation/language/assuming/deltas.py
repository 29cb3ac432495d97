"""Dirac's delta, which picks one value out of an integral."""

from collections.abc import Sequence

import sympy as sp
from sympy import DiracDelta, Expr, S, Symbol

from derivation.language import Unknown
from derivation.language.resolving import arithmetic
from derivation.terms.binders import Integral, substitute
from derivation.terms.building import build, factors_of, over, plus, times


def sifted(body: Expr, variable: Symbol, ends: Sequence[Expr]) -> Expr:
    """Integrate the body, using the sifting property to remove each delta of the variable."""
    if not _has_delta(body, variable):
        return Integral(body, (variable, *ends))
    if isinstance(body, sp.Sum):
        return body.func(sifted(body.function, variable, ends), *body.limits)
    factors = factors_of(body)
    k, factor = next((k, f) for k, f in enumerate(factors) if _has_delta(f, variable))

    def with_factor(other: Expr) -> Expr:
        return times(*factors[:k], other, *factors[k + 1 :])

    if factor.is_Add:
        return plus(*(sifted(with_factor(term), variable, ends) for term in factor.args))
    if isinstance(factor, sp.Sum) and not with_factor(S.One).has(*factor.variables):
        return sifted(factor.func(with_factor(factor.function), *factor.limits), variable, ends)
    (argument,) = factor.args if isinstance(factor, DiracDelta) else (S.Zero,)
    slope = argument.doit().diff(variable)
    if slope == 0 or slope.has(variable) or not argument.is_polynomial(variable):
        raise Unknown("A delta can only be a factor of an integrand, with a linear argument.")
    root = times(-1 / slope, substitute(argument, {variable: S.Zero}))
    root = root if root.free_symbols else root.doit()
    value = substitute(with_factor(S.One), {variable: root})
    value = value if abs(slope) == 1 else over(value, build(sp.Abs, slope))
    if all(end.is_infinite for end in ends):
        return value
    is_inside = sp.And(build(sp.Lt, ends[0], root), build(sp.Lt, root, ends[1]))
    is_outside = sp.Or(build(sp.Lt, root, ends[0]), build(sp.Lt, ends[1], root))
    return arithmetic.cases([(value, is_inside), (S.Zero, is_outside)])


def _has_delta(term: Expr, variable: Symbol) -> bool:
    return any(delta.has(variable) for delta in term.atoms(DiracDelta))
