"""This module converts a statement that a user built in SymPy to what reading LaTeX gives."""

from contextlib import suppress
from typing import Any

import sympy as sp
from sympy import Basic, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean, BooleanAtom

from derivation.language import Place, Unknown, Unread
from derivation.language.assuming.binders import Binders
from derivation.language.assuming.facts import facts_of
from derivation.language.choices import Choices, every_way
from derivation.language.constructs import PartialDerivative, is_integer
from derivation.language.linking.links import links_of
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.naming.scope import Scope
from derivation.language.naming.table import symbol_table
from derivation.language.parsing.parser import parse
from derivation.language.parsing.source import Source
from derivation.language.readings import Assertion, Reading
from derivation.language.resolving.arithmetic import bounded
from derivation.language.resolving.expressions import Resolver
from derivation.language.statements import distinct
from derivation.printing import text
from derivation.terms.binders import DerivativeAt, Integral, Product, Sum, at_own_point
from derivation.terms.building import build, rewritten
from derivation.terms.names import Name, name_of, symbol

AS_WRITTEN = {sp.Integral: Integral, sp.Sum: Sum, sp.Product: Product}
SIGNS = {
    "positive": sp.Gt,
    "negative": sp.Lt,
    "nonnegative": sp.Ge,
    "nonpositive": sp.Le,
    "nonzero": sp.Ne,
}
NOT_COVERED = (
    "even",
    "odd",
    "prime",
    "composite",
    "irrational",
    "imaginary",
    "transcendental",
    "infinite",
)


def require_relation(formula: Any) -> None:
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
    if len(set(map(_converted, symbols))) < len(symbols):
        raise ValueError("formula has two different symbols of one name")


def assertion_from(formula: Basic, scope: Scope) -> Assertion:
    links, symbols = sp.And.make_args(formula), list(sp.ordered(formula.free_symbols))

    def read(choices: Choices) -> Reading:
        context = Resolver(symbol_table(scope, choices, [], with_all_facts=True), choices)
        facts = facts_of(context)
        facts.declared |= set(map(_converted, symbols))
        for condition in _assumptions_of(formula):
            facts.add(condition)
        binders = Binders(facts, choices, context.notes)
        relations = [
            binders.with_assumptions(_converted(bounded(link))) for link in sp.ordered(links)
        ]
        return Reading(choices.ways, links_of(relations, binders), context.notes)

    try:
        for v in symbols:
            is_special = any(v.assumptions0.get(kind) for kind in NOT_COVERED)
            if is_special or False in (v.is_real, v.is_commutative):
                raise Unknown(f"What {text(v)} is assumed to be is not covered.")
        return Assertion(Place(1, 1), distinct(list(every_way(read))))
    except (Unread, Unknown) as problem:
        return Assertion.failed(problem, Place(1, 1))


def conditions_from(condition: Any) -> list[Boolean]:
    if not isinstance(condition, Boolean | bool) or isinstance(condition, Symbol):
        raise TypeError(f"assume takes strings and SymPy conditions, not {condition!r}")
    parts = sp.And.make_args(sp.S(condition))
    return [
        *(_converted(part) for part in parts if part != sp.true),
        *_assumptions_of(sp.S(condition)),
    ]


def _assumptions_of(expr: Basic) -> list[Boolean]:
    """Return the conditions that the symbols carry, such as x > 0 for `positive=True`."""
    kinds = (
        (v, next((r for k, r in SIGNS.items() if v.assumptions0.get(k)), None))
        for v in sp.ordered(expr.free_symbols)
    )
    integers = [is_integer(_converted(v)) for v in sp.ordered(expr.free_symbols) if v.is_integer]
    return [
        build(relation, _converted(v), sp.S.Zero) for v, relation in kinds if relation
    ] + integers


def _converted(expr: Basic) -> Any:
    """Return the term with our own real symbols and binders, and with floats as decimals."""
    if isinstance(expr, Symbol):  # the side of a Limit is a symbol too
        return expr if expr.name in ("+", "-", "+-") else symbol(_name_of_sympy(expr))
    if isinstance(expr, sp.Float):
        return sp.Rational(str(expr))
    if isinstance(expr, sp.Integral) and any(len(limits) < 3 for limits in expr.limits):
        raise Unread("an indefinite integral is not covered")
    if isinstance(expr, sp.Derivative):
        nested = at_own_point(build(sp.Derivative, *map(_converted, expr.args)))
        return rewritten(nested, DerivativeAt, lambda part: PartialDerivative(*part.args))
    kind = AS_WRITTEN.get(expr.func, expr.func)
    return build(kind, *map(_converted, expr.args)) if expr.args else expr


def _name_of_sympy(variable: Symbol) -> Name:
    """Return the name that a user's own symbol "x_1" or "tauhat" has when SymPy typesets it."""
    if type(variable) is Symbol:
        with suppress(Unread, Unknown):
            tree = parse(Source(sp.latex(variable)).pieces({}))
            if (name := WrittenName.of(tree)) and not power_of(tree):
                return name.structure
    return name_of(variable)
