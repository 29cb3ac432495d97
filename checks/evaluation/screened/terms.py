"""A term at many points at once. What cannot be evaluated this way is unknown, not an error."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy
import sympy as sp
from sympy import Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.entrywise import special
from checks.evaluation.screened import operators
from checks.evaluation.walk import ARGUMENT, SUMS_AND_PRODUCTS, Arithmetic, Program
from derivation.exact.regions import SIGNS_THAT_SATISFY
from derivation.scalars.extrema import Extremum
from derivation.scalars.functions import PERIODIC, Function
from derivation.scalars.special import Mills
from numerics.precise.balls import NoEnclosure
from numerics.screening import functions
from numerics.screening.rough import EPSILON, LARGEST_SCALE, UNKNOWN, VOID, Mask, Rough, select

Columns = Mapping[Symbol, Rough]


class Truth(NamedTuple):
    """Where a condition certainly holds, and where it certainly does not."""

    yes: Mask
    no: Mask


class Floats(Arithmetic[Rough]):
    operations: ClassVar = {
        **SUMS_AND_PRODUCTS,
        sp.Pow: functions.power,
        sp.Max: functions.largest,
        sp.Min: functions.least,
        sp.binomial: functions.binomial,
        sp.polygamma: functions.polygamma,
        sp.zeta: partial(functions.plain, special("zeta")),
        Mills: functions.mills_ratio,
    }
    operators: ClassVar = {
        sp.Integral: operators.integral,
        sp.Sum: operators.series,
        sp.Product: operators.series,
        Extremum: operators.extremum,
    }

    def number(self, atom: Expr) -> Program[Rough]:
        if atom.is_Rational:
            value = Rough.ratio(atom.p, atom.q)
        elif atom.is_infinite:
            value = Rough.of(1.0 if atom == sp.oo else -1.0, 0.0, 2 * LARGEST_SCALE)
        else:
            value = Rough.of(float(atom), EPSILON * abs(float(atom)))
        return lambda _: value

    def function(self, row: Function) -> Program[Rough]:
        if own := getattr(functions, row.floats, None):
            return lambda columns: own(columns[ARGUMENT])
        if not row.floats:
            assert row.exact
            return self.compiled(row.exact(ARGUMENT))
        native = getattr(np, row.floats, None) or getattr(scipy.special, row.floats)
        plain = partial(functions.plain, native, is_periodic=row.term in PERIODIC)

        def evaluate(columns: Columns) -> Rough:
            value = plain(columns[ARGUMENT])
            if value.is_known.all() or not row.exact or row.exact is row.term:
                return value
            # In exponentials, it does not overflow.
            return select(value.is_known, value, self.compiled(row.exact(ARGUMENT))(columns))

        return evaluate

    def cases(self, pairs: list[tuple[Program[Rough], Boolean]], otherwise: str) -> Program[Rough]:
        cases = [(value, screened_condition(condition)) for value, condition in reversed(pairs)]

        def evaluate(columns: Columns) -> Rough:
            result = VOID
            for value, applies in cases:
                yes, no = applies(columns)
                here = value(columns)
                result = here if yes.all() else select(yes, here, select(no, result, UNKNOWN))
            return result

        return evaluate


_FLOATS = Floats()


def screened(expr: Expr) -> Program[Rough]:
    try:
        return _FLOATS.compiled(expr)
    except NoEnclosure:
        return lambda _: UNKNOWN


@lru_cache(maxsize=4096)
def screened_condition(condition: Boolean) -> Callable[[Columns], Truth]:
    if condition in (sp.true, sp.false):
        return lambda _: Truth(np.array(condition == sp.true), np.array(condition == sp.false))
    if isinstance(condition, Relational):
        return partial(_compared, condition)
    if not isinstance(condition, sp.And | sp.Or):
        plain = condition.to_nnf(simplify=False)
        unknown = Truth(np.array(False), np.array(False))
        return (lambda _: unknown) if plain == condition else screened_condition(plain)
    parts = list(map(screened_condition, condition.args))
    joins: Any = (np.logical_and, np.logical_or)[:: 1 if isinstance(condition, sp.And) else -1]

    def evaluate(columns: Columns) -> Truth:
        return Truth(*map(reduce, joins, zip(*(part(columns) for part in parts), strict=True)))

    return evaluate


def _compared(relation: Relational, columns: Columns) -> Truth:
    gap = screened(relation.lhs)(columns)
    gap = gap if relation.rhs == 0 else gap - screened(relation.rhs)(columns)
    sign = gap.sign()
    is_certain = (sign != 0) | gap.is_zero
    is_allowed = reduce(np.logical_or, (sign == k for k in SIGNS_THAT_SATISFY[relation.rel_op]))
    return Truth(is_certain & is_allowed, (is_certain & ~is_allowed) | gap.is_void)
