"""Fitting the one unknown number of an edit, and recognising what comes out."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

from checks.repairs.glance import Glance, Look, gaps_of, glance_at
from derivation.language.readings import Link
from derivation.terms.names import name_of
from numerics.validation import Array

RATIONALS = ("1", "2", "3", "1/2", "4", "-1", "1/4", "3/2", "-2", "-1/2", "1/3")
TRIED = (*map(sp.Rational, RATIONALS), sp.sqrt(2))
"""An exponent, or a number within a function, is found among these. The first three fit a line."""
WITH_PI = (sp.pi, sp.sqrt(sp.pi), sp.sqrt(2 * sp.pi))
CONSTANTS = (sp.S.One, sp.sqrt(2), *WITH_PI, *(1 / constant for constant in WITH_PI))
POWERS = (1, -1, 2, -2, sp.S.Half, -sp.S.Half)
LARGEST_DENOMINATOR, LARGEST_NUMERATOR, AGREEMENT = 24, 1000, 1e-5


def fitted(link: Link, unknown: Symbol, *, may_be_letter: bool) -> Iterator[Expr]:
    """Yield the values of the unknown at which a link seems to hold."""
    with np.errstate(all="ignore"):
        values = (
            list(_fitted(glance, unknown, may_be_letter)) if (glance := glance_at(link)) else []
        )
    yield from values


def _fitted(glance: Glance, unknown: Symbol, may_be_letter: bool) -> Iterator[Expr]:
    gaps: list[Array] = []
    for value in TRIED if unknown in glance.raw else ():
        if (found := gaps_of(glance, {unknown: np.full(glance.count, float(value))})) is None:
            return
        if glance.look(found) is Look.PASSES:
            yield value
            if glance.problem.is_equation:
                return
        gaps.append(found.gap)
        if len(gaps) == 3 and glance.problem.is_equation and (roots := _roots(*gaps)) is not None:
            yield from _recognised(roots, glance if may_be_letter else None, unknown)
            return


def _roots(first: Array, second: Array, third: Array) -> Array | None:
    """Return the gap's root at each point, if it is linear in the unknown or its inverse."""
    entry = np.nan_to_num(np.abs(second - first)).argmax(axis=1)
    at_1, at_2, at_3 = (gap[np.arange(len(gap)), entry] for gap in (first, second, third))
    for x_2, x_3, power in ((2, 3, 1), (1 / 2, 1 / 3, -1)):
        slope = (at_2 - at_1) / (x_2 - 1)
        is_known = np.isfinite(slope) & (slope != 0)
        error = np.abs(at_1 + slope * (x_3 - 1) - at_3)
        if is_known.any() and (error <= AGREEMENT * np.abs(slope))[is_known].all():
            return np.where(is_known, 1 - at_1 / slope, np.nan) ** power
    return None


def _recognised(roots: Array, glance: Glance | None, unknown: Symbol) -> Iterator[Expr]:
    """Yield a plain number that the roots all equal, or else a power of one of the letters."""
    is_known = np.isfinite(roots)
    if _is_constant(roots[is_known]):
        yield from _as_number(float(np.median(roots[is_known])))
        return
    letters = {v: x for v, x in glance.values.items() if v != unknown} if glance else {}
    for variable in sp.ordered(v for v in letters if not name_of(v).is_internal):
        for power in POWERS:
            ratios = (roots / letters[variable] ** float(power))[is_known]
            if (
                len(ratios) > 1
                and _is_constant(ratios)
                and math.isclose(ratios[0], 1, rel_tol=AGREEMENT)
            ):
                yield variable**power


def _is_constant(values: Array) -> bool:
    return bool(len(values) and np.ptp(values) <= AGREEMENT * np.abs(values).max())


def _as_number(value: float) -> Iterator[Expr]:
    for constant in CONSTANTS:
        ratio = Fraction(value / float(constant)).limit_denominator(LARGEST_DENOMINATOR)
        most = (
            LARGEST_NUMERATOR if constant == 1 and ratio.denominator == 1 else LARGEST_DENOMINATOR
        )
        if 0 < abs(ratio.numerator) <= most and math.isclose(
            ratio * float(constant), value, rel_tol=AGREEMENT
        ):
            yield sp.Rational(ratio) * constant
            return
