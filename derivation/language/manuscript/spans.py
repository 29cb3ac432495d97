"""The stretches of the text that are open at the present place, and which of them holds a fact."""

from dataclasses import dataclass, field

from derivation.language.manuscript import phrases
from derivation.language.manuscript.facts import Kind, Said, Span, names_in
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import word_of


@dataclass
class Block:
    """The whole document, or a theorem, a proof or an exercise in it."""

    span: Span = field(default_factory=Span)
    is_statement: bool = False

    def __post_init__(self) -> None:
        self.case = Span([self.span])
        """It holds the ranges and the equations, which a heading or "otherwise" ends."""


class Spans:
    def __init__(self) -> None:
        self.blocks, self.paragraph, self.sentence = [Block()], Span(), Span()
        self._theorem: Span | None = None
        """The span of the theorem that has just ended, which its proof opens again."""

    @property
    def block(self) -> Span:
        return self.blocks[-1].span

    @property
    def case(self) -> Span:
        return self.blocks[-1].case

    @property
    def passage(self) -> Span:
        """The text on which a condition in words may bear."""
        return self.block if self.blocks[1:] else self.paragraph

    def of(self, fact: Said, *, is_passing: bool, is_inline: bool) -> Span:
        """Return the span of a fact. Only what says what a name is outlasts its case."""
        block, own = self.blocks[-1], fact.definition
        if fact.tree.relations[0] == tex.DEFINES:
            return self.blocks[0].span
        is_vector = word_of(fact.tree.sides[1]) == "vector"  # its letter is soon a number too
        if is_vector or phrases.NAMES_A_TERM.search(fact.words):
            return block.case
        if fact.kind not in (Kind.LIMIT, Kind.EQUATION, Kind.RANGE):
            return block.span
        if is_passing and fact.kind is not Kind.LIMIT and not block.is_statement:
            return Span([block.case, self.sentence])
        if is_inline and own and not (names_in(*own.trees) or own.parameters):
            return Span([block.case, self.passage])
        return block.case

    def end_sentence(self) -> None:
        self.sentence.has_ended, self.sentence = True, Span()

    def end_paragraph(self) -> None:
        self.end_sentence()
        self.paragraph.has_ended, self.paragraph = True, Span()

    def end_case(self) -> None:
        block = self.blocks[-1]
        block.case.has_ended, block.case = True, Span([block.span])

    def open_block(self, *, is_proof: bool) -> None:
        span = self._theorem if is_proof and self._theorem else Span()
        span.has_ended, self._theorem = False, None
        self.blocks.append(Block(span, is_statement=not is_proof))

    def close_block(self) -> None:
        if self.blocks[1:]:
            self._theorem = self.blocks.pop().span
            self._theorem.has_ended = True
