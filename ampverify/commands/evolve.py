"""The evolve command: from an iteration to its state evolution."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ampverify.commands import options
from ampverify.commands.delivery import Contents, as_they_come, deliver
from ampverify.output import files

if TYPE_CHECKING:
    from ampverify.api.evolved import Evolved

SIZE, RUNS = 2000, 3


@click.command()
@click.argument("path", metavar="FILE", type=options.PATH)
@click.option(
    "--iterations",
    metavar="T",
    type=click.IntRange(1, 1000),
    default=10,
    show_default=True,
    help="Predict this many iterations.",
)
@options.file("--latex", "Write the derivation as a marked document.")
@options.plot
@options.effort
@options.seed
@options.jobs
@options.timeout
@options.json
@options.html
def evolve(
    path: Path,
    iterations: int,
    latex: Path | None,
    plot: Path | None,
    effort: str,
    seed: int,
    jobs: int | None,
    timeout: float | None,
    json: Path | None,
    html: Path | None,
) -> int:
    """Derive the state evolution of your own iteration.

    The rules are marked in FILE. Rules on edges are reduced first. Each step is checked.
    """
    from ampverify.api.evolved import evolved
    from ampverify.api.expressions import rules_in
    from ampverify.api.session import Session
    from ampverify.output.terminal import console
    from checks.claims import Settings
    from checks.processes.pool import Pool

    settings, session = Settings(effort, seed), Session(timeout=timeout)
    reader = rules_in(path, session)
    files.require_picture(plot)
    files.require_outputs([latex, json, html, plot], session.files)
    judge = partial(Session.judged, pool=Pool(jobs=jobs), timeout=timeout, settings=settings)
    show = as_they_come(console().print, latex, json, html, plot)
    found = evolved(session, reader, iterations, judge, settings, show=show)
    command = ["evolve", str(path), "--iterations", str(iterations), "--seed", str(seed)]

    def result() -> dict[str, Any]:
        data = found.ledger.to_dict() | {"command": [*command, "--effort", effort]}
        if found.found:
            shown = {"text": str(found), "latex": found.document, "displays": found.displays}
            limits = [own.to_dict() for own in found.predictions]
            data["derivation"] = shown | {"limits": limits, "fixed_points": found.listed_points()}
        return data

    offered: Contents = {latex: found.document.encode, plot: partial(_picture, found, plot, seed)}
    deliver(result, json, partial(_show, found), html, offered if found.found else {})
    return found.ledger.exit_status


def _show(found: "Evolved") -> None:
    from rich.padding import Padding
    from rich.text import Text

    from ampverify.output.derived import show_lines
    from ampverify.output.formulas_text import show_all
    from ampverify.output.terminal import coloured, console, table

    out, entry = console(), list(found.ledger)[-1]
    if entry.id not in ("reduction", "evolution"):
        show_all(found.ledger)
        return
    if entry.finding.steps:
        out.print()
    if not found.found:
        out.print(str(found))
        return
    show_lines(found.displays)
    (limits,) = entry.finding.evidence
    grid = table(*limits.columns)
    for row in limits.rows:
        grid.add_row(*map(str, row))
    out.print(limits.summary.rstrip("."), style="bold")
    out.print(Padding.indent(grid, 2))
    out.print(Text.assemble("\n", coloured(entry.verdict), f": {entry.finding.reason}"))


def _picture(found: "Evolved", path: Path | None, seed: int) -> bytes:
    from ampverify.output.evolution_text import AS_TEXT
    from ampverify.plots import plot_predictions

    limits = {AS_TEXT(own.quantity): own.values for own in found.predictions}
    figure = plot_predictions(limits, *found.runs(SIZE, range(seed, seed + RUNS)))
    return files.picture(figure, path.suffix[1:].lower() if path else "")
