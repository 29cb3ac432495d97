"""The test of one exact point, and the record that is kept of it."""

import pytest
import sympy as sp
from search.stages import NOT_REDUCED, domain, k, n, relation, x

from checks.evaluation.outcomes import Status
from checks.search.confirmation import Confirmation, Technique
from checks.search.tally import RegionTally
from derivation.exact.reduction import Reduction

TWO = {x: sp.S(2)}
ONE = sp.sin(x) ** 2 + sp.cos(x) ** 2
AREA = sp.Integral(sp.exp(-k), (k, 0, x))
UNEVALUABLE = relation(sp.besselj(0, x), "<", 2)


def outcome(stated, reduction=NOT_REDUCED, *, is_thorough=True):
    return Confirmation(stated, reduction).at(TWO, is_thorough)[0]


@pytest.mark.parametrize(
    ("stated", "status"),
    [
        (relation(x**2, "<=", 4), Status.HOLDS),
        (relation(x**2, "<", 4), Status.FAILS),
        (relation(ONE, "<=", 1), Status.HOLDS),
        (relation(ONE, "<", 1), Status.FAILS),
        (relation(1 + sp.exp(-(10**5) * x), ">", 1), Status.HOLDS),
        (relation(1 + sp.exp(-(10**5) * x), "<=", 1), Status.FAILS),
        (relation(1 + sp.exp(-(10**5) * x), "==", 1), Status.FAILS),
        (relation(AREA, "==", 1 - sp.exp(-x)), Status.HOLDS),
        (relation(AREA, "==", 1 - sp.exp(-x) + sp.S(10) ** -30), Status.FAILS),
        (relation(sp.log(1 - x), "<", 0), Status.UNDEFINED),
        (UNEVALUABLE, Status.UNDECIDED),
    ],
    ids=str,
)
def test_the_status_at_two(stated, status):
    assert outcome(stated).status is status


def test_a_harmonic_series_diverges_by_the_exact_route_and_never_passes_without_it():
    stated = relation(sp.Sum(x / k, (k, 1, sp.oo)), "<", 100)
    assert outcome(stated, Reduction(sp.oo, sp.S(100), False)).status is Status.DIVERGES
    assert outcome(stated).status in (Status.DIVERGES, Status.UNDECIDED)


def test_a_strict_tie_that_is_not_broken_is_no_pass():
    assert outcome(relation(ONE, "<", 1), is_thorough=False).status is Status.UNDECIDED


def test_a_tie_that_passes_carries_its_radius():
    assert 0 < outcome(relation(ONE, "==", 1), is_thorough=False).tie_radius < 1e-300
    assert outcome(relation(ONE, "<", 2), is_thorough=False).tie_radius is None


def test_a_failure_has_a_witness_with_both_sides():
    witness = outcome(relation(x**3, "==", x + 1)).witness
    assert (witness.at, witness.left, witness.right) == ({"x": "2"}, "8", "3")


@pytest.mark.parametrize(
    ("stated", "reduction", "status"),
    [
        (relation(ONE, "==", 1), Reduction(sp.S(1), sp.S(1), True), Status.HOLDS),
        (relation(x, "==", 3), Reduction(sp.S(3), sp.S(3), True), Status.DISAGREES),
        (relation(x, ">", 3), Reduction(x, sp.S(3), True), Status.DISAGREES),
        (relation(x, "<", 3), Reduction(x + 5, sp.S(3), False), Status.DISAGREES),
        (UNEVALUABLE, Reduction(sp.S(1), sp.S(2), True), Status.UNDECIDED),
    ],
)
def test_the_exact_route_is_checked_against_the_formula(stated, reduction, status):
    assert outcome(stated, reduction).status is status


def test_an_estimated_equation_is_compared_finely_once():
    confirmation = Confirmation(relation(AREA, "==", 1 - sp.exp(-x)), NOT_REDUCED)
    assert confirmation.at(TWO, False)[1] == Technique.NONE
    assert confirmation.at(TWO, True)[1] == Technique.FINE_ESTIMATE


def test_a_limit_is_taken_exactly_at_a_point():
    stated = relation(sp.Limit((1 + x / n) ** n, n, sp.oo), "==", sp.exp(x))
    found, used = Confirmation(stated, NOT_REDUCED).at(TWO, True)
    assert found.status is Status.HOLDS
    assert Technique.TREND not in used


def tally_of(stated):
    return RegionTally(domain(x > 0), Confirmation(stated, NOT_REDUCED))


def test_a_tally_counts_each_admitted_point_once_and_stops_at_a_failure():
    tally = tally_of(relation(x, "<", 5))
    assert [tally.test({x: sp.S(value)}) for value in (1, -1, 1, 3)] == [True, False, True, True]
    assert str(tally.coverage) == "2 points, with x from 1 to 3"
    for value in (5, 4, 6):
        tally.test({x: sp.S(value)})
    assert tally.ending.point == {x: 5}
    assert [point[x] for point, _ in tally.passed] == [1, 3]


@pytest.mark.parametrize("must_decide", [False, True])
def test_a_point_that_cannot_be_evaluated_has_not_passed(must_decide):
    tally = tally_of(UNEVALUABLE)
    assert tally.test(TWO, must_decide=must_decide)
    assert (tally.passed, tally.coverage.in_balls, tally.ending) == ([], 0, None)
    assert bool(tally.doubts) == must_decide
