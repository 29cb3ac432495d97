"""Assumptions become facts, and the facts are carried under each binder."""

import pytest
import sympy as sp
from reading_stages import resolved
from scipy.integrate import quad
from scipy.stats import norm

from derivation.language import Unknown
from derivation.language.assuming.binders import Binders
from derivation.language.choices import Choices
from derivation.terms.facts import Origin

a, i, m, n, s, x, y = sp.symbols("a i m n s x y", real=True)


def facts(text, assume):
    return resolved(text, assume)[1]


def assumed(term, given):
    return Binders(given, Choices(), []).with_assumptions(term)


def value(term, given):
    """The term under the facts, with its operators worked out by SymPy."""
    return sp.expand(assumed(term, given).doit())


@pytest.mark.parametrize(
    ("assume", "admitted"),
    [
        (r"x \in (0, 2]", [1, 2]),
        (r"x \in [0, 2)", [0, 1]),
        (r"x \in \{-1, 3\}", [-1, 3]),
        (r"x \notin \{0, 1\}", [-1, 2, 3]),
        (r"0 \le x < 3, x \ne 1", [0, 2]),
        (r"x < 0 \text{ or } x \ge 2", [-1, 2, 3]),
        (r"x \in \mathbb{N}_0", [0, 1, 2, 3]),
    ],
)
def test_the_conditions_admit_the_stated_points(assume, admitted):
    conditions = sp.And(*facts("x", assume).conditions)
    assert [k for k in range(-1, 4) if conditions.subs(x, k)] == admitted


def test_each_kind_of_assumption_is_filed_as_what_it_is():
    assume = r"m \in \mathbb{Z}, a \in \mathbb{R}^{n \times m}, i \in [n], x \to 0^+"
    found = facts("a + i + x", assume)
    assert found.integers == {m}
    assert (found.shapes, found.ranges) == ({a: (n, m)}, {i: (1, n)})
    assert tuple(found.approaches[x]) == (x, 0, "+")


def test_two_laws_at_once_are_refused():
    with pytest.raises(Unknown, match="two different laws"):
        facts("x", r"x \sim N(0, 1), x \sim N(0, 2)")


@pytest.mark.parametrize(
    ("text", "assume", "expected"),
    [
        (r"\lim_{n \to \infty} \frac{m}{n}", "m = 2n", 2),
        (r"\frac{d}{dx} (x y)", "y = x^2", 3 * x**2),
        (r"\int_{-\infty}^\infty \delta(2s - a) s^2 \, ds", "", a**2 / 8),
        (r"\frac{d^2}{dx^2} x^3", "", 6 * x),
        (r"\operatorname{Var}(X)", r"X \sim \mathrm{Unif}(1, 4)", sp.Rational(3, 4)),
        (r"\mathbb{E}[X]", r"X \sim \mathrm{Exp}(4)", sp.Rational(1, 4)),
        (r"\mathbb{E}[X Y]", r"Y \sim \mathrm{Unif}(X - 1, X + 1), X \sim \mathrm{Unif}(0, 3)", 3),
    ],
)
def test_the_value_of_a_term_under_its_assumptions(text, assume, expected):
    assert value(*resolved(text, assume)) == expected


def test_a_premise_never_enters_under_a_derivative():
    term, given = resolved(r"\partial_x (x y)")
    given.add(sp.Eq(y, x**2), Origin.PREMISE)
    assert value(term, given) == y


def test_a_condition_on_its_variable_is_the_domain_of_a_minimum():
    term, given = resolved(r"\min_s (s + 1)^2", "s > 0")
    minimum = assumed(term, given)
    assert minimum.condition == (minimum.variable > 0)


def test_the_second_parameter_of_a_normal_law_is_its_variance():
    term, given = resolved(r"\mathbb{E}[X^2]", r"X \sim N(3, 4)")
    integral = assumed(term, given)
    integrand = sp.lambdify(integral.variables, integral.function, {"NormalDensity": norm.pdf})
    assert quad(integrand, -12, 12)[0] == pytest.approx(3**2 + 4)


def test_the_arguments_of_a_definition_keep_their_order_and_are_not_captured():
    assert value(*resolved("g(y, x)", "", "g(x, y) = x - 2y")) == y - 2 * x
    assert value(*resolved("g(s)", "", r"g(x) = \int_0^1 s x \, ds")) == s / 2
