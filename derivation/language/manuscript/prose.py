"""The prose of a manuscript, taken sentence by sentence into what is known of its names."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from derivation.language import IllFormed, Place, Unknown, Unread
from derivation.language.assuming.facts import facts_of
from derivation.language.choices import Choices
from derivation.language.definitions import definition_in
from derivation.language.manuscript import phrases
from derivation.language.manuscript.conventions import Conventions
from derivation.language.manuscript.facts import Kind, Memory, Said, Span, kind_of, names_in
from derivation.language.manuscript.phrases import Role
from derivation.language.manuscript.sentences import END, Formula, Freed, Sentence, Stated
from derivation.language.manuscript.spans import Spans
from derivation.language.naming.customs import PI, E
from derivation.language.naming.names import WrittenName
from derivation.language.naming.scope import Definition, Scope, assumed_together
from derivation.language.naming.table import symbol_table
from derivation.language.naming.usage import Usage
from derivation.language.parsing.layout import Clause, Sequent, conditions_of
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.macros import Macros
from derivation.language.parsing.source import Source
from derivation.language.parsing.syntax import Case, Cases, Chain, Line, Listing, Node, conjoined
from derivation.language.resolving.expressions import Resolver
from derivation.language.sympy_errors import guarded
from derivation.terms.facts import Origin
from derivation.terms.names import Name, name_of

LONGEST_SENTENCE, MOST_FORMULAS, MOST_REMARKS = 1000, 30, 8
NEVER_DEFINED = (E, PI, Name("E", "bb"), Name("P", "bb"), Name("O"), Name("Gamma"))
BARE_NORM = re.compile(r"[^_]*(\||Vert|norm)[^_]*\\cdot[^_]*")
LIMITS = {r"\ll": "0", r"\gg": r"\infty"}


class Doubt(NamedTuple):
    """Words that describe a name, and that no phrase accounts for."""

    words: str
    source: str
    span: Span
    case: Span
    """Once this has ended, the doubt also ends if its name is declared anew."""


class Prose:
    """What the text has said up to the present place."""

    def __init__(self, macros: Macros) -> None:
        self.macros, self.memory, self.sentence, self.count = macros, Memory(), Sentence(), 0
        self.spans, self.conventions = Spans(), Conventions()
        self.doubts: dict[Name, list[Doubt]] = {}
        self.remarks: deque[tuple[str, Span]] = deque(maxlen=MOST_REMARKS)
        """The words that were not understood, and describe no name. They may restrict any step."""
        self.references: list[str] = []
        self.has_normal_law = False
        """Whether the text has spoken of the normal density or distribution function."""
        self.redefined: set[str] = set()
        """The signs to which the text has given another meaning: "log", "norm" or both."""
        self.factors, self.called = set[Name](), set[Name]()
        """The names that have stood as numbers, and those that have had arguments."""
        self.latest: list[Said] = []
        """The facts that have come since this list was last emptied."""

    def words(self, text: str) -> Iterator[Sentence]:
        """Take some words, and yield each sentence that they end."""
        *ended, rest = END.split(text.lower().replace("§", " ").replace("¤", " "))
        for part in ended:
            self.sentence.text += part
            yield self.finish()
            self.spans.end_sentence()
        self.sentence.text = (self.sentence.text + rest)[-LONGEST_SENTENCE:]

    def inline(self, source: Source, file: str) -> None:
        trees: list[Node] = []
        with suppress(Unread, Unknown), guarded(source.at):
            trees = conditions_of(source.pieces(self.macros))
        self.notice(trees)
        if len(self.sentence.formulas) < MOST_FORMULAS:
            self.sentence.add(Formula(trees, source.text, f"{file}:{source.at.line}", source.at))

    def notice(self, trees: list[Node]) -> None:
        """Remember which names serve as numbers and which as functions."""
        usage = Usage([tree for tree in trees if isinstance(tree, Chain | Line)], ())
        self.factors |= set(map(name_of, usage.numbers))
        self.called |= set(map(name_of, usage.called))

    def finish(self) -> Sentence:
        """End the sentence, or the part of it that stands before a display."""
        sentence, self.sentence = self.sentence, Sentence()
        self.count += 1
        if phrases.ENDS_CASE.search(sentence.plain):
            self.spans.end_case()
        for stated in sentence.stated():
            if isinstance(stated, Freed):
                self.memory.forget(stated.name.structure, stated.kinds, self.count)
            else:
                self._take(stated, sentence.plain)
        for latex, formula in self.conventions.stated(sentence):
            self.conventions.facts += facts_in(latex, formula.source, formula.at)
        span = self.spans.case if phrases.NAMES_A_TERM.search(sentence.plain) else self.spans.block
        for name, unknown, source in sentence.doubts:
            self._doubt(name.structure, unknown, source, span)
        if unknown := sentence.unknown_words:
            self.remarks.append((unknown, self.spans.passage))
        self.has_normal_law |= bool(phrases.OF_THE_NORMAL_LAW.search(sentence.plain))
        if phrases.OTHER_BASE.search(sentence.plain):
            self.redefined.add("log")
        has_norm = any(BARE_NORM.fullmatch(formula.text) for formula in sentence.formulas)
        if has_norm and phrases.OTHER_NORM.search(sentence.plain):
            self.redefined.add("norm")
        self.references = [*self.references[-3:], *sentence.references]
        return sentence

    def end_paragraph(self) -> None:
        self.spans.end_paragraph()
        self.references = []

    def remember(self, fact: Said, *, is_passing: bool = False, is_inline: bool = False) -> None:
        span = self.spans.of(fact, is_passing=is_passing, is_inline=is_inline)
        self.memory.add(fact, span, self.count)
        self.latest.append(fact)
        if fact.kind in (Kind.SHAPE, Kind.LAW) and not (fact.is_hint or is_passing):
            anew = {subject.stem for subject in fact.subjects}
            for name in (name for name in self.doubts if name.stem in anew):
                self.doubts[name] = [doubt for doubt in self.doubts[name] if doubt.case.is_open]

    def doubts_about(self, name: Name) -> list[Doubt]:
        """List the unknown words that describe a name, or the array of which it is an entry."""
        found = self.doubts.get(name) or self.doubts.get(name.stem if name.indices else name, [])
        return [doubt for doubt in found if doubt.span.is_open]

    def is_defined(self, definition: Definition) -> bool:
        """Whether the name has a definition, perhaps as a member of a family, as I_{n+1} of I_n."""
        name = definition.name.structure
        is_member = not all(index.is_Symbol for index in name.indices)
        found = (fact.definition for fact in self.memory.about(name))
        return any(
            own and (own.key == definition.key or (is_member and own.indices)) for own in found
        )

    def is_circular(self, definition: Definition) -> bool:
        """Whether it rests on its own name, or is a recursion, as x_{t+1} = x_t/2 is."""
        name = definition.name.structure
        if not all(index.is_Atom for index in name.indices):
            return any(other.family == name.family for other in names_in(*definition.trees))
        used = self.memory.closure(names_in(*definition.trees), [name])
        return any(name in fact.names for fact in used if fact.definition)

    def _take(self, stated: Stated, words: str) -> None:
        content, formula = stated.content, stated.formula
        if isinstance(content, Chain):
            facts = self._relation(content, stated)
        else:
            facts = facts_in(str(content), formula.source, formula.at)
            facts = [fact for fact in facts if not self._says_less(fact)]
        for fact in facts:
            if fact.kind is Kind.RANGE and stated.role is Role.DEFINITION:
                for subject in fact.subjects:  # "let r > 0" ends an earlier definition of r
                    self.memory.forget(subject, {Kind.DEFINITION}, self.count)
            fact = replace(fact, words=words)
            if is_readable(fact):
                self.remember(fact, is_passing=stated.is_passing, is_inline=True)
            else:  # the doubt lasts as long as the fact would have
                span = self.spans.of(fact, is_passing=stated.is_passing, is_inline=True)
                for subject in fact.subjects:
                    self._doubt(subject, fact.latex, fact.source, span)

    def _doubt(self, name: Name, words: str, source: str, span: Span) -> None:
        doubt = Doubt(words, source, span, self.spans.case)
        self.doubts[name] = [*self.doubts.get(name, [])[-2:], doubt]

    def _says_less(self, fact: Said) -> bool:
        """Whether words such as "are independent" or "depends on" describe a name that a formula
        has described in full."""
        if fact.definition:
            return self.is_defined(fact.definition)
        is_vague = "are independent" in fact.latex or "are random" in fact.latex
        return is_vague and any(
            f.kind is Kind.LAW and f.names & fact.names for f in self.latest[-4:]
        )

    def _relation(self, chain: Chain, stated: Stated) -> list[Said]:
        source, at = stated.formula.source, stated.formula.at
        if chain.relations[0] in LIMITS and str(chain.sides[1]) == "1":
            return facts_in(rf"{chain.sides[0]} \to {LIMITS[chain.relations[0]]}", source, at)
        fact = said(chain, source)
        if not (own := fact.definition):
            return [fact]
        is_stated = chain.relations[0] == tex.DEFINES or stated.role is Role.DEFINITION
        is_new = stated.role is Role.UNSTATED and not self.is_defined(own)
        is_value = not names_in(*own.trees) and not own.parameters
        if (is_stated or is_new) and not (is_value or stated.is_passing or self.is_circular(own)):
            return [as_definition(fact)]
        return [fact]


def said(
    chain: Chain, source: str, conditions: Iterable[Node] = (), labels: tuple[str, ...] = ()
) -> Said:
    """Make a fact of a relation. An equation is not yet taken as a definition."""
    kind = kind_of(chain)
    definition = _definition(chain, list(conditions)) if kind is Kind.EQUATION else None
    if kind is Kind.EQUATION and set(chain.relations) <= {tex.EQUALS, tex.DEFINES}:
        body = definition.body if definition and definition.body else chain.sides[1]
        chain = replace(chain, sides=(chain.sides[0], body), relations=chain.relations[:1])
    latex = str(chain).replace(r"\cdot", r"\times") if kind is Kind.SHAPE else str(chain)
    return Said(chain, latex, source, kind, definition, labels)


def as_definition(fact: Said) -> Said:
    left, right, *_ = fact.tree.sides
    return replace(fact, kind=Kind.DEFINITION, latex=f"{left} := {right}")


def facts_in(latex: str, source: str, at: Place, macros: Macros | None = None) -> list[Said]:
    """Read facts that are written as in a mark. If any part cannot be read, there are none."""
    with suppress(Unread, Unknown), guarded(at):
        trees = conditions_of(Source(latex, at, typed=True).pieces(macros or {}))
        parts = [part for tree in trees for part in conjoined(tree)]
        found = [said(part, source) for part in parts if isinstance(part, Chain)]
        found = [as_definition(f) if f.definition and ":=" in latex else f for f in found]
        if len(found) == len(parts):
            return found if found[1:] else [replace(fact, latex=latex) for fact in found]
    return []


def is_readable(fact: Said) -> bool:
    """Whether a declaration has a meaning by itself. One that has none would block every step."""
    if fact.kind in (Kind.DEFINITION, Kind.EQUATION):
        return True
    choices, assumed = Choices(), assumed_together([fact.tree], Origin.MARK)
    with suppress(Unread, Unknown, IllFormed), guarded(fact.tree.token.at):
        return not facts_of(Resolver(symbol_table(Scope(), choices, [], assumed), choices)).ratios
    return False


def _definition(chain: Chain, conditions: list[Node]) -> Definition | None:
    """Read an equation as a definition, if its left side is one name that the right side lacks."""
    try:
        found = definition_in(Clause(chain.token.at, [Sequent(chain)]))
    except Unread:
        return None
    name, usage = found.name, Usage([chain], ())
    if name.word.text in (*tex.WORDS, *tex.DIFFERENTIATING) or usage.operands(name.word)[1:]:
        return None
    is_operator = name.structure in NEVER_DEFINED and (
        name.word.text != "Gamma" or found.parameters
    )
    is_average = name.word.text in tex.AVERAGES and any(
        name_of(v).letter.isupper() and name_of(v).letter in "XYZW" for v in found.parameters
    )
    if is_operator or is_average or name.structure in names_in(*found.trees):
        return None
    other = WrittenName.of(chain.sides[1])
    is_symmetry = other and other.structure.family == name.structure.family and name.below
    if is_symmetry or (name.primes and found.parameters):
        return None
    parameters = set(map(name_of, found.parameters))
    if own := tuple(c for c in conditions if names_in(c) & parameters):
        domain = Listing(chain.token, tex.AND, own) if own[1:] else own[0]
        return replace(found, body=Cases(chain.token, (Case(chain.sides[1], domain),)))
    return found
