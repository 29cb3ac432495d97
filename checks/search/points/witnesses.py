"""A point, written so that a reader can try it."""

from decimal import Decimal

from flint import arb, ctx, fmpq
from sympy import Expr

from checks.evaluation.enclosure import environment_at
from checks.search.points.domain import substituted
from checks.search.points.sampling import Point
from derivation.printing import text
from derivation.printing.names import in_plain_letters
from derivation.scalars.limits import Root
from derivation.terms.names import name_of
from numerics.precise.balls import Value

LONGEST = 80


def describe(point: Point) -> dict[str, str]:
    with ctx.workprec(1024):
        values, formulas = environment_at(point), substituted(point)
        keys = in_plain_letters(map(name_of, point))
        return {keys[name_of(v)]: _format(values[v], formulas[v]) for v in point}


def place_of(point: Point) -> str:
    return " at " + ", ".join(f"{k} = {v}" for k, v in describe(point).items()) if point else ""


def _format(value: Value, formula: Expr) -> str:
    """Write a value exactly if that is short, and as a decimal if a fraction is harder to read."""
    if isinstance(value, fmpq) and value.height_bits() < 4000:
        if value.q <= 4 and abs(value) < 10**15:
            return str(value)
        places = next((k for k in range(1100) if 10**k % value.q == 0), None)
        if places is None and value.height_bits() < 3 * LONGEST:
            return str(value)
        if places is not None:
            digits = str(value.p * 10**places // value.q)
            short = digits.rstrip("0")
            if len(short) <= LONGEST:
                return format(Decimal(f"{short}e{len(digits) - len(short) - places}"), "g")
    elif (
        not (isinstance(value, fmpq) or formula.has(Root))
        and len(exact := text(formula, as_typed=True)) <= LONGEST
    ):
        return exact
    return f"about {arb(value).str(30 if formula.has(Root) else 60, radius=False)}"
