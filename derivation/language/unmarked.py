"""Displays with no mark. Each is a definition, an update rule, or a statement to be wary of."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from derivation.language import Unknown, Unread
from derivation.language.definitions import definition_in, require_meaning
from derivation.language.iterating.meaning import problems_of
from derivation.language.iterating.rules import update_in
from derivation.language.naming.customs import PI, E
from derivation.language.naming.iterates import Iteration, Timed, Update, ways_to_time
from derivation.language.naming.scope import NOW, Definition, Key, Scope, next_serial
from derivation.language.naming.scripts import labelled_names
from derivation.language.naming.usage import Usage
from derivation.language.parsing.layout import Clause, Sequent
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Node,
    Number,
    Scripted,
    operands_of,
    word_of,
)
from derivation.language.readings import Assertion, Link, Listed
from derivation.language.resolving.meanings import FAMILY, in_italics
from derivation.language.statements import assertion
from derivation.printing import text
from derivation.scalars.special import NormalDensity, NormalDistribution
from derivation.terms.facts import Origin
from derivation.terms.names import Name, TimePlace, name_of, symbol

NEVER_DEFINED = (E, PI, Name("E", "bb"), Name("P", "bb"), Name("O"))


class Unmarked:
    """Reads the displays of one document in turn, and adds their definitions to the scope."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.seen: set[sp.Symbol] = set()
        """The names that have served as variables."""
        self.unsettled: dict[Name, int] = {}
        """Names that an equation at some line may have given a value."""
        self.bounded_nearby: frozenset[str] = frozenset()
        """The letters for which the prose beside the present display gives a range."""

    def notice(self, clause: Clause) -> None:
        """Keep in mind the variables of any statement, marked or not."""
        trees = [tree for step in clause.steps for tree in (step.conclusion, *step.premises)]
        usage = Usage(trees, ())
        self.seen |= {name.symbol for tree in trees for name in usage.numbers_in(tree)}

    def read(self, clauses: Sequence[Clause]) -> list[Assertion | Listed]:
        rules = self._update_rules(clauses)
        return [
            found
            for k, clause in enumerate(clauses)
            for found in ([rules[k]] if k in rules else self._read(clause))
        ]

    def _read(self, clause: Clause) -> list[Assertion | Listed]:
        tree = clause.steps[0].conclusion if clause.steps and not clause.steps[0].premises else None
        try:
            definition = replace(definition_in(clause), origin=Origin.TEXT)
        except Unread:
            definition = None
        if definition and not self._is_name(definition, clause):
            definition = None
        is_certain = isinstance(tree, Chain) and tree.relations[0] == tex.DEFINES
        if definition and (is_certain or self._is_new(definition)) and not _is_family(definition):
            return self._definition(clause, definition)
        found = assertion(clause, self.scope, caution=self._cautious)
        self.notice(clause)
        if definition:
            self._add_rival(definition, found)
        return [found]

    def _is_name(self, definition: Definition, clause: Clause) -> bool:
        """Whether its left side is one name, which its right side does not use."""
        name, trees = definition.name, [step.conclusion for step in clause.steps]
        usage = Usage([*trees, name.word], ())
        if name.word.text in (*tex.WORDS, "partial") or usage.operands(name.word)[1:]:
            return False
        used = {other.symbol for tree in definition.trees for other in usage.names_in(tree)}
        is_operator = name.structure in NEVER_DEFINED or name.primes
        is_average = (
            name.word.text in ("E", "P")
            and definition.parameters
            and self._is_assumed(*definition.parameters)
        )
        return name.symbol not in used and not is_operator and not is_average

    def _is_assumed(self, *symbols: sp.Symbol) -> bool:
        assumptions, _ = self.scope.bearing_on([], [name_of(v).letter for v in symbols])
        trees = [assumption.content for assumption in assumptions]
        usage = Usage(trees, ())
        return any(name.symbol in symbols for tree in trees for name in usage.numbers_in(tree))

    def _is_new(self, definition: Definition) -> bool:
        variable = definition.name.symbol
        is_variable = self._is_assumed(variable) or (
            variable in self.seen and not definition.parameters
        )
        return not (is_variable or self.scope.versions(definition.key, NOW))

    def _definition(self, clause: Clause, definition: Definition) -> list[Assertion | Listed]:
        self.scope.define(definition)
        self.notice(clause)
        try:
            if clause.problem:
                raise clause.problem
            require_meaning(definition, self.scope)
        except Unread as problem:
            return [Assertion.failed(problem, clause.at)]
        except Unknown:  # a later display may supply what it lacks, and any use of it says so
            pass
        chain = clause.steps[0].conclusion
        found: list[Assertion | Listed] = [Listed(clause.at, "definition", str(definition))]
        if isinstance(chain, Chain) and chain.relations[1:]:
            rest = replace(chain, sides=chain.sides[1:], relations=chain.relations[1:])
            later = partial(self._cautious, skipped=1)
            found.append(
                assertion(replace(clause, steps=[Sequent(rest)]), self.scope, caution=later)
            )
        return found

    def _add_rival(self, definition: Definition, found: Assertion) -> None:
        """The equation may be a claim or a new meaning, so later displays are read both ways."""
        first, *others = found.readings
        if _is_family(definition) and first.problem:
            return  # the paper's own functions, restated in words that are not covered
        if _is_family(definition) or self.scope.versions(definition.key, NOW):
            claim = () if others else tuple(first.links[:1])
            self.scope.define(replace(definition, is_rival=True, claim=claim))
        else:
            self.unsettled[definition.name.structure] = definition.line

    def _update_rules(self, clauses: Sequence[Clause]) -> dict[int, Assertion | Listed]:
        """They have no start, so they are checked for meaning only."""
        updates = {k: u for k, clause in enumerate(clauses) if (u := self._update(clause))}
        if not updates:
            return {}
        (counter,) = next(iter(updates.values())).heads[0].time.free_symbols
        iteration = Iteration(counter, tuple(updates.values()), next_serial())
        self.scope.iterates |= {
            u.heads[0].name.stem for u in iteration.updates if u.heads[0].place == TimePlace.ABOVE
        }
        self.scope.iterations.append(iteration)
        problems = problems_of(iteration, self.scope, is_marked=False)
        self.scope.iterations.pop()
        found: dict[int, Assertion | Listed] = {}
        for k, update in updates.items():
            self.notice(clause := clauses[k])
            listed = Listed(clause.at, "update rule", str(update.tree))
            found[k] = (
                Assertion.failed(problems[update], clause.at) if update in problems else listed
            )
        return found

    def _update(self, clause: Clause) -> Update | None:
        """x^{t+1} = … or x_{t+1} = …, and x^t = … where x is known to be an iterate."""
        tree = clause.steps[0].conclusion if clause.steps and not clause.steps[0].premises else None
        if not isinstance(tree, Chain) or tree.relations[0] not in (tex.EQUALS, tex.DEFINES):
            return None
        first, *arguments = (node for _, node in operands_of(tree.sides[0]))
        if not all(isinstance(node, Bracket) for node in arguments):
            return None
        for way in ways_to_time(first):
            (counter, *others) = way.time.free_symbols or [None]
            if counter and not others and (_steps(tree, first, way) or self._is_iterate(way, tree)):
                first_link = replace(tree, sides=tree.sides[:2], relations=tree.relations[:1])
                return update_in(first_link, clause.conditions, counter)
        return None

    def _is_iterate(self, way: Timed, tree: Chain) -> bool:
        conditions = [assumption.content for assumption in self.scope.bearing_on([tree])[0]]
        declared = {name.stem for name in labelled_names(conditions)}
        is_known = way.is_message or way.name.stem in self.scope.iterates | declared
        is_ruled = any(
            way.clock == r.heads[0].clock for i in self.scope.iterations for r in i.rules
        )
        return way.place == TimePlace.ABOVE and is_known and not is_ruled and not tree.relations[1:]

    def _cautious(self, chain: Chain, k: int, link: Link, skipped: int = 0) -> Link:
        doubt = link.doubt or self._doubt(chain.sides[k : k + 2], k + skipped, link)
        return link._replace(doubt=doubt, has_prose=True)

    def _doubt(self, sides: Sequence[Node], k: int, link: Link) -> str:
        relation = link.relation
        left, right = (side.free_symbols for side in relation.args)
        for variable in sp.ordered(left | right):
            if line := self.unsettled.get(name_of(variable)):
                return f"But line {line} may give {text(variable)} a value. {MARK_IT}"
        is_equation = relation.rel_op == "==" and not relation.has(sp.Limit)
        is_alone = k == 0 or relation.rel_op != "=="
        if is_alone and (name := self._reused_name(sides, relation)):
            return f"But {name} may have another meaning here. {MARK_IT}"
        if is_equation and any(map(_is_decimal, sides)):
            return f"But the number may be rounded. {MARK_IT}"
        if not left | right or relation.has(sp.Limit):
            return ""
        for variable in sp.ordered(left | right):
            if name_of(variable).stem.bare_letter in self.bounded_nearby:
                return f"But the text beside it gives a range for {text(variable)}. {MARK_IT}"
        if is_equation and (k == 0 or relation.rhs in (0, 1)):
            return f"But it may be an equation to be solved. {MARK_IT}"
        is_constant = not (left and right)
        is_bound = len(left | right) == 1 and relation.has(sp.Function, sp.Integral, sp.Sum)
        if not is_equation and is_constant and not is_bound:
            return f"But it may be a condition. {MARK_IT}"
        is_closed = left == right or (is_constant and not (is_equation and right))
        return "" if is_closed else f"But the text may tie its symbols together. {MARK_IT}"

    def _reused_name(self, sides: Sequence[Node], relation: sp.Basic) -> str:
        """A name whose meaning comes from far away. Authors use one letter for many things."""
        for function in relation.atoms(NormalDensity, NormalDistribution):
            if {"phi", "varphi", "Phi"} & {word_of(node) for side in sides for node in side.walk()}:
                return function.label
        _, definitions = self.scope.bearing_on(sides)
        reused = (d for d in definitions if d.origin is Origin.TEXT and not _is_family(d))
        return next((str(definition.name) for definition in reused), "")


