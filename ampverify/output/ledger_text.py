"""The ledger and the list of claims, for an 80-column terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.padding import Padding
from rich.table import Column
from rich.text import Text

from ampverify.output.terminal import coloured, console, definitions, table
from checks.findings import Entry, Heading, Verdict

if TYPE_CHECKING:
    from ampverify.ledger import Ledger

FAULTS = {"misprint": "Misprinted", "gap": "Not true in every case"}


def show_headings(headings: Sequence[Heading]) -> None:
    rows = table(Column("claim", no_wrap=True), Column("source", no_wrap=True), "what it says")
    for heading in headings:
        rows.add_row(heading.id, heading.source, heading.title)
    console().print(rows)


class LedgerTable:
    """Prints the ledger a row at a time, so its columns have room for any verdict."""

    def __init__(self, headings: Sequence[Heading]) -> None:
        ids, sources = (
            ["claim", *(h.id for h in headings)],
            ["source", *(h.source for h in headings)],
        )
        longest = len(Verdict.INCONCLUSIVE)
        self._widths = [max(map(cell_len, ids)), max(map(cell_len, sources)), longest, longest]
        self._has_begun = False

    def show(self, entry: Entry) -> None:
        if not self._has_begun:
            header = self._row("claim", "source", "as stated", "corrected", "controls")
            console().print(header, style="bold", soft_wrap=True)
            console().print("─" * header.cell_len, soft_wrap=True)
            self._has_begun = True
        controls = entry.finding.controls
        caught = f"{sum(c.verdict.fails for c in controls)}/{len(controls)}" if controls else ""
        verdicts = (coloured(f.outcome) if f else "" for f in (entry.stated, entry.corrected))
        console().print(
            self._row(entry.id, entry.heading.source, *verdicts, f"{caught:>8}"), soft_wrap=True
        )

    def _row(self, *cells: str | Text) -> Text:
        parts = [Text.assemble(cell) for cell in cells]
        for part, width in zip(parts, self._widths, strict=False):
            part.align("left", width)
        return Text("  ").join(parts)


def show_outcome(ledger: "Ledger", hint: str) -> None:
    """Print what follows the table: the faults, the failures and the summary."""
    out = console()
    sections = {
        title: [
            (e.id, e.fault.description) for e in ledger if e.ok and e.fault and e.fault.kind == kind
        ]
        for kind, title in FAULTS.items()
    }
    sections["Failed"] = [
        (e.id, f"{e.finding.explanation} {e.note}") for e in ledger if e.verdict.fails
    ]
    sections["Undecided"] = [
        (e.id, e.finding.explanation)
        for e in ledger
        if e.finding.was_run and not (e.ok or e.verdict.fails)
    ]
    for title, lines in sections.items():
        if lines:
            out.print(f"\n{title}:", style="bold")
            out.print(Padding.indent(definitions(*lines), 2))
    out.print(f"\n{ledger.summary()}", style="bold")
    out.print(hint)
