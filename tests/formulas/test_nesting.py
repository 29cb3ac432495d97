"""Random nested formulas have the values that plain Python computes for them."""

from fractions import Fraction

import nested_formulas as direct
import pytest
from nested_formulas import Case, draw, integer, letter
from nesting import Status, check, describe
from support import entries, outcome

SEED, CASES = 0, 48
x, mu, X, Y = map(letter, ("x", r"\mu", "X", "Y"))
GAUSSIAN = {"X": direct.normal(mu, integer(1))}
CHAIN = {"X": direct.exponential(x), "Y": direct.normal(X, integer(2))}
TIMES_MU = direct.Definition("f", ["x"], direct.binary(direct.square(x), r"\cdot", mu), False)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (direct.expectation(direct.derivative(direct.binary(X, "-", mu), r"\mu"), GAUSSIAN), -1),
        (direct.derivative(direct.expectation(direct.square(X), GAUSSIAN), r"\mu"), 6),
        (direct.expectation(direct.square(direct.square(X)), GAUSSIAN), 81 + 6 * 9 + 3),
        (direct.variance(Y, CHAIN), 2 + Fraction(1, 4)),
        (direct.variance(X, {"X": direct.uniform(mu, x)}), Fraction(4, 12)),
        (direct.derivative(direct.integral(direct.square(x), "x", mu, x), "x"), 4),
        (direct.summation(direct.square(x), "x", x, mu), 4 + 9),
        (direct.derivative(direct.quotient(integer(1), direct.positive(x)), "x", 2), "22/125"),
        (direct.derivative(direct.call(TIMES_MU, [mu], primes=1), r"\mu"), 12),
    ],
    ids=lambda item: getattr(item, "latex", ""),
)
def test_the_direct_functions_give_closed_forms(term, value):
    assert term.value({"x": 2, r"\mu": 3}) == Fraction(value)


def test_a_wrong_value_is_noticed_by_both_routes():
    case = Case(r"\int_0^x t \, dt", "", [], [], {"x": Fraction(2, 3)}, Fraction(2, 9))
    assert check(case).status is Status.AGREED
    result = check(case._replace(value=case.value + Fraction(1, 10**6)))
    assert result.status is Status.WRONG
    assert "exact" in result.detail
    assert "balls" in result.detail


def test_values_agree_and_few_are_declined():
    cases = [draw(SEED, number) for number in range(CASES)]
    results = list(map(check, cases))
    failures = [
        describe(case, result)
        for case, result in zip(cases, results, strict=True)
        if result.status in (Status.WRONG, Status.CRASHED)
    ]
    assert not failures, "\n".join(failures)
    assert sum(result.status is Status.AGREED for result in results) >= 0.75 * CASES


def judged_at_its_point(case, value):
    """Return the outcome of `term = value`, with the point added to the case's premise."""
    equations = [f"{name} = {number}" for name, number in case.point.items()]
    premise = r" \text{ and } ".join(filter(None, [case.premise, *equations]))
    formula = case._replace(premise=premise).statement(str(value))
    return outcome(entries(formula, case.assume, case.define))


@pytest.mark.slow
def test_verdicts_follow_the_values():
    cases = [draw(SEED, number) for number in (0, 1, 4, 5, 12, 32)]
    true = [judged_at_its_point(case, case.value) for case in cases]
    false = [judged_at_its_point(case, case.value + 1) for case in cases]
    assert "fails" not in true
    assert "holds" not in false
    assert true.count("holds") >= len(cases) / 2
    assert false.count("fails") >= len(cases) / 2
