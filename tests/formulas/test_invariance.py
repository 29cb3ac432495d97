"""A verdict depends on what a formula says, and not on how it is typed."""

import re

from hypothesis import given, settings
from hypothesis import strategies as st
from support import entries, outcome

# X and Y stand for the variables. Each formula comes with its assumptions and its truth.
FORMULAS = [
    (r"X(1-X) \le \frac{1}{4}", [r"0 < X < 1"], True),
    (r"X(1-X) \le \frac{1}{5}", [r"X \in (0, 1)"], False),
    (r"X^2 \ge X", ["X > 0"], False),
    (r"X^2 \ge X", ["X > 1"], True),
    (r"(X+Y)^2 \ge 4 X Y", ["X > 0", "Y > 0"], True),
    (r"|X-Y| = X-Y", ["X > 0", "Y > 0", "2 X > Y"], False),
    (r"|X-Y| = X-Y", ["X > 0", "Y > 0", "X > 2 Y"], True),
    (r"\log(X Y) = \log X + \log Y", ["X > 0", "Y > 0"], True),
    (r"\log 1/X = \log X", ["X > 0"], False),
    (r"1/2 X = \frac{X}{2}", ["X > 0"], False),
    (r"\lim_{X\to\infty} Y/X = 2", ["Y = 2 X", "X > 0", "Y > 0"], True),
    (r"\lim_{X\to\infty} Y/X = 0", ["Y = 2 X", "X > 0", "Y > 0"], False),
    (r"\frac{d}{d X}(X Y) = 3 X^2", ["Y = X^2", "X > 0", "Y > 0"], True),
    (r"\int_0^1 (X+Y) d X = Y + \frac{1}{2}", ["Y > 0"], True),
    (r"\sum_{X=1}^3 X Y + X = 6(Y+1)", ["Y > 0"], True),
    (r"\min_{X} (X-Y)^2 + Y = 0", ["Y > 0"], False),
    (r"\mathbb{E}[X Y] = 0", [r"Y \sim N(X, 1)", r"X \sim N(0, 1)"], False),
    (r"\mathbb{E}[(X+Y)^2] = 5", [r"Y \sim N(X, 1)", r"X \sim N(0, 1)"], True),
    (r"X > 2 \implies X^2 > 4", [r"X \in \mathbb{R}"], True),
    (r"X^2 > 4 \implies X > 2", [r"X \in \mathbb{R}"], False),
    (r"(X \wedge Y) + (X \vee Y) = X + Y", [r"X, Y \in \mathbb{R}"], True),
    (r"\max(X, 0) = X, \quad X \ge -1", [r"X \in \mathbb{R}"], False),
]
NAMES = r"x y t k a i e \pi \phi \Phi \Gamma \eta \beta \Theta O o E x_1 \hat{x} \mathcal{R}"
SPACES = ["", " ", r"\,", r"\;", r"\!", r"\ ", "\n"]

formulas = st.sampled_from(FORMULAS)
namings = st.permutations(NAMES.split()).map(lambda p: p[:2])


def named(text, names=("x", "y")):
    return re.sub("[XY]", lambda found: names["XY".index(found[0])], text)


def expected(truth):
    return "holds" if truth else "fails"


@settings(max_examples=120)
@given(formulas, namings)
def test_renaming_a_variable(case, names):
    formula, assume, truth = case
    found = entries(named(formula, names), [named(condition, names) for condition in assume])
    assert outcome(found) == expected(truth), found[0].finding


@given(formulas, st.data())
def test_reordering_the_assumptions(case, data):
    formula, assume, truth = case
    shuffled = [named(condition) for condition in data.draw(st.permutations(assume))]
    together = data.draw(st.booleans())
    assert outcome(
        entries(named(formula), ", ".join(shuffled) if together else shuffled)
    ) == expected(truth)


@given(formulas, st.data())
def test_hiding_a_part_in_a_macro(case, data):
    formula, assume, truth = case
    tokens = re.findall(r"\\[a-zA-Z]+|\{[^{}]*\}|\S", named(formula))
    start = data.draw(st.integers(0, len(tokens) - 1))
    end = data.draw(st.integers(start + 1, len(tokens)))
    # A command and its arguments stay together, as they must in TeX.
    while start and (tokens[start][0] == "{" or tokens[start - 1] in "^_"):
        start -= 1
    while end < len(tokens) and tokens[end][0] == "{":
        end += 1
    before, part, after = (
        " ".join(piece) for piece in (tokens[:start], tokens[start:end], tokens[end:])
    )
    text = rf"\newcommand{{\hidden}}{{{part}}} {before} \hidden {after}"
    assert outcome(entries(text, list(map(named, assume)))) == expected(truth)


@settings(max_examples=100)
@given(formulas, st.data())
def test_spacing_and_sized_brackets(case, data):
    formula, assume, truth = case
    left, right = data.draw(
        st.sampled_from([("", ""), (r"\left", r"\right"), (r"\bigl", r"\bigr")])
    )
    text = ""
    for token in re.findall(r"\\[a-zA-Z]+(?:\{[^{}]*\})*|[_^](?:\{[^{}]*\}|.)|\S", named(formula)):
        is_opening = token in "([" or (token == "|" and text.count("|") % 2 == 0)
        size = left if is_opening else right if token in ")]|" else ""
        text += (
            ("" if token[0] in "^_" else f" {data.draw(st.sampled_from(SPACES))} ") + size + token
        )
    assert outcome(entries(text, list(map(named, assume)))) == expected(truth)


ROWS = [
    "x > 5", r"x \ge y", "y = 0", "x = y", r"&x \in (3, 4)", r"\text{for } x > 5", "x = 1, y = 1",
    r"\text{if } x = y", r"\quad (x > 5)", "1 = 1", r"\text{where } x > 5", "x < -9", "x", r"\oops",
]  # fmt: skip


@settings(max_examples=100)
@given(
    formulas.filter(lambda case: not case[2]),
    st.lists(st.sampled_from(ROWS), min_size=1, max_size=2),
    st.sampled_from(["", ",", "."]),
)
def test_appending_rows_never_makes_a_failing_statement_pass(case, rows, punctuation):
    formula, assume, _ = case
    text = rf"{punctuation} \\ ".join([named(formula), *rows])
    first, *_ = entries(rf"\begin{{aligned}} {text} \end{{aligned}}", list(map(named, assume)))
    assert not first.ok
