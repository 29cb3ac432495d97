"""A witness is written so that a reader can try it, and is simple enough to try by hand."""

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx
from search.stages import array_problem, by_name, instance, x, y

from checks.evaluation.comparison import display
from checks.evaluation.outcomes import Status
from checks.evaluation.outcomes import Tested as Sample
from checks.instances import witnesses
from checks.instances.exact import confirm
from checks.search.points.witnesses import describe
from derivation.arrays.arbitrary import Choice


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (sp.S(-3) / 2, "-3/2"),
        (sp.S(731) / 100, "7.31"),
        (sp.S(5) / 7, "5/7"),
        (sp.S(10) ** -40, "1e-40"),
        (sp.pi, "π"),
    ],
)
def test_a_value_is_written_exactly(value, written):
    assert describe({x: value}) == {"x": written}


def test_a_value_that_depends_on_another_is_worked_out():
    assert describe({x: sp.S(3), y: x**2}) == {"x": "3", "y": "9"}


def test_close_sides_get_enough_digits_to_differ():
    with ctx.workprec(256):
        close = arb(1) / 3 + arb(10) ** -20
        assert display(close, arb(1) / 3) == "0.333333333333333333343333"


def test_a_failing_instance_shrinks_to_small_integers_and_still_fails():
    problem, rng = (
        array_problem("AB = BA", r"A, B \in \mathbb{R}^{n \times n}"),
        np.random.default_rng(0),
    )
    large = instance(problem, {"n": 4}, A=rng.normal(size=(4, 4)), B=rng.normal(size=(4, 4)))
    smaller = [dict.fromkeys(problem.sizes, size) for size in (1, 2, 3)]
    *_, simplest = witnesses.shrink(
        problem,
        Sample(large, confirm(problem, large)),
        smaller,
        lambda *a: confirm(problem, *a),
        rng,
    )
    A, B = map(by_name(simplest.point.raw).get, "AB")
    row, column = simplest.outcome.place
    assert A.shape == (2, 2)
    assert {*A.flat, *B.flat} <= {-1, 0, 1, 2}
    assert simplest.outcome.status is Status.FAILS
    assert float(simplest.outcome.witness.left) == (A @ B)[row, column] != (B @ A)[row, column]
    described = witnesses.describe(problem, simplest, Choice(claimed=None, functions={}))
    assert described["entry"] == f"({row + 1}, {column + 1})"
