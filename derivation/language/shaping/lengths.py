"""The lengths of axes. Those that are not declared are unknowns, which uses tie together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

import sympy as sp
from sympy import Dummy, Expr, S, Symbol

from derivation.arrays.nodes import Shape, Span

LETTERS = "nmpqd"


class Lengths:
    def __init__(self, equalities: Iterable[tuple[Expr, Expr]]) -> None:
        """`equalities` are those that the author assumes, such as m = 2n."""
        self._equal = {left: right.doit() for left, right in equalities}
        self._known: dict[Expr, Expr] = {}
        self.unknowns: list[Dummy] = []
        self._reached: list[tuple[Expr, Expr]] = []

    def new(self) -> Expr:
        self.unknowns.append(Dummy("n", real=True))
        return self.unknowns[-1]

    def value(self, length: Expr) -> Expr:
        while (known := length.xreplace(self._known)) != length:
            length = known
        return length

    def unify(self, first: Expr, second: Expr) -> bool:
        """An unknown is never 1, which would turn a matrix into a vector."""
        first, second = self.value(first), self.value(second)
        if first == second or sp.expand((first - second).doit().xreplace(self._equal)) == 0:
            return True
        for unknown, other in ((first, second), (second, first)):
            if unknown in self.unknowns and other != 1 and not other.has(unknown):
                self._known[unknown] = other
                return True
        return False

    def match(self, first: Shape, second: Shape) -> bool:
        return len(first) == len(second) and all(map(self.unify, first, second))

    def reach(self, axis: Expr, places: Iterable[Expr]) -> None:
        """Note that an axis is used at these places."""
        self._reached += ((axis, place) for place in places)

    def open_roots(self) -> list[Expr]:
        return [unknown for unknown in self.unknowns if unknown not in self._known]

    def settle_by_reach(self, whole_axes: Iterable[Expr]) -> None:
        """A sequence is as long as it needs to be. Unless it is used whole, it may start early."""
        whole, places = set(map(self.value, whole_axes)), defaultdict(list)
        for axis, place in self._reached:
            if not (place := self.value(place).doit()).has(*self.open_roots()):
                places[self.value(axis)].append(place)
        for root in self.open_roots():
            if places[root]:
                first, last = (_extreme(kind, [S.One, *places[root]]) for kind in (sp.Min, sp.Max))
                self._known[root] = last if first == 1 or root in whole else Span(first, last)

    def settle_by_name(self, taken: set[str]) -> None:
        names = (name for name in _names() if name not in taken)
        self._known |= {root: Symbol(next(names), real=True) for root in self.open_roots()}


def _extreme(kind: type, places: list[Expr]) -> Expr:
    """Simplified for sizes of at least 1."""
    sizes = {v: Dummy(nonnegative=True) for v in sp.Tuple(*places).free_symbols}
    found = kind(*(sp.expand(p.xreplace({v: 1 + d for v, d in sizes.items()})) for p in places))
    return found.xreplace({d: v - 1 for v, d in sizes.items()})


def _names() -> Iterator[str]:
    yield from LETTERS
    yield from (f"n_{k}" for k in count(1))
