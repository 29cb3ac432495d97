"""A name is a structure, and two names are the same only if their parts are."""

import pickle
from dataclasses import replace
from itertools import combinations

import pytest
import sympy as sp

from derivation.terms.names import (
    Bracketed,
    Edge,
    Name,
    Quoted,
    Slot,
    TimePlace,
    fresh,
    indices_of,
    internal,
    name_of,
    primed,
    symbol,
)

a, i, j, t, x = sp.symbols("a i j t x", real=True)
MESSAGE = Name("x", accents=("hat",), below=(Name("out"), Edge((i, a))), above=(Bracketed((t,)),))
LOOKALIKES = [
    Name("x"),
    Name("x", is_internal=True),
    Name("x", accents=("hat",)),
    Name("xhat"),
    Name("x", primes=1),
    Name("xprime"),
    Name("x", below=(i, j)),
    Name("x", below=(i * j,)),
    Name("x", below=(Name("ij"),)),
    Name("x", below=(Edge((i, j)),)),
    Name("x", above=(i, j)),
    Name("x", time=TimePlace.ABOVE),
    Name("x", time=TimePlace.IN_BRACKETS),
]


def test_names_that_may_print_alike_are_different_symbols():
    for first, second in combinations(map(symbol, LOOKALIKES), 2):
        assert first != second
        assert (first - second).free_symbols == {first, second}


def test_a_bare_letter_is_sympys_own_symbol():
    assert symbol(Name("x")) == x
    assert symbol(Name("b"), positive=True) == sp.Symbol("b", positive=True)
    assert name_of(x) == Name("x")


def test_indices_are_compared_as_terms():
    assert symbol(Name("a", below=(i * j,))) == symbol(Name("a", below=(j * i,)))


@pytest.mark.parametrize("bearer", [symbol, Quoted, lambda name: fresh(symbol(name))])
def test_a_name_survives_pickling(bearer):
    sent = bearer(MESSAGE)
    received = pickle.loads(pickle.dumps(sent))
    assert received == sent
    assert received.parts == MESSAGE


def test_the_indices_are_those_below_and_then_those_above_without_labels():
    assert MESSAGE.indices == (i, a, t)
    assert MESSAGE.indices_below == (i, a)
    assert MESSAGE.stem == Name("x", accents=("hat",))
    assert MESSAGE.is_message
    assert not Name("x", below=(i, a)).is_message


def test_new_indices_keep_the_labels_and_the_arrow():
    below, above = (Name("out"), Edge((j, i))), (Bracketed((t + 1,)),)
    assert MESSAGE.with_indices([j, i, t + 1]) == replace(MESSAGE, below=below, above=above)


def test_the_members_of_a_sequence_share_a_family():
    first, second = Name("a", below=(i,)), Name("a", below=(i + 1,))
    assert first.family == second.family == Name("a", below=(Slot.ANY,))
    assert first.family != Name("a", below=(i, j)).family


def test_an_entry_fills_the_axes_and_then_joins_the_subscript():
    array = Name("A", below=(Slot.AXIS,), above=(Slot.AXIS,))
    assert array.rank == 2
    assert array.without_axes == Name("A")
    assert array.entry([i, j, t]) == Name("A", below=(i, t), above=(j,))


def test_a_fresh_variable_keeps_its_name_and_sign_but_equals_nothing():
    original = symbol(Name("b", below=(i,)), positive=True)
    copy = fresh(original)
    assert len({original, copy, fresh(original)}) == 3
    assert name_of(copy) == name_of(original)
    assert copy.is_positive
    assert (indices_of(original), indices_of(copy)) == ((i,), ())


def test_primes_are_added_until_the_name_is_free():
    assert primed(x, [a]) == x
    assert name_of(primed(x, [x, symbol(Name("x", primes=1))])) == Name("x", primes=2)


def test_an_internal_symbol_is_none_of_an_authors():
    assert internal("x") != x
    assert internal("x", 1) == internal("x", 1) != symbol(Name("x", below=(Name("1"),)))
