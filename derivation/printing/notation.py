"""What the two printers share."""

from decimal import Decimal
from typing import Any

import sympy as sp
from sympy import Basic, Expr

from derivation.family import ABSOLUTE_VALUE, Member
from derivation.symbols import beta
from derivation.terms.binders import Extremum
from derivation.terms.building import factors_of


def as_ratio(product: Expr) -> tuple[str, list[Expr], list[Expr]]:
    """The sign, numerator and denominator, without asking SymPy to multiply anything."""
    first, *rest = sp.Mul.make_args(product)
    negative = first.is_Number and first.is_negative
    top, bottom = list[Expr](), list[Expr]()
    for factor in (-first if negative else first, *rest):
        if factor.is_Pow and factor.exp == -1:
            bottom += factors_of(factor.base)
        elif factor.is_Rational and factor.q > 1 and not as_decimal(factor):
            top.append(sp.S(factor.p))
            bottom.append(sp.S(factor.q))
        else:
            top.append(factor)
    top = [factor for factor in top if factor != 1]
    return "-" if negative else "", top or [sp.S.One], bottom


def as_decimal(number: sp.Rational) -> str:
    """The digits of a number that was surely typed as a decimal, such as 0.56, or else ""."""
    is_decimal = (
        number.q >= 10 and abs(number.p) > 1 and 10**6 % number.q == 0 and number.q % 5 == 0
    )
    return f"{Decimal(number.p) / number.q:f}" if is_decimal and abs(number.p) < 10**12 else ""


def restriction(problem: Extremum) -> Basic:
    """What stands below a minimum: its variable, or the condition on it."""
    return problem.variable if problem.condition == sp.true else problem.condition


def arguments_of(member: Member, printer: Any) -> tuple[str, str]:
    """The subscript and the argument list of a function of the family."""
    *values, J = member.args
    subscript = printer._print(values.pop()) if beta in member.variables else ""
    first, *rest = map(printer._print, values)
    penalty = "" if J == ABSOLUTE_VALUE else f"; {printer._print(J.expr)}"
    return subscript, f"{first}; {', '.join(rest)}{penalty}"
