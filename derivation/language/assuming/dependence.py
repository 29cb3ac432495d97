"""What else moves when a variable does. After m = 2n, a limit in n moves m."""

from collections.abc import Collection
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.exact.linear import solve_linear
from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.constructs import is_integer
from derivation.printing import text
from derivation.terms.binders import substitute
from derivation.terms.graphs import reachable
from derivation.terms.sorts import dependencies


class Dependencies:
    """What depends on some variables through the assumed equations. These are followed outward from
    the variables, and each is solved for one more symbol."""

    def __init__(
        self, variables: Collection[Symbol], facts: Facts, fixed: Collection[Symbol]
    ) -> None:
        """`fixed` are the variables of enclosing operators, which go their own way."""
        self.variables = set(variables)
        self.rules: dict[Symbol, Expr | None] = {}
        """Each symbol that moves, in terms of the variables; or None if that is not known."""
        self.facts = facts
        self.followed: dict[Boolean, set[Symbol]] = {}
        """Each equation that was followed, with the symbols that it set moving."""
        equations = [c for c in facts.conditions if c.has(sp.Eq)]
        still = {v for c in equations if len(dependencies(c)) == 1 for v in c.free_symbols}
        while (
            equation := next((c for c in equations if self._is_next(c, still)), None)
        ) is not None:
            before = self.moving
            self._follow(equation, {*still, *fixed})
            self.followed[equation] = self.moving - before

    @property
    def moving(self) -> set[Symbol]:
        return {*self.variables, *self.rules}

    def applied(self, term: Basic) -> Any:
        """The term, with all that moves written in terms of the variables."""
        if (stray := self._stray(term)) is not None:
            names = ", ".join(sorted(map(text, self.variables)))
            raise Unknown(f"How {text(stray)} depends on {names} is not defined.")
        return substitute(term, {v: rule for v, rule in self.rules.items() if rule is not None})

    def behind(self, term: Basic) -> list[Boolean]:
        """The equations through which the variables reach the term, in the order followed."""
        links = [(moved, equation.free_symbols) for equation, moved in self.followed.items()]
        reached = reachable(dependencies(term), links)
        return [equation for equation, moved in self.followed.items() if moved & reached]

    @property
    def conditions(self) -> list[Boolean]:
        """What is assumed of all that moves, apart from the equations that were followed."""
        stated = [c for c in self.facts.on(self.moving) if c not in self.followed]
        integers = map(is_integer, sp.ordered(self.facts.integers & self.moving))
        return [self.applied(condition) for condition in (*stated, *integers)]

    def _stray(self, term: Basic) -> Symbol | None:
        """A symbol that moves by no known rule."""
        for symbol in sp.ordered(term.free_symbols - self.variables):
            if self.rules.get(symbol) is None and dependencies(symbol) & self.moving:
                return symbol
        return None

    def _is_next(self, equation: Boolean, still: set[Symbol]) -> bool:
        touches = dependencies(equation) & self.moving
        return (
            bool(touches and equation.free_symbols - self.moving - still)
            and equation not in self.followed
        )

    def _follow(self, equation: Boolean, still: set[Symbol]) -> None:
        unknowns = equation.free_symbols - self.moving - still
        symbol, rule = _solved(equation, unknowns) if isinstance(equation, sp.Eq) else (None, None)
        if rule is None or self._stray(rule) is not None:
            self.rules |= dict.fromkeys(unknowns)
        else:
            self.rules[symbol] = self.applied(rule)


def _solved(equation: sp.Eq, unknowns: set[Symbol]) -> tuple[Any, Expr | None]:
    """For the symbol that stands alone on one side; or else for the only one, if it is linear."""
    for side, other in (equation.args, equation.args[::-1]):
        if side in unknowns and side not in other.free_symbols:
            return side, other
    if len(unknowns) != 1:
        return None, None
    (symbol,) = unknowns
    return symbol, solve_linear(equation, symbol)
