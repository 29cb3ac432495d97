"""What the two printers share."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy import Basic, Expr

from derivation.family import ABSOLUTE_VALUE, Member
from derivation.scalars.extrema import Extremum
from derivation.scalars.unevaluated import factors_of
from derivation.symbols import beta

_SMALL = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}")
    for name in sp.core.alphabets.greeks
}
GREEK = {
    **_SMALL,
    **{name.capitalize(): letter.upper() for name, letter in _SMALL.items()},
    "varepsilon": "ϵ", "vartheta": "ϑ", "varrho": "ϱ", "varsigma": "ς", "varphi": "ϕ",
    "varkappa": "ϰ", "varpi": "ϖ", "ell": "ℓ", "hbar": "ℏ",
}  # fmt: skip
BETWEEN = "\N{INVISIBLE SEPARATOR}"
"""Keeps the indices in A_ij from being taken for a word."""
_MARK = "bold|cal|scr|frak|bb|sf|rm|hat|tilde|bar|check|breve|d?dot|prime|(?:five)?star|d?dagger"
_STEM = re.compile(f"({'|'.join(GREEK)}|[a-zA-Z])((?:{_MARK})*)")


def parts_of_name(name: str) -> tuple[str, list[str], str, str]:
    """The letter, its font and accents, its subscript and its superscript.

    >>> parts_of_name("tauhatprime_0^(t)")
    ('tau', ['hat', 'prime'], '0', '(t)')
    """
    # SymPy numbers a variable that has no name, and # only keeps ours apart from a user's.
    name = re.sub(r"^Dummy_\d+$", "u", name).replace("#", "")
    rest, _, above = name.partition("^")
    stem, _, below = rest.partition("_")
    found = _STEM.fullmatch(stem) or re.fullmatch("(.+?)((?:prime)+)", stem)
    return found[1] if found else stem, re.findall(_MARK, found[2]) if found else [], below, above


def as_ratio(product: Expr) -> tuple[str, list[Expr], list[Expr]]:
    """The sign, numerator and denominator, without asking SymPy to multiply anything."""
    first, *rest = sp.Mul.make_args(product)
    negative = first.is_Number and first.is_negative
    top, bottom = list[Expr](), list[Expr]()
    for factor in (-first if negative else first, *rest):
        if factor.is_Pow and factor.exp == -1:
            bottom += factors_of(factor.base)
        elif factor.is_Rational and factor.q > 1 and not as_decimal(factor):
            top, bottom = [*top, *[sp.S(factor.p)] * (factor.p != 1)], [*bottom, sp.S(factor.q)]
        elif factor != 1:
            top.append(factor)
    return "-" * bool(negative), top or [sp.S.One], bottom


def as_decimal(number: sp.Rational) -> str:
    """For one that was surely typed so, such as 0.56. For any other, nothing."""
    is_decimal = (
        number.q >= 10 and abs(number.p) > 1 and 10**6 % number.q == 0 and number.q % 5 == 0
    )
    return f"{Decimal(number.p) / number.q:f}" if is_decimal and abs(number.p) < 10**12 else ""


def restriction(problem: Extremum) -> Basic:
    """What stands below a minimum: its variable, or the condition on it."""
    (variable,), domain = problem.args[1].args
    return domain.args[0].cond if isinstance(domain, sp.Piecewise) else variable


def arguments_of(member: Member, printer: Any) -> tuple[str, str]:
    """The subscript and the argument list of a function of the family."""
    *values, J = member.args
    subscript = printer._print(values.pop()) if beta in member.variables else ""
    first, *rest = map(printer._print, values)
    penalty = "" if J == ABSOLUTE_VALUE else f"; {printer._print(J.expr)}"
    return subscript, f"{first}; {', '.join(rest)}{penalty}"
