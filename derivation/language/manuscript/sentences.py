"""One sentence of prose, and the facts that it states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from derivation.language.manuscript import phrases
from derivation.language.manuscript.facts import Kind
from derivation.language.manuscript.phrases import Phrase, Role
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.naming.usage import call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Chain, Line, Node, conjoined, operands_of, word_of
from derivation.terms.facts import Place

GROUP = re.compile(r"§\d+(?:(?:, ?| ?,? and )§\d+)*")
END = re.compile(r"(?<!\b[a-z])(?<!\beq)(?<!\beqn)(?<!\beqs)(?<!\bcf)(?<!\bfig)(?<!\bresp)[.?!]\s")


class Formula(NamedTuple):
    """An inline formula. It has no trees if it could not be read."""

    trees: list[Node]
    text: str
    source: str
    at: Place


class Stated(NamedTuple):
    """What a sentence says: a formula of its own, or the LaTeX of what it says in words."""

    content: Node | str
    formula: Formula
    role: Role = Role.UNSTATED
    is_passing: bool = False
    """Whether it is said of one case only, as in "if x = 0"."""


class Freed(NamedTuple):
    """A name that is introduced anew, so that facts of these kinds about it end."""

    name: WrittenName
    kinds: set[Kind]


@dataclass
class Sentence:
    """Its text is in small letters, with §0, §1, … in place of the formulas."""

    text: str = ""
    formulas: list[Formula] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    doubts: list[tuple[WrittenName, str, str]] = field(default_factory=list)
    """The words beside a name that no phrase accounts for, with their source."""
    _understood: list[str] = field(default_factory=list)

    def add(self, formula: Formula) -> None:
        is_size = len(formula.trees) == 1 and _is_size(formula.trees[0])
        self.text += f"{'¤' if is_size else '§'}{len(self.formulas)}"
        self.formulas.append(formula)

    @property
    def plain(self) -> str:
        return re.sub(r"§(\d+)[- ]dimensional", r"¤\1", " ".join(self.text.split()))

    @property
    def unknown_words(self) -> str:
        """The words that nothing accounts for, once the sentence has been read."""
        rest = self.plain
        for part in self._understood:
            rest = rest.replace(part, " ")
        return _unknown(rest)

    def stated(self) -> Iterator[Stated | Freed]:
        """Yield the facts in the order of the text."""
        text = self.plain
        for group in GROUP.finditer(text):
            before, after = text[: group.start()], text[group.end() :]
            own = [self.formulas[int(k)] for k in re.findall(r"\d+", group[0])]
            role = Role.DEFINITION if phrases.REDEFINES.search(before) else role_of(before)
            is_passing = bool(phrases.PASSING.search(before) and not phrases.SUPPOSING.match(text))
            if phrases.DENYING.search(before[-20:]):
                continue
            yield from _freed(own, before)
            for formula in own:
                relations = (p for t in formula.trees for p in conjoined(t) if isinstance(p, Chain))
                yield from (Stated(tree, formula, role, is_passing) for tree in relations)
            yield from self._described(own, before, after)

    def _described(self, formulas: list[Formula], before: str, after: str) -> Iterator[Stated]:
        subjects = [(node, f) for f in formulas for tree in f.trees for node in _subjects(tree)]
        is_bounded = any(_is_comparison(tree) for f in formulas for tree in f.trees)
        for phrase in phrases.LEADS:
            if phrase.pattern.search(before):
                yield from (Stated(phrase.fact.replace("@", str(s)), f) for s, f in subjects)
        for description in filter(None, (_attribute(before), _predicate(after))):
            if not subjects or phrases.DENYING.search(description):
                continue
            rest = description
            for phrase in phrases.DESCRIPTIONS:
                is_misplaced = is_bounded and phrase.of == "array"  # "A + λI, λ > 0, is invertible"
                if "independent" in phrase.fact and phrases.WEAK_INDEPENDENCE.search(self.plain):
                    continue
                if not is_misplaced and (found := phrase.pattern.search(description)):
                    yield from self._facts(phrase, found, subjects)
                    rest = rest.replace(found[0], " ")
                    self._understood.append(found[0])
            if rest := _unknown(rest):
                for node, formula in subjects:
                    if name := WrittenName.of(operands_of(node)[0].node):
                        self.doubts.append((name, rest, formula.source))

    def _facts(
        self, phrase: Phrase, found: re.Match[str], subjects: list[tuple[Node, Formula]]
    ) -> Iterator[Stated]:
        fact = phrase.fact
        for k, captured in enumerate(found.groups(), start=1):
            if len(trees := self.formulas[int(captured[1:])].trees) != 1:
                return
            fact = fact.replace(f"#{k}", str(trees[0]).replace(r"\cdot", r"\times"))
        if phrase.of == "function":
            subjects = [(operands_of(node)[0].node, formula) for node, formula in subjects]
        else:
            subjects = [pair for pair in subjects if not isinstance(pair[0], Line)]
        if phrase.of == "capital":
            subjects = [pair for pair in subjects if word_of(pair[0])[0].isupper()]
        if phrase.of == "list" and (subjects[1:] or "independent" not in fact) and subjects:
            yield Stated(fact.replace("@", ", ".join(str(s) for s, _ in subjects)), subjects[0][1])
        elif phrase.of != "list":
            yield from (Stated(fact.replace("@", str(s)), formula) for s, formula in subjects)


def role_of(before: str) -> Role:
    """Return the role that some words give to the formula after them."""
    before = before.rstrip(" :,")
    if phrases.DENIES_DISPLAY.search(re.split("[,;]", before)[-1]):
        return Role.DENIAL
    cues = (
        (found.end(), role is Role.HYPOTHESIS, role)
        for role, pattern in phrases.ROLES.items()
        for found in pattern.finditer(before)
        if not _is_used_up(role, before[found.end() :])
    )
    return max(cues, key=lambda cue: cue[:2], default=(0, False, Role.UNSTATED))[2]


def _is_used_up(role: Role, rest: str) -> bool:
    """Whether a word such as "let" has had its own formula, as in "Let x > 0 be fixed, so …"."""
    return (
        role is Role.DEFINITION and "§" in rest and not rest.endswith(("and", " be", " by", " as"))
    )


def _unknown(words: str) -> str:
    for pattern in (phrases.PLAIN, *phrases.ROLES.values(), phrases.HARMLESS):
        words = pattern.sub(" ", words)
    return " ".join(re.findall(r"[^\W\d][\w-]*[^\W\d]", words))


def _freed(formulas: list[Formula], before: str) -> Iterator[Freed]:
    kinds = {Kind.RANGE, Kind.EQUATION}
    if phrases.DECLARES_AGAIN.search(before):
        kinds |= {Kind.LAW, Kind.DEFINITION}
    elif not phrases.FREES.search(before):
        return
    parts = (part for formula in formulas for tree in formula.trees for part in conjoined(tree))
    yield from (Freed(name, kinds) for name in map(WrittenName.of, parts) if name)


def _attribute(before: str) -> str:
    """Return the words that describe the next name, as "a positive number" does."""
    last = re.split(r"[,.;:()]", before)[-1]
    cuts = [found.end() for found in phrases.STARTS_DESCRIPTION.finditer(last)]
    return last[max(cuts, default=0) :].strip()


def _predicate(after: str) -> str:
    if verb := phrases.LINKING.match(after):
        after = after[verb.end() :]
    elif not phrases.ADJECTIVE.match(after):
        return ""
    return phrases.ENDS_DESCRIPTION.split(after)[0].strip()


def _subjects(tree: Node) -> Iterator[Node]:
    """Yield what a formula is about: each name or call that it lists, declares or defines."""
    for part in conjoined(tree):
        if isinstance(part, Chain):
            is_between = len(part.sides) == 3 and part.relations[0] in tex.INEQUALITIES
            part = part.sides[is_between]
        (sign, first), *rest = operands_of(part)
        is_call = len(rest) == 1 and not rest[0].infix_operator and call_bracket(rest[0].node)
        name = WrittenName.of(first)
        if name and name.word.is_letter and not (sign or power_of(first)) and (is_call or not rest):
            yield part


def _is_comparison(tree: Node) -> bool:
    signs = (*tex.INEQUALITIES, r"\ll", r"\gg")
    return isinstance(tree, Chain) and tree.relations[0] in signs


def _is_size(tree: Node) -> bool:
    """Whether a formula is like n × N."""
    infixes = [infix for infix, _ in operands_of(tree)]
    return infixes == ["", r"\cdot"] and not isinstance(tree, Chain)
