"""The terminal: consoles, tables and colours."""

import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.segment import Segment
from rich.table import Column, Table
from rich.text import Text

from ampverify.output.streams import printable
from checks.findings import NOT_RUN_LABEL, Control, Step, Verdict

COLOURS: dict[str, str] = {
    Verdict.PROVED: "bold green",
    Verdict.SUPPORTED: "green",
    Verdict.REFUTED: "red",
    Verdict.ILL_FORMED: "red",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.UNREAD: "yellow",
    "rejected": "green",
    "survived": "red",
    "undecided": "yellow",
    NOT_RUN_LABEL: "dim",
}


class _Console(Console):
    def render(self, *arguments: Any, **options: Any) -> Iterator[Segment]:
        for segment in super().render(*arguments, **options):
            yield segment._replace(text=printable(segment.text))

    def print(self, *objects: Any, **options: Any) -> None:
        """Rich pads its cells to the margin, which spoils output that is pasted or compared."""
        with self.capture() as captured:
            super().print(*objects, **options)
        sys.stdout.write(re.sub(r"(?m) +$", "", captured.get()))  # a progress bar makes way for it
        sys.stdout.flush()


def console() -> Console:
    """Make a console on which square brackets and colons are text, not Rich's markup."""
    return _Console(markup=False, emoji=False, highlight=False)


def table(*headers: str | Column) -> Table:
    columns = (Column(h, overflow="fold") if isinstance(h, str) else h for h in headers)
    return Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )


def definitions(*rows: tuple[str | Text, RenderableType]) -> Table:
    """Lay out terms on the left, and beside each its wrapped text."""
    grid = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for row in rows:
        grid.add_row(*row)
    return grid


def worked(steps: Sequence[Step], first: int = 1) -> Table:
    """Lay out each step, and under it the rule that it uses."""
    rows: list[tuple[str, RenderableType]] = []
    for number, step in enumerate(steps, start=first):
        standing = coloured(step.outcome) if step.verdict else f"taken from {step.cites}"
        why = Padding.indent(Text.assemble((f"{step.ground}: ", "dim"), standing), 2)
        rows += [(f"{number:>2}.", step.text), ("", why)]
    return definitions(*rows)


def fate(control: Control) -> str:
    """Name the outcome of a control. It is meant to fail, so its verdict would mislead."""
    if control.verdict.fails:
        return "rejected"
    return "survived" if control.verdict.holds else "undecided"


def coloured(outcome: str) -> Text:
    """Colour a verdict, or the fate of a control."""
    return Text(outcome, style=COLOURS[outcome])


def cell_text(value: object) -> str:
    """Show a cell of a table of evidence."""
    return f"{value:.3g}" if isinstance(value, float) else str(value)
