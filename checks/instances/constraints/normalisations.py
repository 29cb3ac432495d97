"""Transforms that scale or shift an array until a sum or a norm of it has its value."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Basic, Expr, Rational, S, Symbol
from sympy.logic.boolalg import Boolean

from checks.instances.constraints.unknown import Transform, Unknown
from derivation.terms.arrays import Entry, ExtremeOver, Table
from derivation.terms.building import build, minus, over, power, times
from derivation.terms.lowering import Entries
from derivation.terms.operators.products import MatMul
from derivation.terms.operators.square import Det, Eigenvalues, MatrixPower
from derivation.terms.sorts import Indices, shape_of

SLACK = Rational(1, 1024)
"""A value is put this far inside a strict bound."""


def normalisations(x: Unknown, conditions: Sequence[Boolean]) -> Iterator[Transform]:
    """Meet F(x) = c by scaling, if F is homogeneous, or by a shift, if F is linear and c is 0.

    Beside a variance, a mean is met last and by a shift, which keeps the variance. With a free
    index, each slice of x is moved by itself.
    """
    stated = [c for c in conditions if c.is_Relational and c.rel_op != "!=" and not shape_of(c)]
    sides = {c: c.args if c.lhs.has(x.name) else (c.rhs, c.lhs) for c in stated}
    degrees = {c: degree_in(Entries().at(F), x.name) for c, (F, _) in sides.items()}
    means = [c for c in stated if degrees[c] == 1 and c.rel_op == "=="]
    centred = [c for c in means if sides[c][1] == 0]
    shifted = [c for c in means if c not in centred and 2 in degrees.values()]
    for condition in (*centred, *(c for c in stated if c not in centred + shifted), *shifted):
        if degree := degrees[condition]:
            is_shift, (F, c) = condition in centred + shifted, sides[condition]
            yield from _normalisation(x, condition, F, c, None if is_shift else degree)


def _normalisation(
    x: Unknown, condition: Boolean, F: Expr, c: Expr, degree: Expr | None
) -> Iterator[Transform]:
    """Scale the array, given the degree of F in it, or with no degree shift it."""
    free = condition.free_symbols & set(x.indices)
    uses = [e for e in sp.ordered(F.atoms(Entry)) if e.array == x.array and free <= set(e.args)]
    if c.has(x.name) or (free and not uses) or (degree and c == 0):
        return

    def moved(place: Indices) -> Expr:
        entries = x.entries(uses[0] if free else x.array, place)
        value, here = entries.at(F), x.at(place)
        if degree is None:
            unit = entries.meaning(x.name, lambda _: S.One).at(F)
            return minus(here, over(minus(value, entries.at(c)), unit))
        scaled = times(here, power(over(entries.at(c), value), 1 / degree))
        if condition.rel_op == "==":
            return scaled
        slack = SLACK if isinstance(condition, sp.Lt | sp.Gt) else S.Zero
        inward = sp.sign(degree) if condition.gts == F else -sp.sign(degree)
        cases = (here, entries.at(condition)), (times(1 + slack * inward, scaled), sp.true)
        return build(sp.Piecewise, *cases)

    yield x.transform(moved, condition)


def degree_in(term: Basic, name: Symbol) -> Expr | None:
    """Return the degree of homogeneity: d, if scaling the array by t > 0 scales the term by tᵈ."""
    if not term.has(name) or term == name:
        return S(int(term == name))
    first, *others = term.args
    if term.is_Pow or isinstance(term, MatrixPower):
        base, (exponent,) = degree_in(first, name), others
        return None if base is None or exponent.has(name) else base * exponent
    if isinstance(term, sp.Piecewise):
        parts = [value for value, _ in term.args if value != 0]
    elif isinstance(term, Entry | sp.Sum | Table | ExtremeOver | sp.Abs | Eigenvalues):
        parts = [first]
    else:
        parts = [term.expr] if isinstance(term, sp.Lambda) else term.args
    if None in (degrees := [degree_in(part, name) for part in parts]):
        return None
    if isinstance(term, sp.Mul | MatMul):
        return sp.Add(*degrees)
    keeps_degree = not isinstance(term, sp.Function | Det | sp.Product) or isinstance(
        term, sp.Abs | sp.Piecewise
    )
    return degrees[0] if keeps_degree and len(set(degrees)) == 1 else None
