"""Conventions on indices, such as "i, j, … are indices in [N]", and the shapes that they imply.

They serve only to check update rules, since the same letters may be numbers elsewhere.
"""

import re
from collections.abc import Iterator

from derivation.language.manuscript import phrases
from derivation.language.manuscript.facts import Said
from derivation.language.manuscript.sentences import Formula, Sentence
from derivation.language.naming.names import WrittenName
from derivation.language.parsing.syntax import Node, Scripted, Word

RANGE = re.compile(r"\s*\[\s*(\w)\s*\]")
LETTERS = re.compile(r"\s*((?:[a-z]\s*,\s*)*[a-z])\s*(?:,\s*\\[lc]?dots)?\s*")


class Conventions:
    def __init__(self) -> None:
        self.facts: list[Said] = []
        self._lengths: dict[str, str] = {}
        self._shaped: set[str] = set()

    def stated(self, sentence: Sentence) -> Iterator[tuple[str, Formula]]:
        """Yield what a sentence adds, as LaTeX. The first use of an array gives its shape."""
        for found in phrases.INDICES.finditer(sentence.plain):
            letters, values = (sentence.formulas[int(k[1:])] for k in found.groups())
            listed, length = LETTERS.fullmatch(letters.text), RANGE.match(values.text)
            for letter in re.findall("[a-z]", listed[1]) if listed and length else ():
                assert length
                if letter not in self._lengths:
                    self._lengths[letter] = length[1]
                    yield rf"{letter} \in [{length[1]}]", letters
        has_entries = bool(phrases.ENTRIES.search(sentence.plain))
        for formula in sentence.formulas if self._lengths else ():
            for node in (part for tree in formula.trees for part in tree.walk()):
                if shape := self._shape(node, has_entries=has_entries):
                    yield shape, formula

    def _shape(self, node: Node, *, has_entries: bool) -> str:
        """Declare the array of an entry such as A_{ai}, or of an iterate such as x_i^t."""
        if not (isinstance(node, Scripted) and (name := WrittenName.of(node))):
            return ""
        is_iterate = isinstance(node.above, Word) and node.above.text == "t"
        array = f"{node.base}^t" if is_iterate else str(node.base)
        lengths = [self._lengths.get(str(index), "") for index in name.index_lists()[-1]]
        is_entry = is_iterate or (has_entries and not node.above)
        if not (is_entry and lengths and all(lengths)) or array in self._shaped:
            return ""
        self._shaped.add(array)
        size = r" \times ".join(lengths)
        return rf"{array} \in \mathbb{{R}}^{{{size}}}"
