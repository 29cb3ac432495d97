"""Dirac's delta, which picks one value out of an integral."""

from collections.abc import Collection, Sequence

import sympy as sp
from sympy import DiracDelta, Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.assuming.jumps import JumpDelta, may_jump, with_deltas
from derivation.language.resolving import arithmetic
from derivation.terms.binders import Integral, substitute
from derivation.terms.building import build, factors_of, over, plus, times


def integral_of(
    body: Expr, variable: Symbol, ends: Sequence[Expr], conditions: Collection[Boolean]
) -> Expr:
    """Integrate a body that may hold deltas, either as written or as derivatives of jumps."""
    return sifted(with_deltas(body, variable, conditions), variable, ends)


def sifted(body: Expr, variable: Symbol, ends: Sequence[Expr]) -> Expr:
    """Integrate the body, using the sifting property to remove each delta of the variable."""
    if not _has_delta(body, variable):
        return Integral(body, (variable, *ends))
    if isinstance(body, sp.Sum | sp.Integral) and not sp.Tuple(*body.limits).has(variable):
        return body.func(sifted(body.function, variable, ends), *body.limits)
    factors = factors_of(body)
    k, factor = next((k, f) for k, f in enumerate(factors) if _has_delta(f, variable))

    def with_factor(other: Expr) -> Expr:
        return times(*factors[:k], other, *factors[k + 1 :])

    if factor.is_Add:
        return plus(*(sifted(with_factor(term), variable, ends) for term in factor.args))
    is_nested = isinstance(factor, sp.Sum | sp.Integral) and factor != body
    if is_nested and not with_factor(S.One).free_symbols & {*factor.variables}:
        return sifted(factor.func(with_factor(factor.function), *factor.limits), variable, ends)
    return _at_root(factor, with_factor(S.One), variable, ends)


def _at_root(factor: Expr, rest: Expr, variable: Symbol, ends: Sequence[Expr]) -> Expr:
    """Integrate factor·rest, where the factor must be a delta."""
    (argument,) = factor.args if isinstance(factor, DiracDelta) else (S.Zero,)
    slope = argument.doit().diff(variable)
    if slope == 0 or slope.has(variable) or not argument.is_polynomial(variable):
        raise Unknown("A delta can only be a factor of an integrand, with a linear argument.")
    root = times(-1 / slope, substitute(argument, {variable: S.Zero}))
    root = root if root.free_symbols else root.doit()
    if isinstance(factor, JumpDelta):
        if _has_delta(rest, variable) or may_jump(rest, variable, root):
            raise Unknown("The derivative of a jump is multiplied by what may jump there too.")
        if any(not end.is_infinite and (root - end).doit().is_zero for end in ends):
            raise Unknown("A jump at the end of an integral may or may not count.")
    value = substitute(rest, {variable: root})
    value = value if abs(slope) == 1 else over(value, build(sp.Abs, slope))
    start, stop = ends
    if (start, stop) == (-sp.oo, sp.oo):
        return value

    def lies(after_start: type, after_stop: type) -> Boolean:
        return sp.And(build(after_start, root, start), build(after_stop, root, stop))

    is_outside = sp.Or(lies(sp.Lt, sp.Lt), lies(sp.Gt, sp.Gt))
    backwards = arithmetic.negated(value), lies(sp.Lt, sp.Gt)
    return arithmetic.cases([(value, lies(sp.Gt, sp.Lt)), (S.Zero, is_outside), backwards])


def _has_delta(term: Expr, variable: Symbol) -> bool:
    return any(delta.has(variable) for delta in term.atoms(DiracDelta))
