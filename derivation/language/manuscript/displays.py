"""The displays of a manuscript, whose links are definitions, hypotheses, rules or steps."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from derivation.language import IllFormed, Place, Unread
from derivation.language.manuscript import phrases
from derivation.language.manuscript.customs import restates_family
from derivation.language.manuscript.facts import Kind, Said, names_in
from derivation.language.manuscript.phrases import Role
from derivation.language.manuscript.prose import Prose, as_definition, facts_in, said
from derivation.language.manuscript.rules import faults_of, update_of
from derivation.language.manuscript.sentences import Sentence, role_of
from derivation.language.manuscript.steps import StepMaker
from derivation.language.manuscript.tentative import keep_to
from derivation.language.manuscript.views import TextStep
from derivation.language.naming.iterates import Update
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.naming.scope import Scope, next_serial
from derivation.language.parsing.layout import Clause, Sequent
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.macros import Macros
from derivation.language.parsing.parser import parse
from derivation.language.parsing.remarks import FOLLOWS
from derivation.language.parsing.source import Source
from derivation.language.parsing.syntax import (
    Alternatives,
    Cases,
    Chain,
    Label,
    Node,
    Relation,
    conjoined,
)
from derivation.language.readings import Assertion, Listed
from derivation.language.statements import clauses_in
from derivation.terms.names import TimePlace, name_of

Item = TextStep | Assertion | Listed
ENDS_SENTENCE = re.compile(r"\.\s*(\\end\{\w+\*?\}\s*|\\(label|tag)\{[^{}]*\}\s*)*$")
EQUATIONS = (tex.EQUALS, tex.DEFINES)
NO_CLAIMS = (r"\ll", r"\gg", tex.GETS)


class Setting(NamedTuple):
    """What surrounds a display."""

    file: str
    labels: Sequence[tuple[str, int]] = ()
    role: Role | None = None
    """The role that a mark gives it, if one does."""
    facts: str | None = None
    """The facts that a mark gives in place of those of the text."""


class Manuscript:
    """It is given a document's prose and displays in order. `scope` has what the marks say."""

    def __init__(self, macros: Macros, scope: Scope) -> None:
        self.macros, self.scope, self.prose = macros, scope, Prose(macros)
        self.steps = StepMaker(self.prose, scope)
        self._pending: list[TextStep] = []
        """The steps of the last display, to which a "where" may still apply."""
        self._is_apart = False
        """Whether a paragraph has ended since that display, and no word has followed."""
        self._is_in_heading = False
        self._role, self._lead = Role.UNSTATED, ""
        self._last_side: Node | None = None
        self._setting, self._since = Setting(""), 0
        self._listed: list[tuple[list[TextStep], str]] = []
        """The steps of each display whose mark lists its facts, with that list."""

    def words(self, text: str) -> None:
        if self._is_apart and phrases.STARTS_ANEW.match(text):
            self.end_sentence()
            self.prose.end_paragraph()
        self._is_apart &= not text.strip()
        for sentence in self.prose.words(text):
            self._apply_back(sentence)
            self._pending, self._role = [], Role.UNSTATED

    def start_heading(self) -> None:
        self.prose.spans.end_case()
        self._is_in_heading = True

    def end_paragraph(self) -> None:
        """A paragraph may end between a display and its words, as it does in Markdown."""
        if self._is_in_heading:  # it has no full stop, and its words bear on the first paragraph
            self._is_in_heading = False
            self.end_sentence()
            return
        if not self.prose.sentence.text.strip() and self._pending:
            self._is_apart = True
            return
        if not self.prose.sentence.text.rstrip().endswith("."):
            self.prose.sentence.text += " "
            return
        self.end_sentence()
        self.prose.end_paragraph()

    def end_sentence(self) -> None:
        self._apply_back(self.prose.finish())
        self.prose.spans.end_sentence()
        self._pending, self._role = [], Role.UNSTATED

    def end(self) -> Iterator[tuple[str, Assertion]]:
        """End the document, and let the tentative marks overrule the facts, which are now known.

        It yields what could not be read in those marks, with the file.
        """
        self.end_sentence()
        for steps, listed in self._listed:
            for item in keep_to(steps, listed, self.macros):
                problem = Unread(f"its mark lists “{item}”, which was not understood as a fact")
                yield steps[0].file, Assertion.failed(problem, steps[0].at)

    def display(self, source: Source, setting: Setting) -> list[Item]:
        lead, self._is_apart = self.prose.finish(), False
        is_where = self._apply_back(lead) and role_of(lead.plain) is Role.DEFINITION
        if lead.plain.strip(" ,.:") not in ("", "and"):  # otherwise it goes on as the last one did
            self._role, self._lead = role_of(lead.plain), lead.plain
        self._setting, self.prose.latest = setting, []
        clauses = [_lenient(clause, source.text) for clause in clauses_in(source, self.macros)]
        items = list(self._items(clauses, source.text))
        own = [item for item in items if isinstance(item, TextStep)]
        definitions = [fact for fact in self.prose.latest if fact.kind is Kind.DEFINITION]
        for step in (*self._pending, *own) if is_where else own:
            self.steps.add_facts(step, definitions, is_of_same_display=step in own)
        self._pending = [*self._pending, *own] if is_where else own
        self.prose.latest = []
        if ENDS_SENTENCE.search(source.text):
            self.prose.spans.end_sentence()
            self._since = next_serial()
        if own and setting.facts is not None:
            self._listed.append((own, setting.facts))
        return items

    def definitions_for(self, trees: list[Node]) -> list[Said]:
        """List the definitions from the text that some trees rest on, if no mark overrules them."""
        facts = self.prose.memory.closure(names_in(*trees))
        return [f for f in facts if f.definition and not self.steps.is_marked(f.definition)]

    def _apply_back(self, sentence: Sentence) -> bool:
        """Give the facts of a "where" to the steps of the display before it."""
        is_where = bool(phrases.APPLIES_BACK.match(sentence.plain))
        for step in self._pending if is_where else ():
            self.steps.add_facts(step, self.prose.latest)
            self.steps.add_doubts(step)
        for step in self._pending:
            step.premises = [
                *self.prose.memory.cited(sentence.references if is_where else ()),
                *step.premises,
            ]
        self.prose.latest = []
        return is_where

    def _items(self, clauses: list[Clause], text: str) -> Iterator[Item]:
        updates = {k: u for k, clause in enumerate(clauses) if (u := self._update(clause))}
        faults = self._faults(list(updates.values())) if updates else {}
        for k, clause in enumerate(clauses):
            if clause.problem:
                yield Assertion.failed(_unbalanced(clause.problem, text), clause.at)
                continue
            if update := updates.get(k):
                listed = Listed(clause.at, "update rule", str(update.tree))
                yield Assertion.failed(faults[update], clause.at) if update in faults else listed
            yield from self._clause(clause, skipped=int(k in updates))

    def _update(self, clause: Clause) -> Update | None:
        """A rule is for a name that has no meaning yet. I_{n+1} = nI_n may be a claim about I_n."""
        if not (update := update_of(clause, self.scope)):
            return None
        names = names_in(*update.trees)
        if phrases.REWRITES.search(self._lead) and any(
            fact.names == names for fact in self.prose.memory.recent()
        ):
            return None
        facts = self.prose.memory.about(update.heads[0].name.structure.stem)
        return None if any(f.definition and f.definition.indices for f in facts) else update

    def _faults(self, updates: list[Update]) -> dict[Update, IllFormed | Unread]:
        heads = (update.heads[0] for update in updates)
        self.scope.iterates |= {head.name.stem for head in heads if head.place == TimePlace.ABOVE}
        trees = [tree for update in updates for tree in update.trees]
        scope = self.steps.with_shapes(trees)
        return {u: p for u, p in faults_of(updates, scope).items() if isinstance(p, IllFormed)}

    def _clause(self, clause: Clause, skipped: int) -> Iterator[Item]:
        """Take the relations of a clause in turn. Of A ⇒ B, first A and then B, which cites it."""
        role = self._setting.role or self._role
        if role is Role.DENIAL:
            yield Listed(clause.at, "denial", str(clause.steps[-1].conclusion))
            return
        role = Role.CLAIM if clause.doubt == FOLLOWS else role
        trees = [(premise, role) for premise in clause.steps[0].premises]
        for step in clause.steps:
            if all(step.conclusion != tree for tree, _ in trees):
                trees.append((step.conclusion, Role.CLAIM if step.premises else role))
        possible = [
            *clause.possible_conditions,
            *(c for s in clause.steps for c in s.possible_conditions),
        ]
        doubts = [f"{node} may be a condition" for node, _ in possible]
        for tree, own in trees:
            self.prose.notice([tree])
            for part in conjoined(tree.trees[0] if isinstance(tree, Alternatives) else tree):
                if not isinstance(part, Chain):
                    yield _expression(part)
                    continue
                for item in self._chain(self._continued(part), clause, own, skipped):
                    if isinstance(item, TextStep):
                        item.doubts += doubts + ["it may be a condition"] * bool(clause.doubt)
                    yield item

    def _continued(self, chain: Chain) -> Chain:
        """A display that starts with a relation goes on from the last side of the one before."""
        first, *others = chain.sides
        if isinstance(first, Label) and not first.words and self._last_side:
            chain = replace(chain, sides=(self._last_side, *others))
        self._last_side = chain.sides[-1]
        return chain

    def _chain(self, chain: Chain, clause: Clause, role: Role, skipped: int) -> Iterator[Item]:
        count = len(chain.relations)
        later: list[Said] = []
        for k in range(count):
            link = replace(
                chain, sides=chain.sides[k : k + 2], relations=chain.relations[k : k + 1]
            )
            at = chain.sides[0].token.at if count == 1 else chain.relations[k].token.at
            fact = self._said(link, clause, at)
            if k < skipped:  # it is an update rule, from which later steps may follow
                self.prose.memory.forget_rule(link.sides[0])
                later.append(replace(fact, definition=None))
            elif k and link.relations[0] == tex.MEMBER and (shape := self._shape(chain, k, at)):
                yield Listed(at, "hypothesis", shape.latex)
                self.prose.remember(shape)
            elif restates_family(fact, self.prose.memory.closure(fact.names)):
                yield Listed(at, "restatement", f"{link} (it is built in)")
            elif defining := self._defining(fact, clause, role, k, count):
                self.prose.remember(defining)
                yield from self._definition(defining, at)
            elif restated := self._restated(fact):
                yield Listed(at, "restatement", f"{link} (see {restated.source})")
                later.append(fact)
            elif (role is Role.HYPOTHESIS and not k) or self._is_given(fact, role, k, count):
                yield Listed(at, "hypothesis", str(link))
                later.append(fact)
            else:
                yield self._step(chain, k, clause, role, at)
                later += [fact] if k in (0, count - 1) else []
        if count > 1 and set(chain.relations) <= set(EQUATIONS):
            ends = replace(
                chain, sides=(chain.sides[0], chain.sides[-1]), relations=chain.relations[-1:]
            )
            later.append(self._said(ends, clause, chain.relations[-1].token.at))
        self._remember(later, role)

    def _remember(self, facts: list[Said], role: Role) -> None:
        """Keep what a chain has stated, for the steps after it."""
        for fact in facts:
            if fact.definition and self.prose.is_circular(fact.definition):
                fact = replace(fact, definition=None)
            if (
                fact.definition
                and role is not Role.HYPOTHESIS
                and names_in(*fact.definition.trees)
                and not _is_tie(fact)
                and not self.prose.is_defined(fact.definition)
            ):
                fact = as_definition(fact)  # it was derived, and it is now what the name means
            if fact.kind in (Kind.EQUATION, Kind.DEFINITION) or role in (
                Role.HYPOTHESIS,
                Role.DEFINITION,
            ):
                self.prose.remember(fact)

    def _shape(self, chain: Chain, k: int, at: Place) -> Said | None:
        """Return the shape that a chain such as X = (…) ∈ ℝ^{p×n} gives to its first side."""
        ends = replace(
            chain, sides=(chain.sides[0], chain.sides[k + 1]), relations=chain.relations[k : k + 1]
        )
        fact = said(ends, f"{self._setting.file}:{at.line}")
        is_equal = set(chain.relations[:k]) <= set(EQUATIONS)
        return fact if is_equal and fact.kind is Kind.SHAPE else None

    def _is_given(self, fact: Said, role: Role, k: int, count: int) -> bool:
        """Whether a relation after "where" or "let" is a premise, as 1/κ = 1/a + 1/b is."""
        if count == 1 and (fact.kind is Kind.LIMIT or fact.tree.relations[0] in NO_CLAIMS):
            return True
        if k or role is not Role.DEFINITION:
            return (
                count == 1
                and fact.kind in (Kind.SHAPE, Kind.LAW)
                and not self.steps.is_valued(fact)
            )
        left, right = map(names_in, fact.tree.sides)
        known = (self.prose.memory.about(name) for name in left)
        is_new = not any(f.definition for facts in known for f in facts)
        is_implicit = len(left) == 1 and not left & right and is_new
        return fact.kind is not Kind.EQUATION or is_implicit or fact.definition is not None

    def _said(self, link: Chain, clause: Clause, at: Place) -> Said:
        labels = self._setting.labels
        rows = [line for _, line in labels if line >= at.line]
        nearest = min(rows, default=max((line for _, line in labels), default=0))
        own = tuple(label for label, line in labels if line == nearest)
        fact = said(link, f"{self._setting.file}:{at.line}", clause.conditions, own)
        return replace(fact, words=self._lead)

    def _defining(self, fact: Said, clause: Clause, role: Role, k: int, count: int) -> Said | None:
        """Return the link as a definition, if it is one. The name may stand last in its chain."""
        link = fact.tree
        is_stated = link.relations[0] == tex.DEFINES
        if k or (not fact.definition and is_stated):
            if not (is_stated or k == count - 1) or link.relations[0] not in EQUATIONS:
                return None
            mirrored = said(replace(link, sides=link.sides[::-1]), fact.source, (), fact.labels)
            fact = mirrored if mirrored.definition or not is_stated else fact
            if fact.definition and not is_stated and self.steps.has_occurred(fact):
                return None
            role = Role.CLAIM
        if not (own := fact.definition) or self.prose.is_circular(own) or self.steps.is_marked(own):
            return None
        is_announced = is_stated or role is Role.DEFINITION
        if not is_announced and (_is_tie(fact) or self.steps.has_meaning(fact, role)):
            return None
        laws = (f for v in own.indices for f in self.prose.memory.about(name_of(v)))
        if any(law.kind is Kind.LAW for law in laws):  # the x of M_x(t) only labels it
            fact = replace(fact, definition=replace(own, indices=()))
        return as_definition(fact)

    def _definition(self, fact: Said, at: Place) -> Iterator[Item]:
        """List a definition. Its shapes must fit, and a density must integrate to 1."""
        own = fact.definition
        assert own
        assert own.body
        equals = Relation.of(fact.tree.relations[0].token._replace(text=tex.EQUALS))
        itself = replace(fact.tree, sides=(own.body, own.body), relations=(equals,))
        if clash := self.steps.clash_in(itself, at, self._setting.file):
            yield Assertion.failed(clash, at)
            return
        if isinstance(own.body, Label):
            yield Assertion.failed(own.body.problem, at)
            return
        yield Listed(at, "definition", str(own))
        if len(own.parameters) == 1 and phrases.OF_A_DENSITY.search(self._lead):
            (variable,) = fact.tree.sides[0].children[1].children
            latex = rf"\int_{{-\infty}}^{{\infty}} {fact.tree.sides[0]} \,d{variable} = 1"
            for total in facts_in(latex, fact.source, at):
                step = self.steps.make(total.tree, [], at, self._setting.file)
                is_whole = isinstance(own.body, Cases) and own.body.rows[-1].condition is None
                step.doubts = [] if is_whole else ["the density may be meant on a part of the line"]
                step.premises, step.is_inference = [], True
                yield step

    def _restated(self, fact: Said) -> Said | None:
        """Find the definition or the earlier equation that a link only repeats."""
        sides = set(fact.tree.sides)
        earlier = (*self.prose.memory.closure(fact.names), *self.prose.memory.recent())
        alike = (f for f in earlier if set(f.tree.sides) == sides)
        is_equation = fact.tree.relations[0] in EQUATIONS
        same = (f for f in alike if is_equation and f.tree.relations[0] in EQUATIONS)
        return next(same, next((f for f in earlier if f.tree == fact.tree), None))

    def _step(self, chain: Chain, k: int, clause: Clause, role: Role, at: Place) -> TextStep:
        relation = chain.relations[k]
        if relation == tex.DEFINES:
            relation = Relation.of(relation.token._replace(text=tex.EQUALS))
        link = replace(chain, sides=chain.sides[k : k + 2], relations=(relation,))
        step = self.steps.make(link, clause.conditions, at, self._setting.file, chain.sides[0])
        if k and chain.relations[k - 1] in EQUATIONS:
            step.before = chain.sides[k - 1]
        if chain.relations[k + 1 : k + 2] and chain.relations[k + 1] in EQUATIONS:
            step.after = chain.sides[k + 2]
        is_announced = role is Role.CLAIM or bool(phrases.COPULA.search(self._lead))
        step.is_inference = bool(k) or is_announced or not said(link, "").definition
        is_condition = not k and phrases.TO_BE_SOLVED.search(self._lead)
        is_loose = relation == tex.EQUALS and phrases.INEXACT.search(self._lead)
        step.may_be_refuted &= not (is_condition or is_loose)
        step.since = self._since
        return step


