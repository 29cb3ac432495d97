"""The sizes at which a statement about arrays is tried."""

import numpy as np
from search.stages import array_problem, by_name

from checks.instances.sizes import MOST_ENTRIES, SizeChooser


def chooser(condition=""):
    problem = array_problem(
        r"\|Ax\|^2 \ge 0", r"A \in \mathbb{R}^{m \times n}, x \in \mathbb{R}^n" + condition
    )
    return SizeChooser(problem, np.random.default_rng(0))


def pairs(found):
    return [(sizes["m"], sizes["n"]) for sizes in map(by_name, found)]


def test_small_sizes_start_at_one_and_include_tall_and_wide_matrices():
    small = pairs(chooser().small())
    assert small[0] == (1, 1)
    assert min(map(min, small)) == 1
    assert any(m > n > 1 for m, n in small)
    assert any(n > m > 1 for m, n in small)


def test_sizes_meet_their_conditions_even_if_none_is_small():
    sizes = chooser(", n > m, m > 30")
    small, large = pairs(sizes.small()), [p for group in sizes.large() for p in pairs(group)]
    assert small
    assert all(n > m > 30 for m, n in small + large)


def test_each_size_grows_large_within_the_limit_on_entries():
    large = [pair for group in chooser().large() for pair in pairs(group)]
    assert min(max(column) for column in zip(*large, strict=True)) >= 3000
    assert max(map(min, large)) >= 100
    assert all(m * n + n <= MOST_ENTRIES for m, n in large)
