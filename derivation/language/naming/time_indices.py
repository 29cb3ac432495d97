"""Which scripts count iterations. In x^t that depends on what else the author says of x."""

from collections.abc import Iterable

from sympy import Symbol

from derivation.language.naming.iterates import ABOVE, IN_BRACKETS, Timed, ways_to_time
from derivation.language.naming.names import Name, power_of
from derivation.language.naming.scope import Scope
from derivation.language.naming.usage import Usage, is_bracket
from derivation.language.parsing.syntax import Node
from derivation.language.terms import sort_of
from derivation.symbols import Element


class Clocks:
    def __init__(
        self,
        scope: Scope,
        usage: Usage,
        trees: Iterable[Node],
        declared: set[Symbol],
        indices: set[Symbol],
        iterates: set[str],
        random: set[Symbol],
    ) -> None:
        """`trees` hold the statement and its assumptions, and `iterates` are declared as such."""
        self._counters, self._iterates = scope.counters, iterates
        self._declared, self._indices = declared, indices
        updates = [update for iteration in scope.iterations for update in iteration.updates]
        heads = [head for iteration in scope.iterations for head in iteration.heads]
        self._ruled = {head.clock for head in heads}
        self._starts = {(h.clock, h.time) for u in updates if u.is_start for h in u.heads}
        self._subscripts = {(head.name.stem, str(head.name.below)) for head in heads}
        self._unread = {i.counter for i in scope.iterations if i.unread_at}
        self.messages_with_argument = {u.heads[0].clock for u in updates if u.takes_argument}
        self.labelled = {h.name.stem for h in heads if h.place == IN_BRACKETS and h.name.above}
        """Stems whose superscripts are labels, as in τ^p(t), and so in τ^w too."""
        self._redrawn = {getattr(v, "stem", v.name) for v in random} & iterates
        self._redrawn |= {v.stem for v in random if sort_of(v).indices & self._counters}
        """Stems that have a law at each time."""
        entries = (v for v in declared if isinstance(v, Element) and {*v.indices} <= indices)
        self._timeless = scope.defined_stems | ({v.stem for v in entries} - iterates)
        """Stems that stand somewhere with no time, and so name something else as well."""
        for node, following in (pair for tree in trees for pair in usage.factors_in(tree)):
            ways = [w for w in ways_to_time(node, following) if w.place == ABOVE or self._fits(w)]
            if (name := Name.of(node)) and not ways:
                self._timeless.add(name.stem)
        self.is_running = False
        """Whether a name with no rule can be an iterate too."""

    def time_of(self, node: Node, following: Node | None, bound: Iterable[Symbol]) -> Timed | None:
        if not self._counters:
            return None
        taken = {*bound}
        for way in ways_to_time(node, following):
            is_known = not way.is_split or (way.name.stem, str(way.name.below)) in self._subscripts
            is_free = way.name.symbol not in taken
            if is_known and is_free and self._is_meant(way, node, following, taken):
                return way
        return None

    def _fits(self, way: Timed) -> bool:
        letters = way.time.free_symbols
        is_entry = letters & self._indices and way.name.below
        return bool(letters & self._counters) or (bool(way.clocks & self._ruled) and not is_entry)

    def _is_meant(self, way: Timed, node: Node, following: Node | None, bound: set[Symbol]) -> bool:
        letters, stem = way.time.free_symbols, way.name.stem
        has_counter, is_timeless = bool(letters & self._counters), stem in self._timeless
        if way.clocks & self._ruled:
            if has_counter or (way.place == ABOVE and way.time in (0, 1)):
                return True
            if way.place == ABOVE:
                return not is_timeless or (way.clock, way.time) in self._starts
            name = Name.of(node)
            is_own = name is not None and name.symbol in self._declared
            is_entry = letters and (is_timeless or (letters & self._indices and way.name.below))
            return way.place == IN_BRACKETS or not (is_own or is_entry)
        may_be_ruled = self.is_running or letters & self._unread or stem in self._redrawn
        if not (may_be_ruled and letters and letters <= self._counters - bound - self._indices):
            return (
                self.is_running
                and way.place == ABOVE
                and stem in self._iterates
                and (has_counter or not is_timeless)
            )
        if way.place == ABOVE and stem in self._iterates:
            return True
        if way.place == IN_BRACKETS or is_bracket(following):  # it may be a function
            return False
        is_power = way.place == ABOVE and power_of(node) is not None
        return not (is_power and (is_timeless or stem in ("e", "erm", "pi")))
