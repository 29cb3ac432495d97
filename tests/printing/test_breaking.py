import pytest
import sympy as sp
from support import entries, overfull_boxes

from derivation.printing import latex
from derivation.printing.breaking import broken, displayed
from derivation.symbols import b, x

POWER = latex(sp.expand((x - b) ** 11))
LONG = [
    rf"(x - b)^{{11}} = {POWER}",
    rf"{POWER} = (x - b)^{{11}}",
    rf"|x - b|^{{11}} = {POWER}, \quad \text{{for }} x > b, b > -3, x < 100, b < 50, x > -2",
    rf"{latex(sp.expand((x**2 / 3 + sp.sqrt(2)) ** 10))} \geq 0",
]


@pytest.mark.parametrize(
    "whole",
    [
        r"\frac{a + b}{c - d}",
        r"\left(a + b\right)",
        r"\left. a + b \right|_{a = 1}",
        r"\left\{a + b\right\}",
        "[a + b]",
        "|a + b|",
        r"x^- \cdot -y",
        r"\begin{cases} a + b & a < b \\ 0 & a = b \end{cases}",
    ],
)
def test_rows_start_only_at_outermost_signs(whole):
    assert broken(f"{whole} + 1 = -{whole}", width=1) == [whole, "+ 1", f"= -{whole}"]


@pytest.mark.parametrize("formula", LONG)
def test_the_rows_are_read_as_the_same_statement(formula):
    assert len(broken(formula)) > 1
    (whole,), (in_rows,) = entries(formula), entries(displayed(formula))
    assert in_rows.stated.text == whole.stated.text
    assert in_rows.ok


@pytest.mark.slow
def test_the_rows_fit_an_article(tmp_path):
    assert len(overfull_boxes("\n".join(rf"\[ {f} \]" for f in LONG), tmp_path)) == len(LONG)
    assert overfull_boxes("\n".join(map(displayed, LONG)), tmp_path) == []
