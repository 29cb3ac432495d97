"""Many assumptions that depend on each other."""

from fractions import Fraction
from itertools import pairwise
from random import Random

import pytest
import sympy as sp
from scipy.optimize import linprog
from support import entries

from derivation.exact.elimination import projected
from derivation.exact.regions import Range, Region

COUNT = 30


def chain(link, count=COUNT):
    names = [f"x_{{{k}}}" for k in range(1, count + 1)]
    return ["x_1 > 0", *(link.format(a=a, b=b) for a, b in pairwise(names))]


@pytest.mark.parametrize(
    ("link", "claim"),
    [
        ("{b} > {a}", "x_{30} > x_1"),
        ("{b} > {a}", "x_3 > x_1"),
        (r"{b} \ge {a}", r"x_{30} \ge x_1"),
        ("{b} = {a} + 1", "x_{30} = x_1 + 29"),
        ("{b} = {a}/2", r"\sqrt{x_3^2} = x_1/4"),
    ],
)
def test_a_chain_proves_what_follows_from_it(link, claim):
    assert [entry.verdict for entry in entries(claim, chain(link))] == ["proved"]


@pytest.mark.parametrize(
    ("link", "claim", "is_linked"),
    [
        ("{b} > {a}", "x_{30} < x_1", lambda a, b: b > a),
        ("{b} > {a}", "x_3 > 2 x_1", lambda a, b: b > a),
        (r"{b} \ge {a}", "x_{30} > x_1", lambda a, b: b >= a),
        ("{b} = {a} + 1", "x_{30} = x_1 + 30", lambda a, b: b == a + 1),
    ],
)
def test_a_witness_meets_every_assumption_of_a_chain(link, claim, is_linked):
    (entry,) = entries(claim, chain(link))
    assert entry.verdict == "refuted"
    values = [Fraction(entry.finding.witness.at[f"x_{k}"]) for k in range(1, COUNT + 1)]
    assert values[0] > 0
    assert all(is_linked(a, b) for a, b in pairwise(values))


def test_the_far_end_of_a_chain_still_counts():
    links = chain("{b} > {a}")
    assert entries("x_2 < 1", [*links, "x_{30} < 1"])[0].verdict == "proved"
    assert entries("x_2 < 1", [*links, "x_{30} < 2"])[0].verdict == "refuted"
    assert entries("x_2 < 1", [*links, "x_{30} < x_5"])[0].verdict == "ill-formed"


def test_a_long_chain_leaves_one_condition():
    x = sp.symbols("x:300", real=True)
    found = projected([b >= a + 1 for a, b in pairwise(x)], {x[0], x[-1]})
    assert found.conditions == (x[-1] >= x[0] + 299,)


def test_the_depth_of_a_region_does_not_fill_the_stack():
    x = sp.symbols("x:500", real=True)
    ranges = (Range(b, a, sp.oo) for a, b in pairwise((sp.S.Zero, *x)))
    assert Region(tuple(ranges)).sign(x[0] - x[-1]) == -1


@pytest.mark.parametrize("seed", range(12))
def test_a_projection_admits_the_values_that_a_linear_program_does(seed):
    rng, x = Random(seed), sp.symbols("x:7", real=True)
    rows = [[0] * len(x) for _ in range(11)]
    for k, row in enumerate(rows):
        for column in (k % len(x), rng.randrange(len(x))):
            row[column] = rng.choice((-2, -1, 1, 3))
    limits = [rng.randint(-1, 4) for _ in rows]
    forms = [sum(c * v for c, v in zip(row, x, strict=True)) for row in rows]
    assumptions = [sp.Eq(forms[0], limits[0]), *map(sp.Le, forms[1:], limits[1:])]
    found = projected(assumptions, {x[0]})
    left = sorted(sp.Tuple(x[0], *found.conditions).free_symbols, key=str)
    for _ in range(8):
        point = {v: sp.Rational(rng.randint(-6, 6), 2) for v in left}
        bounds = [(float(point[v]),) * 2 if v in point else (None, None) for v in x]
        program = linprog([0] * len(x), rows[1:], limits[1:], rows[:1], limits[:1], bounds)
        assert all(c.subs(point) for c in found.conditions) == program.success
        if program.success:
            whole = found.extended(point, lambda gap: gap.subs(point) > 0)  # noqa: B023
            assert all(a.subs(whole).subs(point) for a in assumptions)
