"""A region is split until a sign is fixed on each part."""

import pytest
import sympy as sp
from sympy import Rational, S, cos, exp, log, oo, sin, sqrt

from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region
from derivation.symbols import b, x


def interval(lower, upper):
    return Region().within(x, S(lower), S(upper))


@pytest.mark.parametrize(
    ("expr", "region"),
    [
        (x**2 - 4, Region.of([x])),
        (b - x**2 + x, Region.of([x, b])),
        ((x - 1) ** 2 / (b + 1), Region.of([x, b])),
        (x * (1 - b) + 1, Region.of([x, b])),
        ((x - 1) ** 3 * (x + 2), Region.of([x])),
        (1 - exp(2 * x - 1), Region.of([x])),
        (log(x) - 1, interval(0, oo)),
        (1 / sqrt(x) - 2, interval(0, oo)),
        (cos(x), interval(-4, 4)),
        (sin(2 * x), interval(-4, 4)),
        (sin(x) - 2, Region.of([x])),
    ],
    ids=lambda value: str(value) if isinstance(value, sp.Expr) else "",
)
def test_each_point_lies_in_one_part_and_has_its_sign(expr, region):
    cases = [(part.conditions(), sign) for part, sign in region.cases(lambda r: r.sign(expr))]
    for place in (-3, -2, 0, Rational(1, 4), S.Half, 1, 2, 3):
        point = {x: S(place), b: S(2)}
        signs = [sign for own, sign in cases if all(c.subs(point) for c in own)]
        is_inside = all(c.subs(point) for c in region.conditions())
        assert signs == ([sp.sign(expr.subs(point))] if is_inside else []), point


@pytest.mark.parametrize(
    ("sign", "truths"),
    [("<", "100"), ("<=", "110"), ("==", "010"), ("!=", "101"), (">=", "011"), (">", "001")],
)
def test_a_relation_below_at_and_above_its_boundary(sign, truths):
    regions = interval(0, 1), interval(1, 1), interval(1, 2)
    found = [holds(sp.Rel(x, 1, sign), region) for region in regions]
    assert found == [digit == "1" for digit in truths]


def test_a_sign_that_cannot_be_found_is_undecided_or_a_side_condition():
    expr, whole = x - cos(x), Region.of([x])
    ((_, outcome),) = whole.cases(lambda region: region.sign(expr))
    assert isinstance(outcome, Undecided)
    cases = list(whole.cases(lambda region: region.sign(expr), side_conditions=1))
    for place, expected in ((0, -1), (2, 1)):
        signs = [s for part, s in cases if all(c.subs(x, place) for c in part.conditions())]
        assert signs == [expected]


@pytest.mark.parametrize(("expr", "region"), [(1 / x, interval(0, 0)), (sqrt(x), interval(-2, -1))])
def test_what_has_no_value_has_no_sign(expr, region):
    with pytest.raises(Undefined):
        region.sign(expr)


def test_infinite_ends_are_compared():
    pairs = (oo, x), (x, oo), (x, -oo), (oo, oo)
    assert [Region.of([x]).compare(*pair) for pair in pairs] == [1, -1, 1, 0]


def test_a_kink_is_resolved_on_a_region_that_avoids_it():
    region = interval(-3, -1)
    assert region.absolute(x) == -x
    assert (region.extreme(sp.Max, x, S.Zero), region.extreme(sp.Min, x, S.Zero)) == (0, x)


def test_a_fixed_symbol_enters_no_integral_that_binds_it_and_no_derivative_in_it():
    region = Region().within(x, sp.S(2), sp.S(2))
    for term, value in ((x * sp.Integral(x, (x, 0, 1)), 1), (sp.Derivative(x**3, x), 12)):
        assert reduced(region.pin(term), Region()) == value
