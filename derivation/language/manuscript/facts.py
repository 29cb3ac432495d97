"""The facts that the text has stated so far, each for as long as it lasts."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property, lru_cache

from derivation.language.naming.classes import adjectives_in
from derivation.language.naming.declarations import (
    MATRIX_KINDS,
    is_space,
    kind_of_function,
    listed_names,
)
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.naming.scope import Definition, next_serial
from derivation.language.naming.usage import Usage
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Label,
    Node,
    Scripted,
    operands_of,
    word_of,
)
from derivation.terms.names import Name, name_of
from derivation.terms.sorts import dependencies

OPERATORS = tex.COMMAND_WORDS - tex.GREEK
MOST_FACTS, RECENT = 40, 12
"""A step takes at most this many facts, and looks at this many earlier equations."""


class Kind(Enum):
    SHAPE = auto()
    STRUCTURE = auto()
    """A matrix is symmetric, definite or the like."""
    RANGE = auto()
    LAW = auto()
    """A variable is random, or a function is a density."""
    CLASS = auto()
    LIMIT = auto()
    """A variable tends to a limit, or a constant is free of it."""
    DEFINITION = auto()
    EQUATION = auto()
    """Any other relation. It is a premise only of the steps that need it."""


REPLACES = {
    Kind.SHAPE: {Kind.SHAPE, Kind.RANGE, Kind.STRUCTURE, Kind.LAW, Kind.DEFINITION},
    Kind.STRUCTURE: {Kind.STRUCTURE, Kind.RANGE},
    Kind.RANGE: {Kind.RANGE, Kind.EQUATION},
    Kind.LAW: {Kind.LAW, Kind.RANGE, Kind.DEFINITION},
    Kind.CLASS: {Kind.CLASS, Kind.DEFINITION},
    Kind.LIMIT: {Kind.LIMIT},
    Kind.DEFINITION: {Kind.DEFINITION, Kind.CLASS, Kind.LAW, Kind.RANGE},
    Kind.EQUATION: set(),
}
"""To declare a name again ends these facts about it, unless they are in the same sentence."""
OPEN_CASES = (Kind.RANGE, Kind.DEFINITION)
"""A new fact of these kinds also ends the equations that were derived under the old one."""


@dataclass(eq=False)
class Span:
    """A stretch of the text, perhaps within others. Its facts end with it, or with any of those."""

    within: Sequence["Span"] = ()
    has_ended: bool = False

    @property
    def is_open(self) -> bool:
        return not self.has_ended and all(span.is_open for span in self.within)


@dataclass(frozen=True, eq=False)
class Said:
    """A fact from the text."""

    tree: Chain
    latex: str
    """It is written as a mark would write it."""
    source: str
    kind: Kind
    definition: Definition | None = None
    """An equation has one too, if it has the form of a definition."""
    labels: tuple[str, ...] = ()
    words: str = ""
    """The sentence that states it."""
    serial: int = field(default_factory=next_serial)

    @cached_property
    def names(self) -> frozenset[Name]:
        """The names in it, apart from the parameters of a definition."""
        own = self.definition
        parameters = map(name_of, (*own.indices, *own.parameters)) if own else ()
        return names_in(self.tree) - set(parameters)

    @property
    def is_density(self) -> bool:
        return word_of(self.tree.sides[1]) == "density"

    @property
    def is_hint(self) -> bool:
        """Whether it is like "the matrix A", which does not declare A anew."""
        return word_of(self.tree.sides[1]) in tex.RANKS

    @cached_property
    def is_read(self) -> bool:
        """Whether it is free of parts that could not be read, such as a matrix with dots."""
        scripts = (p.children[1:] for p in self.tree.walk() if isinstance(p, Scripted))
        labels = {part for parts in scripts for part in parts}
        return not any(isinstance(p, Label) and p not in labels for p in self.tree.walk())

    @cached_property
    def subjects(self) -> list[Name]:
        if self.definition:
            return [self.definition.name.structure]
        return [name.structure for name in subjects_of(self.tree)]


@lru_cache(maxsize=1024)
def names_in(*trees: Node) -> frozenset[Name]:
    usage = Usage(trees, ())
    symbols = dependencies(*(name.symbol for tree in trees for name in usage.names_in(tree)))
    return frozenset(name for name in map(name_of, symbols) if name.letter not in OPERATORS)


def subjects_of(chain: Chain) -> list[WrittenName]:
    """Return the names that a declaration is about, such as the x of 0 < x < 1."""
    sides = chain.sides[:1]
    if word_of(sides[0]) == tex.PROPORTIONALITY:
        sides = chain.sides[1:]
    elif chain.relations[0] in tex.INEQUALITIES:
        lone = [side for side in chain.sides if WrittenName.of(side) and not power_of(side)]
        sides = chain.sides[1:2] if chain.sides[2:] and chain.sides[1] in lone else tuple(lone[:1])
    is_list = sides and isinstance(sides[0], Bracket) and sides[0].opening == "("
    nodes = listed_names(sides[0]) if is_list else sides
    return [name for name in map(WrittenName.of, nodes) if name]


def kind_of(chain: Chain) -> Kind:
    """Classify a relation that is no definition."""
    relation, collection = chain.relations[0], chain.sides[1]
    if relation == tex.INDEPENDENT:
        return Kind.LAW
    if not subjects_of(chain):
        return Kind.EQUATION
    if relation in tex.ARROWS or word_of(chain.sides[0]) == tex.PROPORTIONALITY:
        return Kind.LIMIT
    if relation == tex.MEMBER:
        return _kind_of_membership(collection)
    if set(chain.relations) <= set(tex.INEQUALITIES):
        return Kind.RANGE if len(names_in(chain)) <= 3 else Kind.EQUATION
    kinds = {tex.SIMILAR: Kind.LAW, **dict.fromkeys(tex.DEFINITE, Kind.STRUCTURE)}
    return kinds.get(relation, Kind.EQUATION)


def _kind_of_membership(collection: Node) -> Kind:
    word = word_of(collection)
    if is_space(operands_of(collection)[0].node) or word in tex.RANKS:
        return Kind.SHAPE
    if word in MATRIX_KINDS:
        return Kind.STRUCTURE
    if word in (*tex.RANDOM_KINDS.values(), "density", "mass"):
        return Kind.LAW
    is_class = kind_of_function(collection) or adjectives_in(collection)
    return Kind.CLASS if is_class else Kind.RANGE


def concerns(subject: Name, name: Name, kind: Kind) -> bool:
    """Whether a fact about one name bears on another, as that on x_i does on x_j and on x."""
    if replace(subject.stem, font="", primes=0) != replace(name.stem, font="", primes=0):
        return False
    if subject.primes != name.primes and not (
        kind in (Kind.DEFINITION, Kind.CLASS) and name.primes
    ):
        return False
    is_general = any(index.is_Symbol for index in subject.indices)
    if subject.font != name.font:  # an entry in italics may be of an array in bold
        return "bold" in (subject.font, name.font) and bool(subject.below) != bool(name.below)
    if (subject.below, subject.above) == (name.below, name.above):
        return True
    is_entry = not subject.below and name.indices and kind is not Kind.RANGE
    is_member = is_general and (subject.family == name.family or not name.below)
    return bool(is_member or is_entry)


class Memory:
    def __init__(self) -> None:
        self._by_letter: dict[str, list[tuple[Said, Span, int]]] = defaultdict(list)
        """The declarations and definitions, each with its span and its sentence."""
        self._equations: deque[tuple[Said, Span]] = deque(maxlen=RECENT)
        self._values: dict[Name, tuple[Said, Span]] = {}
        """The latest equation with each name alone on its left, however far back it is."""
        self._ended: set[Said] = set()
        self._labelled: dict[str, list[Said]] = defaultdict(list)

    def add(self, fact: Said, span: Span, sentence: int) -> None:
        for label in fact.labels:
            self._labelled[label] = [*self._labelled[label][-3:], fact]
        if fact.kind in (Kind.EQUATION, Kind.DEFINITION):
            self._equations.append((fact, span))
        if fact.definition:
            self._values[fact.subjects[0]] = fact, span
        for subject in fact.subjects if fact.kind is not Kind.EQUATION else ():
            self.forget(subject, REPLACES[fact.kind], sentence, fact)
            self._by_letter[subject.letter].append((fact, span, sentence))

    def forget(
        self, subject: Name, kinds: set[Kind], sentence: int, by: Said | None = None
    ) -> None:
        """End the facts of these kinds about a name, but for those of this sentence."""

        def is_kept(old: Said, number: int) -> bool:
            is_same = any(other.family == subject.family for other in old.subjects)
            if by and by.definition and old.definition:
                return by.definition.key != old.definition.key
            is_replaced = is_same and old.kind in kinds and not (by and by.is_hint)
            return not is_replaced or number == sentence

        entries = self._by_letter[subject.letter]
        ended = {fact for fact, _, number in entries if not is_kept(fact, number)}
        if by and any(old.kind is by.kind in OPEN_CASES and old.tree != by.tree for old in ended):
            derived = (fact for fact in self.recent() if fact.kind is Kind.EQUATION)
            ended |= {fact for fact in derived if subject in names_in(fact.tree)}
        self._ended |= ended
        entries[:] = [entry for entry in entries if entry[0] not in self._ended][-MOST_FACTS:]
        if Kind.EQUATION in kinds:
            equations = (*self.recent(), *self.latest_values([subject]))
            self._ended |= {
                f for f in equations if f.kind is Kind.EQUATION and subject in f.subjects
            }

    def forget_rule(self, left: Node) -> None:
        """End the earlier update rules with this left side."""
        self._ended |= {fact for fact in self.recent() if fact.tree.sides[0] == left}

    def about(self, name: Name) -> Iterator[Said]:
        """Yield the facts in force that bear on a name, the latest first."""
        for fact, span, _ in reversed(self._by_letter.get(name.letter, ())):
            if span.is_open and any(concerns(s, name, fact.kind) for s in fact.subjects):
                yield fact

    def closure(self, names: Iterable[Name], bound: Iterable[Name] = ()) -> list[Said]:
        """Collect the facts about some names and, in turn, about the names in those facts.

        A name that is `bound` is a new variable, so no definition applies to it.
        """
        waiting, hidden = deque(sorted(names)), set(bound)
        seen, found = set(waiting), dict[Said, None]()
        while waiting and len(found) < MOST_FACTS:
            for fact in self.about(name := waiting.popleft()):
                if not (fact.definition and name in hidden):
                    found[fact] = None
                    waiting += sorted(fact.names - seen)
                    seen |= fact.names
        return sorted(found, key=lambda fact: fact.serial)

    def latest_values(self, names: Iterable[Name]) -> list[Said]:
        found = (self._values[name] for name in sorted(names) if name in self._values)
        return [fact for fact, span in found if span.is_open and fact not in self._ended]

    def cited(self, labels: Iterable[str]) -> list[Said]:
        return [fact for label in labels for fact in self._labelled.get(label, ())]

    def recent(self) -> list[Said]:
        """List the last equations and definitions that are in force, the latest first."""
        return [
            fact
            for fact, span in reversed(self._equations)
            if span.is_open and fact not in self._ended
        ]
