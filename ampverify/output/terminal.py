"""The terminal: consoles, tables and colours."""

import re
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from checks.findings import Step, Verdict

COLOURS = {
    Verdict.PROVED: "bold green",
    Verdict.SUPPORTED: "green",
    Verdict.REFUTED: "red",
    Verdict.ILL_FORMED: "red",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.UNREAD: "yellow",
}


class _Console(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        """Rich pads its cells to the margin, which spoils output that is pasted or compared."""
        with self.capture() as captured:
            super().print(*objects, **options)
        self.file.write(re.sub(r"(?m) +$", "", captured.get()))


def console() -> Console:
    """Square brackets and colons in formulas are text, not Rich's markup."""
    return _Console(markup=False, emoji=False, highlight=False)


def table(*headers: str | Column) -> Table:
    columns = (Column(h, overflow="fold") if isinstance(h, str) else h for h in headers)
    return Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )


def definitions(*rows: tuple[str | Text, str | Text]) -> Table:
    """Terms on the left, and beside each its wrapped text."""
    grid = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for row in rows:
        grid.add_row(*row)
    return grid


def coloured(verdict: Verdict) -> Text:
    return Text(verdict, style=COLOURS[verdict])


def worked(steps: Sequence[Step]) -> Table:
    """Each step, and under it the rule that it uses."""
    rows = []
    for number, step in enumerate(steps, start=1):
        standing = coloured(step.verdict) if step.verdict else f"quoted from {step.cites}"
        why = Text.assemble((f"{step.why}: ", "dim"), standing)
        rows.append((f"{number:>2}.", Text.assemble(step.text, "\n  ", why)))
    return definitions(*rows)
