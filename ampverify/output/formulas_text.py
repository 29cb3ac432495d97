"""A user's formulas, each with its place, its verdict and how it was understood."""

from rich.padding import Padding
from rich.text import Text

from ampverify.ledger import Ledger
from ampverify.output.terminal import coloured, console


def show_formulas(ledger: Ledger) -> None:
    out = console()
    for entry in ledger:
        # FILE:LINE starts the line unbroken, so that editors can jump to it.
        out.print(
            Text.assemble(f"{entry.heading.source}: ", coloured(entry.verdict)), soft_wrap=True
        )
        links = entry.finding.text.splitlines()
        lines = [f"({k}) {link}" for k, link in enumerate(links, start=1)] if links[1:] else links
        for line in (*lines, "" if entry.ok else entry.finding.explanation, entry.note):
            if line:
                out.print(Padding.indent(line, 4))
    out.print(f"\n{ledger.summary()}", style="bold")
