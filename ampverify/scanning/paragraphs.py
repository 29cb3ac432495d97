"""From a scanner's scraps of text to runs of words, in paragraphs and in parts that nest."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from ampverify.scanning.events import Boundary, Display, Inline, Reference, Words
from ampverify.scanning.signals import Aside, Region, RunInHead, Signal

TAG = r"\(\s*((?:[A-Z]\.?)?\d{1,3}(?:\.\d{1,3}){0,2}[a-z]?'?|\*{1,3})\s*\)"
LEAD = r"(?i:\b(?:eqn?s?\.?|equations?|formulas?|from|in|by|into|using|and))"
TYPED_TAGS = re.compile(rf"{LEAD} ?({TAG}(?:(?:, ?| ?[-–]+ ?){TAG})*)")
BEFORE_TAG = re.compile(rf"{LEAD} ?$")
PARTS = (Boundary.THEOREM, Boundary.PROOF, Boundary.EXAMPLE)


def paragraphs(signals: Iterable[Signal]) -> Iterator[Signal]:
    return _joined(_nested(_without_asides(signals)))


def _without_asides(signals: Iterable[Signal]) -> Iterator[Signal]:
    """Drop the prose of the preamble, of figures and of footnotes. Marks and displays stay."""
    depth, is_preamble = 0, False
    for signal in signals:
        if signal is Boundary.HEADING:
            depth = 0  # an aside may have been closed in a way that is not understood
        if signal in (Region.PREAMBLE, Region.BODY):
            is_preamble = signal is Region.PREAMBLE
        elif signal in (Region.ASIDE, Region.END_OF_ASIDE):
            depth = max(0, depth + (1 if signal is Region.ASIDE else -1))
        elif not (depth or is_preamble):
            yield signal
        elif isinstance(signal, Inline):
            yield Aside(signal)
        elif not isinstance(signal, Words | Reference | Boundary | RunInHead):
            yield signal


def _nested(signals: Iterable[Signal]) -> Iterator[Signal]:
    """Give each theorem, proof and example exactly one end."""
    depth, has_run_in = 0, False
    for signal in signals:
        is_head = isinstance(signal, RunInHead)
        if has_run_in and (is_head or signal in (*PARTS, Boundary.HEADING, Boundary.END)):
            has_run_in = False
            yield Boundary.END
        if isinstance(signal, RunInHead):
            has_run_in = signal.kind in PARTS
            yield signal.kind
        elif signal is not Boundary.END or depth:
            depth += (signal in PARTS) - (signal is Boundary.END)
            yield signal
    yield from (Boundary.END for _ in range(depth + has_run_in))


def _joined(signals: Iterable[Signal]) -> Iterator[Signal]:
    """Join the scraps of each run of words, and drop paragraphs that are empty.

    A comment does not divide the words around it. Its mark comes after the whole run.
    """
    scraps, held, is_at_start = list[str](), list[Signal](), True
    for signal in chain(signals, [Boundary.PARAGRAPH]):
        if isinstance(signal, Words):
            scraps.append(signal.text)
        elif isinstance(signal, Boundary | Display | Inline | Reference):
            text = re.sub(r"\s+", " ", "".join(scraps))
            text = text.lstrip() if is_at_start else text
            text = text.rstrip() if isinstance(signal, Boundary) else text
            yield from _with_references(text)
            yield from held
            if signal is not Boundary.PARAGRAPH or text or not is_at_start:
                yield _as_reference(signal, text) or signal
            scraps, held, is_at_start = [], [], isinstance(signal, Boundary)
        else:
            held.append(signal)


def _as_reference(signal: Signal, before: str) -> Reference | None:
    """Return the reference that a formula is, as in "by $(7)$"."""
    tag = re.fullmatch(TAG, signal.text.strip()) if isinstance(signal, Inline) else None
    return Reference(tag[1]) if tag and BEFORE_TAG.search(before[-20:]) else None


def _with_references(text: str) -> Iterator[Words | Reference]:
    done = 0
    for tags in TYPED_TAGS.finditer(text):
        for tag in re.compile(TAG).finditer(text, *tags.span(1)):
            yield Words(text[done : tag.start()])
            yield Reference(tag[1])
            done = tag.end()
    if text[done:]:
        yield Words(text[done:])
