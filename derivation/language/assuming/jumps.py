"""Under an integral, the derivative of a jump is a Dirac delta with the jump's height as weight."""

from collections.abc import Collection, Iterator
from typing import Any

import sympy as sp
from sympy import Basic, DiracDelta, Dummy, Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.exact import Undecided
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region
from derivation.exact.zero import are_equal
from derivation.language import Unknown
from derivation.language.resolving.arithmetic import indicator
from derivation.printing import text
from derivation.scalars.functions import STEPS
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import SWITCHES, Defined, argument_of, boundaries
from derivation.terms.binders import DerivativeAt, at_own_point, bound_variables, substitute
from derivation.terms.building import build, map_parts, minus, plus, replaced, rewritten, times
from derivation.terms.sorts import ArrayTerm

DERIVATIVES = (sp.Derivative, DerivativeAt)
MOST_SYMBOLS = 4
"""With more parameters than this, the height of a jump is left as a difference of limits."""


class JumpDelta(DiracDelta):
    """A delta that comes from a jump, and that the author has not written."""


def with_deltas(
    term: Basic, variable: Symbol, conditions: Collection[Boolean], inner: Collection[Symbol] = ()
) -> Expr:
    """Add to each derivative in an integrand the deltas that the variable runs across. Those that
    the variable of an `inner` integral runs across have been added already."""
    if not term.has(*DERIVATIVES) or variable not in term.free_symbols:
        return term
    if not isinstance(term, DERIVATIVES):
        inner = [*inner, *bound_variables(term)] if isinstance(term, sp.Integral) else inner
        return map_parts(lambda part: with_deltas(part, variable, conditions, inner), term)
    slope = _at_point(term)
    deltas = (
        times(height, build(JumpDelta, argument))
        for argument, height in _deltas(slope, conditions)
        if argument.has(variable) and not argument.has(*inner)
    )
    return plus(term, *deltas)


def require_no_deltas(term: Basic, variable: Symbol) -> None:
    """Refuse a jump under an expectation about arrays, which cannot take in a delta. The parameters
    of a function, such as its threshold, are taken to be positive."""
    for part in term.atoms(*DERIVATIVES):
        slope = _at_point(part)
        if variable in slope.free_symbols and _deltas(slope, (), are_positive=True):
            raise Unknown(
                f"{text(slope.body)} may jump, so its derivative may hold a Dirac delta. That is "
                "covered only in formulas about numbers."
            )


def may_jump(f: Expr, variable: Symbol, place: Expr) -> bool:
    """Whether f is not shown to be continuous at the place."""
    u = Dummy(real=True)
    f = _written_out(substitute(f, {variable: u}))
    return bool(list(_boundaries(f, u))) and _height(f, u, place, ()) != 0


def _deltas(
    slope: DerivativeAt, conditions: Collection[Boolean], are_positive: bool = False
) -> list[tuple[Expr, Expr]]:
    """List the argument and the weight of each delta in a derivative."""
    u = Dummy(real=True)
    f = _written_out(substitute(slope.body, {slope.variable: u}))
    if not [*_boundaries(f, u), *_divisors(f, u)]:
        return []
    for lower in map(_at_point, f.atoms(*DERIVATIVES)):
        if lower.has(u) and _deltas(lower, conditions, are_positive):
            raise Unknown("A second derivative of a jump is not covered.")
    if are_positive:
        f = replaced(f, {p: Dummy(positive=True) for p in _parameters(f, u)})
    places = dict.fromkeys(r for boundary in _boundaries(f, u) for r in _zeros(boundary, u))
    found: dict[Expr, Expr] = {}
    gaps = dict.fromkeys(r for divisor in _divisors(f, u) for r in _zeros(divisor, u))
    for place in places | gaps:
        height = _height(f, u, place, conditions)
        if height != 0 and (place in places or not height.has(sp.Limit)):  # a pole is no jump
            # Two places may meet, as ±b do at b = 0, and their jump must count once.
            apart = [build(sp.Ne, place, other) for other in found if (place - other).free_symbols]
            found[place] = times(height, indicator(sp.And(*apart))) if apart else height
    return [(minus(slope.point, place), height) for place, height in found.items()]


def _at_point(derivative: Expr) -> DerivativeAt:
    return at_own_point(derivative) if isinstance(derivative, sp.Derivative) else derivative


