"""Fourier–Motzkin elimination of the symbols that only linear assumptions mention.

A claim about x₁ and x₂₀₀ under x₁ < x₂ < … < x₂₀₀ is the same claim under x₁ < x₂₀₀. Nothing is
lost: a point meets the conditions that remain if and only if it extends to one that meets them all.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.exact.linear import linear_form
from derivation.terms.building import build
from derivation.terms.names import in_order

MOST_LEFT_IN = 4
"""So few symbols cost little, and results then show the assumptions as the author wrote them."""


class Constraint(NamedTuple):
    """A linear form with rational coefficients that is > 0, ≥ 0 or = 0."""

    form: Expr
    kind: type[Relational]

    def solved_for(self, v: Symbol) -> Expr:
        return v - self.form / self.form.coeff(v)

    def condition(self) -> Boolean:
        terms = sp.Add.make_args(self.form)
        left = sp.Add(*(term for term in terms if term.as_coeff_Mul()[0] > 0))
        return build(self.kind, left, left - self.form)


class Step(NamedTuple):
    """An eliminated symbol, with its bounds in the symbols that were left at the time."""

    symbol: Symbol
    lower: list[Expr]
    upper: list[Expr]


class Projection(NamedTuple):
    """Some assumptions, and the conditions that they put on the symbols that remain."""

    assumptions: tuple[Boolean, ...]
    conditions: tuple[Boolean, ...]
    steps: tuple[Step, ...] = ()

    def extended(
        self, point: Mapping[Symbol, Expr], is_positive: Callable[[Expr], bool]
    ) -> dict[Symbol, Expr]:
        """Give the other symbols values, as formulas in those of a point that meets the conditions.

        `is_positive` gives the sign of such a formula at the point.
        """
        missing = sp.Tuple(*self.assumptions).free_symbols - point.keys()
        values = {v: sp.S(-1 if v.is_negative else 1) for v in missing}

        def greatest(bounds: Iterable[Expr]) -> Expr:
            known = (bound.xreplace(values) for bound in bounds)
            return reduce(lambda p, q: p if is_positive(p - q) else q, known)

        for v, lower, upper in reversed(self.steps):
            if lower and upper:
                values[v] = (greatest(lower) - greatest(-bound for bound in upper)) / 2
            elif lower:
                values[v] = greatest(lower) + 1
            elif upper:
                values[v] = -greatest(-bound for bound in upper) - 1
        return {**point, **{v: values[v] for v in in_order(missing)}}


def projected(assumptions: Iterable[Boolean], kept: Set[Symbol]) -> Projection:
    """Eliminate real symbols other than those to be kept, as long as no more conditions result.

    >>> x = sp.symbols("x:9", real=True)
    >>> projected([x[k + 1] >= x[k] + 1 for k in range(8)], {x[0], x[8]}).conditions
    (x8 >= x0 + 8,)
    """
    return _projected(tuple(assumptions), frozenset(kept))


@lru_cache(maxsize=16)
def _projected(assumptions: tuple[Boolean, ...], kept: frozenset[Symbol]) -> Projection:
    parts = [part for assumption in assumptions for part in sp.And.make_args(assumption)]
    linear = {part: found for part in parts if (found := _constraint_of(part))}
    kept = kept.union(*(part.free_symbols for part in parts if part not in linear))
    spare = {v for part in linear for v in part.free_symbols - kept if not v.is_integer}
    if len(spare) <= MOST_LEFT_IN:
        return Projection(assumptions, assumptions)
    system, untouched = _System(), []
    for part in parts:
        if part.free_symbols & spare:
            system.add(linear[part])
        else:
            untouched.append(part)
    for v in in_order(v for v in spare if v.is_positive or v.is_negative):
        system.add(Constraint(v if v.is_positive else -v, sp.Gt))
    steps = tuple(system.eliminate(spare))
    derived = (constraint.condition() for constraint in system.constraints.values())
    return Projection(assumptions, (*untouched, *derived), steps)


Key = tuple[Expr, bool]
"""An equation's form or an inequality's form less its constant, and whether it is an equation."""


class _System:
    """Linear constraints, filed under their symbols. Of parallel bounds, the tightest stays."""

    def __init__(self) -> None:
        self.constraints: dict[Key, Constraint] = {}
        self._keys: dict[Symbol, dict[Key, None]] = defaultdict(dict)

    def add(self, constraint: Constraint) -> None:
        form, kind = constraint
        if form.is_number and kind(form, 0):
            return
        constant, direction = form.as_coeff_Add()
        scale, direction = direction.primitive() if direction != 0 else (1, direction)
        new = Constraint(direction + constant / scale, kind)
        key = (new.form, True) if kind is sp.Eq else (direction, False)
        old = self.constraints.get(key)
        if old is None or (gap := old.form - new.form) > 0 or (gap == 0 and kind is sp.Gt):
            self.constraints[key] = new
        for v in direction.free_symbols:
            self._keys[v][key] = None

    def eliminate(self, symbols: Set[Symbol]) -> Iterator[Step]:
        """A symbol's neighbours wait for the next round, so that each round halves a chain."""
        waiting = OrderedDict.fromkeys(in_order(symbols))
        while waiting:
            v, _ = waiting.popitem(last=False)
            keys = list(self._keys[v])
            step, implied = _without(v, [self.constraints[key] for key in keys])
            if step is None:
                continue
            touched: set[Symbol] = set()
            for key in keys:
                for other in self.constraints.pop(key).form.free_symbols:
                    del self._keys[other][key]
                    touched.add(other)
            for constraint in implied:
                self.add(constraint)
            for other in in_order(u for u in touched if u in symbols and u != v):
                waiting[other] = None
                waiting.move_to_end(other)
            yield step


def _without(v: Symbol, constraints: list[Constraint]) -> tuple[Step | None, list[Constraint]]:
    """Return what the constraints say of the other symbols, unless that takes more of them."""
    if equations := [c for c in constraints if c.kind is sp.Eq]:
        value = min(equations, key=lambda c: len(c.form.free_symbols)).solved_for(v)
        implied = [Constraint(form.xreplace({v: value}), kind) for form, kind in constraints]
        return Step(v, [value], [value]), implied
    lower = [(c.solved_for(v), c.kind) for c in constraints if c.form.coeff(v) > 0]
    upper = [(c.solved_for(v), c.kind) for c in constraints if c.form.coeff(v) < 0]
    if len(lower) * len(upper) > len(constraints):
        return None, []
    implied = [
        Constraint(high - low, sp.Gt if sp.Gt in (first, second) else sp.Ge)
        for (low, first), (high, second) in product(lower, upper)
    ]
    return Step(v, [low for low, _ in lower], [high for high, _ in upper]), implied


def _constraint_of(condition: Boolean) -> Constraint | None:
    if not isinstance(condition, Relational) or condition.rel_op == "!=":
        return None
    left, right = map(linear_form, condition.args)
    if left is None or right is None:
        return None
    if condition.rel_op == "==":
        return Constraint(left - right, sp.Eq)
    form = left - right if condition.rel_op in (">", ">=") else right - left
    return Constraint(form, sp.Gt if condition.rel_op in ("<", ">") else sp.Ge)
