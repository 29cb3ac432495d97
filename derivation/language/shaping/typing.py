"""What is known while one guess at the shapes of a statement's names is tried."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol

from derivation.arrays.nodes import Array, Shape, count_of, shape_of
from derivation.iterations.system import plain_name
from derivation.language.choices import Choices
from derivation.language.shaping.lengths import Lengths
from derivation.language.terms import RangeOf
from derivation.printing import text
from derivation.printing.notation import parts_of_name

Ends = tuple[Expr, Expr]
RANKS = ("a number", "a vector", "a matrix")


class Clash(Exception):
    """The guess gives the statement no meaning. The message is a sentence."""


class Declared(NamedTuple):
    """What holds under every guess. Names are keyed by their spelling, as bound copies share it."""

    shapes: Mapping[str, Shape]
    squares: set[str]
    ranges: Mapping[Symbol, Ends]
    sizes: set[Symbol]
    numbers: set[str]
    """Names that are more likely numbers, since they have a bound or a law."""
    known: set[str]
    """All that an assumption mentions."""
    doubly_indexed: set[str]
    equalities: list[Ends]
    has_vectors: bool
    is_running: bool = False
    fixed: frozenset[Symbol] = frozenset()
    """Names that are numbers for certain, such as counters."""
    ranks: Mapping[str, int] = {}
    """How many axes each array has whose values are given."""


class Typing(ABC):
    def __init__(self, declared: Declared, choices: Choices, ceiling: float) -> None:
        """A guess that costs more than the `ceiling` is given up."""
        self.declared, self.choices, self.ceiling = declared, choices, ceiling
        self.lengths = Lengths(declared.equalities)
        self.cost = self.progress = 0
        self.shapes: dict[str, Shape] = {}
        self.guessed: list[Symbol] = []
        """The names that are arrays only by this guess."""
        self.whole_axes: list[Expr] = []
        self.open_ranges: dict[Symbol | str, Expr] = {}
        """The lengths of the indices that have no declared range."""
        self.free_indices: set[Symbol] = set()
        self.counts: set[Symbol] = set()
        """Letters that must be whole, as k in Aᵏ."""
        self.least_sizes: list[tuple[Expr, Expr]] = []
        """Each fixed index, with the length of its axis."""
        self.is_in_rule = False
        """In an update rule, what can act entry by entry most likely does."""
        self.bound: dict[Symbol, Shape] = {}
        self.ranges: dict[Symbol, Ends] = {}

    @abstractmethod
    def typed(self, term: Basic) -> Any: ...

    def guess(self, options: Mapping[str, int]) -> int:
        """Each option has a cost. Only the cheapest guesses that fit count as readings."""
        is_new = tuple(options) not in self.choices.taken
        k = self.choices.pick(*options)
        self.cost += list(options.values())[k] * is_new
        if self.cost > self.ceiling:
            raise Clash
        return k

    def either(self, first: str, second: str) -> bool:
        return not self.guess({first: 0, second: 0})

    def is_entrywise(self, name: str, otherwise: str) -> bool:
        return not self.guess({f"{name} entry by entry": 0, otherwise: int(self.is_in_rule)})

    def shape_of_name(self, name: Symbol) -> Shape:
        if name in self.bound:
            return self.bound[name]
        if name.name not in self.shapes:
            axes = [self.lengths.new() for _ in range(name.name.count("·"))]
            self.shapes[name.name] = (*axes, *self._member_shape(name))
        return self.shapes[name.name]

    def _member_shape(self, name: Symbol) -> Shape:
        declared, (letter, marks, *_) = self.declared, parts_of_name(name.name)
        if name.name in declared.shapes:
            return declared.shapes[name.name]
        if (rank := declared.ranks.get(plain_name(name))) is not None:
            return tuple(self.lengths.new() for _ in range(rank - name.name.count("·")))
        if name.name in declared.squares:
            return (self.lengths.new(),) * 2
        if name in (*declared.sizes, *declared.fixed, *declared.ranges, *self.free_indices):
            return ()
        is_capital = letter[0].isupper()
        is_plain = name.name not in declared.numbers and "·" not in name.name
        if "bold" in marks:
            costs = {1: int(is_capital), 2: int(not is_capital)}
        elif is_capital:
            costs = {0: 0, 1: 1, 2: 0 if declared.has_vectors and is_plain else 2}
        else:
            costs = {0: 0, 1: 1} | ({2: 2} if name.name in declared.doubly_indexed else {})
        options = {f"{text(name)} as {RANKS[rank]}": cost for rank, cost in costs.items()}
        rank = list(costs)[self.guess(options)]
        self.guessed += [name] * bool(rank)
        return tuple(self.lengths.new() for _ in range(rank))

    def name(self, name: Symbol) -> Expr:
        return Array(name, *shape) if (shape := self.shape_of_name(name)) else name

    def ends_of(self, index: Symbol) -> Ends:
        if found := self.ranges.get(index) or self.declared.ranges.get(index):
            return found
        return S.One, self.open_length(index if index.is_Dummy else index.name)

    def open_length(self, key: Symbol | str) -> Expr:
        if key not in self.open_ranges:
            self.open_ranges[key] = self.lengths.new()
        return self.open_ranges[key]

    def end(self, end: Expr) -> Expr:
        if not isinstance(end, RangeOf):
            return self.number(end)
        declared = self.declared.ranges.get(Symbol(name := str(end.args[0]), real=True))
        return declared[1] if declared else self.open_length(name)

    def corners(self, index: Expr) -> list[Expr]:
        """Values in the sizes alone, among which are the least and the greatest of an index."""
        running = [v for v in sp.ordered(index.free_symbols) if v not in self.declared.sizes]
        running = [v for v in running if v not in self.lengths.unknowns]
        if not running:
            return [index]
        ends = (zip(running, ends, strict=True) for ends in product(*map(self.ends_of, running)))
        return [c for values in ends for c in self.corners(index.xreplace(dict(values)))]

    @contextmanager
    def binding(
        self, variable: Symbol, shape: Shape = (), ends: Ends | None = None
    ) -> Iterator[None]:
        before = self.bound, self.ranges
        self.bound = {**self.bound, variable: shape}
        self.ranges = {**self.ranges, variable: ends} if ends else self.ranges
        try:
            yield
        finally:
            self.bound, self.ranges = before

    def number(self, term: Basic) -> Any:
        if shape_of(found := self.typed(term)):
            raise Clash(f"A number is needed in place of {self.described(found)}.")
        return found

    def array(self, term: Basic, what: str) -> Any:
        if not shape_of(found := self.typed(term)):
            raise Clash(f"{what} needs an array, not {self.described(found)}.")
        return found

    def square(self, term: Expr, what: str) -> Expr:
        """Of a term that is typed already."""
        if len(shape := shape_of(term)) != 2 or not self.lengths.unify(*shape):
            raise Clash(f"{what} needs a square matrix, not {self.described(term)}.")
        return term

    def alike(self, terms: Sequence[Expr], verb: str) -> None:
        """Require the arrays among them to have one shape."""
        arrays = [term for term in terms if shape_of(term)]
        for other in arrays[1:]:
            if not self.lengths.match(shape_of(arrays[0]), shape_of(other)):
                raise self.clash(verb, arrays[0], other)

    def clash(self, verb: str, first: Expr, second: Expr) -> Clash:
        return Clash(f"Cannot {verb} {self.described(first)} and {self.described(second)}.")

    def described(self, term: Expr) -> str:
        values = (self.lengths.value(count_of(length)) for length in shape_of(term))
        shape = ["?" if value.has(*self.lengths.unknowns) else text(value) for value in values]
        kind = (RANKS[0], f"a vector of length {''.join(shape)}", " × ".join(shape))[
            min(len(shape), 2)
        ]
        return f"{text(term, as_typed=True)} ({kind})"
