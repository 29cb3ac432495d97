"""Noticing an iteration that diverges or overflows."""

import numpy as np
import pytest
import sympy as sp

from checks.runs.growth import DivergenceMonitor, Overflow, rms
from derivation.iterations.order import Task


def watched(sizes):
    growth = DivergenceMonitor()
    with np.errstate(all="ignore"):
        for time, size in enumerate(sizes):
            growth.watch(Task(sp.Symbol("x"), (time,)), np.array([size, -size], float))
    return growth


def test_divergence_is_reported_at_the_first_iterate_past_a_thousandfold():
    assert "at iteration 7," in watched(3.0 ** np.arange(10)).divergence()  # 3⁶ < 1000 < 3⁷


@pytest.mark.parametrize(
    "sizes", [2.0 ** np.arange(9), [1, 10, 1e4, 1e5, 1e5, 1e5], [0, 0, 1, 2, 4, 8], [1e200] * 5]
)
def test_what_stays_small_or_levels_off_does_not_diverge(sizes):
    assert watched(sizes).divergence() == ""


@pytest.mark.parametrize(("last", "cause"), [(np.inf, "overflows"), (np.nan, "is not a number")])
def test_a_value_that_is_not_finite_stops_the_run(last, cause):
    with pytest.raises(Overflow, match=f"{cause}, at iteration 2"):
        watched([1, 1, last])


def test_the_root_mean_square_of_a_broadcast_array():
    assert rms(np.broadcast_to(np.array([[1.0], [7.0]]), (2, 5))) == 5
