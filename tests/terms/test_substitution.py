"""Substitution avoids capture under every binder."""

from fractions import Fraction
from math import prod

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derivation.terms.arrays import MaxOver
from derivation.terms.binders import (
    DerivativeAt,
    Integral,
    Minimum,
    Product,
    Sum,
    instantiated,
    substitute,
    without_shadowing,
)
from derivation.terms.building import build, function_of, over
from derivation.terms.names import Name, name_of, symbol

x, y, z = LETTERS = sp.symbols("x y z", real=True)
EVERYWHERE = sp.Lambda(sp.Dummy(), 1)


def value(term, point):
    """Evaluate a term with an environment, as an interpreter would, and never substitute.

    The rules for integrals and derivatives are differences. Like the true ones they bind the
    variable in the body only, and that is all that substitution depends on.
    """

    def at(body, variable, place):
        return value(body, point | {variable: place})

    if term.is_Symbol:
        return point[term]
    if term.is_Number:
        return Fraction(term.p, term.q)
    if term.is_Add or term.is_Mul:
        return (sum if term.is_Add else prod)(value(part, point) for part in term.args)
    if isinstance(term, sp.Limit):
        body, variable, target, _ = term.args
        return at(body, variable, value(target, point))
    if isinstance(term, sp.Derivative):
        body, (variable, _) = term.args
        return at(body, variable, point[variable] + 1) - value(body, point)
    if isinstance(term, DerivativeAt):
        place = value(term.point, point)
        return at(term.body, term.variable, place + 1) - at(term.body, term.variable, place)
    if isinstance(term, MaxOver):
        return max(at(term.body, term.variable, value(e, point)) for e in (term.first, term.last))
    body, (variable, *ends) = term.args
    lower, upper = (at(body, variable, value(end, point)) for end in ends)
    return {Sum: upper + 2 * lower, Product: upper * lower, Integral: upper - lower}[type(term)]


def composed(parts):
    letters = st.sampled_from(LETTERS)
    ranges = st.tuples(letters, parts, parts)
    functions = st.builds(function_of, letters, parts)
    return st.one_of(
        st.builds(build, st.sampled_from([sp.Add, sp.Mul]), parts, parts),
        *(st.builds(kind, parts, ranges) for kind in (Sum, Product, Integral)),
        st.builds(DerivativeAt, functions, parts),
        st.builds(MaxOver, functions, st.just(EVERYWHERE), parts, parts),
        st.builds(sp.Limit, parts, letters, st.integers(0, 2)),
        st.builds(lambda f, v: build(sp.Derivative, build(sp.Mul, v, f), v), letters, letters),
    )


LEAVES = st.sampled_from([x, y, z, x * y + 1, y * z + x, x + 2 * z, sp.S(2)])
TERMS = st.recursive(LEAVES, composed, max_leaves=8)


@settings(max_examples=200)
@given(TERMS, st.dictionaries(st.sampled_from(LETTERS), LEAVES, min_size=1))
def test_substituting_is_evaluating_at_the_values(term, values):
    point = {x: Fraction(2, 7), y: Fraction(-5, 3), z: Fraction(11, 2)}
    moved = point | {letter: value(new, point) for letter, new in values.items()}
    assert value(substitute(term, values), point) == value(term, moved)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (sp.Integral(x * y, (x, 0, 1)), x / 2),
        (sp.Sum(x * y, (x, 1, 3)), 6 * x),
        (sp.Product(x + y, (x, 1, 2)), (x + 1) * (x + 2)),
        (sp.Limit(y * sp.sin(x) / x, x, 0), x),
        (sp.Integral(y, (x, 0, y), (z, 0, 2)), 2 * x**2),
    ],
    ids=str,
)
def test_a_value_is_not_captured(term, expected):
    assert sp.expand(substitute(term, {y: x}).doit() - expected) == 0


def test_a_bound_variable_is_left_alone_but_its_ends_are_not():
    assert substitute(Sum(x, (x, 1, x)), {x: sp.S(3)}) == Sum(x, (x, 1, 3))


def test_a_derivative_is_taken_before_it_is_evaluated():
    found = substitute(sp.Derivative(x * y, x), {y: x**2})
    assert sp.diff(found.body, found.variable) == x**2
    assert found.point == x


def test_the_domain_of_an_optimum_follows_its_variable():
    above_y = sp.Lambda(x, sp.Piecewise((1, x > y), (0, True)))
    found = substitute(Minimum(function_of(x, x * y), above_y), {y: x})
    assert found.variable != x
    assert found.condition.canonical == (found.variable > x).canonical


def test_the_symbols_are_replaced_at_once_and_nothing_is_simplified():
    assert substitute(x - 2 * y, {x: y, y: x}).doit() == y - 2 * x
    assert substitute(over(x, y), {y: x}) == over(x, x)


def test_an_instance_reaches_into_the_indices_of_names():
    a_x, a_3 = (symbol(Name("a", below=(index,))) for index in (x, sp.S(3)))
    assert instantiated(a_x + x, {x: sp.S(3)}).doit() == a_3 + 3
    assert substitute(a_x + x, {x: sp.S(3)}).doit() == a_x + 3


def test_a_renamed_variable_gets_a_prime_where_it_would_look_like_a_free_one():
    shown = without_shadowing(substitute(Sum(x * y, (x, 1, 3)), {y: x}))
    assert list(map(name_of, shown.variables)) == [Name("x", primes=1)]
    assert shown.free_symbols == {x}


def test_sympys_own_substitution_keeps_out_of_a_binder():
    q, t = sp.symbols("q t", real=True)
    slope = DerivativeAt(sp.Lambda(q, q**3), t)
    assert Integral(q * slope, (q, 0, 2)).doit() == 2 * slope
    assert slope.subs(t, q).subs(q, 2) == DerivativeAt(sp.Lambda(q, q**3), sp.S(2))
