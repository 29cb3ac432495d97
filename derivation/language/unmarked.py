"""A display with no mark is read as a definition, an update rule, or a doubtful statement."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.core.relational import Relational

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
MARK_IT = "If it is a claim, mark it with “verify: check”, and with “assume” for its conditions."


class Unmarked:
    """This reads the displays of one document in turn, and adds their definitions to the scope."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.seen: set[sp.Symbol] = set()
        """These names have served as variables."""
        self.unsettled: dict[Name, int] = {}
        """Each of these names may have been given a value by the equation at that line."""
        self.bounded_nearby: frozenset[str] = frozenset()
        """The prose beside the present display gives a range for these letters."""

    def notice(self, clause: Clause) -> None:
        """Remember the variables of a statement, whether it is marked or not."""
        trees = [tree for step in clause.steps for tree in (step.conclusion, *step.premises)]
        self.seen |= _variables_in(trees)

    def read(self, clauses: Sequence[Clause]) -> list[Assertion | Listed]:
        rules = self._update_rules(clauses)
        return [
            found
            for k, clause in enumerate(clauses)
            for found in ([rules[k]] if k in rules else self._read(clause))
        ]

    def _read(self, clause: Clause) -> list[Assertion | Listed]:
        tree, definition = clause.statement, self._as_definition(clause)
        is_certain = isinstance(tree, Chain) and tree.relations[0] == tex.DEFINES
        if definition and (is_certain or self._is_new(definition)) and not _is_built_in(definition):
            return self._definition(clause, definition)
        found = assertion(clause, self.scope, caution=self._with_doubt)
        self.notice(clause)
        if definition:
            self._add_rival(definition, found)
        return [found]

    def _as_definition(self, clause: Clause) -> Definition | None:
        """Read a clause as a definition, if its left side is one name that the right side lacks."""
        try:
            definition = replace(definition_in(clause), origin=Origin.TEXT)
        except Unread:
            return None
        name, trees = definition.name, [step.conclusion for step in clause.steps]
        usage = Usage([*trees, name.word], ())
        if name.word.text in (*tex.WORDS, "partial") or usage.operands(name.word)[1:]:
            return None
        used = {other.symbol for tree in definition.trees for other in usage.names_in(tree)}
        is_operator = name.structure in NEVER_DEFINED or name.primes
        is_average = (
            name.word.text in ("E", "P")
            and definition.parameters
            and self._is_assumed(*definition.parameters)
        )
        return None if name.symbol in used or is_operator or is_average else definition

    def _is_assumed(self, *symbols: sp.Symbol) -> bool:
        assumptions, _ = self.scope.bearing_on([], [name_of(v).letter for v in symbols])
        return not _variables_in([fact.content for fact in assumptions]).isdisjoint(symbols)

    def _is_new(self, definition: Definition) -> bool:
        variable = definition.name.symbol
        is_variable = self._is_assumed(variable) or (
            variable in self.seen and not definition.parameters
        )
        return not (is_variable or self.scope.versions(definition.key, NOW))

    def _definition(self, clause: Clause, definition: Definition) -> list[Assertion | Listed]:
        """Add a definition to the scope. The later links of its chain are claims."""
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
            later = partial(self._with_doubt, skipped=1)
            found.append(
                assertion(replace(clause, steps=[Sequent(rest)]), self.scope, caution=later)
            )
        return found

    def _add_rival(self, definition: Definition, found: Assertion) -> None:
        """Record an equation that may be a claim or a new meaning. Later displays try both."""
        first, *others = found.readings
        if _is_built_in(definition) and first.problem:
            return  # the paper's own functions, restated in words that are not covered
        if _is_built_in(definition) or self.scope.versions(definition.key, NOW):
            claim = () if others else tuple(first.links[:1])
            self.scope.define(replace(definition, is_rival=True, claim=claim))
        else:
            self.unsettled[definition.name.structure] = definition.line

    def _update_rules(self, clauses: Sequence[Clause]) -> dict[int, Assertion | Listed]:
        """Return the update rules by position. With no start, only their meaning is checked."""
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
        """Read x^{t+1} = … or x_{t+1} = … as an update, and x^t = … if x is a known iterate."""
        tree = clause.statement
        if not isinstance(tree, Chain) or tree.relations[0] not in (tex.EQUALS, tex.DEFINES):
            return None
        first, *arguments = (node for _, node in operands_of(tree.sides[0]))
        if not all(isinstance(node, Bracket) for node in arguments):
            return None
        for way in ways_to_time(first):
            (counter, *others) = way.time.free_symbols or [None]
            if (
                counter
                and not others
                and (_time_advances(tree, first, way) or self._is_iterate(way, tree))
            ):
                first_link = replace(tree, sides=tree.sides[:2], relations=tree.relations[:1])
                return update_in(first_link, clause.conditions, counter)
        return None

    def _is_iterate(self, way: Timed, tree: Chain) -> bool:
        conditions = [assumption.content for assumption in self.scope.bearing_on([tree])[0]]
        declared = {name.stem for name in labelled_names(conditions)}
        is_known = way.is_message or way.name.stem in self.scope.iterates | declared
        has_rule = any(
            way.clock == r.heads[0].clock for i in self.scope.iterations for r in i.rules
        )
        return way.place == TimePlace.ABOVE and is_known and not has_rule and not tree.relations[1:]

    def _with_doubt(self, chain: Chain, k: int, link: Link, skipped: int = 0) -> Link:
        """Add a doubt to the k-th link of a chain, whose first few links may have been skipped."""
        doubts = self._doubts(chain.sides[k : k + 2], link.relation, is_first=k + skipped == 0)
        doubt = link.doubt or next((f"But {reason}. {MARK_IT}" for reason in doubts), "")
        return link._replace(doubt=doubt, has_prose=True)

    def _doubts(self, sides: Sequence[Node], relation: Relational, is_first: bool) -> Iterator[str]:
        """Yield the reasons why the text may mean less by a relation than it says."""
        variables = list(sp.ordered(relation.free_symbols))
        for variable in variables:
            if line := self.unsettled.get(name_of(variable)):
                yield f"line {line} may give {text(variable)} a value"
        if (is_first or relation.rel_op != "==") and (name := self._reused_name(sides, relation)):
            yield f"{name} may have another meaning here"
        if relation.has(sp.Limit):
            return
        if relation.rel_op == "==" and any(map(_is_decimal, sides)):
            yield "the number may be rounded"
        for variable in variables:
            if name_of(variable).stem.bare_letter in self.bounded_nearby:
                yield f"the text beside it gives a range for {text(variable)}"
        if variables:
            yield from _doubts_about_form(relation, is_first)

    def _reused_name(self, sides: Sequence[Node], relation: sp.Basic) -> str:
        """Return a name that was defined far away, since authors use a letter for many things."""
        for function in relation.atoms(NormalDensity, NormalDistribution):
            if {"phi", "varphi", "Phi"} & {word_of(node) for side in sides for node in side.walk()}:
                return function.label
        _, definitions = self.scope.bearing_on(sides)
        reused = (d for d in definitions if d.origin is Origin.TEXT and not _is_built_in(d))
        return next((str(definition.name) for definition in reused), "")


