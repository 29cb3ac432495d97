"""The phase-diagram command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ampverify.commands import options
from ampverify.commands.delivery import deliver
from ampverify.output import files

if TYPE_CHECKING:
    from ampverify.api.phase_diagram import PhaseDiagram


@click.command("phase-diagram")
@options.value("--size", "N", "The number of unknowns.", default=500)
@options.value("--trials", "K", "Problems in each cell.", default=4)
@options.seed
@options.jobs
@options.scheduler
@options.plot
@options.json
def phase_diagram(
    size: int,
    trials: int,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    plot: Path | None,
    json: Path | None,
) -> None:
    """Measure where AMP recovers a sparse signal.

    The result is set against the prediction of state evolution.
    """
    from ampverify.api.phase_diagram import phase_diagram as measure
    from ampverify.commands.cluster import cluster_executor

    files.require_picture(plot)
    files.require_outputs([json, plot])
    with cluster_executor(scheduler) as executor:
        diagram = measure(size, trials, seed=seed, executor=executor, jobs=jobs)

    def picture() -> bytes:
        from ampverify.plots import plot_phase_diagram

        return files.picture(plot_phase_diagram(diagram), plot.suffix[1:].lower() if plot else "")

    deliver(diagram.to_dict, json, lambda: _show(diagram), others={plot: picture})


def _show(diagram: "PhaseDiagram") -> None:
    from ampverify.api.phase_diagram import LABELS
    from ampverify.output.terminal import console, table

    rows = table("δ = n/N", "predicted", *LABELS.values())
    for delta, *points in zip(*diagram.to_dict()["transitions"].values(), strict=True):
        rows.add_row(f"{delta:g}", *(f"{point:.3f}" for point in points))
    out = console()
    out.print("The sparsity ρ = k/n at which recovery stops", style="bold")
    out.print(f"{diagram.caption}\n")
    out.print(rows)
