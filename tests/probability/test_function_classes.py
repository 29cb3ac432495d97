"""Functions of a class: what is claimed of them, and that their stand-ins belong to it."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from support import entries, labelled_formulas, outcome, sampled

from derivation.arrays.function_classes import CURVES, u

HERE = Path(__file__).parent
CLAIMS = labelled_formulas(HERE / "function_classes.txt")
TIES = labelled_formulas(HERE / "ties_along_a_ray.txt")


@pytest.mark.parametrize(
    "case", [*sampled(CLAIMS, 11), *sampled(TIES[::-1], 12)], ids=lambda case: case.formula[:40]
)
def test_a_labelled_statement(case):
    found = entries(case.formula, case.assume, case.define)
    assert outcome(found) in case.outcomes, [entry.finding.reason for entry in found]


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: str(curve.formula))
def test_a_curve_is_what_its_row_says(curve):
    points, step = np.linspace(-6, 6, 1201, retstep=True)
    values = sp.lambdify(u, curve.formula)(points)
    slopes = np.diff(values) / step
    assert curve.is_increasing == (slopes > -1e-9).all()
    assert curve.is_convex == (np.diff(slopes) > -1e-9).all()
    assert curve.is_lipschitz == (np.abs(slopes) < 1 + 1e-9).all()
    if curve.infimum is not None:
        assert 0 <= values.min() - float(curve.infimum) < 0.05


@pytest.mark.parametrize(
    ("assumption", "words"),
    [
        (r"f \text{ is concave and positive}", "constant or linear"),
        (r"f \text{ is even and increasing}", "constant or linear"),
        (r"f \text{ is convex}, f \text{ is concave}", "constant or linear"),
        (r"f \in C^1, f' \text{ is increasing}", "derivative"),
    ],
)
def test_a_class_that_is_not_covered_is_inconclusive(assumption, words):
    (entry,) = entries("f(x) + f(-x) = 2 f(0)", [assumption], [])
    assert entry.verdict == "inconclusive"
    assert words in entry.finding.reason


def test_no_class_is_assumed_of_a_defined_function():
    found = entries(r"f(1) \ge 0", [r"f \text{ is convex}"], ["f(u) = a u^2"])
    assert outcome(found) == "undecided"


@pytest.mark.parametrize(
    ("formula", "assumption", "taken"),
    [
        (r"f(b) - f(a) = \int_a^b f'(x)\,dx", "increasing", "f absolutely continuous"),
        (r"f'(b) - f'(a) = \int_a^b f''(x)\,dx", "convex", "f smooth"),
        (r"f(b) - f(a) = \int_a^b f'(x)\,dx", "convex", None),
    ],
)
def test_the_smoothness_that_a_derivative_presupposes_is_stated(formula, assumption, taken):
    (entry,) = entries(formula, [rf"f \text{{ is {assumption}}}"])
    assert entry.ok
    assert entry.finding.text.endswith(taken or f"for f {assumption}")
    assert (f"presuppose {taken or ''}" in entry.finding.reason) == bool(taken)


def test_a_derivative_of_one_function_presupposes_nothing_of_another():
    formula = r"f'(x) + \lim_{h \to 0^+} g(x + h) = g(x) + f'(x)"
    (entry,) = entries(formula, [r"f \in C^1", r"g \text{ is increasing}"])
    assert entry.verdict == "refuted"
