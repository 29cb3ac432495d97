"""The transforms make any raw array meet its assumptions, as NumPy sees them."""

import numpy as np
import pytest
from flint import arb, ctx
from search.stages import array_problem, by_name, instance

from checks.instances.exact import admitted_values
from checks.instances.problem import Instance
from checks.instances.screening import InstanceScreen

DECLARED = r"A \in \mathbb{R}^{n \times n}, x \in \mathbb{R}^n, "
CASES = {
    "x_i > 0": lambda A, x: (x > 0).all(),
    r"-1 \le x_i \le \frac12": lambda A, x: ((x >= -1) & (x <= 0.5)).all(),
    r"x_i \in \{-1, 1\}": lambda A, x: (abs(x) == 1).all(),
    r"\|x\|_2 = 3": lambda A, x: np.isclose(x @ x, 9),
    r"\|x\|_2 < \frac{1}{10}": lambda A, x: x @ x < 0.01,
    r"\sum_i x_i = 0": lambda A, x: np.isclose(x.sum(), 0),
    r"x_i \ge 0, \sum_i x_i = 1": lambda A, x: (x >= 0).all() and np.isclose(x.sum(), 1),
    r"A = A^\top": lambda A, x: (A == A.T).all(),
    r"A = -A^\top": lambda A, x: (A == -A.T).all(),
    "A_{ii} = 0": lambda A, x: not A.diagonal().any(),
    r"A^\top A = I": lambda A, x: np.allclose(A.T @ A, np.eye(3)),
    r"A \succ 0": lambda A, x: np.allclose(A, A.T) and np.linalg.eigvalsh(A).min() > 0,
}


@pytest.mark.parametrize("assumption", CASES)
def test_every_draw_meets_the_assumption_and_the_draws_differ(assumption):
    problem = array_problem(r"x^\top A x \ge 0", DECLARED + assumption)
    sizes, seen = dict.fromkeys(problem.sizes, 3), set()
    for raw in InstanceScreen(problem, sizes, np.random.default_rng(0)).moderate(6):
        with ctx.workprec(256):
            values = by_name(admitted_values(problem, Instance(sizes, raw)))
        A, x = (np.vectorize(lambda v: float(arb(v)))(values[name]) for name in "Ax")
        assert CASES[assumption](A, x)
        seen.add(tuple((A if "A" in assumption else x).flat))
    assert len(seen) > 1
    assert not problem.unmet_equations


@pytest.mark.parametrize(("x", "is_admitted"), [([1, 2, 2], True), ([1, 3, 2], False)])
def test_an_assumption_without_a_transform_is_still_tested(x, is_admitted):
    problem = array_problem(r"x^\top x \ge 0", r"x \in \mathbb{R}^n, x_i \le x_{i+1}")
    assert (admitted_values(problem, instance(problem, {"n": 3}, x=x)) is not None) == is_admitted


def test_an_equation_without_a_transform_is_reported():
    assert array_problem(r"x^\top A x \ge 0", DECLARED + "A^2 = A").unmet_equations
