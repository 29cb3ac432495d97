"""The ladder command: every rung on one random system."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ampverify.commands import options
from ampverify.commands.delivery import deliver
from ampverify.output import files

if TYPE_CHECKING:
    from ampverify.api.ladder import Gaps


@click.command()
@options.value("--size", "N", "The number of unknowns.", default=128)
@options.value("--delta", "D", "Measurements per unknown.", default=0.5)
@options.value("--rho", "R", "Nonzeros per measurement.", default=0.2)
@options.value("--beta", "B", "The inverse temperature.", default=10.0)
@options.value("--iterations", "T", "Iterations to run.", default=6)
@options.value(
    "--model", "basis-pursuit|lasso|bayes", "The prior and the noise.", default="basis-pursuit"
)
@options.value("--lam", "L", "The Lasso's weight.  [default: 0.3]", type=float)
@click.option("--no-onsager", is_flag=True, help="Leave the Onsager term out of AMP.")
@options.seed
@options.plot
@options.json
def ladder(
    size: int,
    delta: float,
    rho: float,
    beta: float,
    iterations: int,
    model: str,
    lam: float | None,
    no_onsager: bool,
    seed: int,
    plot: Path | None,
    json: Path | None,
) -> None:
    """Run full BP and each step down to AMP, and show the gaps."""
    from ampverify.api.ladder import measure_gaps

    files.require_picture(plot)
    files.require_outputs([json, plot])
    gaps = measure_gaps(
        size, delta, rho, beta, iterations, model=model, lam=lam, onsager=not no_onsager, seed=seed
    )

    def picture() -> bytes:
        from ampverify.plots import plot_gaps

        return files.picture(plot_gaps(gaps), plot.suffix[1:].lower() if plot else "")

    deliver(gaps.to_dict, json, lambda: _show(gaps), others={plot: picture})


def _show(result: "Gaps") -> None:
    from rich.table import Column

    from ampverify.output.terminal import console, table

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
