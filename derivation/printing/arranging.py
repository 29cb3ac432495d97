"""SymPy's results in the order in which people write them: x − b, and not −b + x."""

import sympy as sp
from sympy import Basic, Expr

from derivation.special import Defined
from derivation.symbols import beta, s, x
from derivation.unevaluated import build, over, rebuilt, times


def arranged(term: Basic) -> Basic:
    """The same term, to be printed `as_typed`.

    >>> from derivation.printing import text
    >>> from derivation.symbols import b
    >>> text(arranged((x - b - 1) / (b + 1) ** 2), as_typed=True)
    '(x - b - 1)/(b + 1)²'
    """
    if isinstance(term, sp.Add):
        return build(sp.Add, *map(arranged, sorted(term.args, key=_place_in_a_sum)))
    if isinstance(term, sp.Mul) or _is_reciprocal(term):
        return _product(term)
    if isinstance(term, sp.Pow | sp.Function | sp.Integral | sp.Lambda) and term.args:
        is_cases = isinstance(term, sp.Piecewise)
        return term if is_cases else rebuilt(term, [arranged(part) for part in term.args])
    return term


def _is_negative(term: Expr) -> bool:
    return bool(_factors(term)[0].is_Number and _factors(term)[0] < 0)


def _is_reciprocal(term: Basic) -> bool:
    return bool(term.is_Pow and term.exp.is_Number and term.exp < 0)


def _place_in_a_sum(term: Expr) -> tuple[bool, ...]:
    is_later = (not isinstance(term, Defined), not term.has(s), not term.has(x))
    return _is_negative(term), *is_later, bool(term.is_Number)


def _factors(term: Expr) -> list[Expr]:
    return [part for factor in term.args for part in _factors(factor)] if term.is_Mul else [term]


def _product(term: Expr) -> Expr:
    top, bottom, number = list[Expr](), list[Expr](), sp.S.One
    for factor in _factors(term):
        if factor.is_Rational:
            number *= factor
        elif _is_reciprocal(factor):
            base = factor.base
            bottom += _factors(base) if factor.exp == -1 else [build(sp.Pow, base, -factor.exp)]
        else:
            top.append(factor)
    top, bottom = (
        [*map(arranged, sorted(part, key=lambda factor: (factor.is_Add, factor != beta)))]
        for part in (top, bottom)
    )
    numerator, denominator = times(sp.S(number.p), *top), times(sp.S(number.q), *bottom)
    if denominator == 1:
        return numerator
    return times(*sp.Mul.make_args(numerator), over(sp.S.One, denominator))
