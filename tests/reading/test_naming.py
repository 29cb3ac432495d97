"""The structure of a written name, and the symbol table that says what each name is."""

import pytest
import sympy as sp
from reading_stages import scope_of, table_of, tree

from derivation.language.naming.names import WrittenName
from derivation.language.naming.usage import Usage
from derivation.terms.facts import Origin
from derivation.terms.names import Bracketed, Edge, Name

a, c, i, j, n, t, x, y, z, X = sp.symbols("a c i j n t x y z X", real=True)


def written(text):
    return WrittenName.of(tree(text))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (r"\hat\tau", Name("tau", accents=("hat",))),
        (r"\mathcal{L}''", Name("L", font="cal", primes=2)),
        ("x^2", Name("x")),
        ("x^*", Name("x", star="star")),
        ("A_{ij}", Name("A", below=(i, j))),
        ("A_{i,j}", Name("A", below=(i, j))),
        (r"g_{\text{out}}", Name("g", below=(Name("out"),))),
        (r"x_{i \to a}", Name("x", below=(Edge((i, a)),))),
        ("x^{(t)}", Name("x", above=(Bracketed((t,)),))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_structure_of_a_name(text, name):
    assert written(text).structure == name


def test_names_are_compared_by_their_parts():
    assert written(r"a_{i \cdot j}").symbol == written(r"a_{j \cdot i}").symbol
    assert written("a_{ij}").symbol != written("a_{ji}").symbol
    assert written(r"\hat{x}").symbol != written(r"\mathrm{xhat}").symbol


@pytest.mark.parametrize(
    ("run", "elsewhere", "known", "factors"),
    [
        ("ab", "1", (), ["a", "b"]),
        ("ab", "1", ("ab",), ["ab"]),
        ("snr", "1", (), ["snr"]),
        ("snr", "s + n + r", (), ["s", "n", "r"]),
    ],
)
def test_a_run_of_letters_is_a_product_or_a_word(run, elsewhere, known, factors):
    usage = Usage([tree(run), tree(elsewhere)], known)
    assert [operand.node.text for operand in usage.operands(tree(run))] == factors


def test_a_table_holds_the_facts_that_bear_on_the_statement_and_no_others():
    table = table_of("x > 0", "x > y, y > c, z > 0")
    assert [str(fact.content) for fact in table.assumptions] == ["x > y", "y > c"]
    assert [fact.place.column for fact in table.assumptions] == [1, 8]
    assert {fact.origin for fact in table.assumptions} == {Origin.MARK}


def test_a_table_tells_indices_random_variables_and_functions_apart():
    table = table_of("f(X) + a_i = c", r"f \in C^\infty, X \sim N(0, 1), i \in [n], c > 0")
    assert (table.indices, table.random) == ({i}, {X})
    assert [(str(name), kind) for name, kind in table.functions] == [("f", "smooth")]
    assert c in table.declared
    assert not table.has_arrays
    assert table_of("x = x", r"x \in \mathbb{R}^n").has_arrays


@pytest.mark.parametrize(
    ("assume", "value"), [("", sp.E), ("x > e", sp.E), ("e > 0", None), ("|e| < x", None)]
)
def test_e_is_the_constant_unless_an_assumption_is_about_it(assume, value):
    assert table_of("e^x > 0", assume).constant(written("e")) == value


def test_definitions_and_equations_make_names_move_together():
    table = table_of("x + y + z + c = a", "y = 2x, c > x", "z = y^2")
    assert table.moving_with([x]) == {x, y, z}


def test_a_definition_is_in_force_until_the_next_one():
    scope = scope_of("", "g(u) = u", "g(u) = 2u")
    ((key, (first, second)),) = scope.definitions.items()
    assert scope.in_force(key, second.serial) == first
    assert scope.in_force(key, second.serial + 1) == second
    assert scope.later(key, 0) == first
