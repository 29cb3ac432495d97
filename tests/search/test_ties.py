"""Overlapping balls count as a pass only at a precision that would have shown a gap."""

import pytest
import sympy as sp
from flint import arb
from search.stages import NOT_REDUCED, k, relation, searched, x

from checks.evaluation.outcomes import Outcome, Status
from checks.evaluation.outcomes import Tested as Sample
from checks.search.confirmation import Confirmation
from checks.search.ties import Tie, invisible_term, may_hide_gap

SOFTPLUS = sp.log(1 + sp.exp(x))
RADIUS = arb(2) ** -1000


@pytest.mark.parametrize(
    ("right", "at", "is_hidden"),
    [
        (x + sp.log(1 + sp.exp(-x)), 1, False),
        (x + sp.log(1 + sp.exp(-x)), 1000, False),  # a closer look settles it
        (x, 1000, True),  # the gap is e⁻¹⁰⁰⁰
        (x + sp.log(1 + sp.exp(-x)), 10**6, True),  # no precision would show a gap
    ],
)
def test_a_tie_between_parts_of_different_sizes(right, at, is_hidden):
    assert may_hide_gap(relation(SOFTPLUS, "==", right), [Tie({x: sp.S(at)}, RADIUS)]) is is_hidden


def test_one_point_without_a_tie_lifts_the_doubt():
    confirmation = Confirmation(relation(SOFTPLUS, ">=", x), NOT_REDUCED)
    tie = Sample({x: sp.S(10**6)}, Outcome(Status.HOLDS, tie_radius=RADIUS))
    assert confirmation.doubt_about_ties([tie])
    assert not confirmation.doubt_about_ties([tie, Sample({x: sp.S(1)}, Outcome(Status.HOLDS))])


@pytest.mark.parametrize(("at", "is_lost"), [(1, False), (200, True)])
def test_an_estimate_cannot_vouch_for_a_term_below_its_radius(at, is_lost):
    stated = relation(sp.Integral(sp.exp(-k), (k, 0, sp.oo)), "==", 1 + sp.exp(-x))
    point, radius = {x: sp.S(at)}, arb(10) ** -45
    assert invisible_term(stated, [Tie(point, radius)]) == (sp.exp(-x) if is_lost else None)
    passed = [Sample(point, Outcome(Status.HOLDS, tie_radius=radius))]
    assert bool(Confirmation(stated, NOT_REDUCED).doubt_about_ties(passed)) == is_lost


def test_a_search_that_saw_only_loose_ties_ends_in_doubt():
    tally = searched(relation(SOFTPLUS, "==", x), x > 5000)
    assert not tally.ending
    assert "could not be seen" in tally.doubts[0]