def _doubts_about_form(relation: Relational, is_first: bool) -> Iterator[str]:
    """Yield the reasons why a relation with variables may not be claimed for all their values."""
    left, right = (side.free_symbols for side in relation.args)
    is_equation, has_constant_side = relation.rel_op == "==", not (left and right)
    if is_equation and (is_first or relation.rhs in (0, 1)):
        yield "it may be an equation to be solved"
    is_bound = len(left | right) == 1 and relation.has(sp.Function, sp.Integral, sp.Sum)
    if not is_equation and has_constant_side and not is_bound:
        yield "it may be a condition"
    if left != right and (not has_constant_side or (is_equation and right)):
        yield "the text may tie its symbols together"


def _variables_in(trees: list[Node]) -> set[sp.Symbol]:
    usage = Usage(trees, ())
    return {name.symbol for tree in trees for name in usage.numbers_in(tree)}


def _is_decimal(side: Node) -> bool:
    return any(isinstance(node, Number) and "." in node.digits for node in side.walk())


def _is_built_in(definition: Definition) -> bool:
    """Whether the definition restates a function of the paper's family, such as η or F_β."""
    name = in_italics(definition.name)
    key = Key(name.stem, int(bool(name.below)), len(definition.parameters))
    return key in FAMILY and (not name.below or name.structure.below == (symbol(Name("beta")),))


def _time_advances(chain: Chain, first: Node, way: Timed) -> bool:
    """Whether the sides of a chain have different times. If x also stands bare, x^t is a power."""
    if not (isinstance(first, Scripted) and way.name.word.is_letter) or way.name.stem in (E, PI):
        return False
    nodes = [node for side in chain.sides[1:] for node in side.walk()]
    scripted = [node for node in nodes if isinstance(node, Scripted)]
    same_letter = [node for node in scripted if node.base == first.base]
    if sum(node == first.base for node in nodes) > len(same_letter):
        return False
    others = (
        w
        for node in (scripted if way.place == TimePlace.ABOVE else same_letter)
        for w in ways_to_time(node)
    )
    counter = next(iter(way.time.free_symbols))
    times = [w.time for w in others if w.place == way.place and (w.time - counter).is_Integer]
    return bool(times and (way.time - counter).is_Integer) and {way.time, *times} != {counter}
