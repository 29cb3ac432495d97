"""From text to the words and signs that stand in print."""

import pytest

from derivation.language import Place, Unread
from derivation.language.parsing.lexing.macros import expand
from derivation.language.parsing.lexing.tokens import tokenise
from derivation.language.parsing.lexing.typography import without_typography
from derivation.language.parsing.lexing.words import words


def spelled(tokens):
    return " ".join(token.text for token in tokens)


def in_print(text, typed=False):
    return words(without_typography(tokenise(text), typed=typed), typed=typed, plain=False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\alpha2x", r"\alpha 2 x"),
        (r"\sinβ", r"\sin \beta"),
        ("x % y\nz", "x z"),
        (r"5\% x", r"5 \% x"),
        ("x⁻¹² ≤ λ₁", r"x ^ { - 1 2 } \le \lambda _ 1"),
        ("a--b''", "a - - b ' '"),
    ],
)
def test_tokens_are_those_of_tex(text, expected):
    assert spelled(tokenise(text)) == expected


def test_a_token_knows_its_place_in_the_document():
    places = [token.at for token in tokenise("a \\le\n  b", Place(7, 5))]
    assert places == [(7, 5), (7, 7), (8, 3)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\newcommand{\f}[2]{#2-#1} \f{a+b}c", "c - a + b"),
        (r"\newcommand{\f}[2][1]{#1/#2} \f x \f[2]y", "1 / x 2 / y"),
        (r"\def\f#1;{(#1)} \f a+b;", "( a + b )"),
        (r"\def\a{1} \let\b\a \def\a{2} \a\b", "2 1"),
        (r"\def\a{1} \def\b{\a} \def\a{2} \b", "2"),
        (r"\def\a{1} \providecommand{\a}{2} \a", "1"),
        (r"\def\s{a+b} \frac\s2", r"\frac { a + b } 2"),
    ],
)
def test_macros_expand_as_in_tex(text, expected):
    assert spelled(expand(tokenise(text), {})) == expected


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (r"\def\a{x\a} \a", "limit"),
        (r"\def\f#1{#1} \f", "an argument is missing"),
        (r"\edef\a{1} \a", "not supported"),
    ],
)
def test_a_macro_that_cannot_be_expanded_is_refused(text, problem):
    with pytest.raises(Unread, match=problem):
        expand(tokenise(text), {})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\left( x \right) \,\! \label{a} \nonumber", "( x )"),
        (r"\displaystyle \bigl[ 12.5 \bigr]", "[ 12.5 ]"),
        (r"a \leq b \leqslant c \neq d", r"a \le b \le c \ne d"),
        (r"\operatorname{sin} x + \sin x", "sin x + sin x"),
    ],
)
def test_typography_goes_and_each_sign_gets_one_spelling(text, expected):
    assert spelled(in_print(text)) == expected


def test_fonts_and_accents_stay_with_their_letter():
    (letter,) = in_print(r"\hat{\mathbf{x}}")
    assert (letter.text, letter.font, letter.accents) == ("x", "bold", ("hat",))
