"""What a script is: a time, a label or a power. That depends on what else is said of its name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

from sympy import Expr, Symbol

from derivation.language.choices import Choices
from derivation.language.naming.customs import CONSTANTS, PI, E
from derivation.language.naming.declarations import is_space
from derivation.language.naming.iterates import Clock, Timed, Update, ways_to_time
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.naming.scope import Scope
from derivation.language.naming.usage import Usage, call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Node,
    Number,
    Word,
    is_number,
    is_relation,
    is_set,
    operands_of,
)
from derivation.terms.names import Name, TimePlace, indices_of, name_of
from derivation.terms.sorts import dependencies, free_indices


class Superscript(Enum):
    POWER = "a power"
    LABEL = "a part of the name"


@dataclass(frozen=True)
class Scripts:
    """The part of a symbol table that knows the roles of scripts."""

    scope: Scope
    usage: Usage
    trees: tuple[Node, ...]
    """The statement and its assumptions."""
    conditions: tuple[Node, ...]
    declared: frozenset[Symbol]
    indices: frozenset[Symbol]
    random: frozenset[Symbol]
    is_running: bool = False
    """Whether the statement is about runs, so that a name with no rule can be an iterate too."""

    def superscript(self, name: WrittenName, script: Node, choices: Choices) -> Superscript:
        """The role of a superscript that could be a power. Where authors differ, it has both."""
        if self.is_label(name, script):
            return Superscript.LABEL
        has_letters = any(isinstance(part, Word) for part in script.walk())
        if name.stem in self.superscripted:
            is_first = is_number(script, 0) or (
                is_number(script, 1) and name.stem in self._replicas
            )
            return Superscript.LABEL if has_letters or is_first else Superscript.POWER
        if name.below and isinstance(script, Word) and WrittenName(script).symbol in self.indices:
            ways = f"({name.word}_…)^{{{script}}}", f"{name.word}_…^{{({script})}}"
        elif is_number(script, 0):
            ways = f"1 for {name}^0", f"{name}_0 for {name}^0"
        elif has_letters and isinstance(script, Bracket) and script.opening == "(":
            ways = (
                f"{name}^{{(…)}} as a power, which needs no brackets",
                f"{name}^{{(…)}} as an iterate",
            )
        else:
            return Superscript.POWER
        return Superscript.POWER if choices.either(*ways) else Superscript.LABEL

    def is_label(self, name: WrittenName, script: Node) -> bool:
        """Whether the author has shown that this superscript is a part of the name."""
        stems = {name.stem, name.stem.in_font("") if name.stem.font == "bold" else name.stem}
        if any(other.stem in stems and other.above == script for other in self._labelled):
            return True
        if not isinstance(script, Word):
            return False
        # After τ^p(t), the w of τ^w is a label too. So it is in τ^w = 0.1, if w is a noise.
        heads = (head for head in self._heads if head.place is TimePlace.IN_BRACKETS)
        if any(head.name.above and head.name.stem == name.stem for head in heads):
            return True
        equations = (c for c in self.conditions if is_relation(c, tex.EQUALS))
        left_sides = ((WrittenName.of(c.sides[0]), power_of(c.sides[0])) for c in equations)
        is_noise = Name(script.text) in {name_of(v).stem for v in self.random if indices_of(v)}
        return is_noise and (name, script) in left_sides

    def time_of(
        self, node: Node, following: Node | None = None, bound: Iterable[Symbol] = ()
    ) -> Timed | None:
        """The name with its time, if it is an iterate. `bound` are the variables of operators."""
        if not self.scope.counters:
            return None
        taken = {*bound}
        for way in ways_to_time(node, following):
            heads = (head.name for head in self._heads if head.name.stem == way.name.stem)
            if way.name.symbol in taken or (
                way.is_split and way.name.below not in (head.below for head in heads)
            ):
                continue
            if way.clocks & self._ruled:
                if self._is_ruled_iterate(way, node):
                    return way
            elif self._is_unruled_iterate(way, node, following, taken):
                return way
        return None

    def takes_argument(self, timed: Timed) -> bool:
        """Whether it is a message that is a function."""
        return any(u.takes_argument and u.heads[0].clock == timed.clock for u in self._updates)

    @cached_property
    def superscripted(self) -> set[Name]:
        """The stems whose superscript counts iterations or replicas."""
        declared = {name.stem for name in self._labelled if not isinstance(name.above, Number)}
        return self.scope.iterates | declared

    def _is_ruled_iterate(self, way: Timed, node: Node) -> bool:
        letters, is_timeless = way.time.free_symbols, way.name.stem in self._timeless
        if letters & self.scope.counters or way.place is TimePlace.IN_BRACKETS:
            return True
        if way.place is TimePlace.ABOVE:
            starts = (head for u in self._updates if u.is_start for head in u.heads)
            is_start = any((head.clock, head.time) == (way.clock, way.time) for head in starts)
            return way.time in (0, 1) or is_start or not is_timeless
        name = WrittenName.of(node)
        is_declared = name is not None and name.symbol in self.declared
        is_entry = letters and (is_timeless or (letters & self.indices and way.name.below))
        return not (is_declared or is_entry)

    def _is_unruled_iterate(
        self, way: Timed, node: Node, following: Node | None, bound: set[Symbol]
    ) -> bool:
        letters, stem, counters = way.time.free_symbols, way.name.stem, self.scope.counters
        is_declared = way.place is TimePlace.ABOVE and stem in self._iterates
        unread = {iteration.counter for iteration in self.scope.iterations if iteration.unread_at}
        may_be_ruled = self.is_running or letters & unread or stem in self._redrawn
        if not (may_be_ruled and letters and letters <= counters - bound - self.indices):
            is_clear = bool(letters & counters) or stem not in self._timeless
            return self.is_running and is_declared and is_clear
        if is_declared:
            return True
        if way.place is TimePlace.IN_BRACKETS or call_bracket(following):  # it may be a function
            return False
        is_power = way.place is TimePlace.ABOVE and power_of(node) is not None
        return not (is_power and (stem in self._timeless or stem in CONSTANTS))

    @cached_property
    def _labelled(self) -> list[WrittenName]:
        return list(labelled_names(self.conditions))

    @cached_property
    def _replicas(self) -> set[Name]:
        """The stems whose superscript is an index."""
        labelled = (v for v in self._labelled if v.above)
        return {v.stem for v in labelled if self.indices.intersection(dependencies(*_above(v)))}

    @cached_property
    def _iterates(self) -> set[Name]:
        return self.superscripted - self._replicas

    @cached_property
    def _updates(self) -> list[Update]:
        return [update for iteration in self.scope.iterations for update in iteration.updates]

    @cached_property
    def _heads(self) -> list[Timed]:
        return [head for iteration in self.scope.iterations for head in iteration.heads]

    @cached_property
    def _ruled(self) -> set[Clock]:
        return {head.clock for head in self._heads}

    @cached_property
    def _redrawn(self) -> set[Name]:
        """The stems that have a law at each time."""
        stems = ((name_of(v).stem, free_indices(v) & self.scope.counters) for v in self.random)
        return {stem for stem, has_counter in stems if has_counter or stem in self._iterates}

    @cached_property
    def _timeless(self) -> set[Name]:
        """The stems that stand somewhere with no time, and so name something else as well."""
        entries = (v for v in self.declared if indices_of(v) and {*indices_of(v)} <= self.indices)
        found = self.scope.defined_stems | ({name_of(v).stem for v in entries} - self._iterates)
        for node, following in (pair for t in self.trees for pair in self.usage.factors_in(t)):
            name = WrittenName.of(node)
            if name and not any(map(self._may_be_time, ways_to_time(node, following))):
                found.add(name.stem)
        return found

    def _may_be_time(self, way: Timed) -> bool:
        letters = way.time.free_symbols
        if way.place is TimePlace.ABOVE or letters & self.scope.counters:
            return True
        is_entry = letters & self.indices and way.name.below
        return bool(way.clocks & self._ruled) and not is_entry


def _above(name: WrittenName) -> tuple[Expr, ...]:
    return replace(name.structure, below=()).indices


def labelled_names(conditions: Iterable[Node]) -> Iterator[WrittenName]:
    """The names that are declared with a superscript, which is then no power: z^t ∈ ℝⁿ."""
    for tree in (tree for tree in conditions if isinstance(tree, Chain)):
        is_declaration = tree.relations[0] in (tex.MEMBER, tex.SIMILAR)
        for side in tree.sides[:1] if is_declaration else tree.sides:
            name, label = WrittenName.of(side), power_of(side)
            if name and label and name.structure not in (E, PI) and _labels(tree, name, label):
                yield replace(name, above=label)


def _labels(condition: Chain, name: WrittenName, script: Node) -> bool:
    """Whether the condition would make no sense with the script as a power of the name."""
    relation, collection = condition.relations[0], condition.sides[1]
    if is_relation(condition, tex.MEMBER) and is_space(collection):
        return True
    is_letter = isinstance(script, Word) and script.is_letter and script.text != "T"
    if relation == tex.SIMILAR:
        return is_letter or is_number(script, 0)
    is_listed = relation == tex.MEMBER and is_set(operands_of(collection)[0].node)
    return is_letter and (is_listed or bool(name.below and tex.EQUALS not in condition.relations))
