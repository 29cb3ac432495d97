"""Conditions and integrals in every arithmetic, against Python's own logic and closed forms."""

import math
import operator
from itertools import product

import numpy as np
import pytest
import sympy as sp
from search.stages import relation, x, y

from checks.evaluation.comparison import compare
from checks.evaluation.enclosure import satisfies
from checks.evaluation.entrywise import ENTRYWISE
from checks.evaluation.outcomes import Status
from checks.evaluation.screened.terms import screened, screened_condition
from checks.evaluation.tensors.axes import DEPTH
from checks.evaluation.tensors.integrals import RESOLUTION, Resolution
from checks.evaluation.tensors.terms import TENSORS
from checks.runs.arithmetic import IN_RUNS
from numerics.precise.balls import NoEnclosure
from numerics.screening.intervals import FloatInterval

SIGNS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    ">=": operator.ge,
}
CONDITIONS = [
    *((relation(x, sign, y), test) for sign, test in SIGNS.items()),
    (sp.true, lambda p, q: True),
    (sp.false, lambda p, q: False),
    ((x > 0) & (y <= 0), lambda p, q: p > 0 and q <= 0),
    ((x > 0) | (y <= 0), lambda p, q: p > 0 or q <= 0),
    (~((x > 0) & ((y < 0) | (x < y))), lambda p, q: not (p > 0 and (q < 0 or p < q))),
    (sp.Xor(x > 0, y > 0), lambda p, q: (p > 0) != (q > 0)),
]
GRID = list(product((-1, 0, 1, 2), repeat=2))
ONE = sp.Add(sp.sin(x) ** 2, sp.cos(x) ** 2)


@pytest.mark.parametrize(("condition", "test"), CONDITIONS, ids=[str(c) for c, _ in CONDITIONS])
def test_a_condition_has_one_value_in_every_arithmetic(condition, test):
    expected = np.array([test(p, q) for p, q in GRID])
    floats = dict(zip((x, y), np.array(GRID, float).T, strict=True))
    yes, no = screened_condition(condition)({v: FloatInterval.of(c) for v, c in floats.items()})
    in_balls = [satisfies(condition, {x: sp.S(p), y: sp.S(q)}, 64) for p, q in GRID]
    for found in (
        in_balls,
        yes,
        ~no,
        *(a.condition(condition)(floats) for a in (ENTRYWISE, TENSORS)),
    ):
        assert (found == expected).all()


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        (ONE > 1, (False, False)),
        ((ONE > 1) & (x > 0), (False, False)),
        ((ONE > 1) & (x < 0), (False, True)),
        ((ONE > 1) | (x > 0), (True, False)),
        ((ONE > 1) | (x < 0), (False, False)),
        (relation(sp.log(-x), "<", 5), (False, True)),
    ],
)
def test_float_intervals_keep_three_truth_values(condition, truth):
    assert screened_condition(condition)({x: FloatInterval.of(1.0)}) == truth


def test_balls_refuse_a_condition_that_they_cannot_decide():
    with pytest.raises(NoEnclosure):
        satisfies(ONE > 1, {x: sp.S(1)}, 64)


def in_intervals(term):
    (value,), (radius,) = screened(term)({y: FloatInterval.of(np.ones(1))}).in_units_of()
    assert radius < 1e-6
    return value


def in_tensors(term):
    resolution = Resolution(np.random.default_rng(0))
    return TENSORS.compiled(term)({y: np.float64(1), DEPTH: 0, RESOLUTION: resolution})


def in_runs(term):
    return IN_RUNS.compiled(term)({y: np.float64(1)})


@pytest.mark.parametrize("integrate", [in_intervals, in_tensors, in_runs])
@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        (-1, 2),
        (2, -1),
        (2, sp.oo),
        (sp.oo, 2),
        (-sp.oo, 2),
        (2, -sp.oo),
        (-sp.oo, sp.oo),
        (sp.oo, -sp.oo),
    ],
)
def test_an_integral_over_every_kind_of_range(integrate, lower, upper):
    expected = math.sqrt(math.pi) / 2 * (math.erf(upper - 1) - math.erf(lower - 1))
    found = integrate(sp.Integral(sp.exp(-((x - y) ** 2)), (x, lower, upper)))
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("stated", "status"),
    [
        (relation(sp.exp(x), ">", 2), Status.HOLDS),
        (relation(sp.exp(x), "<", 2), Status.FAILS),
        (relation(ONE, "==", 1), Status.HOLDS),
        (relation(ONE, "<", 1), Status.UNDECIDED),
        (relation(ONE, "!=", 1), Status.UNDECIDED),
        (relation(ONE, "==", 1 + sp.S(10) ** -500), Status.FAILS),
        (relation(sp.log(-x), "==", 0), Status.UNDEFINED),
        # No precision resolves the sine, so the two wide balls overlap without agreeing.
        (relation(sp.sin(sp.exp(10**5 * x)), "==", 0), Status.UNDECIDED),
    ],
)
def test_a_comparison_at_one(stated, status):
    assert compare(stated, {x: sp.S(1)}).status is status
