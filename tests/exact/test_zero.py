"""Only what vanishes everywhere is recognised as zero."""

import pytest
import sympy as sp
from sympy import Rational, cos, exp, gamma, log, oo, pi, sin, sqrt

from derivation.exact.zero import by_exponent, cancelled, factored, is_identically_zero
from derivation.scalars.special import Mills
from derivation.symbols import b, x

IDENTITIES = [
    ((x + b) ** 3, x**3 + 3 * x**2 * b + 3 * x * b**2 + b**3),
    (1 / b - 1 / (b + 1), 1 / (b**2 + b)),
    (exp(x + b) / (1 + exp(x)), exp(b) / (1 + exp(-x))),
    (sin(2 * x), 2 * sin(x) * cos(x)),
    (1 / (sqrt(b + 1) + sqrt(b)), sqrt(b + 1) - sqrt(b)),
    (2 ** (x + 1), 2 * 2**x),
    (gamma(b + 2), b * (b + 1) * gamma(b)),
    (log(b**2 + b), log(b) + log(b + 1)),
    (Mills(x - b) + Mills(b - x), sqrt(2 * pi) * exp((x - b) ** 2 / 2)),
]


@pytest.mark.parametrize(("left", "right"), IDENTITIES, ids=str)
def test_an_identity_is_recognised_and_its_near_misses_are_not(left, right):
    assert is_identically_zero(left - right)
    assert not is_identically_zero(left - right * (1 + Rational(1, 10**30)))
    assert not is_identically_zero(left - right + exp(-100 * b))


@pytest.mark.parametrize(
    "expr",
    [sqrt(x**2) - x, log(x**2) - 2 * log(x), exp(x) - exp(-x), Mills(x) - Mills(-x), x + oo],
    ids=str,
)
def test_what_vanishes_only_somewhere_is_not_zero(expr):
    assert not is_identically_zero(expr)


def test_terms_are_grouped_by_their_exponent():
    assert by_exponent(sp.expand((b + exp(x)) * (3 + exp(-x)))) == {0: 3 * b + 1, x: 3, -x: b}


@pytest.mark.parametrize("rewrite", [cancelled, factored])
def test_a_rewritten_expression_keeps_its_value(rewrite):
    expr, point = (b**2 - 1) * exp(100 * x) / (b + 1) + x / b, {x: Rational(1, 70), b: 3}
    assert float(rewrite(expr).subs(point)) == pytest.approx(float(expr.subs(point)), rel=1e-14)
