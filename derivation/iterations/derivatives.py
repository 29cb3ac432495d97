"""Derivatives written out, so that a run computes them exactly. At a kink they take one side."""

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.family import ABSOLUTE_VALUE, Mean, Slope, Threshold, Variance
from derivation.iterations import NotRunnable
from derivation.printing import text
from derivation.scalars.functions import BY_NODE, STEPS
from derivation.scalars.special import Defined, Mills
from derivation.terms.binders import DerivativeAt, substitute
from derivation.terms.building import build, function_of, over, plus, power, rebuilt, times
from derivation.terms.functions import InlinedDefinition, Partials, Smooth
from derivation.terms.measures import Integrated

JUMPS = (sp.sign, sp.Piecewise, Slope, *STEPS)


def without_derivatives(term: Basic) -> Basic:
    """
    >>> u, x = sp.symbols("u x", real=True)
    >>> without_derivatives(DerivativeAt(function_of(u, sp.tanh(u)), x))
    1 - tanh(x)**2
    """
    if not term.has(DerivativeAt):
        return term
    term = rebuilt(term, list(map(without_derivatives, term.args)))
    if not isinstance(term, DerivativeAt):
        return term
    ((u,), body), point = term.args[0].args, term.args[1]
    return substitute(slope(body, u), {u: point})


def slope(term: Expr, u: Symbol) -> Expr:
    """Of a term with no derivative left in it."""
    if u not in term.free_symbols or isinstance(term, (sp.sign, Slope, *STEPS)):
        return S.Zero
    if term == u:
        return S.One
    if isinstance(term, InlinedDefinition):
        (shown, value), inner = term.args, slope(term.args[1], u)
        is_plain = (
            isinstance(shown, Partials) and shown.count(u) == 1 and u in shown.args[0].args[1]
        )
        return InlinedDefinition(slope(shown, u), inner) if is_plain and value.has(u) else inner
    if isinstance(term, sp.Piecewise):
        cases = [(slope(value, u), when) for value, when in term.args]
        return build(sp.Piecewise, *cases) if any(value != 0 for value, _ in cases) else S.Zero
    if isinstance(term, sp.Max | sp.Min):
        *others, last = term.args
        wins = sp.Ge if isinstance(term, sp.Max) else sp.Le
        rivals = (build(term.func, *term.args[k + 1 :]) for k in range(len(others)))
        cases = [(slope(p, u), build(wins, p, r)) for p, r in zip(others, rivals, strict=True)]
        return build(sp.Piecewise, *cases, (slope(last, u), sp.true))
    if isinstance(term, sp.Sum | sp.Integral | Integrated):
        return _under_the_sign(term, u)
    if isinstance(term, Defined):
        if (first := _partial_of_family(term)) is None or sp.Tuple(*term.args[1:]).has(u):
            return slope(term.unfold(), u)
        return times(first, slope(term.args[0], u))
    call = term.args[0] if isinstance(term, Partials) else term
    arguments = [*call.args[1], *call.args[2]] if isinstance(call, Smooth) else term.args
    slopes = ((k, slope(part, u)) for k, part in enumerate(arguments))
    return plus(*(times(_partial(term, k), inner) for k, inner in slopes if inner != 0))


def _under_the_sign(term: Expr, u: Symbol) -> Expr:
    body = term.args[0].expr if isinstance(term, Integrated) else term.function
    has_moving_jump = any(jump.has(u) for jump in body.atoms(*JUMPS)) and not isinstance(
        term, sp.Sum
    )
    if has_moving_jump or sp.Tuple(*term.args[1:]).has(u):
        raise NotRunnable(
            "A derivative of an integral over a jump or a moving range is not covered."
        )
    if isinstance(term, Integrated):
        return term.func(function_of(term.args[0].variables[0], slope(body, u)), *term.args[1:])
    return term.func(slope(body, u), *term.limits)


def _partial_of_family(term: Defined) -> Expr | None:
    """In its first argument, where that is more accurate than its closed form's."""
    if isinstance(term, Threshold):
        return build(Slope, *term.args)
    if isinstance(term, Mean) and term.args[-1] == ABSOLUTE_VALUE:
        return over(times(term.args[2], build(Variance, *term.args)), term.args[1])
    return None


def _partial(term: Expr, k: int) -> Expr:
    """In its k-th argument."""
    if term.is_Add:
        return S.One
    if term.is_Mul:
        return times(*term.args[:k], *term.args[k + 1 :])
    if term.is_Pow:
        base, exponent = term.args
        lower = exponent - 1 if exponent.is_Number else plus(exponent, S.NegativeOne)
        return times(term, build(sp.log, base)) if k else times(exponent, power(base, lower))
    if isinstance(term, Partials):
        return Partials(*term.args[:2], sp.Tuple(*sorted([*term.args[2], k])))
    if isinstance(term, Smooth) and not k:
        return term.primed()
    if isinstance(term, sp.Abs):
        return build(sp.sign, *term.args)
    if term.func not in (*BY_NODE, Mills):
        raise NotRunnable(f"The derivative of {text(term, as_typed=True)} is not covered.")
    point = Dummy(real=True)
    return substitute(term.func(point).diff(point), {point: term.args[0]})