MARK_IT = "If it is a claim, mark it with “verify: check”, and with “assume” for its conditions."


def _is_decimal(side: Node) -> bool:
    return any(isinstance(node, Number) and "." in node.digits for node in side.walk())


def _is_family(definition: Definition) -> bool:
    name = in_italics(definition.name)
    key = Key(name.stem, int(bool(name.below)), len(definition.parameters))
    return key in FAMILY and (not name.below or name.structure.below == (symbol(Name("beta")),))


def _steps(chain: Chain, first: Node, way: Timed) -> bool:
    """Whether its time moves. If the name stands bare too, these are powers."""
    if not (isinstance(first, Scripted) and way.name.word.is_letter) or way.name.stem in (E, PI):
        return False
    nodes = [node for side in chain.sides[1:] for node in side.walk()]
    scripted = [node for node in nodes if isinstance(node, Scripted)]
    kin = [node for node in scripted if node.base == first.base]
    if sum(node == first.base for node in nodes) > len(kin):
        return False
    others = (
        w
        for node in (scripted if way.place == TimePlace.ABOVE else kin)
        for w in ways_to_time(node)
    )
    counter = next(iter(way.time.free_symbols))
    times = [w.time for w in others if w.place == way.place and (w.time - counter).is_Integer]
    return bool(times and (way.time - counter).is_Integer) and {way.time, *times} != {counter}
