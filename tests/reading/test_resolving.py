"""From a syntax tree to the term that its author would have typed into SymPy."""

import pytest
import sympy as sp
from reading_stages import resolved
from sympy import cos, exp, log, oo, sin

from derivation.language import Unknown, Unread
from derivation.language.choices import TooManyWays, every_way

a, b, x, y = sp.symbols("a b x y", real=True)


def values(text, *context):
    """The values of all readings, with sums, integrals and limits worked out."""
    terms = every_way(lambda choices: resolved(text, *context, choices=choices)[0])
    return {sp.expand(term.doit()) for term in terms}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - x", a - b - x),
        ("-a^2", -(a**2)),
        (r"a / b \cdot x", a * x / b),
        (r"\frac{a}{b} x", a * x / b),
        (r"\sqrt[4]{x}", x ** sp.Rational(1, 4)),
        ("0.1", sp.Rational(1, 10)),
        (r"e^{-x} \pi", sp.pi * exp(-x)),
        (r"\sin^2 x \cos x", sin(x) ** 2 * cos(x)),
        (r"\log_2 x", log(x) / log(2)),
        (r"\binom{5}{2} + 3!", 16),
        ("(x - 1)_+", sp.Max(x - 1, 0)),
        (r"a \wedge b", sp.Min(a, b)),
        (r"\prod_{k=2}^4 k", 24),
        (r"\int_0^x s^2 \, ds", x**3 / 3),
        (r"\int_0^\infty ds \, e^{-2s}", sp.S.Half),
        (r"\lim_{x \to 0^-} \frac{1}{x}", -oo),
    ],
    ids=str,
)
def test_an_expression_with_one_meaning(text, expected):
    assert values(text) == {expected}


def test_a_term_is_kept_as_it_was_written():
    term, _ = resolved(r"\frac{x}{x}")
    assert term.free_symbols == {x}


def test_where_authors_differ_each_meaning_is_a_reading():
    assert values(r"\log x / y") == {log(x) / y, log(x / y)}


def test_a_bracket_after_a_name_is_a_call_only_if_the_name_is_a_function():
    assert values("b(x + 1)", "b > 0") == {b * x + b}
    call, _ = resolved("b(x + 1)", "", "b(u) = u^2")
    function, argument = call.args
    assert (function(3), argument.doit()) == (9, x + 1)
    with pytest.raises(Unknown, match="no definition"):
        values("g(x, y)")


def test_a_number_too_large_to_write_out_is_refused():
    with pytest.raises(Unread, match="beyond the limit"):
        resolved("10^{10^{10}}")


def test_every_path_through_the_forks_is_taken_once():
    def read(choices):
        first = choices.pick("a", "b", "c")
        return first, first == 1 and choices.either("d", "e"), choices.pick("a", "b", "c")

    assert list(every_way(read)) == [(0, False, 0), (1, True, 1), (1, False, 1), (2, False, 2)]
    with pytest.raises(TooManyWays):
        list(every_way(read, 3))
