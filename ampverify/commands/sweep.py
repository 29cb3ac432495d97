"""The phase-diagram command."""

from typing import TYPE_CHECKING, Annotated

import typer

from ampverify.commands.delivery import deliver
from ampverify.commands.options import Jobs, Json, Plot, Scheduler, Seed
from ampverify.output import files

if TYPE_CHECKING:
    from ampverify.sweep import PhaseDiagram


def phase_diagram(
    size: Annotated[int, typer.Option(metavar="N", help="The number of unknowns.")] = 500,
    trials: Annotated[int, typer.Option(metavar="K", help="Problems in each cell.")] = 4,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
    json: Json = None,
) -> None:
    """Measure where AMP recovers a sparse signal, against the prediction."""
    from ampverify import sweep
    from ampverify.cluster import cluster_executor

    files.require_picture(plot)
    files.require_outputs([json, plot])
    with cluster_executor(scheduler) as executor:
        diagram = sweep.phase_diagram(size, trials, seed=seed, executor=executor, jobs=jobs)

    def picture() -> bytes:
        from ampverify.plots import plot_phase_diagram

        return files.picture(plot_phase_diagram(diagram), plot.suffix[1:].lower() if plot else "")

    deliver(diagram.to_dict(), json, lambda: _show(diagram), others={plot: picture})


def _show(diagram: "PhaseDiagram") -> None:
    from ampverify.output.terminal import console, table
    from ampverify.sweep import LABELS

    rows = table("δ = n/N", "predicted", *LABELS.values())
    for delta, *points in zip(*diagram.to_dict()["transitions"].values(), strict=True):
        rows.add_row(f"{delta:g}", *(f"{point:.3f}" for point in points))
    out = console()
    out.print("The sparsity ρ = k/n at which recovery stops", style="bold")
    out.print(f"{diagram.caption}\n")
    out.print(rows)
