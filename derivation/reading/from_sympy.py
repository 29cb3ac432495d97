"""A statement that a user built in SymPy, put in the form that reading LaTeX gives."""

from typing import Any

import sympy as sp
from sympy import Basic, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean, BooleanAtom

from derivation.reading import Place, Unknown, Unread
from derivation.reading.arithmetic import bounded
from derivation.reading.scope import Scope
from derivation.reading.statements import Reading
from derivation.unevaluated import build

SIGNS = {
    "positive": sp.Gt,
    "negative": sp.Lt,
    "nonnegative": sp.Ge,
    "nonpositive": sp.Le,
    "nonzero": sp.Ne,
}
BEYOND_REACH = (
    "even",
    "odd",
    "prime",
    "composite",
    "irrational",
    "imaginary",
    "transcendental",
    "infinite",
)


def reading_from(formula: Any, scope: Scope) -> Reading:
    if isinstance(formula, bool | BooleanAtom):
        raise ValueError(
            f"formula was already {formula} when it arrived; build it as Eq(a, b, evaluate=False)"
        )
    links = sp.And.make_args(formula) if isinstance(formula, Basic) else [formula]
    if not all(isinstance(link, Relational) for link in links):
        raise TypeError(
            f"formula must be a string or a SymPy relation, not {type(formula).__name__}"
        )
    symbols = list(sp.ordered(formula.free_symbols))
    if len({v.name for v in symbols}) < len(symbols):
        raise ValueError("formula has two different symbols of one name")
    reading = Reading(Place(1, 1), integers=set(scope.integers))
    for symbol in symbols:
        stated = symbol.assumptions0
        if any(stated.get(kind) for kind in BEYOND_REACH) or False in (
            symbol.is_real,
            symbol.is_commutative,
        ):
            reading.problem = Unknown(f"What {symbol} is assumed to be is not covered.")
    try:
        reading.links = [_real(bounded(link)) for link in sp.ordered(links)]
    except Unread as problem:
        reading.problem = problem
    reading.conditions = [*scope.conditions, *_signs(formula)]
    reading.integers |= {_real(v) for v in symbols if v.is_integer}
    return reading


def conditions_from(condition: Any) -> list[Boolean]:
    if not isinstance(condition, Boolean | bool) or isinstance(condition, Symbol):
        raise TypeError(f"assume takes strings and SymPy conditions, not {condition!r}")
    parts = sp.And.make_args(sp.S(condition))
    return [*(_real(part) for part in parts if part != sp.true), *_signs(sp.S(condition))]


def _signs(expr: Basic) -> list[Boolean]:
    """What the symbols' own assumptions say."""
    kinds = (
        (v, next((r for k, r in SIGNS.items() if v.assumptions0.get(k)), None))
        for v in sp.ordered(expr.free_symbols)
    )
    return [build(relation, _real(v), sp.S.Zero) for v, relation in kinds if relation]


def _real(expr: Basic) -> Any:
    """With plain real symbols, and with each float as the decimal that it prints as."""
    if isinstance(expr, Symbol):
        return expr if expr.name in ("+", "-", "+-") else Symbol(expr.name, real=True)
    if isinstance(expr, sp.Float):
        return sp.Rational(str(expr))
    return build(expr.func, *map(_real, expr.args)) if expr.args else expr
