"""Whole searches of one region, with no help from the exact route."""

import pytest
import sympy as sp
from flint import arb
from search.stages import k, n, relation, searched, x

from checks.evaluation.enclosure import enclose
from checks.evaluation.outcomes import Status
from checks.search.ends import may_turn_negative

TINY = sp.S(10) ** -40


@pytest.mark.parametrize(
    ("stated", "assumptions", "low", "high"),
    [
        (relation(sp.sin(x), "<", sp.Rational(9999, 10000)), [x > 0, x < 3], 1.55, 1.59),
        (relation(sp.exp(x), ">=", 3 * x + 3 - 3 * sp.log(3) + TINY), [], 1.0986, 1.0987),
        (relation((x**2 - 2) ** 2, ">", 0), [x > 0], 1.4142, 1.4143),
        (relation(sp.log(sp.log(x)), "<", 10), [x > 2], arb(10) ** 9565, arb.pos_inf()),
        (relation(sp.log(x), ">", -1000), [x > 0, x < 1], 0, arb(10) ** -434),
    ],
    ids=["stretch", "shallow minimum", "irrational point", "far out", "near an end"],
)
def test_a_counterexample_lies_where_it_must(stated, assumptions, low, high):
    point, outcome = searched(stated, *assumptions).ending
    assert outcome.status is Status.FAILS
    assert low < enclose(x, point, 256) < high


@pytest.mark.parametrize(
    "stated",
    [relation(sp.exp(x), ">", x), relation(sp.sin(2 * x), "==", 2 * sp.sin(x) * sp.cos(x))],
    ids=str,
)
def test_a_true_statement_passes_at_many_points(stated):
    tally = searched(stated)
    assert (tally.ending, tally.doubts) == (None, [])
    assert tally.coverage.in_floats > 10_000
    assert tally.coverage.in_balls >= 4


def test_a_stretch_without_values_ends_the_search():
    point, outcome = searched(relation(sp.sqrt((x - 50) * (x - 51)), ">=", 0), x > 0).ending
    assert outcome.status is Status.UNDEFINED
    assert 50 < point[x] < 51


@pytest.mark.parametrize(
    ("stated", "assumptions", "doubt"),
    [
        (relation(sp.besselj(0, x), "<", 2), [], "could not be decided"),
        (relation(sp.sin(n), "<", 1 - TINY), [n > 0], "no common period"),
        (relation(n**2, "!=", 991 * k**2 + 1), [n > 0, k > 0], "may have one"),  # n has 30 digits
    ],
    ids=["unevaluable", "dense phases", "Pell"],
)
def test_what_no_sample_can_show_is_doubted(stated, assumptions, doubt):
    tally = searched(stated, *assumptions, integers={n, k} & stated.free_symbols)
    assert doubt in tally.doubts[0]


@pytest.mark.parametrize(
    ("margins", "expected"),
    [
        ((1, 2, 3), False),
        ((1.1, 1.01, 1.001), False),
        ((9, 8, 7), True),
        ((0.1, 0.01, 0.0001), True),
    ],
)
def test_a_falling_margin_is_extrapolated(margins, expected):
    assert may_turn_negative(list(map(arb, margins))) is expected
