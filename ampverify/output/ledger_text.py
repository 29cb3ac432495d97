"""The ledger and the list of claims, for an 80-column terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.padding import Padding
from rich.table import Column

from ampverify.output.terminal import coloured, console, definitions, table
from checks.findings import Heading

if TYPE_CHECKING:
    from ampverify.ledger import Ledger

FAULTS = {"misprint": "Misprinted", "gap": "Not true in every case"}


def show_headings(headings: Sequence[Heading]) -> None:
    rows = table(Column("claim", no_wrap=True), Column("source", no_wrap=True), "what it says")
    for heading in headings:
        rows.add_row(heading.id, heading.source, heading.title)
    console().print(rows)


def show_ledger(
    ledger: "Ledger", hint: str = "For the evidence on a claim: ampverify explain ID"
) -> None:
    out = console()
    rows = table("claim", "source", "as stated", "corrected", Column("controls", justify="right"))
    for entry in ledger:
        controls = entry.finding.controls
        caught = sum(control.verdict.fails for control in controls)
        rows.add_row(
            entry.id,
            entry.heading.source,
            coloured(entry.stated.verdict),
            coloured(entry.corrected.verdict) if entry.corrected else "",
            f"{caught}/{len(controls)}" if controls else "",
        )
    out.print(rows)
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
        (e.id, e.finding.explanation) for e in ledger if not (e.ok or e.verdict.fails)
    ]
    for title, lines in sections.items():
        if lines:
            out.print(f"\n{title}:", style="bold")
            out.print(Padding.indent(definitions(*lines), 2))
    out.print(f"\n{ledger.summary()}", style="bold")
    out.print(hint)
