"""What floats make of a point, and the places that they single out."""

import numpy as np
import pytest
import sympy as sp
from flint import fmpq
from search.stages import domain, n, relation, x

from checks.search.margin import Margin
from checks.search.screening import PointScreen

LINE = domain(symbols=[x])


def screen(stated, where=LINE):
    return PointScreen(Margin(stated), where, seed=0, share=1 / 32)


def survey_at(stated, values, where=LINE):
    return screen(stated, where).survey_of(where.batch(np.array(values, float)[:, None]))


@pytest.mark.parametrize(
    ("sign", "holds"),
    [
        ("<", [1, 0, 0]),
        ("<=", [1, 1, 0]),
        ("==", [0, 1, 0]),
        ("!=", [1, 0, 1]),
        (">=", [0, 1, 1]),
        (">", [0, 0, 1]),
    ],
)
def test_each_relation_below_at_and_above_equality(sign, holds):
    survey = survey_at(relation(x, sign, 2), [1, 2, 3])
    assert list(survey.holds) == list(~survey.fails) == holds


@pytest.mark.parametrize(
    ("sign", "margin"), [("<", -3), ("<=", -3), (">", 3), (">=", 3), ("!=", 3)]
)
def test_the_margin_is_positive_where_an_inequality_holds(sign, margin):
    assert Margin(relation(x, sign, 2)).at({x: fmpq(5)}) == margin


@pytest.mark.parametrize("sign", ["==", "<=", ">"])
@pytest.mark.parametrize(
    "term",
    [sp.log(-x), sp.Limit(x * n, n, 0), sp.sin(sp.exp(100 * x))],
    ids=["undefined", "unsupported", "blurred"],
)
def test_a_point_that_floats_cannot_evaluate_neither_holds_nor_fails(term, sign):
    survey = survey_at(relation(term, sign, 0), [1])
    assert (survey.holds[0], survey.fails[0]) == (False, False)
    assert survey.is_undefined[0] == isinstance(term, sp.log)


def test_a_point_outside_the_domain_is_dropped():
    assert survey_at(relation(x, ">", 0), [-1, 0, 1], domain(x > 0)).points.tolist() == [[1]]


def test_a_narrow_dip_is_found_by_its_landmark():
    dip = relation(2 * sp.exp(-(10**20) * (x - sp.Rational(731, 100)) ** 2), "<", 1)
    survey = screen(dip).survey
    assert survey.fails.any()
    assert survey.points[survey.fails] == pytest.approx(7.31)


def test_the_minimum_of_the_margin_is_found():
    minima = screen(relation(sp.exp(x), ">", 3 * x - 1)).minima
    assert minima.points[minima.log_margin.argmin(), 0] == pytest.approx(np.log(3), rel=1e-4)


def test_no_small_integer_is_skipped():
    survey = screen(
        relation(sp.sin(n) ** 2, ">", sp.S(10) ** -9), domain(n > 0, integers=[n])
    ).survey
    assert set(range(1, 30_000)) <= set(survey.points[:, 0])
    assert survey.points[survey.fails].min() == 355  # π ≈ 355/113