def _written_out(f: Expr) -> Expr:
    return rewritten(f, Defined, lambda g: g if g.is_smooth else _written_out(g.unfold()))


def _parameters(f: Basic, u: Symbol) -> set[Basic]:
    if isinstance(f, Symbol | ArrayTerm) and not f.has(u):
        return {f}
    return set().union(*(_parameters(part, u) for part in f.args)) - {*bound_variables(f)}


def _boundaries(f: Basic, u: Symbol, is_derived: bool = False) -> Iterator[Expr]:
    """Yield each term at whose zeros f may jump. A kink is a jump of a derivative."""
    if u not in f.free_symbols:
        return
    if isinstance(f, STEPS):
        raise Unknown("The derivative of a floor under an integral is not covered.")
    if isinstance(f, sp.sign | sp.Piecewise) or (is_derived and isinstance(f, SWITCHES)):
        yield from (b for b in boundaries(f) if b.has(u))
    if isinstance(f, DERIVATIVES):
        slope = _at_point(f)
        yield from _boundaries(substitute(slope.body, {slope.variable: slope.point}), u, True)
        return
    for boundary in (b for part in f.args for b in _boundaries(part, u, is_derived)):
        if not boundary.has(*bound_variables(f)):
            yield boundary
        elif not isinstance(f, sp.Integral):  # which smooths the jumps that it runs across
            raise Unknown("The derivative of a jump whose place is not fixed is not covered.")


def _divisors(f: Expr, u: Symbol) -> Iterator[Expr]:
    """Yield the linear terms that f divides by, where it may jump as u/|u| and arctan(1/u) do."""
    for power in sp.ordered(f.atoms(sp.Pow) if not f.is_rational_function(u) else ()):
        divisor = power.base
        while divisor.is_Pow or isinstance(divisor, sp.Abs):
            divisor = argument_of(divisor)
        is_plain = divisor.free_symbols <= f.free_symbols and divisor.is_polynomial(u)
        if power.exp.is_negative and is_plain and sp.degree(divisor.doit(), u) == 1:
            yield divisor


def _zeros(term: Expr, u: Symbol) -> Iterator[Expr]:
    """Yield the zeros of a boundary, and perhaps more places: those of each of its branches."""
    for switch in (s for s in sp.ordered(term.atoms(*SWITCHES)) if s.has(u)):
        for branch in _branches(switch):
            yield from _zeros(replaced(term, {switch: branch}), u)
        for own in boundaries(switch):
            yield from _zeros(own, u)
        return
    polynomial = term.doit().as_poly(u)
    roots = sp.roots(polynomial) if polynomial is not None and polynomial.degree() <= 2 else None
    if roots is None or (polynomial.degree() == 2 and any(r.is_real is None for r in roots)):
        raise Unknown("A derivative may hold a Dirac delta, and its place cannot be found.")
    yield from (sp.expand(root) for root in sp.ordered(roots) if root.is_real is not False)


def _branches(switch: Expr) -> list[Expr]:
    if isinstance(switch, sp.Piecewise):
        return [value for value, _ in switch.args]
    if isinstance(switch, sp.Max | sp.Min):
        return list(switch.args)
    size = argument_of(switch) if isinstance(switch, sp.Abs) else S.One
    return [size, -size]


def _height(f: Expr, u: Symbol, place: Expr, conditions: Collection[Boolean]) -> Expr:
    """Return f(place + 0) − f(place − 0), in one closed form if one holds under the conditions."""
    height = minus(sp.Limit(f, u, place, "+"), sp.Limit(f, u, place, "-"))
    symbols = height.free_symbols
    if len(symbols) > MOST_SYMBOLS:
        return height
    own = [c for c in conditions if c.free_symbols <= symbols and not c.has(*STEPS, ArrayTerm)]

    def value(region: Region) -> Expr | None:
        return reduced(height, region) if all(holds(c, region) for c in own) else None

    found: list[tuple[Region, Any]] = [
        (region, v) for region, v in Region.of(symbols).cases(value) if v is not None
    ]
    if any(isinstance(v, Undecided) or v.has(Unnamed, sp.oo, -sp.oo) for _, v in found):
        return height
    for _, form in found:
        if form.is_polynomial() and all(are_equal(region.pin(form), v) for region, v in found):
            return sp.expand(form)
    return height
