"""Where an integrand can have a kink or a peak, read off its formula."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from derivation.exact.reduction import SWITCHES
from derivation.exact.zero import by_exponent
from numerics.precise.balls import NoEnclosure


def landmark_polynomials(integrand: Expr, s: Symbol) -> list[tuple[Expr, ...]]:
    """Polynomials in s, as coefficients, whose roots include every kink and every peak.

    An integrand whose peaks cannot be located is refused: sampling it might miss one.

    >>> from derivation.symbols import s
    >>> landmark_polynomials(sp.exp(-abs(s) - (s - 3) ** 2), s)
    [(-2, 5), (-2, 7), (1, 0)]
    """
    found: set[Expr] = set()
    for switch in integrand.atoms(*SWITCHES):
        for boundary in boundaries(switch):
            found.update(_branches(boundary, s))
    for branch in _branches(integrand, s):
        for exponent, weight in by_exponent(branch).items():
            _coefficients(weight, s)
            found.add(exponent.diff(s))
    return list(sp.ordered({_coefficients(expr, s) for expr in found if expr.has(s)}))


def boundaries(switch: Expr) -> list[Expr]:
    """The expressions at whose zeros a piecewise function changes its formula."""
    if isinstance(switch, sp.Piecewise):
        relations = {r for _, condition in switch.args for r in condition.atoms(Relational)}
        return [relation.lhs - relation.rhs for relation in sp.ordered(relations)]
    if isinstance(switch, sp.Max | sp.Min):
        return [p - q for k, p in enumerate(switch.args) for q in switch.args[:k]]
    return [switch.args[0]]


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
        size = switch.args[0] if isinstance(switch, sp.Abs) else sp.S.One
        options = [size, -size]
    for option in options:
        yield from _branches(expr.xreplace({switch: option}), s)


def _coefficients(expr: Expr, s: Symbol) -> tuple[Expr, ...]:
    polynomial = expr.as_poly(s)
    if polynomial is None:
        raise NoEnclosure(f"the peaks of {expr} cannot be located")
    return tuple(polynomial.all_coeffs())
