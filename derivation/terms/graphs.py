"""Which symbols are tied to which."""

from collections import defaultdict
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
    found, targets_of, leaving = set(start), dict[int, Set[T]](), defaultdict[T, list[int]](list)
    for number, (sources, targets) in enumerate(links):
        targets_of[number] = targets
        for source in sources:
            leaving[source].append(number)
    waiting = list(found)
    while waiting:
        for number in leaving[waiting.pop()]:
            new = [target for target in targets_of.pop(number, ()) if target not in found]
            found.update(new)
            waiting += new
    return found


def connected(symbols: Iterable[Symbol], conditions: Iterable[Basic]) -> set[Symbol]:
    """The symbols, and those that the conditions tie to them, directly or through one another."""
    return reachable(symbols, ((tie, tie) for tie in map(dependencies, conditions)))
