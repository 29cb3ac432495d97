"""A document's marks, displays and text, handed to the reader one event at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ampverify.scanning.documents import Document
from ampverify.scanning.events import (
    BadMark,
    Boundary,
    Display,
    Event,
    Inline,
    Mark,
    Reference,
    Where,
    Words,
)
from checks.processes.deadline import DeadlineMissed, deadline
from derivation.language import IllFormed, Unknown, Unread
from derivation.language.manuscript.displays import Setting
from derivation.language.manuscript.phrases import Role
from derivation.language.manuscript.tentative import written
from derivation.language.manuscript.views import TextStep
from derivation.language.naming.scope import Assumption, next_serial
from derivation.language.parsing.source import Source
from derivation.language.reader import Reader, only_defines_macros
from derivation.language.readings import Assertion, Listed
from derivation.language.steps import MarkedStep
from derivation.language.sympy_errors import guarded
from numerics.errors import BadInput

Item = MarkedStep | TextStep | Assertion | Listed


@dataclass
class DocumentReader:
    reader: Reader
    seconds: float
    """The processor time for any one mark, sentence or display."""
    everything: bool
    """Whether displays with no mark are read."""
    claims: bool
    """If not, only the definitions and rules are wanted, and a bad mark ends the reading."""
    unmarked: dict[Where, Sequence[Item]] = field(default_factory=dict)
    """What each display with no mark has given."""
    passed_over: int = 0
    """The number of displays that were not read, since they have no mark."""

    def items(self, document: Document) -> Iterator[tuple[str, Item, Display | None]]:
        """Yield what the document says, each item with its file and its display."""
        mark, where = None, Where(str(document.path), Source("").at)
        for event in document.events():
            where = getattr(event, "where", where)
            if isinstance(event, Mark) and event.verb != "assume":
                mark = event
                continue
            display = event if isinstance(event, Display) else None
            yield from ((where.file, item, display) for item in self._in_time(event, mark, where))
            mark = None
        yield from ((file, item, None) for file, item in self.reader.manuscript.end())

    def marks(self) -> dict[Where, str]:
        """Write what was understood of each unmarked display as a tentative mark."""
        found = {}
        for where, items in self.unmarked.items():
            if steps := [item for item in items if isinstance(item, TextStep)]:
                found[where] = f"check? assume {facts}" if (facts := written(steps)) else "check?"
            elif {isinstance(item, Listed) and item.kind for item in items} == {"definition"}:
                found[where] = "define?"
        return found

    def _in_time(self, event: Event, mark: Mark | None, where: Where) -> Sequence[Item]:
        try:
            with deadline(self.seconds), guarded(where.at):
                return self._take(event, mark)
        except DeadlineMissed:
            problem: Unread | Unknown | IllFormed = Unknown(
                f"Reading it timed out after {self.seconds:g} s."
            )
        except (Unread, Unknown, IllFormed) as found:
            problem = found
        if not self.claims:
            raise BadInput(f"{where}: {problem}")
        if isinstance(event, Mark):
            self.reader.bar(_source_of(event))
        return [Assertion.failed(problem, where.at)]

    def _take(self, event: Event, mark: Mark | None) -> Sequence[Item]:
        if isinstance(event, Display):
            return self._display(event, mark)
        if isinstance(event, BadMark):
            raise Unread(event.message, at=event.where.at)
        if isinstance(event, Mark):
            self.reader.scope.assume(self._assumptions(event))
        elif self.everything:
            self._text(event)
        return []

    def _text(self, event: Inline | Words | Reference | Boundary) -> None:
        manuscript = self.reader.manuscript
        if isinstance(event, Words):
            manuscript.words(event.text)
        elif isinstance(event, Inline):
            manuscript.prose.inline(event.source, event.where.file)
        elif isinstance(event, Reference):
            manuscript.prose.sentence.references.append(event.label)
        elif event is Boundary.PARAGRAPH:
            manuscript.end_paragraph()
        else:
            manuscript.end_sentence()
            manuscript.prose.end_paragraph()
            if event is Boundary.HEADING:
                manuscript.start_heading()
            elif event is Boundary.END:
                manuscript.prose.spans.close_block()
            else:
                manuscript.prose.spans.open_block(is_proof=event is Boundary.PROOF)

    def _display(self, display: Display, mark: Mark | None) -> Sequence[Item]:
        reader, source = self.reader, display.source
        if only_defines_macros(source, reader.macros):
            return [Listed(source.at, "macros", "")]
        if mark is None or mark.is_tentative:
            if self.claims and (mark or self.everything):
                return self._from_text(display, mark)
            self.passed_over += 1
            return []
        if mark.verb == "iterate":
            return reader.iterate(source, reader.header(_source_of(mark)))
        if mark.verb == "solve":
            return reader.solve(source, _source_of(mark))
        if mark.verb == "define":
            return reader.define(source)
        if not self.claims:
            return []
        return reader.steps(source, self._assumptions(mark) if mark.conditions else ())

    def _from_text(self, display: Display, mark: Mark | None) -> Sequence[Item]:
        setting = Setting(display.where.file, display.labels)
        if mark and mark.verb == "check":
            setting = setting._replace(facts=mark.conditions)
        elif mark:
            setting = setting._replace(role=Role.DEFINITION)
        items = self.reader.manuscript.display(display.source, setting)
        if mark is None:
            self.unmarked[display.where] = items
        return items

    def _assumptions(self, mark: Mark) -> list[Assumption]:
        return self.reader.assumptions(_source_of(mark), next_serial())


def _source_of(mark: Mark) -> Source:
    return Source(mark.conditions, mark.where.at, typed=True)
