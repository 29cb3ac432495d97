"""Instances of statements about arrays: in floats, in balls, by estimates, and in whole trials."""

import numpy as np
import pytest
from search.stages import QUICK, array_problem, by_name, instance

from checks.evaluation.outcomes import Status
from checks.instances.estimated_trial import EstimatedTrial
from checks.instances.estimating import estimate
from checks.instances.exact import confirm
from checks.instances.screened_trial import ScreenedTrial
from checks.instances.screening import InstanceScreen

VECTOR = r"x \in \mathbb{R}^n"
GAUSSIAN = VECTOR + r", z \in \mathbb{R}^n, z \sim \mathcal{N}(0, I)"
ONE = r"\sin(x_1)^2 + \cos(x_1)^2"


@pytest.mark.parametrize(
    ("formula", "status", "place"),
    [
        (r"x_i \le 3", Status.HOLDS, ()),
        ("x_i < 3", Status.FAILS, (1,)),
        (r"x_i \ge -1", Status.FAILS, (2,)),
        (ONE + " = 1", Status.HOLDS, ()),
        (ONE + " < 1", Status.SEEMS_TO_FAIL, ()),
        (r"\sin(e^{1000 x_1}) = 0", Status.UNDECIDED, ()),
        (r"\log x_i < 5", Status.UNDEFINED, (2,)),
    ],
)
def test_one_instance_in_balls(formula, status, place):
    problem = array_problem(formula, VECTOR)
    found = confirm(problem, instance(problem, {"n": 3}, x=[1, 3, -2]))
    assert (found.status, found.place) == (status, place)


@pytest.mark.parametrize(
    ("formula", "suspects"),
    [
        (r"x_i \le 3", [2]),
        ("x_i < 3", [1, 2]),
        (r"x_i \ge 1", [0]),
        (r"e^{\log x_i} = \sqrt{x_i}^2", []),
    ],
)
def test_floats_suspect_the_instances_that_fail(formula, suspects):
    problem, rows = array_problem(formula, VECTOR), [[0.3, 2], [1, 3], [1.7, 4.1]]
    cases = [instance(problem, {"n": 2}, x=row) for row in rows]
    screen, raws = (
        InstanceScreen(problem, cases[0].sizes, np.random.default_rng(0)),
        [c.raw for c in cases],
    )
    found = [by_name(at.raw)["x"].tolist() for at, _ in screen.suspects(raws, screen.survey(raws))]
    assert found == [rows[k] for k in suspects]


@pytest.mark.parametrize(("size", "method"), [(1, "quadrature"), (5, "Monte Carlo")])
@pytest.mark.parametrize(("factor", "status"), [("", Status.HOLDS), ("1.2", Status.FAILS)])
def test_an_expectation_is_estimated(size, method, factor, status):
    problem = array_problem(rf"\mathbb{{E}}[\cos(x^\top z)] = {factor} e^{{-\|x\|^2/2}}", GAUSSIAN)
    found = estimate(
        problem, instance(problem, {"n": size}, x=[0.4] * size), np.random.default_rng(0)
    )
    assert found.status is status
    assert found.method.startswith(method)


def tried(formula, declared=VECTOR, kind=ScreenedTrial):
    trial = kind(array_problem(formula, declared), QUICK)
    trial.run()
    return trial


def test_a_true_inequality_passes_at_sizes_above_one():
    trial = tried(r"\|x\|_1 \le \sqrt{n} \|x\|_2")
    assert (trial.tally.ending, trial.tally.doubts, trial.undefined) == (None, [], None)
    assert trial.is_nondegenerate


def test_a_bound_that_fails_only_at_large_sizes_is_refuted():
    x = by_name(tried(r"\|x\|_1 \le 5 \|x\|_2").tally.ending.point.raw)["x"]
    assert abs(x).sum() > 5 * np.linalg.norm(x)


def test_a_bound_that_fails_beyond_all_sizes_is_doubted():
    trial = tried(r"\|x\|_1 \le 1000 \|x\|_2")
    assert not trial.tally.ending
    assert "still falling" in trial.tally.doubts[0]


def test_a_strict_tie_is_doubted_and_never_passes():
    trial = tried(ONE + " < 1", VECTOR + ", x_i > 0")
    assert trial.tally.doubts
    assert not trial.tally.passed


def test_an_undefined_instance_is_kept():
    assert (by_name(tried(r"\log x_i \le x_i").undefined.point.raw)["x"] <= 0).any()


def test_passing_at_size_one_alone_is_degenerate():
    problem = array_problem(r"\|x\|_1 \ge \|x\|_2", VECTOR)
    trial = ScreenedTrial(problem, QUICK)
    trial.test(instance(problem, {"n": 1}, x=[2]), is_typical=True)
    trial.test(instance(problem, {"n": 2}, x=[2, 1]))
    assert not trial.is_nondegenerate
    trial.test(instance(problem, {"n": 2}, x=[2, 1]), is_typical=True)
    assert trial.is_nondegenerate


def test_a_wrong_expectation_is_refuted_with_its_true_value():
    ending = tried(r"\mathbb{E}[(x^\top z)^2] = \|x\|_1^2", GAUSSIAN, EstimatedTrial).tally.ending
    x = by_name(ending.point.raw)["x"]
    assert float(ending.outcome.witness.left.partition("±")[0]) == pytest.approx(x @ x)
