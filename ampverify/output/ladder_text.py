"""The ladder's gaps as a table."""

from rich.table import Column

from ampverify.ladder import Gaps
from ampverify.output.terminal import console, table


def show_gaps(result: Gaps) -> None:
    headers = ("t", *(step.label.replace(" →", "\n→") for step in result.steps))
    rows = table(
        *(Column(header, justify="right", min_width=len(header) // 2 + 2) for header in headers)
    )
    for t in range(result.iterations):
        rows.add_row(str(t), *(f"{result.gaps[step.key][t]:.2e}" for step in result.steps))
    out = console()
    out.print("Root mean square gap between the estimates of neighbouring rungs", style="bold")
    out.print(f"{result.caption}\n")
    out.print(rows)
    if not result.onsager:
        out.print("\nWithout the Onsager term the last two gaps stay open, however large N is.")
    elif "large-beta" in result.gaps:
        out.print("\nThe second gap closes as β grows, and the others as N grows.")
