import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import entries

import ampverify as av
from ampverify.api.session import Session
from derivation.language.parsing.source import Source
from derivation.language.statements import expressions_in
from derivation.terms.names import Name, symbol

x, y, beta = sp.symbols("x y beta", real=True)
SYMBOLS = x, y, beta, symbol(Name("x", below=(sp.S.One,))), symbol(Name("tau", accents=("hat",)))


def read(text, typed=True):
    scope = Session(r"x, y, \beta, x_1, \hat\tau \in \mathbb{R}").reader.scope
    (value,) = {found.value for found in expressions_in(Source(text, typed=typed), scope, x)}
    return value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/2y", 1 / (2 * y)),
        (r"x/y \cdot 2", 2 * x / y),
        (r"\frac12x + \frac\pi y\sqrt2", x / 2 + sp.pi * sp.sqrt(2) / y),
        ("-x**2**3 + 2^-y", -(x**8) + 2**-y),
        ("x^23", x**23),
        (r"\beta^23", beta**23),
        ("x^{y+1}_1", SYMBOLS[3] ** (y + 1)),
        (r"2{x+y}", 2 * x + y),
        (r"{x \over y+1}", x / (y + 1)),
        (r"\sin^2 2x \cos y", sp.sin(2 * x) ** 2 * sp.cos(y)),
        ("|x||y| + ||x|-1|", abs(x) * abs(y) + abs(abs(x) - 1)),
        ("(x-1)^2_+", sp.Max(x - 1, 0) ** 2),
        ("β²·√(x) − 1e-3", beta**2 * sp.sqrt(x) - sp.Rational(1, 1000)),
        (r"\int_0^1 \frac{x\,dx}{2} + 1", sp.Rational(5, 4)),
        (r"\sum_{k=1}^3 x + k", 3 * x + 6),
    ],
)
def test_how_things_are_read(text, expected):
    assert read(text).doit() == expected


def combined(parts):
    unary = st.sampled_from([sp.exp, sp.Abs, sp.sin, sp.erf, sp.sign, sp.tanh, sp.atan, sp.sqrt])
    binary = st.sampled_from([sp.Add, sp.Mul, lambda p, q: p - q, lambda p, q: p / q])
    return st.one_of(
        st.builds(lambda f, p: f(p), unary, parts),
        st.builds(lambda f, p, q: f(p, q), binary, parts, parts),
        st.builds(sp.Pow, parts, st.sampled_from([2, 3, -1, x])),
    )


NUMBERS = st.fractions(-9, 9, max_denominator=4).map(sp.Rational)
EXPRESSIONS = st.recursive(st.sampled_from([*SYMBOLS, sp.pi]) | NUMBERS, combined, max_leaves=7)


@settings(max_examples=200)
@given(
    EXPRESSIONS.filter(
        lambda e: not e.has(sp.I, sp.nan, sp.zoo, sp.oo, sp.re, sp.im, sp.AccumBounds)
    )
)
def test_what_sympy_prints_reads_back_equal(expr):
    found = read(sp.latex(expr), typed=False)
    point = {v: sp.Rational(k + 2, 7) for k, v in enumerate(SYMBOLS)}
    assert complex(found.subs(point).n(30)) == pytest.approx(complex(expr.subs(point).n(30)))


