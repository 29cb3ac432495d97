"""Which symbols are tied to which."""

from collections.abc import Hashable, Iterable, Set
from typing import TypeVar

from sympy import Basic, Symbol

from derivation.terms.sorts import dependencies

T = TypeVar("T", bound=Hashable)


def reachable(start: Iterable[T], links: Iterable[tuple[Set[T], Set[T]]]) -> set[T]:
    """All that can be reached, where a link leads from any of its sources to all of its targets.

    >>> sorted(reachable("a", [({"b"}, {"c"}), ({"a", "x"}, {"b"}), ({"y"}, {"a", "z"})]))
    ['a', 'b', 'c']
    """
    found, waiting = set(start), list(links)
    while followed := [targets for sources, targets in waiting if not found.isdisjoint(sources)]:
        waiting = [(sources, targets) for sources, targets in waiting if found.isdisjoint(sources)]
        found.update(*followed)
    return found


def connected(symbols: Iterable[Symbol], conditions: Iterable[Basic]) -> set[Symbol]:
    """The symbols, and those that the conditions tie to them, directly or through one another."""
    return reachable(symbols, ((tie, tie) for tie in map(dependencies, conditions)))
