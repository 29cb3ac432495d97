"""What a step of a manuscript rests on: its facts, its premises and its doubts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from textwrap import shorten

from sympy import Symbol

from derivation.language import IllFormed, Place
from derivation.language.manuscript import phrases
from derivation.language.manuscript.customs import (
    NEVER_DECLARED,
    bound_in,
    customary,
    has_decimals,
    reordered,
)
from derivation.language.manuscript.facts import Kind, Said, concerns, names_in, subjects_of
from derivation.language.manuscript.phrases import Role
from derivation.language.manuscript.prose import Prose, facts_in, is_readable, said
from derivation.language.manuscript.rules import iterate_defined_by
from derivation.language.manuscript.views import TextStep, Unfolding, View
from derivation.language.naming.declarations import is_space
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.naming.scope import NOW, Definition, Scope
from derivation.language.naming.usage import Usage, call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Chain, Node, Word, is_relation, word_of
from derivation.printing import text
from derivation.terms.facts import Fact
from derivation.terms.names import Name, name_of, symbol

MOST_PREMISES = 5
ORDERS = frozenset("Oo")


class StepMaker:
    def __init__(self, prose: Prose, scope: Scope) -> None:
        self.prose, self.memory, self.scope = prose, prose.memory, scope

    def make(
        self, link: Chain, conditions: list[Node], at: Place, file: str, first: Node | None = None
    ) -> TextStep:
        """Make the step for a link. `first` is the first side of its chain."""
        names = names_in(link, *conditions)
        unread = [str(c) for c in conditions if not _can_be_assumed(c)]
        step = TextStep(at, file, link, [c for c in conditions if str(c) not in unread], self.scope)
        step.doubts = [f"the condition {latex} was not understood" for latex in unread]
        step.unknown_words = unread
        step.premises = self._premises(link)
        around = names.union(*(premise.names for premise in step.premises))
        step.facts = self._unmarked(self.memory.closure(around, bound_in(link)))
        for latex in dict.fromkeys(customary(link, first or link.sides[0], step.facts)):
            step.facts += facts_in(latex, f"{file}:{at.line}", at)
        if capitals := reordered(link, step.facts):
            step.doubts.append(f"{' and '.join(capitals)} may be numbers")
            for name in capitals:
                step.facts += facts_in(rf"{name} \text{{ is a matrix}}", f"{file}:{at.line}", at)
        self._complete(step)
        self.add_doubts(step)
        return step

    def add_facts(
        self, step: TextStep, facts: list[Said], *, is_of_same_display: bool = False
    ) -> None:
        """Add what is said after a step, in place of what was said of its names before."""
        if is_of_same_display:  # only a definition of a name that has none is meant for it
            defined = {f.definition.key for f in step.facts if f.definition}
            facts = [f for f in facts if f.definition and f.definition.key not in defined]
            facts = [
                f
                for f in facts
                if not set(f.tree.sides) & set(step.chain.sides) and f.tree.token.at > step.at
            ]
        new = [
            f for f in self._unmarked(facts) if f.kind is not Kind.EQUATION and f not in step.facts
        ]
        subjects = {subject for fact in new for subject in fact.subjects}
        kept = [
            f
            for f in step.facts
            if subjects.isdisjoint(f.subjects) or f in self.memory.closure(f.subjects)
        ]
        known = {subject for fact in (*kept, *new) for subject in fact.subjects}
        further = self.memory.closure({name for fact in new for name in fact.names} - known)
        bound = bound_in(step.chain)
        added = (
            f
            for f in (*new, *self._unmarked(further))
            if not (f.definition and bound & {*f.subjects})
        )
        step.facts = list(dict.fromkeys([*kept, *added]))
        own = names_in(step.chain)
        step.premises[:0] = (f for f in facts if f.kind is Kind.EQUATION and f.names & own)
        self._complete(step)

    def add_doubts(self, step: TextStep) -> None:
        """Add what may restrict the step, from the words that were not understood."""
        prose = self.prose
        definitions = View(step, Unfolding.ALL).definitions
        names = names_in(step.chain).union(*(fact.names for fact in definitions))
        free = sorted(names.difference(bound_in(step.chain), *(f.subjects for f in definitions)))
        found = [(name, doubt) for name in free for doubt in prose.doubts_about(name)]
        pairs = [(name, doubt.words) for name, doubt in found]
        described = {own.words: (own.source, text(symbol(name))) for name, own in found}
        remarks = [words for words, span in prose.remarks if span.is_open][::-1]
        doubts = [
            f"“{words}” at {at} may restrict {name}" for words, (at, name) in described.items()
        ]
        if names - NEVER_DECLARED:
            shortened = (shorten(words, 40, placeholder=" …") for words in remarks)
            doubts += (f"“{words}” may be a condition" for words in shortened)
        unread = (fact for fact in step.facts if fact.definition and not fact.is_read)
        doubts += (f"the definition at {fact.source} was not read" for fact in unread)
        if has_decimals(step.chain):
            doubts.append("the number may be rounded")
        ranges = (fact for fact in step.facts if fact.kind in (Kind.RANGE, Kind.LAW))
        ranged = {subject.stem for fact in ranges for subject in fact.subjects}
        loose = (words for name, words in pairs if name.stem not in ranged)
        step.may_be_refuted &= not any(map(phrases.CONSTRAINS.search, loose))
        step.varying = frozenset(n for n, words in pairs if phrases.FUNCTION_OF_STATE.search(words))
        step.redefined = frozenset(prose.redefined)
        step.doubts = list(dict.fromkeys([*step.doubts, *doubts]))
        step.unknown_words = [*step.unknown_words, *described, *remarks]

    def with_shapes(self, trees: list[Node]) -> Scope:
        """Return what the marks say of some trees, with the text's shapes and indices."""
        scope = self.scope.excerpt(trees)
        facts = self._unmarked(self.memory.closure(names_in(*trees)))
        shapes = [fact for fact in facts if is_space(fact.tree.sides[1])]
        shapes += self._unmarked(self.prose.conventions.facts)
        scope.assume(Fact(fact.tree, serial=fact.serial) for fact in shapes)
        return scope

    def clash_in(self, link: Chain, at: Place, file: str) -> IllFormed | None:
        """Return why the shapes in a formula clash, if the text gives a shape for each name."""
        facts = self.memory.closure(names := names_in(link) - NEVER_DECLARED)
        shaped = {s for f in facts if is_space(f.tree.sides[1]) for s in f.subjects}
        if not (shaped and {n for n in names if n.font != "rm" and n.letter not in "TI"} <= shaped):
            return None
        step = self.make(link, [], at, file)
        problems = [reading.problem for reading in View(step).read()]
        clashes = [problem for problem in problems if isinstance(problem, IllFormed)]
        return clashes[0] if step.may_be_refuted and len(clashes) == len(problems) else None

    def is_marked(self, definition: Definition) -> bool:
        return self.scope.in_force(definition.key, NOW) is not None

    def is_valued(self, fact: Said) -> bool:
        """Whether a relation such as f ∼ g is about a name that has a definition."""
        return any(f.definition for subject in fact.subjects for f in self.memory.about(subject))

    def has_occurred(self, fact: Said) -> bool:
        """Whether the name that an equation would define has stood in an earlier one."""
        (name,) = fact.subjects
        return any(name in other.names for other in self.memory.recent()) or any(
            self.memory.about(name)
        )

    def has_meaning(self, fact: Said, role: Role) -> bool:
        """Whether the name that an equation would define has a meaning, which makes it a claim."""
        own = fact.definition
        assert own
        if self.prose.is_defined(own):
            return True
        others = (f for f in self.memory.recent() if own.name.structure in f.names)
        return role is Role.CLAIM and any(
            f.names & fact.names - {*fact.subjects} or not fact.names - {*fact.subjects}
            for f in others
        )

    def _premises(self, link: Chain) -> list[Said]:
        """List the equations that the text cites, and then the nearest that share its names."""
        names = names_in(link) - NEVER_DECLARED
        defined = self.memory.closure(names)
        wider = names.union(*(fact.names for fact in defined if fact.definition)) - NEVER_DECLARED

        def is_related(fact: Said) -> bool:
            own = fact.names - NEVER_DECLARED
            if fact.tree.relations[0] not in (tex.EQUALS, tex.DEFINES):
                return link.relations[0] != tex.EQUALS and len(own & names) >= min(2, len(own))
            left, right, *_ = map(names_in, fact.tree.sides)
            if fact.kind is Kind.DEFINITION and fact in defined:
                return False
            if fact.definition and any(
                concerns(fact.subjects[0], name, fact.kind) for name in wider
            ):
                return True
            return (
                left != right
                and bool(own)
                and len(own & wider) >= max(min(2, len(own)), len(own) / 2)
            )

        cited = self.memory.cited([*self.prose.references, *self.prose.sentence.references])
        nearest = filter(is_related, self.memory.recent())
        found = dict.fromkeys([*cited, *self.memory.latest_values(names), *nearest])
        return [fact for fact in found if fact not in defined][:MOST_PREMISES]

    def _unmarked(self, facts: list[Said]) -> list[Said]:
        """Leave out the facts about names that a mark is about, since a mark overrules the text."""
        assumptions, definitions = self.scope.bearing_on([fact.tree for fact in facts])
        chains = (a.content for a in assumptions if isinstance(a.content, Chain))
        marked = {name.structure for chain in chains for name in subjects_of(chain)}
        marked |= {definition.name.structure for definition in definitions}
        return [fact for fact in facts if marked.isdisjoint(fact.subjects)]

    def _complete(self, step: TextStep) -> None:
        for fact in _diagonal_but_not_square(step.facts):
            step.facts.remove(fact)
            step.doubts.append(f"{fact.tree.sides[0]} is diagonal without being square")
        trees = [step.chain, *step.conditions, *(f.tree for f in (*step.facts, *step.premises))]
        step.scope = self.scope.excerpt(trees)
        links = (step.chain, *(premise.tree for premise in step.premises))
        step.scope.iterates = {*step.scope.iterates, *filter(None, map(iterate_defined_by, links))}
        step.numbers = frozenset(self._numbers(trees))
        numbers = set(map(name_of, step.numbers))  # a physicist's density n is a number
        step.facts = [f for f in step.facts if not (f.is_density and numbers & {*f.subjects})]
        step.unknown = tuple(d for d in self._not_built_in(trees, step) if not self.is_marked(d))

    def _numbers(self, trees: list[Node]) -> Iterator[Symbol]:
        """Yield the names that multiply a sum in brackets, as the text's β does in β(1 − q)."""
        usage, prose = Usage(trees, ()), self.prose
        for node, following in (pair for tree in trees for pair in usage.factors_in(tree)):
            name, bracket = WrittenName.of(node), call_bracket(following)
            if name and bracket and not bracket.children[1:] and name.word.is_letter:
                own = name.structure
                is_number = (
                    own in prose.factors
                    and own not in prose.called
                    and name.word.text not in "fgFGEPOo"
                )
                is_square = str(power_of(node)) == "2" and own not in prose.called
                if own not in NEVER_DECLARED and (is_number or is_square):
                    yield name.symbol

    def _not_built_in(self, trees: list[Node], step: TextStep) -> Iterator[Definition]:
        """An author's φ or ζ is seldom ours, unless the text speaks of the normal law.

        An O(·) means nothing with no limit, and one on the left is a term that is carried along.
        """
        letters = {"zeta", "delta"} | (
            set() if self.prose.has_normal_law else {"phi", "varphi", "Phi"}
        )
        is_carried = not ORDERS.isdisjoint(map(word_of, step.chain.sides[0].walk()))
        if is_carried or not any(fact.kind is Kind.LIMIT for fact in step.facts):
            letters |= ORDERS
        words = {p.text: p for tree in trees for p in tree.walk() if isinstance(p, Word)}
        called = {
            word_of(node)
            for tree in trees
            for node, after in Usage([tree], ()).factors_in(tree)
            if call_bracket(after)
        }
        for letter in sorted(letters & called - {name_of(v).letter for v in step.numbers}):
            word = replace(words[letter], accents=())
            yield Definition(WrittenName(word), (), (symbol(Name("x")),), None)


def _diagonal_but_not_square(facts: list[Said]) -> list[Said]:
    """Find what is said of the Σ of a singular value decomposition, which cannot be assumed."""
    shapes = ((fact, re.search(r"\{([^{}]+) \\times ([^{}]+)\}$", fact.latex)) for fact in facts)
    oblong = {name for fact, own in shapes if own and own[1] != own[2] for name in fact.subjects}
    return [f for f in facts if word_of(f.tree.sides[1]) == "diagonal" and oblong & {*f.subjects}]


def _can_be_assumed(condition: Node) -> bool:
    """Whether a condition is anything but a membership of a set that is not known."""
    return not is_relation(condition, tex.MEMBER) or is_readable(said(condition, ""))