PIECES = r"""x y 1 2.5 + - = < ( ) [ ] { } \{ \} | ^ _ ' , ; . ! / * & \\ d e \frac \sqrt \int
\lim \sum \min \to \infty \in \left \right \text \hat \begin{cases} \end{cases}
\quad if \sim O E \Phi F_\beta \def \ # $ % ² β"""


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES.split()), max_size=12).map(" ".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused_and_never_crashes(text):
    session = Session()
    session.add_formula(f"x = {text}")
    assert session.declarations
    for declaration in session.declarations:
        assert declaration.build().stated.show() is not None


@pytest.mark.parametrize(
    ("formula", "verdict", "words"),
    [
        (r"x \boxtimes y = 1", "unread", r"“\boxtimes” at line 1, column 3"),
        (r"a + b \approx c + d", "inconclusive", "No variable is said to tend to a limit"),
        (r"x > 0 \text{ for } x \gg 1", "unread", r"“\gg” at line 1, column 22"),
        (r"x > 0 \text{ for some } x", "unread", "some"),
        (r"|2|x|-1| \ge 0", "unread", "two ways"),
        (r"\mathbf{A}\mathbf{B} = \mathbf{B}\mathbf{A}", "inconclusive", "declarations"),
        (r"\int x\,dx = x^2/2", "unread", "indefinite"),
        (r"\Phi^{-1}(x) = 1", "unread", "inverse"),
        ("9^{9^{9^9}} > 1", "unread", "limit"),
        ("9**9**9**9 > 1", "unread", "limit"),
        ("(" * 500 + "x" + ")" * 500 + " = x", "unread", "nested"),
        ("{" * 500 + "x" + "}" * 500 + " = x", "unread", "nested"),
        (r"\def\a{\a\a} \a = 1", "unread", "recursive"),
        ("__import__('os').system('true') == 0", "unread", "Cannot read"),
        ("g(x+y) = g(x) + g(y)", "inconclusive", "no definition"),
        ("g(x, y) = 1", "inconclusive", "no definition"),
        (r"\sum_{i=1}^3 x_i = 3x_i", "ill-formed", "i is free"),
        (r"\frac{dy}{dx} = 0", "inconclusive", "depends on x"),
        (r"\log(xy) = \log x + \log y", "inconclusive", "no value"),
        (r"e^{i\pi} = -1", "inconclusive", "complex"),
        (r"\sum_{k=0}^\infty 2^k = -1", "refuted", "diverges"),
        (r"\operatorname{sign}(e^x - 3x)^2 = 1", "refuted", "left side 0"),
        (r"\lim_{x\to\infty} \sin(\pi x) = 0", "inconclusive", "settle"),
        (r"\sin x + \sin(\sqrt2 x) < 2 - 10^{-20}", "inconclusive", "no common period"),
        (r"\sum_{k=1}^n 1/k \le 12", "refuted", "n = 100000"),
        (r"\log\log(3 + x^2) < 10", "refuted", "exp(exp(10))"),
        (r"\min_{x>0} x = 0", "inconclusive", "not attained"),
        (r"\int_0^1 e^{-x^3}dx = 0.8", "refuted", "numerical estimate"),
        ("x <= x + 1 <= x + 2 <= x", "refuted", "Link 3"),
    ],
    ids=lambda value: value[:30],
)
def test_what_must_not_pass(formula, verdict, words):
    (entry,) = entries(formula)
    assert entry.verdict == verdict, entry.finding.reason
    assert words in entry.finding.reason


def test_a_condition_binds_the_statement_before_it_and_perhaps_no_other():
    found = entries(r"|x| = x, \qquad \sqrt{x^2} = -x, \quad x \ge 0")
    assert [entry.verdict for entry in found] == ["inconclusive", "refuted"]


def test_an_ambiguous_form_says_how_it_was_read():
    (entry,) = entries("1/2b = 0.5/b", assume="b > 0")
    assert entry.ok
    assert "1/(2b)" in entry.note


def test_a_definition_replaces_a_built_in_and_captures_nothing():
    definitions = [r"\eta(x;b) = x + b", r"I(x) = \int_0^1 s x\,ds"]
    assert entries(r"\eta'(s;2) + I(s) = 1 + s/2", define=definitions)[0].ok


def test_sympy_relations():
    n, v = sp.Symbol("n", integer=True), sp.Symbol("v", nonnegative=True)
    av.assert_holds(av.check(sp.Ge(n**2, n, evaluate=False)))
    with pytest.raises(AssertionError, match="v = 0"):
        av.assert_holds(av.check(sp.Gt(v * sp.exp(x), 0, evaluate=False), assume=[x > 0]))
    with pytest.raises(ValueError, match="evaluate=False"):
        av.check(sp.Eq(x, x))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (r"\text{ and }", "no statement"),
        (r"x > 1 \implies \text{ and }", "something is missing"),
        (r"x > 1 \implies x > 0, \quad (y > 0) \implies y > -1", "give each its own row"),
    ],
)
def test_a_stray_word_or_remark_is_refused_with_its_reason(formula, words):
    (entry,) = entries(formula)
    assert entry.verdict == "unread"
    assert words in entry.finding.reason
