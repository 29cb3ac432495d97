"""One claim in full."""

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.text import Text

from ampverify.output.terminal import cell_text, coloured, console, definitions, fate, table, worked
from checks.claims import Settings
from checks.findings import Entry, Evidence, Finding


def show_explanation(entry: Entry, settings: Settings) -> None:
    _show_entry(out := console(), entry)
    out.print("\nReproduce", style="bold")
    command = f"ampverify verify {entry.id} --effort {settings.effort} --seed {settings.seed}"
    out.print(f"  {command}", soft_wrap=True)


def _show_entry(out: Console, entry: Entry) -> None:
    heading = entry.heading
    out.print(f"{heading.id} ({heading.source})", style="bold")
    out.print(f"{heading.title}.")
    if heading.depends_on:
        out.print(f"Rests on {', '.join(heading.depends_on)}.")
    if entry.note:
        out.print(f"\n{entry.note}")
    _show_finding(out, "As stated", entry.stated)
    if entry.fault:
        out.print(
            Text.assemble((f"\n{entry.fault.kind.capitalize()}: ", "bold"), entry.fault.description)
        )
    if entry.corrected:
        _show_finding(out, "Corrected", entry.corrected)


def _show_finding(out: Console, title: str, finding: Finding) -> None:
    def indented(content: RenderableType, depth: int = 2) -> None:
        out.print(Padding.indent(content, depth))

    out.print(Text.assemble((f"\n{title}: ", "bold"), coloured(finding.outcome)))
    lines = finding.text.splitlines()
    if len(lines) > 1:
        indented(definitions(*((f"({k})", line) for k, line in enumerate(lines, start=1))), 4)
    elif lines:
        indented(lines[0], 4)
    out.print()
    facts = {"Method": finding.method, "Finding": finding.explanation}
    indented(definitions(*((name, value) for name, value in facts.items() if value)))
    if finding.steps:
        out.print("\n  Derivation", style="bold")
        indented(worked(finding.steps), 4)
    if finding.evidence:
        out.print("\n  Evidence", style="bold")
    for evidence in finding.evidence:
        indented(evidence.summary, 4)
        if evidence.rows:
            indented(_table(evidence), 6)
    if finding.controls:
        out.print("\n  Controls: wrong versions, which must be rejected", style="bold")
        rows = ((coloured(fate(c)), f"{c.name}. {c.reason}") for c in finding.controls)
        indented(definitions(*rows), 4)


def _table(evidence: Evidence) -> RenderableType:
    rows = table(*evidence.columns)
    for row in evidence.rows:
        rows.add_row(*map(cell_text, row))
    return rows