def _lenient(clause: Clause, text: str) -> Clause:
    """Read again a clause that has a problem, so that one unread side does not block the others."""
    if clause.problem and clause.pieces and _unbalanced(clause.problem, text) is clause.problem:
        with suppress(Unread):
            tree = parse(clause.pieces, is_lenient=True)
            labels = (part for part in tree.walk() if isinstance(part, Label))
            if isinstance(tree, Chain) and any(
                p.problem.args == clause.problem.args for p in labels
            ):
                return Clause(tree.token.at, [Sequent(tree)], clause.conditions, doubt=clause.doubt)
    return clause


def _is_tie(fact: Said) -> bool:
    """Whether an equation is like a = b, which says that two quantities agree."""
    return all(WrittenName.of(side) and not power_of(side) for side in fact.tree.sides)


def _expression(tree: Node) -> Listed:
    return Listed(tree.token.at, "expression", str(tree))


def _unbalanced(problem: Unread, text: str) -> Unread | IllFormed:
    """A round bracket with no partner in the whole display is the author's slip, and not ours."""
    text = re.sub(r"(?<!\\)%.*|\\(text\w*|mbox|label|tag)\s*\{[^{}]*\}", "", text)
    counts = [sum(map(text.count, signs)) for signs in ("(", ")", "([", ")]")]
    is_open = counts[0] != counts[1] and counts[2] != counts[3]
    if is_open and problem.token in ("(", ")") and not re.search(r"\\(left|right)\s*\.", text):
        where = " at line {}, column {}".format(*problem.at) if problem.at else ""
        return IllFormed(f"The bracket “{problem.token}”{where} has no partner.")
    return problem
