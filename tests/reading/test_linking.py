"""A link is one relation, with all the conditions that it needs to stand on its own."""

import pytest
import sympy as sp

from derivation.language import Unknown, Unread
from derivation.language.assuming.facts import Facts
from derivation.language.linking.sizes import implied_by_ends
from derivation.language.preamble import Preamble
from derivation.terms.binders import Sum

c, h, i, k, n, x, y, z = sp.symbols("c h i k n x y z", real=True)


def links(text, assume=""):
    return Preamble(assume).links(text)


def test_each_link_of_a_chain_carries_the_conditions():
    found = links(r"x < y \le z", "x > 0")
    assert [link.relation for link in found] == [x < y, y <= z]
    assert [link.conditions for link in found] == [(x > 0,)] * 2


def test_a_premise_is_a_condition_of_its_conclusion_alone():
    forward, backward = links(r"x > 1 \iff y > 2")
    assert (forward.relation, forward.conditions) == (y > 2, (x > 1,))
    assert (backward.relation, backward.conditions) == (x > 1, (y > 2,))


def test_the_end_of_a_sum_is_an_integer_that_leaves_a_term():
    integers, (condition,) = implied_by_ends(Sum(k, (k, 3, n)), Facts())
    assert integers == {n}
    assert [size for size in range(6) if condition.subs(n, size)] == [3, 4, 5]


def test_a_size_that_the_author_has_bounded_keeps_its_range():
    facts = Facts()
    facts.add(n >= 0)
    assert implied_by_ends(Sum(k, (k, 3, n)), facts) == ({n}, [])


@pytest.mark.parametrize(
    ("end", "facts"), [(c * n, Facts()), (n / 2, Facts()), (n, Facts(reals={n}))]
)
def test_an_end_that_need_not_be_an_integer_is_declined(end, facts):
    with pytest.raises(Unknown):
        implied_by_ends(Sum(k, (k, 1, end)), facts)


@pytest.mark.parametrize(("limit", "side"), [("0^+", h > 0), ("1^-", h < 1), (r"-\infty", h < 0)])
def test_an_inequality_near_a_limit_keeps_to_its_side_and_is_in_doubt(limit, side):
    (link,) = links("h < 2", rf"h \to {limit}")
    assert link.conditions == (side,)
    assert "near the limit" in link.doubt


def test_a_link_about_arrays_has_its_free_indices_and_its_sizes():
    (link,) = links(r"x_i \le \sum_k |x_k|", r"x \in \mathbb{R}^n")
    assert (link.ranges, link.integers) == ((sp.Tuple(i, 1, n),), {n})


def test_a_declaration_of_another_name_does_not_bring_arrays_in():
    (link,) = links("y^2 = y y", r"x \in \mathbb{R}^n")
    assert link.ranges is None


@pytest.mark.parametrize(
    ("text", "assume", "problem", "words"),
    [
        ("X > 0", r"X \sim N(0, 1)", Unknown, "outside any expectation"),
        (r"\int x \, dx = x^2/2", "", Unread, "indefinite"),
        (r"e^x \propto e^{x + c}", "", Unknown, "needs the variable"),
    ],
)
def test_what_cannot_stand_on_its_own_is_declined(text, assume, problem, words):
    with pytest.raises(problem, match=words):
        links(text, assume)
