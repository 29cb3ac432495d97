"""Each row of the table has the value that mpmath gives, in every arithmetic."""

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from support import entries

from ampverify.api.session import Session
from checks.evaluation.enclosure import enclose
from checks.evaluation.entrywise import ENTRYWISE
from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.language.parsing.source import Source
from derivation.language.statements import expressions_in
from derivation.scalars.functions import BY_NAME, TABLE
from derivation.symbols import x
from numerics.precise.balls import NoValue

OUTSIDE_MPMATH = {
    "abs": abs,
    "erfcx": lambda u: mp.exp(u * u) * mp.erfc(u),
    "logit": lambda u: mp.log(u) - mp.log(1 - u),
}
NAMES = sorted({row.spellings.split()[0] for row in TABLE if row.spellings} - {"arccot"})


def reference(name, point):
    """The value, or None where it is not real."""
    spellings = BY_NAME[name][0].spellings.split()
    function = OUTSIDE_MPMATH.get(name) or next(getattr(mp, s) for s in spellings if hasattr(mp, s))
    value = function(mp.mpf(point.p) / point.q)
    return None if mp.im(value) else float(mp.re(value))


@pytest.mark.parametrize("point", [sp.Rational(k, 7) for k in (-17, -3, 2, 11)], ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_a_function_in_each_arithmetic(name, point):
    ((term, *_),) = expressions_in(
        Source(rf"\operatorname{{{name}}}(x)"), Session().reader.scope, x
    )
    at_point = Region().within(x, point, point)
    if (expected := reference(name, point)) is None:
        with pytest.raises(NoValue):
            enclose(term, {x: point}, 128)
        with pytest.raises(Undefined):
            reduced(term, at_point)
        return
    assert float(enclose(term, {x: point}, 128)) == pytest.approx(expected, rel=1e-13)
    assert ENTRYWISE.compiled(term)({x: np.float64(point)}) == pytest.approx(expected, rel=1e-12)
    try:
        exact = reduced(term, at_point)
    except Undecided:  # the exact route does not know every function
        return
    assert float(exact) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("name", [row.spellings.split()[0] for row in TABLE if row.inverse])
def test_the_power_minus_one_is_the_inverse(name):
    (entry,) = entries(rf"\operatorname{{{name}}}^{{-1}}(\operatorname{{{name}}}(1/3)) = 1/3")
    assert entry.ok, entry.finding.reason


def test_the_two_conventions_of_arccot_agree_for_positive_numbers_only():
    formula = r"\operatorname{arccot} x = \pi/2 - \arctan x"
    assert entries(formula, "x > 0")[0].ok
    assert entries(formula, "x < 0")[0].verdict == "inconclusive"
