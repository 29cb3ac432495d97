"""Regions are cut at every edge, and their points are admitted exactly when they should be."""

from itertools import islice
from random import Random

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from search.stages import domain, n, relation, x, y

from checks.evaluation.enclosure import enclose
from checks.search.ends import ends_of
from checks.search.points import refining
from checks.search.points.essential import essential_points
from checks.search.points.sampling import admitted_regions, points


def single_points(regions):
    return {bounds.lower for region in regions for bounds in region.ranges if bounds.is_point}


@pytest.mark.parametrize(
    ("term", "edges"),
    [
        (abs(x - 3), {3}),
        (sp.sign(x + 2), {-2}),
        (sp.Max(x, 5), {5}),
        (sp.Piecewise((x, x < 7), (0, True)), {7}),
        (1 / (x - 4), {4}),
        (sp.log(x + 1), {-1}),
    ],
)
def test_a_kink_a_jump_or_a_pole_is_a_region_of_its_own(term, edges):
    assert single_points(admitted_regions(relation(term, ">", 0), [])) == edges


def test_an_end_is_a_region_only_if_the_assumptions_include_it():
    assert single_points(admitted_regions(relation(x, ">", 0), [x >= 1, x < 2])) == {1}


def test_exact_points_begin_plain_and_then_hug_both_ends():
    drawn = list(islice(points(domain(x > 2, x < 3).region, Random(0)), 60))
    values = [point[x] for point, _ in drawn]
    assert drawn[0] == ({x: sp.Rational(5, 2)}, True)
    assert 0 < min(values) - 2 < 1e-11
    assert 0 < 3 - max(values) < 1e-11
    assert all(2.1 < point[x] < 2.9 for point, is_plain in drawn if is_plain)


def test_floats_cover_all_scales_of_a_range_that_moves():
    batch = domain(x > 0, y > x).draw(4096, np.random.default_rng(0))
    first, second = batch.points[batch.in_ranges].T
    assert (first > 0).all()
    assert (second > first).all()
    assert first.min() < 1e-100
    assert first.max() > 1e20
    assert (second / first - 1).min() < 1e-9


def test_floats_and_balls_admit_the_same_points():
    where, values = domain(x > 0, sp.floor(x) < x, symbols=[x]), [-0.5, 0, 0.5, 1, 1.5, 2]
    expected = [value > 0 and value % 1 > 0 for value in values]
    yes, no = where.contains(where.batch(np.array(values)[:, None]))
    assert list(yes) == list(~no) == expected
    assert [where.admits({x: sp.Rational(value)}) for value in values] == expected


def test_an_integer_takes_no_other_value():
    where = domain(n > 0, integers=[n])
    assert where.admits({n: sp.S(3)})
    assert not where.admits({n: sp.Rational(5, 2)})
    assert not (where.draw(256, np.random.default_rng(0)).points % 1).any()


def test_an_implicit_equation_is_solved_in_floats_and_in_balls():
    where = domain(sp.Eq(x * sp.exp(x), 1), x > 0)
    omega = float(mp.lambertw(1))
    (start,) = where.batch(np.array([[0.7]])).points
    assert start == pytest.approx([omega])
    assert float(enclose(x, where.point(refining.as_decimals(start)), 128)) == pytest.approx(omega)
    assert not where.admits(where.point(refining.as_decimals(start), exact_roots=True))


def test_both_ends_of_a_range_are_followed_beyond_floats():
    lower, upper = ends_of(domain(x > 2), {x: sp.S(3)})
    assert (lower.target, upper.target) == (2, sp.oo)
    assert 0 < lower.far_points()[-1][x] - 2 < sp.S(10) ** -1000
    assert enclose(sp.log(sp.log(x)), upper.far_points()[-1], 2**15) > 10_000


def test_costly_formulas_are_tried_near_the_ends_and_at_their_own_numbers():
    tried = {p[x] for p in essential_points(domain(x > 0), {x: sp.S(1)}, relation(x, "!=", 17))}
    assert 17 in tried
    assert min(tried) < 0.01
    assert max(tried) > 100


def test_a_float_is_recognised_as_a_simple_number():
    floats = [2**0.5, np.e**2, np.log(3), -np.pi / 3, 0.1]
    assert refining.recognised(floats, 1e-12) == [
        sp.sqrt(2),
        sp.exp(2),
        sp.log(3),
        -sp.pi / 3,
        sp.S(1) / 10,
    ]
