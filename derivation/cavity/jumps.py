"""Whether a rule jumps. A kink does no harm: few edges are near it, and their error is small."""

from collections.abc import Mapping
from functools import partial
from itertools import count

import sympy as sp
from sympy import Basic, Dummy, Expr, Rational, Symbol

from derivation.arrays.nodes import AtTime, Entry, Smooth
from derivation.cavity.terms import Total, mapped
from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import reduced
from derivation.exact.regions import Range, Region
from derivation.unevaluated import substitute

SAME = Rational(1, 10**20)


def is_continuous(formula: Expr, part: Expr, values: Mapping[Symbol, Expr]) -> bool:
    """In one part. False also if that cannot be decided.

    Other parts that have no value are given unrelated positive ones, twice over.
    """
    u = Dummy(real=True)
    return all(_joins_up(_curve(formula, {**values, part: u}, turn), u) for turn in range(2))


def _curve(formula: Expr, values: Mapping[Basic, Expr], turn: int) -> Expr:
    known, numbers = dict(values), count(1)

    def number(part: Basic) -> Basic | None:
        is_open = part.is_Symbol and part in formula.free_symbols
        if part not in known and (is_open or isinstance(part, Entry | AtTime | Total)):
            known[part] = Rational(sp.prime(5 + 7 * turn + next(numbers)), 23 + 60 * turn)
        if isinstance(part, Smooth):  # any smooth function will do
            return sp.atan(sp.Add(*(mapped(argument, number) for argument in part.args[1])))
        return known.get(part)

    return mapped(formula, number)


def _joins_up(curve: Expr, u: Symbol) -> bool:
    pieces: list[tuple[Range, Expr]] = [
        (region.ranges[0], form)
        for region, form in Region.of([u]).cases(partial(reduced, curve))
        if not (region.ranges[0].is_point or isinstance(form, Undefined))
    ]
    if any(isinstance(form, Undecided) for _, form in pieces):
        return False
    gaps = (
        substitute(before - after, {u: left.upper}).doit().evalf(40)
        for left, before in pieces
        for right, after in pieces
        if left.upper == right.lower
    )
    return all(gap.is_comparable and abs(gap) < SAME for gap in gaps)
