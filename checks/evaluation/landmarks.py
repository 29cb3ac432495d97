"""Where an integrand can have a kink or a peak, read off its formula."""

from collections.abc import Iterable, Iterator

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.relational import Relational

from derivation.exact.zero import by_exponent
from derivation.scalars.functions import PERIODIC, STEPS
from derivation.scalars.special import SWITCHES, argument_of, boundaries
from derivation.terms.binders import bound_variables
from numerics.precise.balls import NoEnclosure


def landmark_polynomials(integrand: Expr, s: Symbol) -> list[tuple[Expr, ...]]:
    """Return the coefficients of polynomials in s whose roots include every kink and peak.

    This covers polynomials times exponentials of polynomials. For anything else, see `probes`.

    >>> from derivation.symbols import s
    >>> landmark_polynomials(sp.exp(-abs(s) - (s - 3) ** 2), s)
    [(-2, 5), (-2, 7), (1, 0)]
    """
    found: set[Expr] = set()
    if len(integrand.atoms(*SWITCHES)) > 6:
        raise NoEnclosure("too many cases to go through")
    for switch in integrand.atoms(*SWITCHES):
        if not switch.free_symbols <= integrand.free_symbols:
            raise NoEnclosure("a kink that moves with an inner variable")
        for boundary in boundaries(switch):
            found.update(_branches(boundary, s))
    for branch in _branches(integrand, s):
        for exponent, weight in by_exponent(branch).items():
            _coefficients(weight, s)
            found.add(exponent.diff(s))
    return list(sp.ordered({_coefficients(expr, s) for expr in found if expr.has(s)}))


def _branches(expr: Expr, s: Symbol) -> Iterator[Expr]:
    switch = next(
        (e for e in sp.preorder_traversal(expr) if isinstance(e, SWITCHES) and e.has(s)), None
    )
    if switch is None:
        yield expr
        return
    if isinstance(switch, sp.Piecewise):
        options = [value for value, _ in switch.args]
    elif isinstance(switch, sp.Max | sp.Min):
        options = list(switch.args)
    else:
        size = argument_of(switch) if isinstance(switch, sp.Abs) else sp.S.One
        options = [size, -size]
    for option in options:
        yield from _branches(expr.xreplace({switch: option}), s)


def _coefficients(expr: Expr, s: Symbol) -> tuple[Expr, ...]:
    polynomial = expr.as_poly(s)
    if polynomial is None:
        raise NoEnclosure("the peaks of an integrand cannot be located")
    return tuple(polynomial.all_coeffs())


def probes(
    formulas: Iterable[Basic], s: Symbol, *, products: bool = False, waves: bool = False
) -> list[Expr]:
    """Return the parts at whose zeros and extrema a formula can change fast, inner ones first.

    They are the arguments of functions and powers, the boundaries of cases, the terms of sums and,
    if asked for, products. A sine would bring its every wave, so it is left out unless asked for.
    """
    found = []
    for part in (part for formula in formulas for part in own_parts(formula)):
        if isinstance(part, Relational | sp.Max | sp.Min):
            found += boundaries(part)
        elif isinstance(part, sp.Function | sp.Pow | sp.Add):
            found += [argument for argument in part.args if isinstance(argument, Expr)]
            if isinstance(part, (sp.tan, sp.cot, sp.sec, sp.csc)):
                found.append(sp.sin(sp.Mul(2, *part.args)))  # zero at its poles
        elif products and isinstance(part, sp.Mul):
            found.append(part)
    unfit = [*STEPS, sp.Integral, sp.Limit, sp.Derivative, sp.Sum, sp.Product, sp.Lambda]
    if not waves:
        unfit += PERIODIC
    return [p for p in dict.fromkeys(found) if s in p.free_symbols and not p.has(*unfit)]


def own_parts(expr: Basic) -> Iterator[Basic]:
    """Yield the subterms from the inside out, except those that hold a bound variable."""
    bound = set(bound_variables(expr))
    for argument in expr.args:
        yield from (p for p in own_parts(argument) if not (bound and p.free_symbols & bound))
    yield expr
