"""Update rules as a plan of tasks, against the same rules in NumPy."""

import numpy as np
import pytest
import sympy as sp

from checks.runs import memory
from checks.runs.comparison import Comparison
from checks.runs.given import with_sizes
from checks.runs.store import Store
from derivation.iterations import NotRunnable
from derivation.language.naming.scope import next_serial
from derivation.language.parsing.source import Source
from derivation.language.reader import Reader
from derivation.terms.names import Name

SHAPES = r"A \in \mathbb{R}^{N \times N}, y \in \mathbb{R}^N, i, j \in [N]"
RANDOM = r"i \in [N], y_i \sim \mathcal{N}(3, 4)"
A, Y = np.array([[0.5, -1, 0], [2, 0.25, 1], [0, 1, -0.5]]), np.array([1.0, -2, 4])


def compared(statement, rule, assume=SHAPES, start="x^0 = y", times=(0, 1, 2), **values):
    """The comparison of a statement about one rule, and the values that it is given."""
    reader = Reader({})
    reader.scope.assume(reader.assumptions(Source(assume), next_serial()))
    reader.iterate(Source(rule), reader.header(Source(f"t from {start}")))
    (assertion,) = reader.check(Source(statement))
    (reading,) = assertion.readings
    (link,) = reading.links
    given = with_sizes({Name(k): v for k, v in values.items()}, link.system, link.relation)
    return Comparison(link.relation, link.system, given.keys(), times), given


def left_sides(*arguments, seed=0, store=None, **options):
    comparison, given = compared(*arguments, **options)
    return np.array([sides.left for sides in comparison.sides(given, (seed,), store)])


def in_numpy(step):
    return np.array([Y, step(Y, 0), step(step(Y, 0), 1)])


@pytest.mark.parametrize(
    ("rule", "step"),
    [
        (r"x^{t+1} = \tanh(A^\top x^t) + t y", lambda x, t: np.tanh(A.T @ x) + t * Y),
        (r"x^{t+1} = x^t - \langle x^t \rangle y", lambda x, t: x - x.mean() * Y),
        (r"x_i^{t+1} = \sum_{j \ne i} A_{ij} x_j^t", lambda x, t: A @ x - np.diag(A) * x),
        (r"x_i^{t+1} = \max_j A_{ji} x_j^t", lambda x, t: (A.T * x).max(axis=1)),
    ],
    ids=["matrix", "mean", "left out", "maximum"],
)
def test_a_rule_gives_the_iterates_of_numpy(rule, step):
    found = left_sides("x_i^t = 0", rule, A=A, y=Y)
    np.testing.assert_allclose(found, in_numpy(step), rtol=1e-14, atol=1e-14)


def test_both_sides_are_taken_at_the_stated_times():
    comparison, given = compared("x^{t+1} = x^t", "x^{t+1} = 2 x^t", times=(1, 3), y=Y)
    found = [(sides.left, sides.right) for sides in comparison.sides(given, (0,))]
    np.testing.assert_array_equal(found, [(4 * Y, 2 * Y), (16 * Y, 8 * Y)])


def test_the_first_times_are_those_at_which_both_sides_have_a_value():
    comparison, _ = compared("x^t = 4 x^{t-2}", "x^{t+1} = 2 x^t", times=3, y=Y)
    assert comparison.times == [(2,), (3,), (4,)]


def test_a_condition_on_an_index_picks_entries():
    found = left_sides(r"x_i^t = 0 \text{ for } i \ge 2", "x^{t+1} = 2 x^t", times=(1,), y=Y)
    np.testing.assert_array_equal(found, [2 * Y[1:]])


def test_a_run_that_violates_an_assumption_is_refused():
    with pytest.raises(NotRunnable, match="violates the assumption c < 1"):
        left_sides("x^t = 0", "x^{t+1} = c x^t", f"{SHAPES}, c < 1", y=Y, c=2.0)


def test_arrays_that_disagree_on_a_size_are_refused():
    with pytest.raises(ValueError, match="needs N in place of"):
        compared("x^t = 0", "x^{t+1} = A x^t", A=A, y=np.ones(4))


def drawn(seed, store=None, size=20_000):
    arguments = "x_i^t = 0", "x_i^{t+1} = 2 x_i^t", RANDOM, "x_i^0 = y_i"
    return left_sides(*arguments, seed=seed, store=store, N=size)


def test_a_law_is_drawn_once_for_all_times_with_its_mean_and_variance():
    first, second, _ = drawn(0)
    np.testing.assert_array_equal(second, 2 * first)
    # Each tolerance is five standard errors.
    assert first.mean() == pytest.approx(3, abs=5 * 2 / len(first) ** 0.5)
    assert first.var() == pytest.approx(4, abs=5 * 4 * (2 / len(first)) ** 0.5)


def test_a_store_changes_no_value_and_keeps_seeds_and_sizes_apart():
    store = Store()
    for seed, size in [(0, 5), (1, 5), (0, 6)]:
        np.testing.assert_array_equal(drawn(seed, store, size), drawn(seed, None, size))
    assert not np.isin(drawn(0, store, 5), drawn(1, store, 5)).any()


def test_a_run_that_would_not_fit_names_a_size_that_does(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**9)
    comparison, _ = compared("x_i^t = 0", "x_i^{t+1} = 2 x_i^t", RANDOM, "x_i^0 = y_i", N=10)
    size = sp.Symbol("N", real=True)
    with pytest.raises(NotRunnable, match="would fit with N = ") as refusal:
        memory.require_room(comparison.plan, {size: 10**9}, 1)
    fitting = int(str(refusal.value).split("N = ")[1].rstrip(".").replace(",", ""))
    assert 10**6 < fitting < 10**9 / 8
    memory.require_room(comparison.plan, {size: fitting}, 1)
