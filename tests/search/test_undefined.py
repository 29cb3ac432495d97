"""The points that are left out in silence, and the advice on those that are not."""

import pytest
import sympy as sp
from search.stages import domain, k, n, relation, x

from checks.search.undefined import advice, left_out


@pytest.mark.parametrize(
    ("term", "assumptions", "expected"),
    [
        (1 / x, [], [sp.Ne(x, 0)]),
        (1 / x, [x > 0], []),
        (1 / (1 + x**2), [], []),
        (1 / (abs(x) - x), [], []),  # it is undefined on a half line
        (sp.log(x), [], []),
        (1 / sp.log(n), [n >= 1], [n >= 2]),
        (1 / (n - 3), [n >= 1], []),  # it is defined at the sizes before 3
        (sp.log(n - 20), [n >= 1], []),
        (1 / (n - k), [n >= 1, k >= 1], []),
    ],
    ids=str,
)
def test_only_rare_poles_and_the_first_few_sizes_are_left_out(term, assumptions, expected):
    assert left_out(relation(term, ">", 0), assumptions, {n, k}) == expected


@pytest.mark.parametrize(
    ("unwanted", "rest", "sentence"),
    [
        ([x < 0], [x > 0], "Assume x > 0 to rule that out."),
        ([sp.Eq(x, 1)], [x < 1, x > 1], "Assume x ≠ 1 to rule that out."),
        ([x < 0], [], "Rule that out with an assumption."),
    ],
)
def test_the_advice_keeps_the_regions_that_passed(unwanted, rest, sentence):
    assert advice(*([domain(c).region for c in part] for part in (unwanted, rest))) == sentence
