"""From words and signs to syntax trees, and to the statements of a display."""

import pytest

from derivation.language import Unread
from derivation.language.parsing.layout import clauses_of, conditions_of
from derivation.language.parsing.parser import parse
from derivation.language.parsing.source import Source
from derivation.language.parsing.syntax import (
    Bracket,
    Cases,
    Chain,
    Line,
    TwoPartCommand,
    conjoined,
)


def pieces(text):
    return Source(text).pieces({})


def tree(text):
    return parse(pieces(text))


def texts(nodes):
    return list(map(str, nodes))


def test_a_chain_keeps_each_relation_between_its_sides():
    chain = tree(r"a < b + c \le d")
    assert isinstance(chain, Chain)
    assert (texts(chain.sides), chain.relations) == (["a", "b + c", "d"], ("<", r"\le"))


def test_a_row_is_flat_because_names_decide_how_it_binds():
    line = tree(r"-a f(x) / 2")
    assert isinstance(line, Line)
    assert [sign for sign, _ in line.operands] == ["-", "", "", "/"]
    assert texts(line.children) == ["a", "f", "(x)", "2"]


def test_scripts_and_primes_belong_to_one_base():
    scripted = tree("x'^{t+1}_i")
    assert texts([scripted.base, scripted.below, scripted.above]) == ["x", "i", "t + 1"]
    assert scripted.primes == 1


def test_a_fraction_takes_one_token_for_each_argument():
    fraction, factor = tree(r"\frac12x").children
    assert isinstance(fraction, TwoPartCommand)
    assert texts([fraction.first, fraction.second, factor]) == ["1", "2", "x"]


def test_bars_are_paired_and_a_lone_bar_conditions():
    first, second = tree("|a||b - c|").children
    assert (texts(first.items), texts(second.items)) == (["a"], ["b - c"])
    bracket = tree("(x, y | z)")
    assert isinstance(bracket, Bracket)
    assert (texts(bracket.items), texts(bracket.given)) == (["x", "y"], ["z"])


def test_cases_keep_their_order_and_their_otherwise():
    cases = tree(r"\begin{cases} x & \text{if } x > 0 \\ 0 & \text{otherwise} \end{cases}")
    assert isinstance(cases, Cases)
    assert list(map(texts, cases.rows)) == [["x", "x > 0"], ["0", "None"]]


@pytest.mark.parametrize(
    ("text", "same"),
    [("x_i^2", "x^{2}_{i}"), (r"\left(a\right)", "(a)"), (r"\tfrac{a}{b}", r"\frac a b")],
)
def test_what_prints_alike_has_one_tree(text, same):
    assert tree(text) == tree(same)


@pytest.mark.parametrize("text", ["(a + b", "a + b)", "a +", "x^", "x_1_2", "= b", r"a \oops b"])
def test_what_has_no_tree_is_refused_with_its_place(text):
    with pytest.raises(Unread, match="at line 1, column"):
        tree(text)


@pytest.mark.parametrize(
    ("display", "statements"),
    [
        (r"a &= b \\ &= c.", ["a = b = c"]),
        (r"a &= b \\ &+ c", ["a = b + c"]),
        (r"a &= b, \\ c &= d", ["a = b", "c = d"]),
        (r"a = b \qquad (3.1)", ["a = b"]),
    ],
)
def test_where_a_statement_ends(display, statements):
    clauses = clauses_of(pieces(display))
    assert [str(step.conclusion) for clause in clauses for step in clause.steps] == statements


def test_a_condition_binds_the_last_statement_and_perhaps_an_earlier_one():
    first, last = clauses_of(pieces(r"a = b, \quad c = d \text{ for } x > 0"))
    assert (texts(last.conditions), first.conditions) == (["x > 0"], [])
    assert texts(possible.node for possible in first.possible_conditions) == ["x > 0"]


@pytest.mark.parametrize(
    ("arrow", "steps"),
    [
        (r"\implies", {("x > 0", "y > 0")}),
        (r"\impliedby", {("y > 0", "x > 0")}),
        (r"\iff", {("x > 0", "y > 0"), ("y > 0", "x > 0")}),
    ],
)
def test_an_arrow_says_which_side_is_the_premise(arrow, steps):
    (clause,) = clauses_of(pieces(f"x > 0 {arrow} y > 0"))
    assert {(*texts(step.premises), str(step.conclusion)) for step in clause.steps} == steps


@pytest.mark.parametrize(
    ("text", "conditions"),
    [
        ("a, b > 0", ["a > 0", "b > 0"]),
        ("0 < a, b < 1", ["0 < a < 1", "0 < b < 1"]),
        ("c < a, b < 1", ["c < a", "b < 1"]),
    ],
)
def test_a_relation_is_shared_among_listed_names(text, conditions):
    trees = conditions_of(pieces(text))
    assert texts(part for node in trees for part in conjoined(node)) == conditions
