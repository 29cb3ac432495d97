"""The ladder command: every rung on one random system."""

from typing import Annotated

import typer

from ampverify.commands.delivery import deliver
from ampverify.commands.options import Json, Plot, Seed
from ampverify.output import files


def ladder(
    size: Annotated[int, typer.Option(metavar="N", help="The number of unknowns.")] = 128,
    delta: Annotated[float, typer.Option(metavar="D", help="Measurements per unknown.")] = 0.5,
    rho: Annotated[float, typer.Option(metavar="R", help="Nonzeros per measurement.")] = 0.2,
    beta: Annotated[float, typer.Option(metavar="B", help="The inverse temperature.")] = 10.0,
    iterations: Annotated[int, typer.Option(metavar="T", help="Iterations to run.")] = 6,
    model: Annotated[
        str, typer.Option(metavar="basis-pursuit|lasso|bayes", help="The prior and the noise.")
    ] = "basis-pursuit",
    lam: Annotated[
        float | None, typer.Option(metavar="L", help="The Lasso's weight. [default: 0.3]")
    ] = None,
    no_onsager: Annotated[
        bool, typer.Option("--no-onsager", help="Leave the Onsager term out of AMP.")
    ] = False,
    seed: Seed = 0,
    plot: Plot = None,
    json: Json = None,
) -> None:
    """Run full BP and each step down to AMP, and show the gaps."""
    from ampverify.ladder import measure_gaps
    from ampverify.output.ladder_text import show_gaps

    files.require_picture(plot)
    files.require_outputs([json, plot])
    gaps = measure_gaps(
        size, delta, rho, beta, iterations, model=model, lam=lam, onsager=not no_onsager, seed=seed
    )

    def picture() -> bytes:
        from ampverify.plots import plot_gaps

        return files.picture(plot_gaps(gaps), plot.suffix[1:].lower() if plot else "")

    deliver(gaps.to_dict(), json, lambda: show_gaps(gaps), others={plot: picture})
