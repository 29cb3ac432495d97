"""Taking the oscillation out of a term, so that what is left can be followed to infinity."""

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.simplify.fu import TR8

from derivation.scalars.functions import PERIODIC
from derivation.scalars.special import argument_of
from derivation.scalars.substitution import evaluated_at
from derivation.terms.binders import substitute
from derivation.terms.building import build


def signed_bases(term: Expr, k: Symbol) -> set[Expr]:
    """Return the numbers that are raised to a power of k, and may be negative."""
    return {power.base for power in term.atoms(sp.Pow) if _has_open_sign(power, k)}


def halves(term: Expr, k: Symbol, first: Expr) -> tuple[Expr, Expr]:
    """Return the terms at first + 2k and first + 2k + 1, with no power of a negative number.

    >>> from sympy.abc import k, x
    >>> [half.doit() for half in halves(x**k, k, sp.S(0))]
    [Abs(x)**(2*k), x*Abs(x)**(2*k)]
    """
    even, odd = (substitute(term, {k: first + 2 * k + step}) for step in (0, 1))
    return _steadied(even, k), _steadied(odd, k)


def keeps_integers(term: Expr, k: Symbol) -> bool:
    """Return whether the term is known to be an integer wherever k is one."""
    return bool(evaluated_at(term, {k: sp.Dummy(integer=True)}).is_integer)


def _has_open_sign(part: Basic, k: Symbol) -> bool:
    is_power = isinstance(part, sp.Pow) and part.exp.has(k) and not part.base.has(k)
    return is_power and not part.base.is_positive


def _steadied(expr: Basic, k: Symbol) -> Expr:
    if not expr.has(k) or expr.is_Atom:
        return expr
    if _has_open_sign(expr, k):
        base, exponent = expr.args
        fixed, moving = sp.expand(exponent.doit()).as_independent(k, as_Add=True)
        if keeps_integers(moving / 2, k):
            size = build(sp.Pow, abs(base) if base.is_Number else build(sp.Abs, base), moving)
            return build(sp.Mul, size, build(sp.Pow, base, fixed))
    return build(expr.func, *(_steadied(part, k) for part in expr.args))


def harmonics(term: Expr, s: Symbol) -> tuple[Expr, dict[Expr, Expr]] | None:
    """Return the part that does not oscillate, and the amplitude of each sine or cosine.

    None if the term is no polynomial in these.

    >>> from sympy.abc import s
    >>> harmonics(sp.sin(s) ** 2 / s, s)
    (1/(2*s), {cos(2*s): -1/(2*s)})
    """
    waves = {w: sp.Dummy(real=True) for w in sp.ordered(term.atoms(*PERIODIC)) if _swings(w, s)}
    if not waves:
        return term, {}
    polynomial = term.xreplace(waves).doit(deep=False).as_poly(*waves.values())
    if polynomial is None or not all(isinstance(w, sp.sin | sp.cos) for w in waves):
        return None
    amplitudes: dict[Expr, Expr] = {}
    for powers, amplitude in polynomial.terms():
        mixed = sp.S.One
        for wave in (w for w, power in zip(waves, powers, strict=True) for _ in range(power)):
            products = sp.Add.make_args(sp.expand_mul(mixed * wave.doit(), deep=False))
            mixed = sp.Add(*(sp.expand_mul(TR8(part), deep=False) for part in products))
        for part in sp.Add.make_args(mixed):
            weight, wave = part.as_independent(s, as_Add=False)
            amplitudes[wave] = amplitudes.get(wave, sp.S.Zero) + weight * amplitude
    return amplitudes.pop(sp.S.One, sp.S.Zero), amplitudes


def _swings(wave: Expr, s: Symbol) -> bool:
    """sin(1/s) settles down, and so does the sine of any ratio that stays bounded."""
    phase = argument_of(wave).doit()
    if not phase.has(s):
        return False
    top, bottom = (part.as_poly(s) for part in sp.together(phase).as_numer_denom())
    return top is None or bottom is None or top.degree() > bottom.degree()
