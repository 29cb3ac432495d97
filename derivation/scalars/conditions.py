"""The one walk of a condition. An arithmetic supplies its comparison, its "and" and its "or"."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

T = TypeVar("T")

SIGNS_THAT_SATISFY = {"==": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
"""For each relation, these are the signs of left − right for which it holds."""


@dataclass(frozen=True, eq=False)
class Logic(Generic[T]):
    """The truth values of one arithmetic, which may be a `bool` or masks over many points.

    The parts of an "and" or an "or" are evaluated on demand, so `all` stops at a false one.
    """

    constant: Callable[[bool], T]
    comparison: Callable[[Relational], Callable[[Any], T]]
    conjunction: Callable[[Iterator[T]], T]
    disjunction: Callable[[Iterator[T]], T]
    refusal: type[Exception]
    """It is raised for a condition that is not made of comparisons."""

    @lru_cache(maxsize=4096)  # noqa: B019
    def compiled(self, condition: Boolean) -> Callable[[Any], T]:
        """Return the condition as a function of the values of its symbols."""
        if condition in (sp.true, sp.false):
            value = self.constant(bool(condition))
            return lambda _: value
        if isinstance(condition, Relational):
            return self.comparison(condition)
        if isinstance(condition, sp.And | sp.Or):
            parts = list(map(self.compiled, condition.args))
            join = self.conjunction if isinstance(condition, sp.And) else self.disjunction
            return lambda environment: join(part(environment) for part in parts)
        if (normal_form := condition.to_nnf(simplify=False)) == condition:
            raise self.refusal(f"there is no way to evaluate {condition.func.__name__}")
        return self.compiled(normal_form)


def logic_of_signs(
    sign: Callable[[Relational, Any], int | None], refusal: type[Exception]
) -> Logic[bool]:
    """Return the logic in which the sign of left − right decides each comparison."""

    def comparison(relation: Relational) -> Callable[[Any], bool]:
        return lambda at: sign(relation, at) in SIGNS_THAT_SATISFY[relation.rel_op]

    return Logic(bool, comparison, all, any, refusal)
