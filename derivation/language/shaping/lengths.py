"""The lengths of axes. Those that are not declared are unknowns, which uses tie together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

import sympy as sp
from sympy import Dummy, Expr, S, Symbol

from derivation.language import Unknown
from derivation.terms.names import Name, symbol
from derivation.terms.sorts import Lengths, Span, UnknownLength

LETTERS = "nmpqd"


class InferredLengths(Lengths):
    """Two lengths are equal if an unknown among them can be chosen to make them so."""

    def __init__(self) -> None:
        self._known: dict[Expr, Expr] = {}
        self.unknowns: list[Dummy] = []
        self._reached: list[tuple[Expr, Expr]] = []
        self.of_configurations: list[Expr] = []
        """The lengths of the arrays that are summed over, as s is in Tr_s."""
        self.of_open_sums: list[Expr] = []
        """The ends of the sums that state none, such as Σ_i."""

    def new(self) -> Expr:
        self.unknowns.append(UnknownLength("n", real=True))
        return self.unknowns[-1]

    def value(self, length: Expr) -> Expr:
        while (known := length.xreplace(self._known)) != length:
            length = known
        return length

    def are_equal(self, first: Expr, second: Expr) -> bool:
        """Unify two lengths. An unknown is never set to 1, which would change a rank."""
        first, second = self.value(first), self.value(second)
        if first == second or sp.expand((first - second).doit()) == 0:
            return True
        # An unknown takes N/10 as it stands, since cancelling would multiply the unknown by 10.
        pairs = [(first, second), (second, first)]
        if first.is_Mul or second.is_Mul:  # as in the lengths of I ⊗ A and x ⊗ y
            first, second = sp.fraction(sp.cancel(first / second))
            pairs += [(first, second), (second, first)]
        for unknown, other in pairs:
            if unknown in self.unknowns and other != 1 and not other.has(unknown):
                self._known[unknown] = other
                return True
        if any(length.is_Mul and length.has(UnknownLength) for length in (first, second)):
            raise Unknown("The lengths of its factors cannot be inferred. Declare them, as in I_n.")
        return False

    def reach(self, axis: Expr, places: Iterable[Expr]) -> None:
        """Note that an axis is used at these places."""
        self._reached += ((axis, place) for place in places)

    def open_roots(self) -> list[Expr]:
        return [unknown for unknown in self.unknowns if unknown not in self._known]

    def settle_by_reach(self, whole_axes: Iterable[Expr], *, names_a_size: bool) -> None:
        """Make each open sequence just long enough for its indices. It may start before 1, unless
        it is also used as a whole vector. `names_a_size` says that a letter such as N occurs."""
        whole, places = set(map(self.value, whole_axes)), defaultdict(list)
        for axis, place in self._reached:
            if not (place := self.value(place).doit()).has(*self.open_roots()):
                places[self.value(axis)].append(place)
        for root in self.open_roots():
            if root in map(self.value, self.of_configurations):
                may_be_longer = names_a_size or root in map(self.value, self.of_open_sums)
                if length := _length_of_configuration(places[root], may_be_longer=may_be_longer):
                    self._known[root] = length
            elif places[root]:
                first, last = (_extreme(kind, [S.One, *places[root]]) for kind in (sp.Min, sp.Max))
                self._known[root] = last if first == 1 or root in whole else Span(first, last)

    def settle_by_name(self, taken: set[Name]) -> None:
        names = (name for name in _names() if name not in taken)
        self._known |= {root: symbol(next(names)) for root in self.open_roots()}


def _length_of_configuration(places: list[Expr], *, may_be_longer: bool) -> Expr | None:
    """Tell from its indices how many entries an array has, where each of them changes a sum.

    Beside s_N, an s_2 says only that N ≥ 2. Numbers alone must name every entry.
    """
    far_out = dict.fromkeys(sp.Tuple(*places).free_symbols, S(1000))
    growing = [p for p in places if p.free_symbols and p.xreplace(far_out) > 0]
    fixed = {p for p in places if p not in growing}
    first = _extreme(sp.Min, [S.One, *fixed])
    last = _extreme(sp.Max, growing or [S.One, *fixed])
    if not growing and (may_be_longer or len(fixed) != last - first + 1):
        return None
    return last if first == 1 else Span(first, last)


def solved_sizes(equations: Iterable[sp.Eq]) -> dict[Symbol, Expr]:
    """Solve equations such as m = 2n, giving some sizes in terms of the others."""
    solved: dict[Symbol, Expr] = {}
    for equation in equations:
        left, right = (side.doit().xreplace(solved) for side in equation.args)
        size, value = (right, left) if right.is_Symbol and not left.is_Symbol else (left, right)
        if size.is_Symbol and value != 1 and not value.has(size):
            solved = {v: old.xreplace({size: value}) for v, old in solved.items()} | {size: value}
    return solved


def is_at_most(smaller: Expr, larger: Expr) -> bool:
    """Say whether smaller ≤ larger is evident for all sizes of at least 1."""
    difference = (larger - smaller).doit()
    sizes = {v: 1 + Dummy(nonnegative=True) for v in difference.free_symbols}
    return bool(difference.xreplace(sizes).is_nonnegative)


def _extreme(kind: type, places: list[Expr]) -> Expr:
    """Take the minimum or maximum of the places, simplified for sizes of at least 1."""
    sizes = {v: Dummy(nonnegative=True) for v in sp.Tuple(*places).free_symbols}
    found = kind(*(sp.expand(p.xreplace({v: 1 + d for v, d in sizes.items()})) for p in places))
    return found.xreplace({d: v - 1 for v, d in sizes.items()})


def _names() -> Iterator[Name]:
    yield from map(Name, LETTERS)
    yield from (Name("n", below=(S(k),)) for k in count(1))
