"""Deciding which formula each mark means, and which inline formulas count as displays."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate, chain

from ampverify.scanning.events import BadMark, Boundary, Display, Inline, Mark, Reference, Words
from ampverify.scanning.scanner import expansion, labels_in
from ampverify.scanning.signals import Aside, Region, Signal
from derivation.language import Unread
from derivation.language.parsing.lexing.macros import Macros
from derivation.language.reader import only_defines_macros

RELATION = re.compile(
    r"[=<>]|\\(?:n?[lg]eq?(?:q|slant)?|[lg]t|neq?|ll|gg|equiv|approx|sim|simeq|cong|propto|asymp"
    r"|(?:succ|prec)(?:eq|curlyeq)?|(?:less|gtr)sim|(?:not)?in|subset(?:eq)?|to|(?:long)?rightarrow"
    r"|xrightarrow|[cC]oloneqq?|eqqcolon|triangleq|doteq|stackrel|overset|perp|implies|iff)"
)
OPENERS, CLOSERS = ("{", "(", "[", r"\{"), ("}", ")", "]", r"\}")


def bound(signals: Iterable[Signal], macros: Macros) -> Iterator[Signal]:
    """Put each mark right before its display, or turn it into a bad mark."""
    binder = _Binder(macros)
    for signal in _with_lone_formulas(signals, macros):
        yield from binder.take(signal)
    yield from binder.close("the end")
    yield from binder.end_subequations()


def has_relation(formula: Inline, macros: Macros) -> bool:
    """Whether a relation stands outside all brackets, unlike those of P(X > 0) or of a sum."""
    with suppress(Unread):
        texts, depth = [token.text for token in expansion(formula.text, macros)], 0
        for text in _ungrouped(texts)[:-1]:
            depth += (text in OPENERS) - (text in CLOSERS)
            if RELATION.fullmatch(text) and depth <= 0:
                return True
        return False
    return bool(RELATION.search(formula.text))


def _ungrouped(texts: list[str]) -> list[str]:
    r"""Take off braces that enclose the whole formula, as in \boxed{a = b}."""
    body = texts[1:] if texts[:1] in ([r"\boxed"], [r"\displaystyle"]) else texts
    depths = accumulate((text == "{") - (text == "}") for text in body[:-1])
    return body[1:-1] if all(depths) else body


def _displayed(formula: Inline) -> Display:
    return Display(formula.text, formula.where, labels=labels_in(formula.text, formula.where))


def _with_lone_formulas(signals: Iterable[Signal], macros: Macros) -> Iterator[Signal]:
    """Turn a relation that is a paragraph by itself, but for punctuation, into a display."""
    lone: Inline | None = None
    held, is_at_start = list[Signal](), True
    for signal in signals:
        is_punctuation = isinstance(signal, Words) and not signal.text.strip(" .,;")
        is_printed = isinstance(signal, Boundary | Display | Inline | Reference | Words)
        if lone and (is_punctuation or not is_printed):
            held.append(signal)
            continue
        if lone:
            yield _displayed(lone) if isinstance(signal, Boundary) else lone
            yield from held
            lone, held = None, []
        if is_at_start and isinstance(signal, Inline) and has_relation(signal, macros):
            lone = signal
        else:
            yield signal
        if is_printed:
            is_at_start = isinstance(signal, Boundary) and signal is not Boundary.HEADING


class _Binder:
    """It holds back what follows a mark's first inline relation, until the paragraph ends."""

    def __init__(self, macros: Macros) -> None:
        self.macros = macros
        self.mark: Mark | None = None
        self.held: list[tuple[Signal, Inline | None]] = []
        """Each signal comes with its formula, if the mark could mean that."""
        self.covering: Mark | None = None
        """The mark before the subequations that are open."""
        self.has_covered = self.is_mid_sentence = self.is_past_paragraph = False

    def take(self, signal: Signal) -> Iterator[Signal]:
        if isinstance(signal, Mark) and signal.verb != "assume":
            yield from self.close("the next mark")
            self.mark = signal
        elif isinstance(signal, Display) and not only_defines_macros(signal.source, self.macros):
            yield from self.display(signal)
        elif signal is Region.SUBEQUATIONS:
            yield from chain(self.release(), self.end_subequations())
            self.covering, self.mark, self.has_covered = self.mark, None, False
        elif signal is Region.END_OF_SUBEQUATIONS:
            yield from self.end_subequations()
        elif signal is Boundary.HEADING:
            yield from chain(self.close("the next heading"), self.end_subequations(), [signal])
        else:
            yield from self.prose(signal)

    def display(self, display: Display) -> Iterator[Signal]:
        yield from self.release()
        self.has_covered |= not self.mark
        yield from filter(None, [self.mark or self.covering, display])
        self.mark = None

    def prose(self, signal: Signal) -> Iterator[Signal]:
        if isinstance(signal, Boundary | Words | Inline | Reference):
            # A sentence such as "For x > 0 we have" may go on in a display after a blank line.
            runs_on = signal is Boundary.PARAGRAPH and self.is_mid_sentence
            if self.is_past_paragraph or (isinstance(signal, Boundary) and not runs_on):
                yield from self.settle()
            self.is_past_paragraph = runs_on and bool(self.held)
            self.is_mid_sentence = isinstance(signal, Words) and _is_unfinished(signal.text)
        formula = signal.formula if isinstance(signal, Aside) else signal
        if self.mark and isinstance(formula, Inline) and has_relation(formula, self.macros):
            self.held.append((signal, formula))
        elif self.held:
            self.held.append((signal, None))
        else:
            yield signal

    def release(self) -> Iterator[Signal]:
        """Yield what was held back as it is, since the mark means a display."""
        yield from (signal for signal, _ in self.held)
        self.held, self.is_past_paragraph = [], False

    def settle(self) -> Iterator[Signal]:
        """Give the mark to the inline relations that were held back, if there are any."""
        if self.mark and self.held:
            for signal, formula in self.held:
                yield from (self.mark, _displayed(formula)) if formula else (signal,)
            self.mark, self.held, self.is_past_paragraph = None, [], False

    def close(self, limit: str) -> Iterator[Signal]:
        yield from self.settle()
        if self.mark:
            yield _unused(self.mark, limit)
        self.mark = None

    def end_subequations(self) -> Iterator[Signal]:
        if self.covering and not self.has_covered:
            yield _unused(self.covering, "the end of subequations")
        self.covering = None


def _is_unfinished(words: str) -> bool:
    return words[-1].isalpha() or words[-1] in ":,"


def _unused(mark: Mark, limit: str) -> BadMark:
    return BadMark(f"no formula follows this “{mark.verb}” mark before {limit}", mark.where)
