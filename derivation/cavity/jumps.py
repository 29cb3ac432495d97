"""Whether a rule jumps. A kink does no harm: few edges are near it, and their error is small.

The rule is followed along each message or sum in it, with numbers in place of all else.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache, partial
from random import Random

import sympy as sp
from sympy import Basic, Dummy, Expr, Rational, Symbol

from derivation.cavity.rules import EdgeRules
from derivation.cavity.terms import Total, inlined, is_message, mapped
from derivation.exact import Undefined
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.iterations.derivatives import JUMPS
from derivation.scalars.functions import STEPS
from derivation.scalars.special import SWITCHES, boundaries, unfolded
from derivation.terms.arrays import Entry
from derivation.terms.binders import substitute
from derivation.terms.functions import AtTime, Smooth
from derivation.terms.measures import Integrated

U = Dummy("u", real=True)
DRAWS = ((1, 0), (-1, 0), (1, 3), (-1, 3), (0, 1), (0, 1), (0, 2), (0, -1))
"""Each draw has the sign of its numbers, or 0 for either, and their power of ten."""
BESIDE, SAME, POLE = Rational(1, 10**60), Rational(1, 10**15), 10**15
DIGITS = 30


class Continuity:
    def __init__(self, rules: EdgeRules, fluctuates: Callable[[Total], bool]) -> None:
        self._fluctuates = fluctuates
        self._parameters, self._drawn = rules.parameters, rules.program.laws.keys()
        self.values: dict[Symbol, Expr] = {}
        """Without these values of the document's, a rule would jump."""
        self.positive: set[Expr] = set()
        """These thresholds were taken to be positive, since a rule would jump otherwise."""

    def is_shown(self, formula: Expr) -> bool:
        formula = inlined(formula)
        breaks = sp.Tuple(*formula.atoms(*JUMPS), *_moduli_in_denominators(formula))
        moving = {*breaks.atoms(Total), *filter(is_message, breaks.atoms(Entry))}
        # A variance stays away from the pole at 0, and a sum with mean zero does not.
        moving.update(filter(self._fluctuates, sp.Tuple(*_poles_within(formula)).atoms(Total)))
        return all(self._along(formula, part) for part in sp.ordered(moving))

    def _along(self, formula: Expr, part: Expr) -> bool:
        """Show that the formula is continuous in one part, with as few assumptions as will do."""
        if _is_continuous(formula, {part: U}):
            return True
        places = (edge for edge in _edges(unfolded(formula)) if edge.has(part))
        thresholds = {
            p
            for edge in places
            for p in _free_parts(edge)
            if p.free_symbols.isdisjoint(self._drawn)
        } - {part}
        values = {v: x for v, x in self._parameters.items() if formula.has(v)}
        for fixed in ({}, *({v: x} for v, x in values.items()), values):
            if _is_continuous(formula, {part: U, **fixed}, thresholds):
                self.values |= fixed
                self.positive |= thresholds - fixed.keys()
                return True
        return False


def _is_continuous(
    formula: Expr, known: Mapping[Expr, Expr], positive: Collection[Expr] = ()
) -> bool:
    for k, (sign, scale) in enumerate(DRAWS if formula.has(*JUMPS) else DRAWS[:1]):
        rng, numbers = Random(k), dict(known)
        for part in _free_parts(formula):
            own = 1 if part in positive else sign or rng.choice((-1, 1))
            numbers.setdefault(
                part, own * Rational(rng.randint(30, 97), 101) * Rational(10) ** scale
            )
        if not _is_continuous_curve(_curve(formula, numbers)):
            return False
    return True


def _free_parts(term: Basic) -> Iterator[Expr]:
    if isinstance(term, Symbol | Entry | AtTime | Total):
        yield term
    else:
        parts = (found for part in term.args for found in _free_parts(part))
        yield from (part for part in parts if not part.is_Symbol or part in term.free_symbols)


def _curve(formula: Expr, numbers: Mapping[Expr, Expr]) -> Expr:
    def change(part: Basic) -> Basic | None:
        if isinstance(part, Smooth | Integrated | sp.Integral):  # any smooth function will do
            return sp.atan(sp.Add(*(numbers[own] for own in _free_parts(part))))
        return numbers.get(part)

    return unfolded(mapped(formula, Expr, change))


@lru_cache(maxsize=1024)
def _is_continuous_curve(curve: Expr) -> bool:
    """Tell whether a function of U is shown not to jump. A pole is left to the runs."""
    if any(step.has(U) for step in curve.atoms(*STEPS)):
        return False
    places = set()
    edges = (*_edges(curve), *_moduli_in_denominators(curve), *_poles_within(curve))
    for edge in (edge for edge in edges if edge.has(U)):
        cases = list(Region.of([U]).cases(partial(_sign, edge)))
        is_open = any(
            type(sign) is not int and not isinstance(sign, Undefined) for _, sign in cases
        )
        if is_open and edge in _edges(curve, JUMPS):
            return False
        places |= {region.ranges[0].lower for region, _ in cases if region.ranges[0].is_point}
    for place in places:
        sides = [_value(curve, place + side * BESIDE) for side in (1, -1)]
        if (
            all(v.is_comparable and abs(v) < POLE for v in sides)
            and abs(sides[0] - sides[1]) > SAME
        ):
            return False
    return True


def _sign(edge: Expr, region: Region) -> int:
    return region.sign(reduced(edge, region))


def _value(curve: Expr, point: Expr) -> Expr:
    return substitute(curve, {U: point.evalf(4 * DIGITS)}).doit().evalf(DIGITS)


def _edges(term: Expr, kinds: tuple[type, ...] = SWITCHES) -> list[Expr]:
    """List the terms that change their sign where a function of these kinds switches."""
    return [edge for switch in sp.ordered(term.atoms(*kinds)) for edge in boundaries(switch)]


def _moduli_in_denominators(term: Expr) -> list[Expr]:
    """List the moduli that the term divides by, since u/|u| and u/√(u²) jump."""
    return [
        power.base
        for power in _reciprocals(term)
        if power.base.has(sp.Abs) or (power.base.is_Pow and not power.exp.is_Integer)
    ]


def _poles_within(term: Expr) -> list[Expr]:
    """List the denominators within bounded functions, since arctan(1/u) jumps."""
    return [power.base for power in _reciprocals(sp.Tuple(*term.atoms(sp.atan, sp.tanh, sp.erf)))]


def _reciprocals(term: Basic) -> list[sp.Pow]:
    return [power for power in sp.ordered(term.atoms(sp.Pow)) if power.exp.is_negative]
