"""A term at many points at once. What cannot be evaluated this way is unknown, not an error."""

from collections.abc import Callable
from functools import partial, reduce
from typing import ClassVar, NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.entrywise import native
from checks.evaluation.screened import operators
from checks.evaluation.screened.operators import Columns
from checks.evaluation.walk import SUMS_AND_PRODUCTS, Arithmetic, Program
from derivation.scalars import tails
from derivation.scalars.conditions import SIGNS_THAT_SATISFY, Logic
from derivation.scalars.functions import ARGUMENT, PERIODIC, Function
from derivation.scalars.special import Mills
from derivation.terms.binders import Extremum
from numerics.precise.balls import NoEnclosure
from numerics.screening import functions, incomplete
from numerics.screening.intervals import (
    EPSILON,
    LARGEST_SCALE,
    UNDEFINED,
    UNKNOWN,
    FloatInterval,
    select,
)
from numerics.validation import Mask


class Truth(NamedTuple):
    """The points at which a condition certainly holds, and those at which it certainly fails."""

    yes: Mask
    no: Mask


class FloatIntervals(Arithmetic[FloatInterval]):
    operations: ClassVar = {
        **SUMS_AND_PRODUCTS,
        sp.Pow: functions.power,
        sp.Max: functions.largest,
        sp.Min: functions.least,
        sp.binomial: functions.binomial,
        sp.polygamma: functions.polygamma,
        sp.zeta: partial(functions.plain, native("zeta")),
        Mills: functions.mills_ratio,
        tails.LowerGamma: incomplete.lower_gamma,
        tails.UpperGamma: incomplete.upper_gamma,
        tails.IncompleteBeta: incomplete.incomplete_beta,
        tails.UniformSum: incomplete.uniform_sum,
        tails.NextInteger: functions.ceil,
    }
    operators: ClassVar = {
        sp.Integral: operators.integral,
        sp.Sum: operators.series,
        sp.Product: operators.series,
        Extremum: operators.extremum,
    }

    def number(self, atom: Expr) -> Program[FloatInterval]:
        if atom.is_Rational:
            value = FloatInterval.ratio(atom.p, atom.q)
        elif atom.is_infinite:
            value = FloatInterval.of(1.0 if atom == sp.oo else -1.0, 0.0, 2 * LARGEST_SCALE)
        else:
            value = FloatInterval.of(float(atom), EPSILON * abs(float(atom)))
        return lambda _: value

    def function(self, row: Function) -> Program[FloatInterval]:
        if own := getattr(functions, row.floats, None):
            return lambda columns: own(columns[ARGUMENT])
        if not row.floats:
            assert row.exact
            return self.compiled(row.exact(ARGUMENT))
        plain = partial(functions.plain, native(row.floats), is_periodic=row.term in PERIODIC)

        def evaluate(columns: Columns) -> FloatInterval:
            value = plain(columns[ARGUMENT])
            if value.is_known.all() or not row.exact or row.exact is row.term:
                return value
            # In exponentials, it does not overflow.
            return select(value.is_known, value, self.compiled(row.exact(ARGUMENT))(columns))

        return evaluate

    def cases(
        self, pairs: list[tuple[Program[FloatInterval], Boolean]], otherwise: str
    ) -> Program[FloatInterval]:
        cases = [(value, screened_condition(condition)) for value, condition in reversed(pairs)]

        def evaluate(columns: Columns) -> FloatInterval:
            result = UNDEFINED
            for value, applies in cases:
                yes, no = applies(columns)
                here = value(columns)
                result = here if yes.all() else select(yes, here, select(no, result, UNKNOWN))
            return result

        return evaluate


_INTERVALS = FloatIntervals()


def screened(expr: Expr) -> Program[FloatInterval]:
    try:
        return _INTERVALS.compiled(expr)
    except NoEnclosure:
        return lambda _: UNKNOWN


def screened_condition(condition: Boolean) -> Callable[[Columns], Truth]:
    try:
        return _LOGIC.compiled(condition)
    except NoEnclosure:
        return lambda _: Truth(np.array(False), np.array(False))


def _compare(relation: Relational, columns: Columns) -> Truth:
    """A comparison with an undefined side is certainly false."""
    difference = screened(relation.lhs)(columns)
    if relation.rhs != 0:
        difference = difference - screened(relation.rhs)(columns)
    sign = difference.sign()
    is_certain = (sign != 0) | difference.is_zero
    is_allowed = reduce(np.logical_or, (sign == k for k in SIGNS_THAT_SATISFY[relation.rel_op]))
    return Truth(is_certain & is_allowed, (is_certain & ~is_allowed) | difference.is_undefined)


_LOGIC = Logic[Truth](
    constant=lambda value: Truth(np.array(value), np.array(not value)),
    comparison=lambda relation: partial(_compare, relation),
    conjunction=partial(reduce, lambda p, q: Truth(p.yes & q.yes, p.no | q.no)),
    disjunction=partial(reduce, lambda p, q: Truth(p.yes | q.yes, p.no & q.no)),
    refusal=NoEnclosure,
)
