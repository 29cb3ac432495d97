"""A term stays as it was written, so that no point where it is undefined is lost."""

import pickle

import pytest
import sympy as sp
from sympy import S

from derivation.terms.binders import Integral, Sum
from derivation.terms.building import (
    build,
    factors_of,
    fingerprint,
    freeze,
    function_of,
    minus,
    nesting,
    over,
    plus,
    power,
    replaced,
    restricted,
    restriction_of,
    rewritten,
    thaw,
    times,
)
from derivation.terms.names import Name, symbol

k, n, x, y = sp.symbols("k n x y", real=True)
SIMPLIFIABLE = [
    over(x, x),
    minus(x, x),
    times(power(x, S.Half), power(x, S.Half)),
    build(sp.exp, build(sp.log, x)),
    build(sp.Eq, x, x),
    build(sp.Max, x, x + 1),
]


@pytest.mark.parametrize("term", SIMPLIFIABLE, ids=str)
def test_what_sympy_would_simplify_stays_through_rebuilding_and_pickling(term):
    assert term != term.func(*term.args)
    assert replaced(replaced(term, {x: y}), {y: x}) == term
    assert thaw(pickle.loads(pickle.dumps(freeze(term)))) == term


def test_the_arithmetic_has_the_usual_values():
    term = over(minus(power(x, S(3)), S(2)), plus(times(S(2), y), minus(x, y), S.Zero))
    assert term.subs({x: 3, y: 2}).doit() == 5
    assert (plus(), times()) == (0, 1)


def test_a_symbol_that_cancels_in_an_integrand_is_still_free():
    assert Integral(plus(x, minus(y, y)), (x, 0, n)).free_symbols == {y, n}


def test_the_identity_function_has_a_body_to_work_on():
    function = function_of(x, x)
    assert function.args[0] == (x,)
    assert function(7).doit() == 7


def test_rewriting_goes_from_the_inside_out_and_replacing_from_the_outside_in():
    term = sp.sin(sp.sin(x))
    assert rewritten(term, sp.sin, lambda call: sp.cos(*call.args)) == sp.cos(sp.cos(x))
    assert replaced(term, {sp.sin(x): y, term: n}) == n


def test_a_restriction_can_be_taken_off_again():
    conditions = [sp.Ne(k, n)]
    assert restriction_of(restricted(x, conditions, S.Zero), S.Zero) == (x, conditions)
    assert restriction_of(cases := restricted(x, conditions, S.One), S.Zero) == (cases, [])


def test_the_restriction_of_a_sum_stays_inside_a_condition_that_holds_the_sum():
    total = Sum(restricted(k, [sp.Ne(k, n)], S.Zero), (k, 1, 3))
    assert build(sp.Piecewise, (x, build(sp.Gt, total, 0)), (y, True)).free_symbols == {n, x, y}


def test_nesting_and_factors():
    total = Sum(Sum(x, (k, 1, n)) + Sum(y, (k, 1, n)), (n, 1, 3))
    assert (nesting(total, sp.Sum), nesting(total, sp.Integral)) == (2, 0)
    assert sorted(factors_of(times(x, times(y, x + 1))), key=str) == [x, x + 1, y]


def test_fingerprints_ignore_only_which_dummy_is_used():
    assert fingerprint(sp.Dummy("u") + x) == fingerprint(sp.Dummy("u") + x)
    hats = symbol(Name("x", accents=("hat",))), symbol(Name("xhat"))
    terms = [*hats, x + y, x * y, x**y, y**x, x + 1, x + 2]
    assert len(set(map(fingerprint, terms))) == len(terms)
