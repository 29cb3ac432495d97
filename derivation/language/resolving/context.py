"""What is known while one reading of one statement is resolved."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import sympy as sp
from sympy import Expr, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation.arrays.nodes import Spelled
from derivation.language import MOST_TOKENS, Unknown, Unread
from derivation.language.choices import Choices
from derivation.language.naming.declarations import (
    conjuncts,
    declared_numbers,
    declares_arrays,
    has_eulers_constant,
    is_index_range,
    kind_of_function,
    labelled_names,
    memberships,
    random_variables,
)
from derivation.language.naming.iterates import Timed
from derivation.language.naming.names import Name, power_of
from derivation.language.naming.scope import NOW, Assumption, Definition, Scope
from derivation.language.naming.time_indices import Clocks
from derivation.language.naming.usage import Usage
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Chain,
    Factorial,
    Node,
    Number,
    Scripted,
    Word,
    word_of,
)
from derivation.language.resolving import arithmetic
from derivation.language.resolving.cursor import Cursor
from derivation.language.terms import sort_of
from derivation.scalars.unevaluated import build, function_of, substitute

CONSTANTS = {"pi": sp.pi, "pirm": sp.pi, "e": sp.E, "erm": sp.E, "infty": oo, "oo": oo, "inf": oo}
EULERS_CONSTANT = {"gamma": sp.EulerGamma}

Postfix = tuple[str, Node]
"""A mark and its script: "^", "_", "'" or "!". The last two have the node that bears them."""


class Context(ABC):
    """The parts of the resolver call one another through this."""

    def __init__(
        self,
        scope: Scope,
        choices: Choices,
        trees: Sequence[Node],
        local: Sequence[Assumption] = (),
        letters: Iterable[str] = (),
        alone: bool = False,
        is_running: bool = False,
    ) -> None:
        """`trees` are to be resolved, under the scope's assumptions and the `local` ones.

        They are about runs if that is said, or if they name an iterate that has a rule.
        """
        self.scope, self.choices = scope, choices
        bearing, self.definitions = scope.bearing_on([*trees, *(a.tree for a in local)], letters)
        self.assumptions = [
            Assumption(part, serial)
            for tree, serial in (local if alone else (*bearing, *local))
            for part in conjuncts(tree, choices)
        ]
        conditions = [assumption.tree for assumption in self.assumptions]
        bodies = [tree for definition in self.definitions for tree in definition.trees]
        words = {definition.name.word.text for definition in self.definitions}
        self.usage = Usage([*trees, *conditions, *bodies], words)
        self.stated_numbers = {
            name.symbol for tree in trees for name in self.usage.numbers_in(tree)
        }
        self.sets = list(memberships(conditions))
        self.functions = [
            (name, kind)
            for node, collection in self.sets
            if (kind := kind_of_function(collection)) and (name := Name.of(node))
        ]
        """Those that are arbitrary."""
        on_numbers = (
            c for c in conditions if not any(kind_of_function(s) for _, s in memberships([c]))
        )
        self.declared = declared_numbers(on_numbers, self.usage, self.stated_numbers, choices)
        self.indices = {
            v for node, s in self.sets if is_index_range(s) for v in self.names_in(node)
        }
        self.has_arrays = any(map(declares_arrays, conditions))
        self.labelled = list(labelled_names(conditions))
        self.iterates = scope.iterates | {
            v.stem for v in self.labelled if not isinstance(v.above, Number)
        }
        """Names whose superscript counts iterations or replicas."""
        self.replicated = {
            v.stem for v in self.labelled if v.above and self.names_in(v.above) & self.indices
        }
        """Those whose superscript is an index."""
        self.declared |= sp.Tuple(*scope.given).free_symbols
        self.constants = (
            CONSTANTS | EULERS_CONSTANT if any(map(has_eulers_constant, trees)) else CONSTANTS
        )
        self.random = random_variables(conditions)
        self.clocks = Clocks(
            scope,
            self.usage,
            [*trees, *conditions],
            self.declared,
            self.indices,
            self.iterates - self.replicated,
            self.random,
        )
        factors = (pair for tree in (*trees, *bodies) for pair in self.usage.factors_in(tree))
        self.clocks.is_running = is_running or any(self.clocks.time_of(*f, ()) for f in factors)
        self.has_arrays |= self.clocks.is_running
        self.timed: list[Timed] = []
        """The iterates that have been met."""
        self.is_lenient = False
        self.keeps_names = False
        """Whether each use of a definition stays beside its value, as a `Spelled`."""
        """Whether a function with no definition may stand, since only shapes are asked for."""
        self.is_marked = True
        self.as_of: float = NOW
        """The definitions in force are those made before this."""
        self.bound: list[Symbol] = []
        self.averaging = 0
        """How many expectations enclose what is being resolved."""
        self.ties: list[Boolean] = []
        """Definitions of names that serve as indices or as bound variables, as equations."""
        self.rivals: list[Definition] = []
        """The definitions in use that may only restate an earlier meaning."""
        self.notes: list[str] = []
        self.is_last_resort = False
        """Whether this reading counts only if the others are ill-formed."""
        self._work = 0
        self._written_out: dict[int, tuple[Expr, int] | None] = {}

    @abstractmethod
    def value(self, node: Node) -> Expr: ...

    @abstractmethod
    def condition(self, node: Node) -> Boolean: ...

    @abstractmethod
    def sum(self, cursor: Cursor, through: int) -> Expr:
        """One term, and any more that it takes to pass the operand at `through`."""

    @abstractmethod
    def factor(self, cursor: Cursor) -> Expr: ...

    @abstractmethod
    def denominator(self, cursor: Cursor) -> Expr: ...

    @abstractmethod
    def with_postfixes(self, value: Expr, postfixes: Sequence[Postfix]) -> Expr: ...

    @abstractmethod
    def is_simple(self, cursor: Cursor) -> bool:
        """Whether the next factor is a number or a variable, perhaps to a power."""

    def variable(self, node: Node) -> Symbol:
        (_, first), *others = self.usage.operands(node)
        if not others and (timed := self.clocks.time_of(first, None, ())):
            return timed.iterate.symbol
        if (
            (name := Name.of(first))
            and (
                name.stem in self.iterates or replace(name, above=power_of(first)) in self.labelled
            )
            and power_of(first)
            and not others
        ):
            return replace(name, above=power_of(first)).symbol
        if others or not name or power_of(first) or name.word.text in tex.WORDS:
            raise node.token.unread("a single variable is expected here")
        return name.symbol

    def is_label(self, name: Name, script: Node) -> bool:
        """Whether the author has shown that this superscript is a part of the name."""
        stems = name.stem, name.stem.replace("bold", "")
        is_declared = any(v.stem in stems and v.above == script for v in self.labelled)
        is_like_others = isinstance(script, Word) and name.stem in self.clocks.labelled
        is_declared |= word_of(script) in {getattr(v, "stem", "") for v in self.random} and any(
            tree.relations == (tex.EQUALS,)
            and (Name.of(tree.sides[0]), power_of(tree.sides[0])) == (name, script)
            for tree, _ in self.assumptions
            if isinstance(tree, Chain)
        )  # τ^w = 0.1 is the variance of the noise w
        return is_declared or is_like_others or replace(name, above=script).symbol in self.bound

    def set_of(self, name: Name) -> tuple[Name, Node] | None:
        """The name or else its kin, with the set that it is declared to lie in."""
        declared = ((other, s) for node, s in self.sets if (other := Name.of(node)))
        kin = [(other, s) for other, s in declared if other.stem == name.stem]
        return min(kin, key=lambda pair: pair[0].symbol != name.symbol, default=None)

    def is_being_written_out(self, name: Name) -> bool:
        waiting = {serial for serial, found in self._written_out.items() if not found}
        return any(d.serial in waiting and d.name.symbol == name.symbol for d in self.definitions)

    @contextmanager
    def binding(self, *variables: Symbol) -> Iterator[None]:
        before, self.bound = self.bound, [*self.bound, *variables]
        try:
            yield
        finally:
            self.bound = before

    def spend(self, work: int = 1) -> None:
        """Definitions that use one another twice can double a formula's size at each step."""
        self._work += work
        if self._work > 2 * MOST_TOKENS:
            raise Unread(f"written out, it is longer than the limit of {MOST_TOKENS:,} terms")

    def written_out(self, definition: Definition) -> Expr:
        """Its value, or a Lambda of its indices and parameters."""
        if definition.body is None:
            raise Unknown(
                f"The definition of {definition.name} at line {definition.line} was not read."
            )
        if definition.serial not in self._written_out:
            self._written_out[definition.serial], before = None, self._work
            self._written_out[definition.serial] = self._resolved(definition), self._work - before
            self._work = before
        if not (found := self._written_out[definition.serial]):
            raise Unknown(f"The definition of {definition.name} uses itself.")
        self.spend(found[1])
        return found[0]

    def _resolved(self, definition: Definition) -> Expr:
        parameters = (*definition.indices, *definition.parameters)
        outside = self.bound, self.as_of, self.averaging
        # In f(Σ², R), a Σ alone is the root of the first parameter.
        roots = {
            Symbol(v.name.removesuffix("^2"), real=True): build(sp.Pow, v, sp.S.Half)
            for v in parameters
            if v.name.endswith("^2")
        }
        self.bound, self.as_of, self.averaging = [*parameters, *roots], definition.serial + 1, 0
        try:
            body = substitute(self.value(definition.trees[0]), roots)
            domain = sp.And(*map(self.condition, definition.conditions))
        finally:
            self.bound, self.as_of, self.averaging = outside
        body = body if domain == sp.true else arithmetic.cases([(body, domain)])
        body = Spelled(definition.shown, body) if self.keeps_names else body
        if len(parameters) == 1:
            return function_of(parameters[0], body)
        return sp.Lambda(parameters, body) if parameters else body

    def names_in(self, node: Node) -> set[Symbol]:
        """The symbols that it shows, and their indices."""
        symbols = (name.symbol for name in self.usage.names_in(node))
        return set(sort_of(sp.Tuple(*symbols)).depends_on)

    def _free_names_in(self, node: Node) -> set[Symbol]:
        """Without the letters that its sums and products run over."""
        heads = (part for part in node.walk() if word_of(part) in ("sum", "prod", "max", "min"))
        ranges = (head.below for head in heads if isinstance(head, Scripted) and head.below)
        bound = set().union(
            *(self.names_in(r.sides[0] if isinstance(r, Chain) else r) for r in ranges)
        )
        return self.names_in(node) - bound

    def moving_with(self, variables: Iterable[Symbol]) -> set[Symbol]:
        """The variables, and the names that a definition or an equation makes depend on them."""
        equations = [
            names
            for tree, _ in self.assumptions
            if isinstance(tree, Chain) and tree.relations == (tex.EQUALS,)
            # One that has an index holds for each value of it, so that moves nothing.
            if not sort_of(sp.Tuple(*(names := self._free_names_in(tree)))).indices
        ]
        links = [(names, names) for names in equations] + [
            (self._free_names_in(d.body) - {*d.indices, *d.parameters}, {d.name.symbol})
            for d in self.definitions
            if d.body
        ]
        moving, size = set(variables), -1
        while size != len(moving):
            size = len(moving)
            moving.update(*(moved for movers, moved in links if movers & moving))
        return moving


def postfixes_of(node: Node) -> list[Postfix]:
    """In the order in which they apply."""
    if isinstance(node, Factorial):
        return [*postfixes_of(node.base), ("!", node)]
    if not isinstance(node, Scripted):
        return []
    marks = (("'", node if node.primes else None), ("_", node.below), ("^", node.above))
    return [*postfixes_of(node.base), *((mark, script) for mark, script in marks if script)]
